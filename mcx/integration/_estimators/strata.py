"""The estimator for stratified sampling: a weighted mean of passes.

Each pass's weight is fixed before it runs. Weights from the passes' own variances would bias the mean, since a pass
that misses a peak has both a low value and a small variance.
"""

from collections.abc import Callable, Generator

import numpy as np

from mcx import _stored
from mcx._doubts import Doubt
from mcx._runtime.driving.context import RunContext
from mcx._runtime.driving.estimator import Estimator
from mcx._runtime.driving.goal import Goal
from mcx._runtime.driving.stopping import MIN_TO_TRUST
from mcx.integration._estimators.passes import Allocation, Pass, run_pass, stratified_estimate
from mcx.integration._problem.integrand import Integrand
from mcx.stats import Estimate
from mcx.stats._bin_sums import stratified_histograms
from mcx.stats._monitor import MonitoredTally

MAX_PASS = 2**22  # points; it bounds the work between estimates, and what a checkpoint keeps of a pass under way

# Half of what independent samples need: one cell often holds most of the variance, and the degrees of freedom allow
# for that.
MIN_DOMINANT = 10


class StrataEstimator(Estimator):
    """Passes over the cells that `allocate` gives for a number of points, which is at least `min_size`.

    A pass counts as its size to the power `weight_exponent`, which should be the power at which its variance falls.
    A subclass may change the passes' sizes and weights, and learn from each.
    """

    rate = None
    state_layout = _stored.STRATA_STATE
    _max_pass = MAX_PASS

    def __init__(
        self, integrand: Integrand, allocate: Callable[[int], Allocation], min_size: int, weight_exponent: float = 1
    ) -> None:
        self._integrand = integrand
        self._allocate = allocate
        self._min_size = min_size
        self._weight_exponent = weight_exponent
        self._residuals = MonitoredTally()
        self._terms = MonitoredTally()
        self._weighted_sum = np.zeros(1)
        self._total_weight = 0.0
        self._dof = 0
        self._first_size = 0  # of the first pass that counts, whose weight is 1
        self._passes_done = 0

    def advance(self, context: RunContext) -> Generator[bool, None, None]:
        for _ in range(self._passes_done):  # skip the streams that were used before a checkpoint
            context.new_stage()
        self._survey(context)
        n = self._residuals.count + context.remaining // self._integrand.cost
        while n - self._residuals.count >= (self._min_size if self._first_size else 1):
            size = self._next_size(self._residuals.count, n, self._may_stop_early(context.goal))
            weight = self._weight(size, self._first_size or size)
            self._add(self._run_pass(size, weight, context), size, weight)
            yield self._residuals.count == n

    def _may_stop_early(self, goal: Goal) -> bool:
        return goal.has_tolerance

    def _survey(self, context: RunContext) -> None:
        """Do any work that comes before the passes that count."""

    def _next_size(self, done: int, n: int, has_tolerance: bool) -> int:
        """Return the size of the next pass, when `done` of n points have been used."""
        left = n - done
        max_size = max(self._max_pass, 2 * self._min_size)
        if has_tolerance:  # grow the run by half each time, from the least that could end it
            size = min(max(done // 2, MIN_TO_TRUST, self._min_size), max_size)
        else:  # as few passes as possible, since a larger one has a finer grid
            passes = -(-left // max_size)
            size = left // passes
        return left if left - size < self._min_size else size

    def _weight(self, size: int, first_size: int) -> float:
        return (size / first_size) ** self._weight_exponent

    def _run_pass(self, size: int, weight: float, context: RunContext) -> Pass:
        return run_pass(self._integrand, self._allocate(size), context, weight=weight, before=self._residuals.count)

    def _add(self, done: Pass, size: int, weight: float) -> None:
        self._residuals.merge(done.residuals)
        self._terms.merge(done.terms)
        self._weighted_sum = self._weighted_sum + done.integral
        self._total_weight += weight
        self._dof += done.dof
        self._first_size = self._first_size or size
        self._passes_done += 1

    def estimate(self) -> Estimate:
        factor = self._integrand.factor / self._total_weight
        estimate = stratified_estimate(self._weighted_sum, self._residuals, factor, self._dof)
        if sums := self._terms.bin_sums:
            return estimate._replace(histograms=stratified_histograms(sums, self._terms.count, factor))
        return estimate

    def warnings(self) -> list[Doubt]:
        if not self._integrand.factor:
            return []
        return (
            self._terms.all_zero_warning()
            or self._terms.heavy_tail_warning()
            or self._residuals.concentration_warning(MIN_DOMINANT)
        )
