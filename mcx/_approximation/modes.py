"""The search for the modes that have mass, by climbing from wave after wave of starts."""

import math
from typing import NamedTuple

import numpy as np

from mcx._approximation.bounds import Box
from mcx._approximation.climb import USUAL_ITERATIONS, Gaussian, climb, iteration_cost, typical_scores
from mcx._approximation.curvature import evaluations_for_curvature
from mcx._approximation.starts import scattered, unexplained
from mcx._approximation.surface import Surface
from mcx._arguments import Floats, Integers
from mcx.generator import Generator
from mcx.sampling._functions import exp, log

# These are choices. `python -m bench posteriors` and `python -m bench accuracy` show what they cost, and how often a
# mode is missed.
MIN_MASS = 1e-3  # the share, by Laplace's estimate, from which a summit "has mass"
MAX_LOG_MASS_GAP = 12.0  # a summit that is this far below the best ELBO is dropped
MAX_MODES = 64
VALLEY = 6.0  # the least fall of the log density that parts two modes
DIP = 1.0  # and the least for which they are listed apart
WIDENINGS = np.array([1, 1.5, 2.2, 3.3, 5, 7.5])  # to try on a finished frame

# The share of climbs that ended on a summit which no other reached is the chance that the next finds a new one (Good
# 1953). From this share, and this many such lone summits, most summits are taken to be still unseen.
LONE_SHARE = 0.4
MIN_LONE = 12
# Likewise the lone summits' share of the mass estimates that of the unseen ones.
MAX_UNSEEN_MASS = 0.01
MIN_VISITS = 4  # of all the summits together, for that to mean anything

# Waves about a guess.
MAX_WAVE = 12  # starts
MIN_WAVE = 2
WAVE_EVALUATIONS = 400  # for one iteration of a wave, which has fewer starts if they cost more
MAX_WAVES = 12
QUIET_WAVES = 2  # in a row that find no new summit with mass end the search; one does, if only one summit is known
MAX_EVALUATIONS = 400_000  # of the whole search


class Modes(NamedTuple):
    """Gaussians that between them cover the mass that was found. There are none if the density was zero at every start.

    Attributes
    ----------
    waypoints : list of Gaussian
        Those on the climbers' ways that may have mass, the heaviest first.
    may_lack_some : bool
        Whether there were signs of more when the search stopped.
    """

    gaussians: list[Gaussian]
    shares: Floats
    waypoints: list[Gaussian]
    may_lack_some: bool

    def with_mass(self) -> int:
        """Return how many have mass."""
        return max(int(np.count_nonzero(self.shares >= MIN_MASS)), 1)


