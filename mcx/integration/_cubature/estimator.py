"""Measures what a tree's polynomials miss, by pairs of random points in an even grid within each box."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mcx._arguments import Flags, Floats, Integers
from mcx._doubts import Doubt
from mcx._runtime.driving.findings import ErrorFloor
from mcx._runtime.driving.goal import Goal
from mcx._runtime.driving.stopping import MIN_TO_TRUST
from mcx.integration._cubature import _polynomial, _strata
from mcx.integration._estimators.grid import Grid
from mcx.integration._estimators.passes import MIN_CELL_POINTS, Allocation, allocate, stratified_estimate
from mcx.integration._estimators.strata import MIN_DOMINANT, StrataEstimator
from mcx.integration._maps.base import Interior, MappedIntegrand
from mcx.integration._maps.partition import PartitionMap
from mcx.integration._maps.widening import WideningMap
from mcx.integration._problem.holes import NEGLIGIBLE
from mcx.integration._problem.integrand import Integrand, Wrapper
from mcx.stats import Estimate
from mcx.stats._batch import Batch
from mcx.stats._moments import all_finite
from mcx.stats._outputs import OutputSpec, real_rows
from mcx.stats._warnings import ALL_ZERO

DEFENSIVE_SHARE = 0.15  # of the points, which go by volume, to meet anything that the tree has not
FIRST_PASS_POINTS = 12  # for each box, in a run to a tolerance
NARROW = 50.0  # a relative variance of even points, above which they would seldom meet a piece that the tree left out
WORST_BOX = 0.5  # of its error, that is then claimed at least
ROUNDING = 2e-15  # of the integral of |f|: the least error to claim
NOISE = 1e-10  # likewise: an error that the function's own rounding may well cause
SURPRISE = 6  # times the error that the tree expected, beyond which the random points have met something new

BY_ROUNDING = "that much comes from rounding, in the function or in the sum"
BY_UNRESOLVED = "a singularity or a narrow ridge could not be resolved; mark it with points=, or change the variable"


class Rules(NamedTuple):
    """What the tree knows of each box, beyond its corners.

    Attributes
    ----------
    sizes, coefficients
        As `Tree.polynomials` returns them.
    errors, masses
        As `Tree` has them.
    is_smooth, is_unresolved, is_noisy
        Whether its coefficients fall quickly; whether it holds a pole or a hidden ridge; and whether that error is the
        function's own rounding.
    has_holes
        Whether the function is not finite in a part of it that was judged to be negligible.
    losses
        For each output, about how much of the integral lies in all those parts.
    """

    sizes: Integers
    coefficients: Floats
    errors: Floats
    masses: Floats
    is_smooth: Flags
    is_unresolved: Flags
    is_noisy: Flags
    has_holes: Flags
    losses: Floats

    def offsets(self) -> Integers:
        """Return where each box's coefficients begin."""
        terms = self.sizes.prod(axis=1)
        return np.cumsum(terms) - terms


class BoxStrata(Grid):
    """An even grid in each box, of up to so many cells. A point's first coordinate is set to the number of its box."""

    def __init__(self, box_volumes: Floats, cells: Integers, d: int) -> None:
        self._slabs = np.empty((len(cells), d), np.int64)
        left = cells
        for axis in range(d):
            root = (left, np.sqrt(left), np.cbrt(left))[d - axis - 1]
            self._slabs[:, axis] = root + 1e-9  # an exact root may round to just under a whole number
            left = left // self._slabs[:, axis]
        self.cells = self._slabs.prod(axis=1)
        self._ends = np.cumsum(self.cells)
        self.volumes = np.repeat(box_volumes / self.cells, self.cells)

    def scatter(self, u: Floats, cells: Integers) -> None:
        _strata.scatter(u, cells, self._ends, self._slabs)


