"""From points of a domain back to the unit cube, by bisection."""

from collections.abc import Callable

import numpy as np

from mcx._arguments import Floats
from mcx.integration._domains.domain import Domain
from mcx.sampling._scores import EDGE

MIN_UNIFORM = 1e-290


def solve_monotonic(function: Callable[[Floats], Floats], targets: Floats) -> Floats:
    """Return for each target the u in (0, 1) where a function, which rises or falls, passes it.

    Positive floats are in the order of their bits, so halving those finds u to its last digit, however small it is.
    """
    low = np.full(len(targets), MIN_UNIFORM)
    high = np.full(len(targets), 1 - EDGE)
    is_rising = function(np.full(len(targets), 0.75)) >= function(np.full(len(targets), 0.25))
    low_bits = low.view(np.int64)
    high_bits = high.view(np.int64)
    while (high_bits - low_bits > 1).any():
        middle = (low_bits + (high_bits - low_bits) // 2).view(np.float64)
        is_short = (function(middle.copy()) < targets) == is_rising
        np.copyto(low, middle, where=is_short)
        np.copyto(high, middle, where=~is_short)
    return high


def to_cube(domain: Domain, x: Floats) -> Floats:
    """Return the points of the cube that the domain places at x. Both have a row for each coordinate.

    Each coordinate must depend only on its own uniform number and on earlier ones, as in a box, between nested limits,
    or through quantile functions. A point that is not in the domain goes to the nearest place that is.
    """
    if domain.is_product:  # then all the axes can be solved at once
        solved = solve_monotonic(lambda u: domain.place(u.reshape(x.shape))[0].ravel(), x.ravel())
        return solved.reshape(x.shape)
    u = np.full(x.shape, 0.5)
    for axis, targets in enumerate(x):

        def coordinate(trial: Floats, axis: int = axis) -> Floats:
            u[axis] = trial
            return domain.place(u.copy())[0][axis]

        u[axis] = solve_monotonic(coordinate, targets)
    return u
