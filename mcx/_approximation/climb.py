"""Climbs from several starts at once, by Newton's method, and keeps a Gaussian approximation at each.

Every climber carries a *frame*: a matrix L for which L L' is the inverse of the curvature last found. Differences are
taken along its columns, so they are a fixed share of a standard deviation however the density is scaled or correlated.
All climbers share each call of the density, which is why this is not SciPy's optimiser.

The highest point may be far from the mass, as in the neck of a funnel. So, as Pathfinder does (Zhang, Carpenter, Gelman
and Vehtari 2022), each climber also remembers the Gaussians on its way, with their evidence lower bounds (ELBOs).
"""

from typing import NamedTuple

import numpy as np

from mcx._approximation.curvature import slopes_and_curvatures
from mcx._approximation.students import MAX_FINE_DIMENSIONS
from mcx._arguments import Flags, Floats
from mcx.generator import Generator
from mcx.mcmc._target import Target

# These are choices. `python -m bench posteriors` shows what they cost.
MAX_ITERATIONS = 60
FIRST_SCALE = 0.01  # of a first frame, times each coordinate's size
MAX_GROWTH = 30.0  # of a frame, in one iteration and along one direction
MAX_SHRINKAGE = 1e4
STEP_MULTIPLES = np.array([1, 3, 0.3, 0.05])  # of Newton's step, all tried at once
MIN_REACH = 1e-6  # a climber stops when no step of this many times Newton's goes up
GAIN_AT_SUMMIT = 0.02  # what Newton's step would still add to the log density: a fifth of a deviation from the top
MAX_FRAME_ERROR = 4.0  # the ratio of a summit's curvature to its frame's
ELBO_PAIRS = 2  # of opposite points
MAX_ELBO_FALL = 15.0  # a climber whose ELBO is this far below its best has left the mass behind
PATIENCE = 5  # iterations for which it may stay there
MAX_COORDINATE = 1e100
MAX_DERIVATIVE = 1e100  # along a frame; LAPACK's eigenvalues can fail where the squares of entries overflow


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
    """What one climber found: the summit if it reached one, and the approximations on its way."""

    summit: Gaussian | None
    way: list[Gaussian]


