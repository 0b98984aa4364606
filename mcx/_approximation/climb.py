"""Climbs from several starts at once, by Newton's method, and keeps a Gaussian approximation at each.

Every climber carries a *frame*: a matrix L for which L L' is the inverse of the curvature last found. Differences are
taken along its columns, so they are a fixed share of a standard deviation however the density is scaled or correlated.
All climbers share each call of the density, which is why this is not SciPy's optimiser.

The highest point may be far from the mass, as in the neck of a funnel. So, as Pathfinder does (Zhang, Carpenter, Gelman
and Vehtari 2022), each climber also remembers the Gaussians on its way, with their evidence lower bounds (ELBOs).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mcx._approximation.curvature import evaluations_for_curvature, slopes_and_curvatures
from mcx._approximation.students import MAX_FINE_DIMENSIONS
from mcx._approximation.surface import Surface
from mcx._arguments import Flags, Floats, Integers
from mcx.sampling._functions import log

# These are choices. `python -m bench posteriors` and `python -m bench accuracy` show what they cost.
MAX_ITERATIONS = 60
MIN_ITERATIONS = 3  # that there must be room for, or only the highest go on
USUAL_ITERATIONS = 10  # of a climb, which its evaluations should allow for
FIRST_SCALE = 0.01  # of a first frame, times each coordinate's size
FIRST_SHARE = 1 / 8  # or of the greatest width, if there is one
MAX_GROWTH = 30.0  # of a frame, in one iteration and along one direction
MAX_ROUGH_GROWTH = 3.0  # long differences that overshot would no longer see the peak
MAX_SHRINKAGE = 1e4
MAX_STRIDE = 1.5  # along one direction: greatest widths, or units of a logarithm
STEP_MULTIPLES = np.array([1, 3, 0.3, 0.05])  # of Newton's step, all tried at once
MIN_REACH = 1e-6  # a climber stops when no step of this many times Newton's goes up
GAIN_AT_SUMMIT = 0.02  # what Newton's step would still add to the log density: a fifth of a deviation from the top
MAX_FRAME_CHANGE = 1.5  # along any direction, at a summit
SAME_PLACE = 1.0  # a squared distance, in both of two frames
MAX_ELBO_FALL = 15.0  # a climber whose ELBO is this far below its best has left the mass behind
PATIENCE = 5  # iterations for which it may stay there
MAX_COORDINATE = 1e100
MAX_DERIVATIVE = 1e100  # along a frame; LAPACK's eigenvalues can fail where the squares of entries overflow
DEAR = 3  # the mixed derivatives are, if they make an iteration so many times as costly

IMPROPER = (
    "the density looks improper. Check the sign of log_density, or add bounds or a prior: it must fall off in every "
    "direction"
)


class Gaussian(NamedTuple):
    """An approximation to the density near a point.

    Attributes
    ----------
    elbo : float
        An estimate of the log of the mass there, which errs low. It leaves out the constant d log(2 pi) / 2.
    laplace : float
        Laplace's estimate of the same, which may err either way.
    """

    centre: Floats
    frame: Floats
    elbo: float
    laplace: float


class Climb(NamedTuple):
    """Where a climber ended, whether that is a summit, how many climbers that stands for, and those on the way."""

    end: Gaussian
    is_summit: bool
    visits: int
    way: list[Gaussian]


def iteration_cost(surface: Surface, d: int, is_mixed: bool = True) -> int:
    """Return the evaluations in one iteration of one climber."""
    return evaluations_for_curvature(surface, d, is_mixed) + len(STEP_MULTIPLES) + len(typical_scores(d))


def typical_scores(d: int) -> Floats:
    """Return four points that are as far from the origin as a standard normal's typical one, in opposite pairs."""
    diagonals = np.array([np.ones(d), (-1.0) ** np.arange(d)])
    return np.vstack([diagonals, -diagonals])