@dataclass(frozen=True, eq=False)
class _Residual(Wrapper):
    """The function, less each box's polynomial, at points from `BoxStrata`."""

    inner: MappedIntegrand
    lows: Floats  # with a row for each axis
    widths: Floats
    rules: Rules
    offsets: Integers  # of each box's coefficients

    @property
    def d(self) -> int:
        return self.inner.d + 1

    def __call__(self, u: Floats) -> Batch:
        boxes = u[0].astype(np.int64)
        within = u[1:]
        points = self.lows.take(boxes, axis=1) + self.widths.take(boxes, axis=1) * within
        values = self.inner.unjudged(points.copy())
        rows = real_rows(values)
        if not all_finite(rows):
            self._fill_holes(rows, points, boxes)
        _polynomial.subtract(rows, within, boxes, self.rules.sizes, self.offsets, self.rules.coefficients)
        return Batch(OutputSpec.of(values).from_rows(rows))

    def _fill_holes(self, rows: Floats, points: Floats, boxes: Integers) -> None:
        """Set to 0 the values that are not finite, unless one is where the tree met none, and the function matters."""
        holes = np.flatnonzero(~np.isfinite(rows).all(axis=0))
        masses = self.rules.masses
        is_negligible = (masses[boxes[holes]] <= NEGLIGIBLE * masses.sum(axis=0)).all(axis=1)
        is_allowed = is_negligible | self.rules.has_holes[boxes[holes]]
        if not is_allowed.all():
            self.inner.refuse(points.take([holes[is_allowed.argmin()]], axis=1))
        rows[:, holes] = 0


