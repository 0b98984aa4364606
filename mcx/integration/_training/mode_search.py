"""Finds the peaks of |f| and their shapes, by Newton's method with finite differences, from many starts at once.

It works on the log density in normal scores or in logit coordinates, log |f(u(y))| + log du/dy, so that a peak on a
face of the cube has a mode too. Each search carries a frame: a matrix whose columns are about one standard deviation of
its peak. Differences are taken along those columns, and each step rescales them by the curvature that it finds, so at
the end the frame is a factor of the Laplace approximation's covariance.

The constants are tuning choices, whose effect `python -m bench adaptive` shows.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from mcx._approximation.gaussian_fit import far_apart
from mcx._approximation.logit import logistic, logit
from mcx._arguments import Flags, Floats, Integers
from mcx.integration._domains.domain import EDGE
from mcx.integration._training.budget import TrainingBudget
from mcx.integration._training.evaluator import LogEvaluator
from mcx.integration._training.pilot import PilotRun
from mcx.sampling._functions import exp, log, normal_quantiles
from mcx.sampling._scores import MIN_TAIL

DEFAULT_STARTS = 16
MIN_VISITS = 4  # of all the modes together, for their counts to mean anything
MAX_UNSEEN = 0.01  # of the integral
VALLEY = 6.0  # the least fall of the log density that parts two modes
MAX_SPARE = 2**16  # points; a run to a tolerance may take them to complete its search, however short it is
MAX_CANDIDATES = 512  # of a pilot's points, to choose the starts from
STEPS_PER_START = 12  # that the budget must allow for
START_MARGIN = 1e-9  # from the faces, for a user's hint

MAX_DIAGONAL_STEPS = 16
MAX_FULL_STEPS = 12
LINE_SEARCH = np.array([1 / 16, 1 / 4, 1 / 2, 1, 2])  # multiples of Newton's step to try
MAX_STEP = 3  # in y, along each column of the frame

# The length of a frame's columns, in y.
FIRST_LENGTH = 0.25
MIN_LENGTH = 1e-13  # differences over less would be rounding
MAX_LENGTH = 2.0  # a constant function has a standard deviation of 1.8

# Curvatures are in the frame's units, so 1 is right. These let a column grow threefold in a step, or shrink eightfold.
MIN_CURVATURE = 1 / 9
MAX_CURVATURE = 64.0
FALL_TO_ZERO = 8.0  # of the log density, taken for a point where f is 0: it shrinks a column about threefold
MAX_FALL = 1e9

# A search has settled once a step gains less, and changes no column by more.
SETTLED_GAIN = 0.1
SETTLED_SCALE = 1.5
WIDENINGS = np.array([1, 1.5, 2.2, 3.3, 5, 7.5])  # to try on a finished frame
SAME_MODE = 3  # a squared Mahalanobis distance

# It takes an array of any shape whose last axis holds the coordinates y.
LogDensity: TypeAlias = Callable[[Floats], Floats]


class Modes(NamedTuple):
    """For each mode: its place y, the log density there, and its frame."""

    positions: Floats
    log_densities: Floats
    frames: Floats
    visits: Integers  # how many starts led to each

    @property
    def d(self) -> int:
        return self.positions.shape[1]

    def take(self, chosen: Integers | Flags) -> "Modes":
        return Modes._make(field[chosen] for field in self)

    def log_masses(self) -> Floats:
        """Return the logarithm of each mode's integral by Laplace's approximation, up to a common constant."""
        return self.log_densities + np.linalg.slogdet(self.frames)[1]

    def look_complete(self) -> bool:
        """Return whether further starts seem unlikely to find a mode that matters.

        The share of the modes that were found only once estimates that of those not found (Good 1953).
        """
        if self.visits.sum() < MIN_VISITS:
            return False
        masses = exp(self.log_masses() - self.log_masses().max())
        return bool(masses[self.visits == 1].sum() < MAX_UNSEEN * masses.sum())


class ChartDensity:
    """The `LogDensity` of an integrand, in normal scores or in logit coordinates."""

    def __init__(self, evaluate: LogEvaluator, in_scores: bool) -> None:
        self.d = evaluate.d
        self._evaluate = evaluate
        self._in_scores = in_scores

    def __call__(self, y: Floats) -> Floats:
        if self._in_scores:
            return self._evaluate(y, in_scores=True) - np.square(y).sum(axis=-1) / 2
        u, slopes = logistic(y)
        return self._evaluate(u, in_scores=False) + log(slopes).sum(axis=-1)

    def from_cube(self, u: Floats) -> Floats:
        return normal_quantiles(np.clip(u, MIN_TAIL, 1 - EDGE, order="C")) if self._in_scores else logit(u)


def find_modes(
    pilot: PilotRun,
    budget: TrainingBudget,
    hints: Floats,
    min_starts: int,
    max_starts: int,
    max_points: int,
    in_scores: bool = False,
) -> Modes:
    """Return the distinct modes found in about `max_points`, from the hints and from the pilot's heaviest points.

    Of those it tries `min_starts`, if it can afford to; and up to `max_starts`, until the modes look complete.
    """
    evaluate = LogEvaluator(pilot.integrand.inner, budget.context, log(pilot.scales.copy()))
    density = ChartDensity(evaluate, in_scores)
    until_used = budget.used + max_points
    tried = affordable_starts(density.d, min_starts, max_points)
    candidates = pilot.heaviest_points(max(min(pilot.size // 3, MAX_CANDIDATES), 4 * tried, 2 * max_starts))
    candidates = far_apart(candidates, max_starts)
    points = np.vstack([np.clip(hints, START_MARGIN, 1 - START_MARGIN), candidates[:tried]])
    modes = _joined(density, climb(density, density.from_cube(points), budget, max_points))
    while tried < len(candidates) and (tried < min_starts or not modes.look_complete()):
        left = until_used - budget.used
        if max_starts > min_starts and budget.context.goal.has_tolerance:
            left = max(left, min(budget.run_size // 8, MAX_SPARE) - budget.used)
        if left < STEPS_PER_START // 2 * _step_cost(density.d, is_full=False):
            break
        more = affordable_starts(density.d, min_starts, left)
        y = density.from_cube(candidates[tried : tried + more])
        modes = _joined(density, climb(density, y, budget, left, known=modes))
        tried += more
    return _widened(density, modes) if len(modes.positions) * 4 * len(WIDENINGS) < max_points / 4 else modes


def _joined(evaluate: LogDensity, modes: Modes) -> Modes:
    """Return the modes, with a second visit for any that no valley parts from its nearest neighbour."""
    lone = np.flatnonzero(modes.visits == 1)
    if len(modes.visits) < 2 or not len(lone):
        return modes
    squared_distances = np.square(modes.positions[lone, None] - modes.positions).sum(axis=2)
    squared_distances[np.arange(len(lone)), lone] = np.inf
    nearest = squared_distances.argmin(axis=1)
    between = evaluate((modes.positions[lone] + modes.positions[nearest]) / 2)
    visits = modes.visits.copy()
    visits[lone] += between > np.minimum(modes.log_densities[lone], modes.log_densities[nearest]) - VALLEY
    return modes._replace(visits=visits)


def _widened(evaluate: LogDensity, modes: Modes) -> Modes:
    """Return the modes, each with its frame scaled to the radius at which most of its mass lies.

    The curvature at the top of a cusp, or of a peak with long tails, makes it seem far narrower than that.
    """
    d = modes.d
    if not len(modes.positions):
        return modes
    diagonals = np.array([np.ones(d), (-1.0) ** np.arange(d)])  # of length sqrt(d), as a Gaussian's typical point is
    falls = _falls(evaluate, modes, (WIDENINGS[:, None, None] * diagonals).reshape(-1, d), zero=MAX_FALL)
    falls = falls.reshape(2, -1, len(WIDENINGS), 2).mean(axis=(0, 3))
    best = (d * log(WIDENINGS.copy()) - falls).argmax(axis=1)
    shortfall = np.where(best > 0, falls[np.arange(len(best)), best] - d / 2, 0)
    frames = modes.frames * WIDENINGS[best, None, None]
    return modes._replace(log_densities=modes.log_densities - shortfall, frames=frames)


def affordable_starts(d: int, max_starts: int, max_points: int) -> int:
    return min(max_starts, max(max_points // (STEPS_PER_START * _step_cost(d, is_full=False)), 1))


def climb(
    evaluate: LogDensity, y: Floats, budget: TrainingBudget, max_points: int, known: Modes | None = None
) -> Modes:
    """Return the distinct modes among the known ones, and those found in about `max_points` from these rows of y."""
    frames = np.tile(FIRST_LENGTH * np.eye(y.shape[1]), (len(y), 1, 1))
    modes = Modes(y, evaluate(y), frames, np.ones(len(y), np.int64))
    modes = modes.take(modes.log_densities > -np.inf)
    is_new = np.ones(len(modes.positions), bool)
    if known is not None:
        modes = Modes._make(map(np.concatenate, zip(modes, known, strict=True)))
        is_new = np.arange(len(modes.positions)) < len(is_new)

    # Cheap steps that ignore correlations get half of the points, and steps with the full Hessian the rest.
    used = budget.used
    modes, is_new = _climb(evaluate, modes, is_new, budget, used + max_points // 2, is_full=False)
    return _climb(evaluate, modes, is_new, budget, used + max_points, is_full=True)[0]


def _step_cost(d: int, is_full: bool) -> int:
    cross_differences = d * (d - 1) if is_full else 0
    return 2 * d + cross_differences + len(LINE_SEARCH)


def _climb(
    evaluate: LogDensity, modes: Modes, is_new: Flags, budget: TrainingBudget, until_used: int, is_full: bool
) -> tuple[Modes, Flags]:
    """Return the distinct modes after the new ones have settled, and which are new. The highest step first."""
    cost = _step_cost(modes.d, is_full)
    is_moving = is_new.copy()
    for _ in range(MAX_FULL_STEPS if is_full else MAX_DIAGONAL_STEPS):
        highest_first = np.argsort(-modes.log_densities, kind="stable")
        affordable = max((until_used - budget.used) // cost, 0)
        chosen = highest_first[is_moving[highest_first]][:affordable]
        if not len(chosen):
            break
        stepped, is_moving[chosen] = _newton_step(evaluate, modes.take(chosen), is_full)
        for field, new in zip(modes, stepped, strict=True):
            field[chosen] = new
        owners = _owners(modes)
        is_distinct = owners == np.arange(len(owners))
        visits = np.bincount(owners, modes.visits, len(owners)).astype(np.int64)
        modes = modes._replace(visits=visits).take(is_distinct)
        is_moving = is_moving[is_distinct]
        is_new = is_new[is_distinct]
    return modes, is_new


def _falls(evaluate: LogDensity, modes: Modes, offsets: Floats, zero: float = FALL_TO_ZERO) -> Floats:
    """Return how far the log density falls from each mode at these offsets in its frame, and at their opposites."""
    moves = offsets @ modes.frames.mT
    log_densities = evaluate(modes.positions[:, None] + np.stack([moves, -moves]))
    falls = np.minimum(modes.log_densities[:, None] - log_densities, MAX_FALL)
    return np.where(log_densities > -np.inf, falls, zero)


def _local_quadratic(evaluate: LogDensity, modes: Modes, is_full: bool) -> tuple[Floats, Floats, Floats]:
    """Return the frames, turned to the Hessian's eigenvectors if `is_full`, and the slope and curvature along each."""
    d = modes.d
    identity = np.eye(d)
    ahead, behind = _falls(evaluate, modes, identity)
    slopes = (behind - ahead) / 2
    curvatures = ahead + behind
    rotations = np.tile(identity, (len(modes.frames), 1, 1))
    if is_full and d > 1:
        i, j = np.triu_indices(d, 1)
        diagonal_curvatures = _falls(evaluate, modes, identity[i] + identity[j]).sum(axis=0)  # H_ii + 2 H_ij + H_jj
        hessians = curvatures[:, None] * identity
        hessians[:, i, j] = hessians[:, j, i] = (diagonal_curvatures - curvatures[:, i] - curvatures[:, j]) / 2
        curvatures, rotations = np.linalg.eigh(hessians)
        slopes = (slopes[:, None] @ rotations)[:, 0]
    return modes.frames @ rotations, slopes, curvatures


