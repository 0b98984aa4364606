"""π by darts, and by Buffon's needle."""

import numpy as np

import mcx


def darts(rng, size):
    x, y = rng.random((2, size))
    return 4 * (x * x + y * y < 1)


def needle(rng, size):
    """As long as the lines are apart. It crosses one with the chance 2 / π."""
    return rng.random(size) < np.abs(np.cos(rng.uniform(0, np.pi, size)))


by_darts = mcx.simulate(darts, 10**6, rng=1)
crossings = mcx.simulate(needle, 10**6, rng=1)
by_needle = mcx.Estimate(2 / crossings.value, 2 / crossings.value * crossings.relative_error)
print(f"darts   {by_darts}\nneedle  {by_needle}")
