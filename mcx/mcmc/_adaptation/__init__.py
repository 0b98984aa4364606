"""How a kernel is tuned before any draw is kept. `burn_in` says what an adaptation is.

`random_walk` has those of `metropolis`. `methods` lists those of `sample`: `warm_up`, or `ladder` for tempering, tunes
the kernels over `rounds`, and refits the mixture between them.
"""
