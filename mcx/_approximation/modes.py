"""Searches for the modes that have mass, by climbing from waves of starts."""

from typing import NamedTuple

import numpy as np

from mcx._approximation.climb import Climb, Gaussian, climb
from mcx._approximation.curvature import evaluations_for_curvature
from mcx._approximation.starts import scattered, unexplained
from mcx._arguments import Floats
from mcx.generator import Generator
from mcx.mcmc._target import Target

# These are choices. `python -m bench posteriors` shows what they cost, and how often a mode is missed.
MAX_WAVE = 12  # starts
MIN_WAVE = 2
WAVE_EVALUATIONS = 400  # for one iteration of a wave, which has fewer starts if they cost more
MAX_WAVES = 12
QUIET_WAVES = 2  # in a row that find no new summit with mass end the search; one does, if only one summit is known
MAX_EVALUATIONS = 400_000  # of the whole search
MIN_MASS = 1e-3  # the share, by Laplace's estimate, from which a summit "has mass"
MAX_LOG_MASS_GAP = 12.0  # a summit that is this far below the best ELBO is dropped
MAX_MODES = 64
# The share of climbs that ended on a summit which no other reached is the chance that the next finds a new one (Good
# 1953). From this share, and this many such lone summits, most summits are taken to be still unseen.
LONE_SHARE = 0.4
MIN_LONE = 12


class Modes(NamedTuple):
    """Gaussians that between them cover the mass that was found.

    Attributes
    ----------
    waypoints : list of Gaussian
        Those on the climbers' ways that may have mass, the heaviest first.
    may_lack_some : bool
        Whether the search was still finding new modes with mass when it stopped, or rivals to the heaviest.
    """

    gaussians: list[Gaussian]
    shares: Floats
    waypoints: list[Gaussian]
    may_lack_some: bool

    def with_mass(self) -> int:
        """Return how many have mass."""
        return max(int(np.count_nonzero(self.shares >= MIN_MASS)), 1)


def _coincide(a: Gaussian, b: Gaussian) -> bool:
    """Return whether each centre is within a standard deviation of the other, in both frames."""
    offset = a.centre - b.centre
    return all(np.square(np.linalg.solve(each.frame, offset)).sum() < 1 for each in (a, b))


class _Survey:
    """The different summits that climbers have reached."""

    def __init__(self) -> None:
        self.summits: list[Gaussian] = []
        self._arrivals: list[int] = []  # at each summit
        self._waypoints: list[Gaussian] = []

    @property
    def best(self) -> Gaussian:
        """The Gaussian with the best ELBO, at a summit or on the way."""
        return max(self._waypoints, key=lambda each: each.elbo)

    def add(self, results: list[Climb]) -> bool:
        """Take in a wave's results, and return whether they include a new summit that has mass."""
        known = len(self.summits)
        for summit, way in results:
            self._waypoints += way
            if summit is not None:
                self._arrive_at(summit)
        log_total = max(np.logaddexp.reduce([each.laplace for each in self.summits]), self.best.elbo)
        return any(each.laplace > log_total + np.log(MIN_MASS) for each in self.summits[known:])

    def _arrive_at(self, summit: Gaussian) -> None:
        for k, other in enumerate(self.summits):
            if _coincide(summit, other):
                self._arrivals[k] += 1
                return
        self.summits.append(summit)
        self._arrivals.append(1)

    def may_have_unseen_rivals(self) -> bool:
        """Return whether most summits are unseen, and the heaviest does not stand clear of those that were seen once.

        The lone summits are a sample of the unseen ones, as among the aliases of a frequency. The heaviest summit is
        clear of them if it is further above their best than that is above their median, and leaves them no mass.
        """
        is_lone = np.array(self._arrivals) == 1
        if is_lone.sum() < max(MIN_LONE, LONE_SHARE * sum(self._arrivals)):
            return False
        log_masses = np.array([each.laplace for each in self.summits])
        is_lone[log_masses.argmax()] = False
        rival = log_masses[is_lone].max()
        return bool(log_masses.max() - rival < max(MAX_LOG_MASS_GAP, rival - np.median(log_masses[is_lone])))

    def modes(self, may_lack_some: bool = False) -> Modes:
        """Return the summits that may have mass; and the best Gaussian on the way, if it is clearly better than all."""
        best = self.best
        kept = [each for each in self.summits if max(each.laplace, each.elbo) > best.elbo - MAX_LOG_MASS_GAP]
        kept = sorted(kept, key=lambda each: -each.laplace)[:MAX_MODES]
        log_masses = [each.laplace for each in kept]
        if all(best.elbo > max(each.elbo, each.laplace) + 1 for each in kept):
            kept.append(best)
            log_masses.append(best.elbo if len(kept) > 1 else 0)
        shares = np.exp(log_masses - np.logaddexp.reduce(log_masses))
        waypoints = [each for each in self._waypoints if each.laplace > best.elbo + np.log(MIN_MASS)]
        return Modes(kept, shares, sorted(waypoints, key=lambda each: -each.laplace), may_lack_some)


def find_modes(target: Target, given_starts: Floats, rng: Generator) -> Modes:
    """Return the modes that are found from the user's starts, rows of u that differ, and from others about them."""
    d = given_starts.shape[1]
    wave = int(np.clip(WAVE_EVALUATIONS // evaluations_for_curvature(d, target.has_gradient), MIN_WAVE, MAX_WAVE))
    limit = target.evaluations + MAX_EVALUATIONS
    centre = given_starts[0]
    survey = _Survey()
    starts = np.vstack([given_starts[:MAX_MODES], scattered(target.box, centre, wave - 1, rng)])
    survey.add(climb(target, starts, rng, MAX_EVALUATIONS))
    quiet_waves = 0
    for _ in range(1, MAX_WAVES):
        is_rugged = len(survey.summits) > 1
        if quiet_waves >= (QUIET_WAVES if is_rugged else 1) or target.evaluations > limit:
            break
        starts = unexplained(target, centre, survey.summits or survey.modes().gaussians, max(wave // 2, 2), rng)
        if is_rugged:
            starts = np.vstack([starts, scattered(target.box, centre, wave, rng)])
        has_found = len(starts) > 0 and survey.add(climb(target, starts, rng, limit - target.evaluations))
        quiet_waves = 0 if has_found or survey.may_have_unseen_rivals() else quiet_waves + 1
    return survey.modes(may_lack_some=len(survey.summits) > 1 and quiet_waves == 0)
