"""Finds where a function's mass lies on its infinite ranges, among all the decades that float64 holds.

It scans lines. The first moves all the infinite coordinates together; then each is scanned through the best point so
far. A line's profile gives that axis its `OpenAxis`. The constants are tuning choices, whose effect
`python -m bench accuracy` shows.
"""

import math
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from mcx import _stored
from mcx._arguments import Floats
from mcx._doubts import Code, Doubt
from mcx._runtime.blocks import batch_size
from mcx._runtime.driving.context import RunContext
from mcx._runtime.driving.findings import Bias
from mcx.integration._domains.box import Box
from mcx.integration._domains.domain import Domain
from mcx.integration._domains.open_axis import OpenAxis
from mcx.integration._problem.integrand import Integrand, Problem
from mcx.integration._ranges.marginals import marginal_axes
from mcx.integration._ranges.profile import Profile, distances, straight_width
from mcx.integration._training.budget import TrainingBudget

StoredAxes: TypeAlias = dict[int, tuple[float, ...]] | None

SHARE = 1 / 8  # of the evaluations, at most
SEARCH_SHARE = 1 / 3  # or this, while it has met nothing but zeros
USUAL_SHARE = 1 / 40
MIN_SCAN = 24  # points on each side of a line's origin
USUAL_SCAN = 96
MAX_SCAN = 2048
MAX_SEARCH = 2**18  # points in all
SCAN_TO_TOLERANCE = 384  # shared among the axes; the budget then says nothing of how long the run will be
ZOOM_ROUNDS = 24
SWEEPS = 2  # over the axes, since the best place on each depends on the others
MANY_DIMENSIONS = 3
CHUNK = 8  # points to call the function with, once it has raised an exception
NEWTON_STEPS = 6  # with the full Hessian, that there must be room for

ENDLESS_TAIL = Doubt(
    Code.ENDLESS_TAIL,
    "the integral of |f| is still growing as far out as float64 reaches, so it may diverge; if it converges only by "
    "oscillation or very slowly, sum it in pieces or change the variable",
)


def rescaled_domain(domain: Domain, open_axes: StoredAxes) -> Domain:
    """Return the domain with these maps on its infinite axes, as far as they fit its bounds."""
    if not open_axes or not isinstance(domain, Box):
        return domain
    axes = {j: OpenAxis(**_stored.OPEN_AXIS.unpack(stored)) for j, stored in open_axes.items()}
    fitting = {j: axes[j].between(domain.low[j], domain.high[j]) for j in domain.infinite_axes if j in axes}
    return domain.rescaled(fitting)


def rescaled(integrand: Integrand, open_axes: StoredAxes) -> Integrand:
    if not open_axes:
        return integrand
    problem = integrand.problem
    return integrand.with_problem(problem.with_domain(rescaled_domain(problem.domain, open_axes)))


class Ranges(NamedTuple):
    """A map for each infinite axis on which mass was found; the integrand, with any narrow peaks marked; and doubts."""

    open_axes: StoredAxes
    integrand: Integrand
    biases: list[Bias]


def survey_ranges(integrand: Integrand, context: RunContext) -> Ranges:
    problem = integrand.problem
    if not (isinstance(problem.domain, Box) and problem.domain.infinite_axes and problem.factor):
        return Ranges(None, integrand, [])
    survey = _Survey(problem, problem.domain, context)
    profiles = survey.profiles()
    # A mixture of Gaussians can follow correlations among many variables only if their axes are not bent.
    is_whole = np.isinf(problem.domain.low) & np.isinf(problem.domain.high)
    axes = {j: profile.open_axis(is_whole[j] and problem.d >= MANY_DIMENSIONS) for j, profile in profiles.items()}
    straight = {j: profile.open_axis(is_straight=True) for j, profile in profiles.items() if is_whole[j]}
    correlated = survey.marginals({j: axis for j, axis in straight.items() if straight_width(axis)})
    peaks = survey.mode(correlated) if correlated else survey.narrow_peaks(profiles)
    return Ranges(
        {j: _stored.OPEN_AXIS.pack(axis) for j, axis in (axes | correlated).items()},
        integrand.with_problem(problem.with_points(peaks)),
        [Bias(math.inf, ENDLESS_TAIL)] if any(each.has_endless_tail() for each in profiles.values()) else [],
    )


