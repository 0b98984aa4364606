"""p-values. Each is the chance of a larger statistic, so one near 1 is as telling as one near 0."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mcx._arguments import Integers


class Outcome(NamedTuple):
    statistic: float
    p_value: float


def normal(z: float) -> Outcome:
    return Outcome(z, math.erfc(z / math.sqrt(2)) / 2)


def chi_squared(statistic: float, dof: int) -> Outcome:
    from scipy.special import chdtrc

    return Outcome(statistic, float(chdtrc(dof, statistic)))


def pearson(counts: Integers, chances: ArrayLike) -> Outcome:
    """A fit nearer than rounding to whole counts could give is taken to be that near, since chance can make one."""
    expected = max(counts.sum(), 1) * np.broadcast_to(chances, counts.shape)
    statistic = np.maximum(np.square(counts - expected), 1 / 12) / expected
    return chi_squared(float(statistic.sum()), len(counts) - 1)