class TreeEstimator(StrataEstimator):
    """Passes over the boxes, which get points by their errors."""

    _max_pass = 2**19  # a pass keeps several numbers for each pair of points

    def __init__(
        self, integrand: Integrand, partition: PartitionMap, rules: Rules, scales: Floats, relative_variance: float
    ) -> None:
        d = partition.d
        chart = Interior(d) if partition.width is None else WideningMap(d, partition.width)
        widths = partition.highs - partition.lows
        offsets = rules.offsets()
        residual = _Residual(
            MappedIntegrand(integrand, chart), partition.lows.T.copy(), widths.T.copy(), rules, offsets
        )
        super().__init__(residual, self._allocation, MIN_CELL_POINTS * len(offsets), weight_exponent=1 + 1 / d)
        self._d = d
        self._rules = rules
        self._scales = scales
        self._volumes = widths.prod(axis=1)
        self._first_pass = max(FIRST_PASS_POINTS * len(offsets), MIN_TO_TRUST)
        self._is_fixed = rules.is_unresolved | rules.is_noisy  # random points do not lower these boxes' errors
        self._is_narrow = relative_variance > NARROW
        self._rule_value = (rules.coefficients.take(offsets, axis=1) * self._volumes).sum(axis=1)
        # Strata make a box's variance fall faster than 1 / n, so the best shares go as a power of its error below 1.
        errors = np.where(rules.is_noisy, 0, (rules.errors / scales).max(axis=1))
        by_error = np.sqrt(errors * np.sqrt(errors))
        self._shares = DEFENSIVE_SHARE * self._volumes + (1 - DEFENSIVE_SHARE) * by_error / (by_error.sum() or 1)

    def floors(self, goal: Goal) -> list[ErrorFloor]:
        """A budget that the user gave also limits the tree, so a larger one might resolve what this one did not."""
        floors = [ErrorFloor(self._in_outputs(self._fixed_error(self._rules.is_noisy)), BY_ROUNDING)]
        if goal.is_open:
            floors.append(ErrorFloor(self._in_outputs(self._fixed_error(self._is_fixed)), BY_UNRESOLVED))
        return floors

    def _may_stop_early(self, goal: Goal) -> bool:
        is_exact = (self._rules.errors.sum(axis=0) < NOISE * self._scales).all()
        return goal.has_tolerance or (goal.is_default and bool(is_exact))

    def _next_size(self, done: int, n: int, has_tolerance: bool) -> int:
        size = super()._next_size(done, n, has_tolerance)
        if done or not has_tolerance:
            return size
        # With only a pair in each box, it would seldom meet a sliver of a region that the nodes had missed.
        size = min(max(size, self._first_pass), max(self._max_pass, size))
        return n if n - size < self._min_size else size

    def _allocation(self, size: int) -> Allocation:
        points = allocate(Grid(()), self._shares, size).counts
        strata = BoxStrata(self._volumes, points // MIN_CELL_POINTS, self._d)
        # Points left over from rounding a box's grid are spread over its cells.
        spare_per_cell = (points - MIN_CELL_POINTS * strata.cells) / strata.cells
        return allocate(strata, np.repeat(spare_per_cell + 1e-9, strata.cells), size)

    def _measured(self) -> Estimate:
        """Return the estimate, with the error that the pairs' differences give."""
        integral = self._weighted_sum + self._total_weight * self._rule_value
        return stratified_estimate(integral, self._residuals, self._integrand.factor / self._total_weight, self._dof)

    def estimate(self) -> Estimate:
        estimate = self._measured()
        # Both points of a pair may meet the same surprise, and so agree. No result is surer than its largest term.
        least = np.maximum(self._least_error(), self._largest_term())
        floor = self._in_outputs(least)
        error = np.maximum(estimate.error, floor)
        if estimate.covariance is None:
            return estimate._replace(error=error if np.ndim(error) else float(error))
        with np.errstate(over="ignore"):
            variances = np.maximum(estimate.covariance.diagonal(), np.square(least))
        covariance = estimate.covariance.copy()
        np.fill_diagonal(covariance, variances)
        return estimate._replace(error=error if np.ndim(error) else float(error), covariance=covariance)

    def _largest_term(self) -> Floats:
        return self._terms.largest() * abs(self._integrand.factor) / self._total_weight

    def _points(self) -> Floats:
        """Return about how many points each box has had."""
        return MIN_CELL_POINTS + self._shares / self._shares.sum() * self._residuals.count

    def _least_error(self) -> Floats:
        """Return for each real output the error that the tree knows of, whatever the random points saw.

        A jump may lie in one cell of its box, whose pair then agree by chance.
        """
        rough = np.where(self._rules.is_smooth, 0, MIN_CELL_POINTS / self._points())
        doubt: Floats | float = 0.0
        if self._is_narrow:  # the worst such box may lead on to more, which only a longer run would meet
            worst = np.where(self._rules.is_smooth[:, None], 0, self._rules.errors).max(axis=0)
            doubt = WORST_BOX * min(self._first_pass / self._residuals.count, 1) * worst * abs(self._integrand.factor)
        return np.hypot(np.maximum(self._total_error(rough), doubt), self._fixed_error(self._is_fixed))

    def _fixed_error(self, boxes: Flags) -> Floats:
        """Return the part of it that no number of points would lower: that of these boxes, or of rounding."""
        rules = self._rules
        rounding = (ROUNDING * rules.masses.sum(axis=0) + rules.losses) * abs(self._integrand.factor)
        return np.maximum(self._total_error(boxes.astype(float)), rounding)

    def _total_error(self, factors: Floats) -> Floats:
        """Return the root of the sum of the squares of the boxes' errors, each times its factor."""
        relative = self._rules.errors / self._scales * factors[:, None]
        return np.sqrt(np.square(relative).sum(axis=0)) * self._scales * abs(self._integrand.factor)

    def _in_outputs(self, errors: Floats) -> Floats:
        return np.abs(self._residuals.spec.from_rows(errors))

    def warnings(self) -> list[Doubt]:
        if not self._integrand.factor:
            return []
        # Few cells may well carry the variance, and the tree has allowed for that, unless the variance is news to it.
        expected = self._total_error(np.sqrt(1 / self._points(), dtype=float))
        noise = NOISE * self._rules.masses.sum(axis=0) * abs(self._integrand.factor)
        bound = self._in_outputs(np.maximum(SURPRISE * np.maximum(expected, self._least_error()), noise))
        if not np.all(self._in_outputs(self._rules.masses.sum(axis=0) + self._terms.largest())):
            return [ALL_ZERO]
        if np.any(self._measured().error > bound) and not self._has_met_only_steps():
            return self._residuals.heavy_tail_warning() or self._residuals.concentration_warning(MIN_DOMINANT)
        return []

    def _has_met_only_steps(self) -> bool:
        """Return whether the function is exact between its steps, as an indicator is, and no term shows a higher one.

        A surprise is then a sliver of a region, and no sign of a pole or a peak. The error's floor allows for it.
        """
        rules = self._rules
        if not rules.is_smooth.any() or (rules.errors[rules.is_smooth].sum(axis=0) > NOISE * self._scales).any():
            return False
        heights = (rules.masses / self._volumes[:, None])[rules.is_smooth].max(axis=0)
        weight = (self._volumes / self._points()).max() * abs(self._integrand.factor)
        return bool((self._largest_term() <= 2 * heights * weight).all())