class _Survey:
    """Points are in the box's coordinates, which are the user's unless a limit is a function."""

    def __init__(self, problem: Problem, box: Box, context: RunContext) -> None:
        self._problem = problem
        self._box = box
        self._context = context
        self._axes = box.infinite_axes
        self._budget = context.remaining
        self._spent_before = context.spent
        self._rng = context.new_stage().generator()
        # Distances are from the finite bound, or from 0; on a whole line they go both ways.
        is_open_below = np.isinf(box.low)
        self._is_whole = is_open_below & np.isinf(box.high)
        self._origins = np.where(self._is_whole, 0, np.where(is_open_below, box.high, box.low))
        self._directions = np.where(is_open_below & ~self._is_whole, -1.0, 1.0)
        self._best = np.empty(box.d)
        self._scales: Floats | None = None  # the logarithm of a typical size of each output

    def _room(self, share: float) -> int:
        return int(min(share * self._budget, MAX_SEARCH)) - (self._context.spent - self._spent_before)

    def profiles(self) -> dict[int, Profile]:
        """Return the profile of each infinite axis; none, if no mass was found."""
        axes = self._axes
        sweeps = SWEEPS if len(axes) > 1 else 0
        sides = 1 + int(self._is_whole.any())
        lines = sides * (1 + sweeps * len(axes))
        wanted = (
            SCAN_TO_TOLERANCE / len(axes) if self._context.goal.has_tolerance else USUAL_SHARE * self._budget / lines
        )
        size = int(min(max(wanted, USUAL_SCAN), self._room(SHARE) / (1.5 * lines), MAX_SCAN))
        if size < MIN_SCAN:  # then the first line must serve for every axis
            sweeps = 0
            size = int(min(USUAL_SCAN, self._room(SHARE) / (1.5 * sides)))
        if size < MIN_SCAN // 2:
            return {}

        diagonal = self._search(size)
        if diagonal is None:
            return {}
        profiles = {j: diagonal.on_axis(self._origins[j], self._directions[j], self._is_whole[j]) for j in axes}
        for _ in range(sweeps):
            for j in axes:
                if self._room(SEARCH_SHARE) > sides * size and (line := self._scan([j], size)):
                    profiles[j] = line.on_axis(self._origins[j], self._directions[j], self._is_whole[j])
        return profiles

    def _search(self, size: int) -> Profile | None:
        """Return the profile of the diagonal, scanned ever more finely until it meets something."""
        marks = self._problem.points
        while True:
            # The finite coordinates start anywhere; or at a marked point, if there is one.
            self._best = self._box.box_coordinates(self._rng.uniform(0.1, 0.9, (self._box.d, 1)))[0][:, 0]
            if marks is not None and type(self._box) is Box:
                self._best = marks[0].copy()
                if line := self._scan(self._axes[:1], size):
                    return line
            if line := self._scan(self._axes, size):
                return line
            if (
                len(self._axes) > 1 and self._room(SEARCH_SHARE) > 2 * size
            ):  # f may have a pole or a zero on the diagonal
                slants = self._rng.uniform(0.5, 1.5, len(self._axes))
                if line := self._scan(self._axes, size, slants):
                    return line
            size *= 2
            if self._room(SEARCH_SHARE) < (1 + self._is_whole.any()) * size:
                return None

    def _scan(self, axes: list[int], size: int, slants: Floats | float = 1.0) -> Profile | None:
        """Return the profile of the line on which these coordinates move together, and move to its best point.

        `slants` say how fast each of them moves.
        """
        offsets = distances(size, self._rng.random())
        is_two_sided = self._is_whole[axes].any()
        if is_two_sided:
            offsets = np.concatenate([-offsets, offsets])
        if len(axes) == 1 and self._problem.points is not None and type(self._box) is Box:
            marked = (self._problem.points[:, axes[0]] - self._origins[axes[0]]) * self._directions[axes[0]]
            offsets = np.append(offsets, marked[marked != 0])
        if len(axes) == 1 and self._scales is not None:
            offsets = np.append(offsets, (self._best[axes] - self._origins[axes]) * self._directions[axes])
        # An offset that is lost in rounding would be the bound itself.
        offsets = np.unique(offsets[np.abs(offsets) > 4 * np.spacing(np.abs(self._origins[axes])).max()])

        line = Profile(offsets, self._logs_along(axes, slants, offsets), power=len(axes))
        for _ in range(ZOOM_ROUNDS):
            closer = line.points_to_add()
            if not 0 < len(closer) <= self._room(SEARCH_SHARE):
                break
            line = line.with_points(closer, self._logs_along(axes, slants, closer))
        line = line.without_open_ends()
        if line.is_empty:
            return None
        self._best = self._points_along(axes, slants, np.array([line.best_offset()]))[:, 0]
        return line

    def _points_along(self, axes: list[int], slants: Floats | float, offsets: Floats) -> Floats:
        points = np.tile(self._best[:, None], len(offsets))
        moves = np.where(self._is_whole[axes, None], offsets, np.abs(offsets))
        points[axes] = self._origins[axes, None] + (self._directions[axes] * slants)[:, None] * moves
        return points

    def _logs_along(self, axes: list[int], slants: Floats | float, offsets: Floats) -> Floats:
        """Return log |f| along a line. Of several outputs it is the largest, each in a scale of its own."""
        rows = self._log_rows(self._points_along(axes, slants, offsets))
        if self._scales is None and rows.max() > -np.inf:
            masses = [Profile(offsets, row, len(axes)).without_open_ends().log_masses().max() for row in rows]
            self._scales = np.where(np.isfinite(masses), masses, np.inf) if np.isfinite(masses).any() else np.zeros(1)
        return self._largest(rows)

    def _log_rows(self, points: Floats) -> Floats:
        step = batch_size(self._box.d)
        batches = (points[:, i : i + step] for i in range(0, points.shape[1], step))
        with self._context.map(partial(_logs, self._problem), batches, lambda batch: batch.shape[1]) as results:
            return _side_by_side(list(results))

    def _largest(self, rows: Floats) -> Floats:
        if self._scales is None or len(rows) == 1:
            return rows.max(axis=0)
        return (rows - self._scales[:, None]).max(axis=0)

    def marginals(self, straight: dict[int, OpenAxis]) -> dict[int, OpenAxis]:
        """Return wider maps for these axes, if they are correlated, and there are the points to find out."""
        max_points = self._room(SEARCH_SHARE) // 2
        if len(straight) < 2 or max_points < NEWTON_STEPS * len(straight) * (len(straight) + 4):
            return {}

        def logs_at(coordinates: Floats) -> Floats:
            points = np.tile(self._best[:, None], len(coordinates))
            points[list(straight)] = coordinates.T
            return self._largest(self._log_rows(points))

        budget = TrainingBudget(self._context, cost=1, share=SEARCH_SHARE, is_for_sobol=True)
        return marginal_axes(straight, logs_at, self._best[list(straight)], budget, max_points)

    def mode(self, centred: dict[int, OpenAxis]) -> Floats:
        """Return as a row the user's point at the centres of these maps."""
        point = self._best[:, None].copy()
        point[list(centred), 0] = [axis.centre for axis in centred.values()]
        return self._box.place_coordinates(point, None)[0].T

    def narrow_peaks(self, profiles: dict[int, Profile]) -> Floats:
        """Return as rows the user's points at peaks that are far narrower than their distance from the origin."""
        points = [np.empty((self._box.d, 0))]
        for j, profile in profiles.items():
            positions = profile.narrow_peaks()
            points.append(np.tile(self._best[:, None], len(positions)))
            points[-1][j] = positions
        columns = np.unique(np.hstack(points), axis=1)
        if not columns.size:
            return columns.T
        return self._box.place_coordinates(np.ascontiguousarray(columns), None)[0].T


def _logs(problem: Problem, points: Floats) -> Floats:
    """Return log |f| at points of the box. No integral needs a point so far out that the function refuses it.

    So an exception counts as a zero here. If it is not confined to such points, the run will meet it again.
    """
    box = problem.domain
    assert isinstance(box, Box)
    try:
        with np.errstate(all="ignore"):
            return problem.logs_at(*box.place_coordinates(points.copy(), None))
    except Exception:
        if points.shape[1] <= CHUNK:
            return np.full((1, points.shape[1]), -np.inf)
    return _side_by_side([_logs(problem, points[:, i : i + CHUNK]) for i in range(0, points.shape[1], CHUNK)])


def _side_by_side(parts: list[Floats]) -> Floats:
    """Return the columns of them all. A part where the function raised has one row, however many outputs there are."""
    outputs = max(map(len, parts))
    return np.hstack([np.broadcast_to(part, (outputs, part.shape[1])) for part in parts])
