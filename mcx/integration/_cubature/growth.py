"""Grows a tree of boxes until it is good enough, or has had its share of the evaluations.

The constants are tuning choices, whose effect `python -m bench accuracy` shows.
"""

import itertools
import math

import numpy as np

from mcx._arguments import Floats
from mcx._runtime.blocks import power_of_two
from mcx._runtime.driving.stopping import MIN_TO_TRUST
from mcx.integration._cubature.estimator import NARROW
from mcx.integration._cubature.faint_peaks import climb_faint_peaks
from mcx.integration._cubature.nodes import MAX_LEVEL
from mcx.integration._cubature.sampled_tree import SampledTree
from mcx.integration._cubature.summary import summarise
from mcx.integration._maps.base import Interior, MappedIntegrand
from mcx.integration._maps.widening import WideningMap
from mcx.integration._problem.integrand import Integrand
from mcx.integration._training.budget import MIN_HITS, MIN_PILOT, TrainingBudget
from mcx.integration._training.hints import marked_points
from mcx.integration._training.pilot import PilotRun
from mcx.integration._training.result import TrainingResult

# Limits.
MAX_OUTPUTS = 16  # real ones; each has its own polynomials
MAX_POINTS = 2**20  # divided by the number of outputs; it bounds the memory
MAX_ROUNDS = 500  # enough to follow a singularity at 0 down to 1e-290
SHARE = 0.5  # of the evaluations; or in a long run half of that, if the tree gains slowly
LONG_RUN = 2**14
MAX_SHARE = 0.65  # while it follows a ridge or a pole, which it does in steps of
OVERTIME = 0.1  # times what it has had
CONCENTRATED = 0.1  # of the error, that one box then holds

# Looks at the function, by evenly spread points.
LOOK_FRACTION = 1 / 16
MAX_FIRST_LOOK = 2**12
MAX_FIRST_LOOK_TO_TOLERANCE = 2**10
MAX_LOOK = 2**16
WIDTHS = (2.0, 4.0)  # of the normal scores, to try in turn. They reach probabilities of 1e-60 and 1e-236
PEAKED = 1.0  # a relative variance, above which there may be peaks to climb
CLIMB_SHARE = 0.15  # of the points that are left
MARK_DISTANCES = np.array([10.0**-k for k in range(3, 15)])  # of the witnesses around a marked point

# Errors, relative to the integral of |f|.
FULL_PRECISION = 1e-14
WORTH_SHOWING = 0.01  # the tree's value then replaces a pilot's, as the result so far
MARGIN = 4  # m random points divide the boxes' errors by sqrt(m) at least; so many times less is counted on

# The factor by which the error falls for twice the points.
FAST_GAIN = 3  # along an edge it is 2 or less, which random points nearly match
NO_GAIN = 1.2  # as on noise


def first_look(integrand: Integrand, budget: TrainingBudget) -> PilotRun:
    """Return a pilot run over the cube that the tree is to tile. For a distribution that holds widened scores."""
    d = integrand.d
    max_size = MAX_FIRST_LOOK_TO_TOLERANCE if budget.context.goal.has_tolerance else MAX_FIRST_LOOK
    size = budget.pilot_size(LOOK_FRACTION, 2 * MIN_PILOT, max_size)
    if not integrand.problem.domain.has_tails:
        return budget.pilot_with_hits(budget.pilot(MappedIntegrand(integrand, Interior(d)), size))
    for width in WIDTHS:
        pilot = budget.pilot(MappedIntegrand(integrand, WideningMap(d, width)), size)
        if pilot.hits >= MIN_HITS:
            break
    return pilot