class _Climbers:
    """The state of all the climbers, with a row for each."""

    def __init__(self, target: Target, starts: Floats, rng: Generator) -> None:
        count, d = starts.shape
        self._target = target
        self._position = starts.copy()
        self._height = target.log_density(starts)
        self._frame = FIRST_SCALE * np.maximum(np.abs(starts), 1)[:, np.newaxis] * np.eye(d)
        self._reach = np.ones(count)
        self._iterations_astray = np.zeros(count)
        normals = rng.standard_normal((ELBO_PAIRS, d))
        self._probes = np.vstack([normals, -normals])  # the same for every ELBO, so that they compare well
        self.summits: list[Gaussian | None] = [None] * count
        self.ways: list[list[Gaussian]] = [[] for _ in range(count)]
        self._best_elbos = np.full(count, -np.inf)
        self.active = np.flatnonzero(self._height > -np.inf)

    def iterate(self) -> None:
        """Take one step of each active climber."""
        rows = self.active
        position = self._position[rows]
        height = self._height[rows]
        slopes, curvatures = slopes_and_curvatures(self._target, position, height, self._frame[rows])
        frame, newton_step, is_summit = newton(self._frame[rows], slopes, curvatures, MAX_GROWTH)

        steps = (self._reach[rows, np.newaxis] * STEP_MULTIPLES)[..., np.newaxis] * newton_step[:, np.newaxis]
        trials = position[:, np.newaxis] + np.concatenate([steps, self._probes @ frame.mT], axis=1)
        trial_heights, probe_heights = np.split(self._target.log_density(trials), [len(STEP_MULTIPLES)], axis=1)
        self._remember(frame, probe_heights, is_summit)

        choice = trial_heights.argmax(axis=1)
        index = np.arange(len(rows))
        has_risen = trial_heights[index, choice] > height
        self._position[rows] = np.where(has_risen[:, np.newaxis], trials[index, choice], position)
        self._height[rows] = np.maximum(trial_heights[index, choice], height)
        self._frame[rows] = frame
        # Reach further after a long step, and less after a short one, or after none that went up.
        reach = self._reach[rows] * np.where(has_risen, np.sqrt(STEP_MULTIPLES[choice]), STEP_MULTIPLES.min())
        self._reach[rows] = np.where(has_risen & (choice == 0), np.sqrt(reach), reach)
        if max(np.abs(self._position).max(), np.abs(frame).max()) > MAX_COORDINATE:
            raise ValueError("log_density must fall off in every direction, but it rises or stays level without end")
        self.active = rows[~is_summit & (reach > MIN_REACH) & (self._iterations_astray[rows] < PATIENCE)]

    def _remember(self, frames: Floats, probe_heights: Floats, is_summit: Flags) -> None:
        """Note each active climber's Gaussian. Probes where the density is zero only cut its mass in proportion."""
        d = frames.shape[1]
        log_volumes = np.linalg.slogdet(frames)[1]
        log_ratios = probe_heights + 0.5 * np.square(self._probes).sum(axis=1)
        is_inside = log_ratios > -np.inf
        share_inside = is_inside.mean(axis=1)
        mean_ratios = np.where(is_inside, log_ratios, 0).mean(axis=1) / share_inside
        elbos = np.nan_to_num(mean_ratios + np.log(share_inside) + log_volumes, nan=-np.inf, neginf=-np.inf)
        for k, row in enumerate(self.active):
            gaussian = Gaussian(self._position[row].copy(), frames[k], elbos[k], self._height[row] + log_volumes[k])
            if d <= MAX_FINE_DIMENSIONS:
                self.ways[row].append(gaussian)
            elif gaussian.elbo >= self._best_elbos[row]:  # large frames would fill the memory
                self.ways[row] = [gaussian]
            self._best_elbos[row] = max(self._best_elbos[row], gaussian.elbo)
            is_astray = gaussian.laplace < self._best_elbos[row] - MAX_ELBO_FALL
            self._iterations_astray[row] = self._iterations_astray[row] + 1 if is_astray else 0
            if is_summit[k]:
                self.summits[row] = gaussian


def newton(frames: Floats, slopes: Floats, curvatures: Floats, max_growth: float) -> tuple[Floats, Floats, Flags]:
    """Return new frames, Newton's steps, and which climbers are at summits. The arguments are along the old frames.

    A direction of negative curvature is taken as if it were positive, so that the step leaves a saddle (Dauphin et al.
    2014). Where the differences met a cliff or a density of zero, the frame only shrinks.
    """
    d = slopes.shape[1]
    is_known = np.abs(slopes).sum(axis=1) + np.abs(curvatures).sum(axis=(1, 2)) < MAX_DERIVATIVE
    curvatures = np.where(is_known[:, np.newaxis, np.newaxis], curvatures, 100 * np.eye(d))
    slopes = np.where(is_known[:, np.newaxis], slopes, 0)
    values, vectors = np.linalg.eigh(curvatures)
    magnitudes = np.maximum(np.abs(values), max_growth**-2)
    turned = frames @ vectors
    turned_slopes = (slopes[:, np.newaxis] @ vectors)[:, 0]
    steps = (turned @ (turned_slopes / magnitudes)[..., np.newaxis])[..., 0]
    gains = 0.5 * (turned_slopes**2 / magnitudes).sum(axis=1)
    frame_fits = (values.min(axis=1) > 1 / MAX_FRAME_ERROR) & (values.max(axis=1) < MAX_FRAME_ERROR)
    new_frames = turned / np.sqrt(np.minimum(magnitudes, MAX_SHRINKAGE**2))[:, np.newaxis]
    return new_frames, steps, frame_fits & (gains < GAIN_AT_SUMMIT)


def climb(target: Target, starts: Floats, rng: Generator, max_evaluations: int) -> list[Climb]:
    """Return what a climber finds from each start."""
    limit = target.evaluations + max_evaluations
    climbers = _Climbers(target, starts, rng)
    for _ in range(MAX_ITERATIONS):
        if not len(climbers.active) or target.evaluations > limit:
            break
        climbers.iterate()
    return list(map(Climb, climbers.summits, climbers.ways))