def modes_about(surface: Surface, box: Box, guesses: Floats, rng: Generator) -> Modes:
    """Return the modes that are found from these rows, which differ, and from others that are scattered about them."""
    d = guesses.shape[1]
    wave = int(np.clip(WAVE_EVALUATIONS // evaluations_for_curvature(surface, d), MIN_WAVE, MAX_WAVE))
    limit = surface.evaluations + MAX_EVALUATIONS
    centre = guesses[0]
    search = Search(surface, keeps_unfinished=False)
    search.climb_from(np.vstack([guesses[:MAX_MODES], scattered(box, centre, wave - 1, rng)]), MAX_EVALUATIONS)
    quiet_waves = 0
    for _ in range(1, MAX_WAVES):
        is_rugged = len(search.summits) > 1
        if quiet_waves >= (QUIET_WAVES if is_rugged else 1) or surface.evaluations > limit:
            break
        starts = unexplained(surface, box, centre, search.summits or search.modes().gaussians, max(wave // 2, 2), rng)
        if is_rugged:
            starts = np.vstack([starts, scattered(box, centre, wave, rng)])
        has_found = len(starts) > 0 and search.climb_from(starts, limit - surface.evaluations)
        quiet_waves = 0 if has_found or search.may_have_unseen_rivals() else quiet_waves + 1
    return search.modes(may_lack_some=len(search.summits) > 1 and quiet_waves == 0)


def modes_among(
    surface: Surface, hints: Floats, candidates: Floats, min_starts: int, max_evaluations: int, spare: int = 0
) -> Modes:
    """Return the modes that are found from the hints, and from candidates of a sample, which are in order of promise.

    Of those it tries `min_starts`, if it can afford to; and then more, with `spare` evaluations, until it has them all.
    """
    d = candidates.shape[1]
    limit = surface.evaluations + max_evaluations
    tried = affordable_starts(surface, d, min_starts, max_evaluations)
    search = Search(surface, keeps_unfinished=True)
    search.climb_from(np.vstack([hints, candidates[:tried]]), max_evaluations)
    while tried < len(candidates) and (tried < min_starts or not search.looks_complete()):
        left = limit + spare - surface.evaluations
        if 2 * left < USUAL_ITERATIONS * iteration_cost(surface, d, is_mixed=False):
            break
        more = affordable_starts(surface, d, min_starts, left)
        search.climb_from(candidates[tried : tried + more], left)
        tried += more
    may_lack_some = not search.looks_complete()
    if 4 * len(search.summits) * len(WIDENINGS) * len(typical_scores(d)) < max_evaluations:
        search.widen()
    return search.modes(may_lack_some)


def with_modes_from(surface: Surface, modes: Modes, starts: Floats, max_evaluations: int) -> Modes:
    """Return the modes with any others that have mass, and that these rows lead to."""
    search = Search(surface, keeps_unfinished=True)
    search.take_up(modes.gaussians)
    return search.modes(modes.may_lack_some) if search.climb_from(starts, max_evaluations) else modes


def groups_of(surface: Surface, gaussians: list[Gaussian]) -> Integers:
    """Return for each the highest one that it is joined to, by way of nearest higher ones, with no valley between."""
    centres = np.array([each.centre for each in gaussians])
    heights = np.array([each.laplace - np.linalg.slogdet(each.frame)[1] for each in gaussians])
    groups = np.arange(len(centres))
    order = np.argsort(-heights, kind="stable")
    if len(order) == 1:
        return groups
    nearest = [
        order[np.square(centres[order[:k]] - centres[order[k]]).sum(axis=1).argmin()] for k in range(1, len(order))
    ]
    ways = np.linspace(centres[order[1:]], centres[nearest], 7)[1:-1]
    is_joined = surface.log_density(ways).min(axis=0) > heights[order[1:]] - DIP
    for k, higher in zip(order[1:][is_joined], np.array(nearest)[is_joined], strict=True):
        groups[k] = groups[higher]
    return groups


def affordable_starts(surface: Surface, d: int, max_starts: int, max_evaluations: int) -> int:
    return min(max_starts, max(max_evaluations // (USUAL_ITERATIONS * iteration_cost(surface, d, is_mixed=False)), 1))


class Search:
    """The different summits that climbers have reached.

    If it `keeps_unfinished` climbs, their ends count as summits, as they must if evaluations are too few to finish.
    """

    def __init__(self, surface: Surface, keeps_unfinished: bool) -> None:
        self.summits: list[Gaussian] = []
        self._surface = surface
        self._keeps_unfinished = keeps_unfinished
        self._visits: list[int] = []  # of each summit
        self._waypoints: list[Gaussian] = []

    def take_up(self, summits: list[Gaussian]) -> None:
        """Begin with what another search found."""
        for each in summits:
            self._arrive_at(each, 2)

    def climb_from(self, starts: Floats, max_evaluations: int) -> bool:
        """Take a wave, and return whether it found a new summit that has mass."""
        known = len(self.summits)
        for end, is_summit, visits, way in climb(self._surface, starts, max_evaluations, self.summits[:]):
            self._waypoints += way
            if visits and (is_summit or self._keeps_unfinished):
                self._arrive_at(end, visits)
        if self._keeps_unfinished:
            self._join_neighbours()
        log_total = max(np.logaddexp.reduce([each.laplace for each in self.summits]), self._best_elbo())
        return any(each.laplace > log_total + math.log(MIN_MASS) for each in self.summits[known:])

    def _best_elbo(self) -> float:
        return max((each.elbo for each in self._waypoints), default=-np.inf)

    def _arrive_at(self, summit: Gaussian, visits: int) -> None:
        for k, other in enumerate(self.summits):
            if other is summit:
                self._visits[k] += visits
                return
        self.summits.append(summit)
        self._visits.append(visits)

    def _join_neighbours(self) -> None:
        """Count a second visit for any lone summit that no valley parts from its nearest neighbour."""
        lone = np.flatnonzero(np.array(self._visits) == 1)
        if len(self.summits) < 2 or not len(lone):
            return
        centres = np.array([each.centre for each in self.summits])
        heights = np.array([each.laplace - np.linalg.slogdet(each.frame)[1] for each in self.summits])
        squared_distances = np.square(centres[lone, np.newaxis] - centres).sum(axis=2)
        squared_distances[np.arange(len(lone)), lone] = np.inf
        nearest = squared_distances.argmin(axis=1)
        between = self._surface.log_density((centres[lone] + centres[nearest]) / 2)
        for k in lone[between > np.minimum(heights[lone], heights[nearest]) - VALLEY]:
            self._visits[k] += 1

    def looks_complete(self) -> bool:
        """Return whether more starts of the same kind seem unlikely to find a mode that matters."""
        if sum(self._visits) < MIN_VISITS:
            return False
        log_masses = np.array([each.laplace for each in self.summits])
        masses = exp(log_masses - log_masses.max())
        return bool(masses[np.array(self._visits) == 1].sum() < MAX_UNSEEN_MASS * masses.sum())

    def may_have_unseen_rivals(self) -> bool:
        """Return whether most summits are unseen, and the heaviest does not stand clear of those that were seen once.

        The lone summits are a sample of the unseen ones, as among the aliases of a frequency. The heaviest summit is
        clear of them if it is further above their best than that is above their median, and leaves them no mass.
        """
        is_lone = np.array(self._visits) == 1
        if is_lone.sum() < max(MIN_LONE, LONE_SHARE * sum(self._visits)):
            return False
        log_masses = np.array([each.laplace for each in self.summits])
        is_lone[log_masses.argmax()] = False
        rival = log_masses[is_lone].max()
        return bool(log_masses.max() - rival < max(MAX_LOG_MASS_GAP, rival - np.median(log_masses[is_lone])))

    def widen(self) -> None:
        """Scale each summit's frame to the radius at which most of its mass lies.

        The curvature at the top of a cusp, or of a peak with long tails, makes it seem far narrower than that.
        """
        if not self.summits:
            return
        centres, frames, _, _ = map(np.array, zip(*self.summits, strict=True))
        d = centres.shape[1]
        offsets = WIDENINGS[:, np.newaxis, np.newaxis] * typical_scores(d)
        heights = self._surface.log_density(centres[:, np.newaxis, np.newaxis] + offsets @ frames.mT[:, np.newaxis])
        elbos = heights.mean(axis=2) + d / 2 + np.linalg.slogdet(frames)[1][:, np.newaxis] + d * log(WIDENINGS.copy())
        for k, best in enumerate(elbos.argmax(axis=1)):
            if best:
                self.summits[k] = Gaussian(centres[k], frames[k] * WIDENINGS[best], elbos[k, best], elbos[k, best])

    def modes(self, may_lack_some: bool = False) -> Modes:
        """Return the summits that may have mass; and the best Gaussian on the way, if it is clearly better than all."""
        best_elbo = self._best_elbo()
        kept = [each for each in self.summits if max(each.laplace, each.elbo) > best_elbo - MAX_LOG_MASS_GAP]
        kept = sorted(kept, key=lambda each: -each.laplace)[:MAX_MODES]
        log_masses = [each.laplace for each in kept]
        if self._waypoints and all(best_elbo > max(each.elbo, each.laplace) + 1 for each in kept):
            kept.append(max(self._waypoints, key=lambda each: each.elbo))
            log_masses.append(best_elbo if len(kept) > 1 else 0)
        shares = exp(np.array(log_masses, float) - max(log_masses, default=0))
        waypoints = [each for each in self._waypoints if each.laplace > best_elbo + math.log(MIN_MASS)]
        return Modes(kept, shares / shares.sum(), sorted(waypoints, key=lambda each: -each.laplace), may_lack_some)
