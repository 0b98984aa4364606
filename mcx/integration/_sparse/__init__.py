"""Smooth functions in 4 to 10 dimensions: Gauss's rules, confirmed by random points.

rules       a product rule and a sparse one, each of which can be made finer
polynomial  what such a rule integrates exactly, and so takes the function to be
growth      refines the rules while they beat Sobol's points, and gives up on a function that is not smooth
estimator   compares the function with the polynomial at random points, and falls back on them if it must
"""
