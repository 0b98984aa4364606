"""Replicates of Sobol's points, with an error that remembers how they scattered when they were shorter.

Across a step on one axis, a replicate's mean takes one of two values, and all the replicates may happen to agree. The
step then leaves no trace in their scatter, though it did at most of the shorter lengths. And the variance of a
scrambled net falls no faster than 1 / m**3, however smooth the function is (Owen 1997).
"""

from collections.abc import Generator

import numpy as np

from mcx import _stored
from mcx._arguments import Floats
from mcx._points.sobol import Sobol
from mcx._runtime.driving.context import RunContext
from mcx.integration._estimators.replicates import Extent, ReplicatesEstimator
from mcx.integration._methods.quasi import FIRST_POINTS, QuasiRandom
from mcx.integration._problem.integrand import Integrand
from mcx.stats import Estimate

SHORTER = (16, 4)  # times. A step that hides at the full length hides at both of these in about one run of 16
MIN_POINTS = 8  # in a replicate
MIN_SHARE = 0.25  # of training's points, before the first estimate: a map that was hard to fit may have rare weights
ALLOWANCE = 0.85  # for the noise in the earlier errors, of which it takes the largest


class SobolEstimator(ReplicatesEstimator):
    state_layout = _stored.SOBOL_STATE

    def __init__(self, integrand: Integrand) -> None:
        super().__init__(integrand, Sobol, _schedule)
        self._earlier_errors: list[tuple[int, int, Floats]] = []  # the replicates, the points and the error
        self._scatter: Estimate | None = None  # from the replicates of the latest extent alone

    def advance(self, context: RunContext) -> Generator[bool, None, None]:
        min_size = MIN_SHARE * (context.spent // self._integrand.cost - self._samples.count)
        for is_last in super().advance(context):
            self._scatter = super()._real_estimate()
            self._earlier_errors.append((*self._extent, self._scatter.error))
            if is_last or (self._extent.points >= FIRST_POINTS and self._extent.size >= min_size):
                yield is_last

    def _real_estimate(self) -> Estimate:
        estimate = super()._real_estimate() if self._scatter is None else self._scatter
        error = estimate.error
        now = self._extent
        for replicates, points, earlier in self._earlier_errors:
            growth = now.points / points
            if 1 < growth <= SHORTER[0]:
                error = np.maximum(
                    error, ALLOWANCE * earlier / np.sqrt(growth * growth * growth * now.replicates / replicates)
                )
        return estimate._replace(error=error)


def _schedule(n: int, has_tolerance: bool) -> list[Extent]:
    """Return the usual extents, after any shorter ones that the first to count is compared with."""
    extents = QuasiRandom()._schedule(n, has_tolerance)
    replicates, first_points = extents[0]
    points = first_points if has_tolerance else extents[-1].points
    shorter = [points // factor for factor in SHORTER if MIN_POINTS <= points // factor < first_points]
    return [Extent(replicates, each) for each in shorter] + extents
