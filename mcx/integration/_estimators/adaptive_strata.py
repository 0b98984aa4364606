"""The stratified estimators of the adaptive methods. Their constants are tuning choices.

`python -m bench adaptive` shows their effect on the error, and `python -m bench coverage` on its honesty.
"""

from collections.abc import Callable

import numpy as np

from mcx import _stored
from mcx._arguments import Floats
from mcx._doubts import Doubt
from mcx._runtime.driving.context import RunContext
from mcx.integration._estimators.grid import EvenGrid, Grid
from mcx.integration._estimators.passes import Allocation, Pass, allocate, run_pass, stratified_estimate
from mcx.integration._estimators.strata import MAX_PASS, StrataEstimator
from mcx.integration._problem.integrand import Integrand
from mcx.stats import Estimate

PASSES = 5  # that a run is cut into, if it takes as long as expected
MIN_PASS = 64
MAX_COMPARED = 64  # passes whose estimates are kept for the χ²

MIN_POINTS_PER_CELL = 3  # on average, which leaves one to allocate freely
SURVEY_FRACTION = 16  # the survey takes one part in so many of the run
DEFENSIVE_SHARE = 0.1  # of the free points, which go by the prior whatever has been seen

# Through a map that leaves more than this relative variance, the first passes' allocation has had little to go on. So
# the first counts for less, and the weight then rises by a step each pass, up to 1.
POOR_MAP = 30
FIRST_WEIGHT = 0.3
WEIGHT_STEP = 0.35


class EqualPassEstimator(StrataEstimator):
    """Passes of about equal size, whose estimates are kept so that they can be compared."""

    state_layout = _stored.EQUAL_PASSES_STATE

    def __init__(
        self, integrand: Integrand, allocate: Callable[[int], Allocation], min_size: int, expected_size: int
    ) -> None:
        super().__init__(integrand, allocate, min_size)
        self._expected_size = expected_size
        self._pass_estimates: list[Estimate] = []

    def _next_size(self, done: int, n: int, has_tolerance: bool) -> int:
        planned = min(n, self._expected_size) // PASSES
        size = max(planned, done // 4, self._min_size, MIN_PASS)  # they grow if the run outlasts its plan
        size = min(size, max(MAX_PASS, self._min_size))
        left = n - done
        return left if left - size < max(self._min_size, size // 2) else size

    def _add(self, done: Pass, size: int, weight: float) -> None:
        if len(self._pass_estimates) < MAX_COMPARED:
            self._pass_estimates.append(self._estimate_of(done, weight))
        super()._add(done, size, weight)

    def _estimate_of(self, done: Pass, weight: float) -> Estimate:
        return stratified_estimate(done.integral, done.residuals, self._integrand.factor / weight, done.dof)

    def pass_estimates(self) -> list[Estimate]:
        return self._pass_estimates


class AdaptiveStrataEstimator(EqualPassEstimator):
    """Adaptive stratified sampling, as in VEGAS+ (Lepage 2021): cells get points by their spread in earlier passes.

    The first pass is only a survey, and has no part in the result. `prior` is each cell's share before it. `scales`
    and `relative_variance` are a pilot run's.
    """

    state_layout = _stored.ADAPTIVE_STRATA_STATE

    def __init__(
        self,
        integrand: Integrand,
        grid: Grid,
        prior: Floats,
        expected_size: int,
        scales: Floats,
        relative_variance: float,
    ) -> None:
        super().__init__(integrand, self._allocation, MIN_POINTS_PER_CELL * grid.size, expected_size)
        self._grid = grid
        self._prior = prior / prior.sum()
        self._scales = scales
        self._has_poor_map = relative_variance > POOR_MAP
        # The pooled variance of each cell's volume times f is the ratio of these two.
        self._cell_squares = np.zeros(grid.size)
        self._cell_dof = np.zeros(grid.size)

    def _allocation(self, size: int) -> Allocation:
        deviations = np.sqrt(self._cell_squares / np.maximum(self._cell_dof, 1))
        if isinstance(self._grid, EvenGrid):  # otherwise the cells are boxes, whose order says nothing of neighbours
            deviations = self._grid.blurred(deviations)
        # Neyman's allocation is by the deviations. They are rough, so it takes their power 3/4, which is Lepage's beta.
        damped = np.sqrt(deviations * np.sqrt(deviations * self._prior))
        shares = DEFENSIVE_SHARE * self._prior + (1 - DEFENSIVE_SHARE) * damped / (damped.sum() or 1)
        return allocate(self._grid, shares, size)

    def _survey(self, context: RunContext) -> None:
        if self._grid.size > 1 and not self._passes_done:
            size = max(self._min_size, min(self._expected_size // SURVEY_FRACTION, MAX_PASS))
            self._run_pass(size, 1, context)
            self._passes_done += 1

    def _run_pass(self, size: int, weight: float, context: RunContext) -> Pass:
        allocation = self._allocation(size)
        before = self._residuals.count
        done = run_pass(self._integrand, allocation, context, weight=weight, before=before, scales=self._scales)
        counts = allocation.counts
        self._cell_squares += done.cell_variances * counts * (counts - 1)
        self._cell_dof += counts - 1
        return done

    def _weight(self, size: int, first_size: int) -> float:
        ramp = min(FIRST_WEIGHT + WEIGHT_STEP * len(self._pass_estimates), 1) if self._has_poor_map else 1
        return size / first_size * ramp

    def warnings(self) -> list[Doubt]:
        if not self._integrand.factor:
            return []
        # A cell with a pole gets so many points that its terms are small, but its residuals stand out.
        return super().warnings() or self._residuals.heavy_tail_warning()
