"""Normal scores: z stands for the quantile whose probability is Phi(z).

A probability near 1 has no digits left for a tail under 1e-16, but a score reaches 1e-300 on both sides.
"""

from collections.abc import Callable

import numpy as np

from mcx._arguments import Floats

EDGE = 2.0**-53  # the gap between 1 and the float64 below it. A map that is infinite there keeps so far from it
MIN_TAIL = 1e-300  # a quantile function may be infinite at 0
MAX_PROBABILITY = 1 - 2.0**-53


def probabilities_of(z: Floats) -> Floats:
    """Return Phi(z), strictly between 0 and 1."""
    from scipy.special import ndtr

    return np.clip(ndtr(z), MIN_TAIL, MAX_PROBABILITY)


def from_both_tails(z: Floats, lower: Callable[[Floats], Floats], upper: Callable[[Floats], Floats]) -> Floats:
    """Return the quantiles at these scores, given functions of the probability below and of the probability above."""
    tails = probabilities_of(-np.abs(z))
    is_upper = z > 0
    x = np.empty(z.shape)
    for side, quantiles in ((~is_upper, lower), (is_upper, upper)):
        if side.any():
            x[side] = quantiles(tails[side])
    return x
