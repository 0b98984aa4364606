"""Approximations to a density, for the integrators and the chains alike.

    bounds        the change to coordinates that have no bounds
    surface       what a search needs of a density
    starts        where to climb from
    climb         Newton's method from many starts at once, with the derivatives of `curvature`
    modes         the search, which climbs wave after wave and keeps the different summits
    compass       a search without derivatives, for a function that may be rough
    gaussians     a mixture of Gaussians; `gaussian_fit` fits it to a `pool` of weighted points, by `shapes`
    students      a mixture of Student's t; `student_fit` fits it to draws, and `patches` adds to it

An integrator draws its mixture from Sobol's points by quantiles, so its components are Gaussians in layers. A chain
draws from a generator, and its local step needs the t distribution's random variance.
"""