def _newton_step(evaluate: LogDensity, modes: Modes, is_full: bool) -> tuple[Modes, Flags]:
    """Return the modes after one step, and which of them have yet to settle."""
    frames, slopes, curvatures = _local_quadratic(evaluate, modes, is_full)
    curvatures = np.maximum(np.abs(curvatures), MIN_CURVATURE)  # by its magnitude, the step is uphill even at a saddle
    lengths = np.sqrt(np.square(frames).sum(axis=1))
    steps = np.clip(slopes / curvatures, -MAX_STEP / lengths, MAX_STEP / lengths)
    tried = modes.positions[:, None] + LINE_SEARCH[:, None] * (frames @ steps[..., None]).mT
    tried_densities = evaluate(tried)

    rows = np.arange(len(tried))
    best = tried_densities.argmax(axis=1)
    gains = tried_densities[rows, best] - modes.log_densities
    is_better = gains > 0
    positions = np.where(is_better[:, None], tried[rows, best], modes.positions)
    log_densities = np.where(is_better, tried_densities[rows, best], modes.log_densities)

    scales = np.clip(1 / np.sqrt(np.minimum(curvatures, MAX_CURVATURE)), MIN_LENGTH / lengths, MAX_LENGTH / lengths)
    is_moving = (gains > SETTLED_GAIN) | (np.maximum(scales, 1 / scales).max(axis=1) > SETTLED_SCALE)
    return Modes(positions, log_densities, frames * scales[:, None], modes.visits), is_moving


def _owners(modes: Modes) -> Integers:
    """Return for each mode the highest one that is near it by the measure of both their frames, which may be itself."""
    offsets = np.linalg.solve(modes.frames, (modes.positions - modes.positions[:, None]).mT)
    is_near = np.square(offsets).sum(axis=1) < SAME_MODE
    is_near &= is_near.T.copy()
    owners = np.full(len(is_near), -1)
    for k in np.argsort(-modes.log_densities, kind="stable"):
        if owners[k] < 0:
            owners[is_near[k] & (owners < 0)] = k
    return owners