def climb(surface: Surface, starts: Floats, max_evaluations: int, known: Sequence[Gaussian] = ()) -> list[Climb]:
    """Return what is found from these starts. A climber stops on meeting a higher one, or a known summit.

    If the mixed derivatives are dear, or the evaluations few, up to half of those go on iterations without them.
    """
    d = starts.shape[1]
    cost = iteration_cost(surface, d)
    cheap = iteration_cost(surface, d, is_mixed=False)
    before = surface.evaluations
    climbers = _Climbers(surface, starts, known)
    with np.errstate(all="ignore"):
        if cost > cheap and (cost > DEAR * cheap or USUAL_ITERATIONS * len(starts) * cost > max_evaluations):
            climbers.run(before + max_evaluations // 2, is_mixed=False)
        climbers.run(before + max_evaluations, is_mixed=True)
    return climbers.results()


class _Climbers:
    """The state of all the climbers, with a row for each."""

    def __init__(self, surface: Surface, starts: Floats, known: Sequence[Gaussian]) -> None:
        heights = surface.log_density(starts)
        self._surface = surface
        self._known = known
        self._position = starts[heights > -np.inf]
        self._height = heights[heights > -np.inf]
        count, d = self._position.shape
        scales = FIRST_SCALE * np.maximum(np.abs(self._position), 1)
        if surface.max_width < math.inf:
            scales[:] = FIRST_SHARE * surface.max_width
        self._frame = scales[:, np.newaxis] * np.eye(d)
        self._reach = np.ones(count)
        self._iterations_astray = np.zeros(count)
        self._best_elbos = np.full(count, -np.inf)
        self._visits = np.ones(count, np.int64)
        self._is_done = np.zeros(count, bool)
        self._is_summit = np.zeros(count, bool)
        laplaces = self._height + log(scales.copy()).sum(axis=1)
        self._ends = [
            Gaussian(x.copy(), L.copy(), -np.inf, m)
            for x, L, m in zip(self._position, self._frame, laplaces, strict=True)
        ]
        self._ways: list[list[Gaussian]] = [[] for _ in range(count)]

    def results(self) -> list[Climb]:
        return list(map(Climb, self._ends, self._is_summit.tolist(), self._visits.tolist(), self._ways))

    def run(self, limit: int, is_mixed: bool) -> None:
        """Iterate until all have stopped, or the evaluations would pass this count. The highest go first."""
        cost = iteration_cost(self._surface, self._position.shape[1], is_mixed)
        is_moving = ~self._is_done
        self._reach[:] = 1
        for _ in range(MAX_ITERATIONS):
            highest_first = np.argsort(-self._height, kind="stable")
            iterations = max((limit - self._surface.evaluations) // cost, 0)
            affordable = math.ceil(iterations / MIN_ITERATIONS) if is_mixed else iterations
            rows = highest_first[is_moving[highest_first]][:affordable]
            if not len(rows):
                break
            is_moving[rows] = self._iterate(rows, is_mixed)
            self._merge(np.argsort(-self._height, kind="stable"))
            is_moving &= ~self._is_done

    def _iterate(self, rows: Integers, is_mixed: bool) -> Flags:
        """Take one step of each of these climbers, and return which should take another of the kind."""
        position = self._position[rows]
        height = self._height[rows]
        slopes, curvatures = slopes_and_curvatures(self._surface, position, height, self._frame[rows], is_mixed)
        growth = MAX_ROUGH_GROWTH if self._surface.is_rough else MAX_GROWTH
        frame, newton_step, gains, frame_fits = newton(
            self._frame[rows], slopes, curvatures, growth, self._surface.max_width, is_mixed, self._surface.is_logarithm
        )

        steps = (self._reach[rows, np.newaxis] * STEP_MULTIPLES)[..., np.newaxis] * newton_step[:, np.newaxis]
        trials = position[:, np.newaxis] + np.concatenate([steps, typical_scores(position.shape[1]) @ frame.mT], axis=1)
        trial_heights, probe_heights = np.split(self._surface.log_density(trials), [len(STEP_MULTIPLES)], axis=1)
        choice = trial_heights.argmax(axis=1)
        index = np.arange(len(rows))
        rises = trial_heights[index, choice] - height
        has_risen = rises > 0
        self._remember(rows, frame, probe_heights)
        self._position[rows] = np.where(has_risen[:, np.newaxis], trials[index, choice], position)
        self._height[rows] = np.maximum(trial_heights[index, choice], height)
        self._frame[rows] = frame
        if max(np.abs(self._position).max(), np.abs(frame).max()) > MAX_COORDINATE:
            raise ValueError(f"log_density rises or stays level without end, so {IMPROPER}")
        for row, log_volume in zip(rows, np.linalg.slogdet(frame)[1], strict=True):
            moved = {"centre": self._position[row].copy(), "laplace": self._height[row] + log_volume}
            self._ends[row] = self._ends[row]._replace(**moved)

        # Reach further after a long step, and less after a short one, or after none that went up.
        reach = self._reach[rows] * np.where(has_risen, np.sqrt(STEP_MULTIPLES[choice]), STEP_MULTIPLES.min())
        self._reach[rows] = np.where(has_risen & (choice == 0), np.sqrt(reach), reach)
        is_astray = self._iterations_astray[rows] >= PATIENCE
        if not is_mixed:  # a step that gains far less than was predicted shows that the correlations matter
            self._is_done[rows] = is_astray
            return ~(frame_fits & ((gains < GAIN_AT_SUMMIT) | (rises < gains / 2))) & (reach > MIN_REACH)
        # Long differences misjudge the slope of a skewed peak or a cusp, so the step's own gain counts too.
        self._is_summit[rows] = frame_fits & (np.minimum(gains, rises) < GAIN_AT_SUMMIT) & (gains < 1)
        self._is_done[rows] = self._is_summit[rows] | is_astray | (reach <= MIN_REACH)
        return ~self._is_done[rows]

    def _remember(self, rows: Integers, frames: Floats, probe_heights: Floats) -> None:
        """Note each of these climbers' Gaussian. Probes where the density is zero only cut its mass in proportion."""
        d = frames.shape[1]
        log_volumes = np.linalg.slogdet(frames)[1]
        log_ratios = probe_heights + d / 2
        is_inside = log_ratios > -np.inf
        share_inside = is_inside.mean(axis=1)
        mean_ratios = np.where(is_inside, log_ratios, 0).mean(axis=1) / share_inside
        elbos = np.nan_to_num(mean_ratios + log(share_inside.copy()) + log_volumes, nan=-np.inf, neginf=-np.inf)
        for k, row in enumerate(rows):
            gaussian = Gaussian(self._position[row].copy(), frames[k], elbos[k], self._height[row] + log_volumes[k])
            self._ends[row] = gaussian
            if d <= MAX_FINE_DIMENSIONS:
                self._ways[row].append(gaussian)
            elif gaussian.elbo >= self._best_elbos[row]:  # large frames would fill the memory
                self._ways[row] = [gaussian]
            self._best_elbos[row] = max(self._best_elbos[row], gaussian.elbo)
            is_astray = gaussian.laplace < self._best_elbos[row] - MAX_ELBO_FALL
            self._iterations_astray[row] = self._iterations_astray[row] + 1 if is_astray else 0

    def _merge(self, highest_first: Integers) -> None:
        """Stop each climber that has met a known summit, or a higher climber, which then stands for it too."""
        rows = highest_first[self._visits[highest_first] > 0]
        known = len(self._known)
        is_near = coincidences([*self._known, *(self._ends[row] for row in rows)])
        for k in np.flatnonzero(np.tril(is_near, -1)[known:].any(axis=1)):
            row = rows[k]
            others = [
                j
                for j in np.flatnonzero(is_near[known + k, : known + k]).tolist()
                if j < known or self._visits[rows[j - known]]
            ]
            if not others:
                continue
            if others[0] < known:
                self._ends[row] = self._known[others[0]]
                self._is_summit[row] = True
            else:
                self._visits[rows[others[0] - known]] += self._visits[row]
                self._visits[row] = 0
            self._is_done[row] = True


def coincidences(gaussians: Sequence[Gaussian]) -> Flags:
    """Return for each pair whether each centre is within a standard deviation of the other, in both frames."""
    centres = np.array([each.centre for each in gaussians])
    frames = np.array([each.frame for each in gaussians])
    is_near = np.square(np.linalg.solve(frames, (centres - centres[:, np.newaxis]).mT)).sum(axis=1) < SAME_PLACE
    return is_near & is_near.T


class NewtonStep(NamedTuple):
    """For each climber: its new frame, the step, what that should add to the log density, and if the frame stayed."""

    frames: Floats
    steps: Floats
    gains: Floats
    frame_fits: Flags


def newton(
    frames: Floats,
    slopes: Floats,
    curvatures: Floats,
    max_growth: float,
    max_width: float = math.inf,
    is_mixed: bool = True,
    is_logarithm: Flags | bool = False,
) -> NewtonStep:
    """Return Newton's step from derivatives along the old frames.

    A direction of negative curvature is taken as if it were positive, so that the step leaves a saddle (Dauphin et al.
    2014). Where the differences met a cliff, the frame only shrinks.

    A peak has a point of inflection in the logarithm of its coordinate, where the step is endless. So each direction's
    stride is limited there, or one coordinate would hold all the others back.
    """
    d = slopes.shape[1]
    is_known = np.abs(slopes).sum(axis=1) + np.abs(curvatures).sum(axis=(1, 2)) < MAX_DERIVATIVE
    curvatures = np.where(is_known[:, np.newaxis, np.newaxis], curvatures, 100 * np.eye(d))
    slopes = np.where(is_known[:, np.newaxis], slopes, 0)
    values = np.diagonal(curvatures, axis1=1, axis2=2)
    if is_mixed:
        values, vectors = np.linalg.eigh(curvatures)
        frames = frames @ vectors
        slopes = (slopes[:, np.newaxis] @ vectors)[:, 0]
    lengths = np.linalg.norm(frames, axis=1)
    magnitudes = np.maximum(np.abs(values), max_growth**-2)
    in_logarithms = np.abs(frames * np.reshape(is_logarithm, (-1, 1))).max(axis=1)
    with np.errstate(divide="ignore"):
        longest = MAX_STRIDE / np.maximum(lengths / max_width, in_logarithms)
    strides = np.clip(slopes / magnitudes, -longest, longest)
    scales = np.minimum(np.maximum(1 / np.sqrt(magnitudes), 1 / MAX_SHRINKAGE), max_width / lengths)
    frame_fits = (np.maximum(scales, 1 / scales) < MAX_FRAME_CHANGE).all(axis=1) & (values.min(axis=1) > 0)
    steps = (frames @ strides[..., np.newaxis])[..., 0]
    return NewtonStep(frames * scales[:, np.newaxis], steps, 0.5 * (slopes * strides).sum(axis=1), frame_fits)