def grow_tree(first: PilotRun, budget: TrainingBudget) -> TrainingResult:
    """Return the boxes and their polynomials."""
    has_tolerance = budget.context.goal.has_tolerance
    growth = _Growth(first, budget)
    growth.begin()

    if budget.context.goal.is_default and not growth.may_miss_peaks:  # nobody asked for a million points
        growth.refine()
        if growth.is_exact():
            return growth.result()

    size = budget.pilot_size(LOOK_FRACTION, max_size=MAX_LOOK)
    if not has_tolerance and size >= 4 * first.size:
        growth.look(size)
    while growth.may_miss_peaks and 4 * growth.largest_look <= min(growth.room / 4, MAX_LOOK):
        growth.look(4 * growth.largest_look)
    growth.refine()

    # Evaluations that the tree does not need go on a closer look for anything that it has not met.
    if not has_tolerance and growth.room > 2 * first.size:
        growth.look(power_of_two(min(growth.room / 2, MAX_LOOK)))
        growth.refine()
    return growth.result()


class _Growth:
    def __init__(self, first: PilotRun, budget: TrainingBudget) -> None:
        self._first = first
        self._budget = budget
        self._goal = budget.context.goal
        self._max_used = min(int(SHARE * budget.run_size), budget.used + MAX_POINTS // len(first.values))
        self._limit = int(MAX_SHARE / SHARE * self._max_used)
        self._sampled = SampledTree(first, budget.context, _levels(first.integrand.d, budget))
        self._looks: list[int] = []  # their sizes
        self._history: list[tuple[int, float]] = []  # the points used and the error, in each round
        self.may_miss_peaks = False

    @property
    def room(self) -> int:
        """How many more points it may evaluate. Every other one may add a leaf, which will need random points."""
        leaves = len(self._sampled.tree.errors) // 2
        spare = self._budget.run_size - self._budget.used - 3 * leaves
        return min(self._max_used - self._budget.used, spare * 2 // 5)

    @property
    def largest_look(self) -> int:
        return max(self._looks)

    def begin(self) -> None:
        """Fit the first boxes, which have the marked points as corners."""
        integrand = self._first.integrand
        marks = marked_points(integrand.inner)
        if isinstance(integrand.map, WideningMap):
            marks = integrand.map.to_uniforms(marks)
        marks = np.ascontiguousarray(marks)
        affordable = max(self.room // (2 * 10**integrand.d), 0)  # each makes up to 2**d boxes of 5**d nodes
        for mark in marks[:affordable]:
            self._sampled.tree.cut_through(mark)
        self._sampled.tree.add_nodes()
        self._sampled.fit_new_boxes()
        self._take(self._first)

        # Witnesses on every side of each mark come so near that they meet a peak there, however narrow.
        diagonals = np.array(list(itertools.product((-1, 1), repeat=integrand.d)))
        points = (marks[:, None] + MARK_DISTANCES[:, None, None, None] * diagonals).reshape(-1, integrand.d)
        points = points[((points > 0) & (points < 1)).all(axis=1)][: max(self.room // 2, 0)]
        if len(points):
            self._sampled.add_witnesses(points)

    def look(self, size: int) -> None:
        """Add so many evenly spread witnesses."""
        self._take(self._budget.pilot(self._first.integrand, size))

    def _take(self, pilot: PilotRun) -> None:
        """Add a pilot run's points as witnesses, and those that lead up any peak whose tail it met."""

        def heights_at(points: Floats, values: Floats | None = None) -> Floats:
            with np.errstate(over="ignore"):
                return np.nan_to_num(np.abs(self._sampled.add_witnesses(points, values) / pilot.scales).max(axis=1))

        self._looks.append(pilot.size)
        points = pilot.all_uniforms().T.copy()
        heights = heights_at(points, pilot.values.T.copy())
        if pilot.relative_variance > PEAKED:
            self.may_miss_peaks = climb_faint_peaks(points, heights, heights_at, int(CLIMB_SHARE * self.room))

    def refine(self) -> None:
        """Take a step in each box whose error is above the mean, round after round."""
        sampled = self._sampled
        tree = sampled.tree
        threshold = math.inf
        for _ in range(MAX_ROUNDS):
            tree.check_witnesses(sampled.scales, below=threshold)
            errors, beyond_help, unresolved = tree.candidates(sampled.scales)
            self._note(errors.sum())
            is_concentrated = errors.max() > CONCENTRATED * errors.sum()
            if not is_concentrated and self._should_leave_the_rest():
                self._max_used = self._budget.used
                break
            if self._is_good_enough(errors, beyond_help, unresolved):
                if threshold == math.inf:
                    return
                threshold = math.inf  # to check the other witnesses first
                continue
            threshold = min(errors.sum() / np.count_nonzero(errors), errors.max())
            if is_concentrated and self.room < OVERTIME * self._max_used:
                threshold = max(threshold, CONCENTRATED * errors.max())
                self._max_used = max(self._max_used, min(int((1 + OVERTIME) * self._budget.used), self._limit))
            chosen = np.flatnonzero(errors >= threshold)
            chosen = chosen[np.argsort(-errors[chosen], kind="stable")]
            steps = tree.refine(chosen, sampled.scales, tree.table.size + self.room)
            sampled.fit_new_boxes()
            if not steps:
                break
        tree.check_witnesses(sampled.scales, below=math.inf)

    def _note(self, error: float) -> None:
        self._history.append((self._budget.used, error))
        if error < WORTH_SHOWING:
            so_far = self._sampled.estimate(error)
            self._budget.context.report_training(lambda: so_far)

    def _gain(self) -> float:
        """Return the factor by which the error fell over the last doubling of the points."""
        used, error = self._history[-1]
        earlier = [each for points, each in self._history if 2 * points <= used]
        return earlier[-1] / error if earlier and error else math.inf

    def _should_leave_the_rest(self) -> bool:
        """Return whether a long run has spent half of the tree's share, and random points would do nearly as well."""
        is_long = self._budget.run_size >= LONG_RUN and not self._goal.has_tolerance
        return is_long and 2 * self._budget.used >= self._max_used and self._gain() < FAST_GAIN

    def _is_good_enough(self, errors: Floats, beyond_help: float = 0, unresolved: float = 0) -> bool:
        """Return whether about as many random points as it has had would meet the tolerance.

        They gain nothing in boxes that are `unresolved`, and the largest may be one. Nor is there any use in
        going far below the largest error that is `beyond_help`.
        """
        is_stalled = self._budget.used > LONG_RUN and self._gain() < NO_GAIN
        reduction = math.sqrt(max(self._budget.used, MIN_TO_TRUST)) / (1 if is_stalled else MARGIN)
        expected = max(errors.sum() / reduction, errors.max(), 2 * unresolved)
        if expected <= max(FULL_PRECISION, beyond_help / 10):
            return True
        if self._first.relative_variance > NARROW:
            expected *= MARGIN
        return self._goal.has_tolerance and self._goal.error_ratio(self._sampled.estimate(expected)) <= 1

    def is_exact(self) -> bool:
        """Return whether random points would take the error down to rounding."""
        return self._is_good_enough((self._sampled.tree.errors / self._sampled.scales).max(axis=1))

    def result(self) -> TrainingResult:
        self._sampled.tree.settle_crests()
        errors = (self._sampled.tree.errors / self._sampled.scales).max(axis=1)
        search_points = sum(self._looks) if self.may_miss_peaks else None
        return summarise(self._sampled, self._budget.used, self._is_good_enough(errors), search_points)


def _levels(d: int, budget: TrainingBudget) -> tuple[int, int]:
    """Return the level of the first box, and the highest of any."""
    first = 3 if budget.expected_size >= LONG_RUN else 2  # five nodes would take many a smooth bell for rough
    is_too_slow = d == 3 and not budget.context.goal.has_tolerance  # 4,913 terms pay only if they save points
    return first, MAX_LEVEL - is_too_slow
