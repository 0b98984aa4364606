"""The warning for a function with narrow peaks, of which the search may have missed some."""

import math

from mcx._doubts import Code, Doubt
from mcx._runtime.driving.findings import Bias

MIN_CHANCE_HITS = 3  # on a missed peak, that would make it show in the error
PEAKS_MAY_REMAIN = Doubt(
    Code.UNSEEN_PEAKS,
    "the function has narrow peaks, and there were too few evaluations to be sure of finding them all; raise n, or say "
    "where they are with points=",
)


def unseen_peaks(even_points: float, relative_variance: float) -> list[Bias]:
    """Return a bias, unless so many evenly spread points would meet any peak like those that were found.

    `relative_variance` is that of such points, which is about 1 over the share of the volume that the peaks fill.
    """
    return [Bias(math.inf, PEAKS_MAY_REMAIN)] if even_points < MIN_CHANCE_HITS * relative_variance else []
