"""Which maps are worth training. The constants are tuning choices, whose effect `python -m bench accuracy` shows."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from mcx._approximation.modes import Modes
from mcx._approximation.pool import Pool
from mcx._arguments import Floats
from mcx.integration._maps.base import Map, MappedIntegrand
from mcx.integration._maps.gaussians import GaussianMixtureMap
from mcx.integration._maps.separable import SeparableMap
from mcx.integration._methods import peaks, vegas
from mcx.integration._problem.integrand import Integrand
from mcx.integration._training import mixture
from mcx.integration._training.budget import MIN_HITS, USEFUL_PILOT, TrainingBudget
from mcx.integration._training.chart import DEFAULT_STARTS, MAX_SPARE, follow_unexplained
from mcx.integration._training.hints import marked_points
from mcx.integration._training.pilot import PilotRun
from mcx.integration._training.ridge import fit_ridge

# Training's share of the run.
FIRST_SHARE = 0.1  # for the VEGAS map
EXPLORING_SHARE = 0.17  # for even points, if the function is nearly always 0
SPARSE_SHARE = 0.3  # for those and the VEGAS map
FULL_SHARE = 0.25  # if a mixture is trained too
MIN_MIXTURE_SHARE = 0.12  # for the mixture alone, even after a long search
SHORT_RUN_SHARE = 0.45  # in a short run, where a map that is half trained would lose more than the points cost
SHORT_RUN = 2**13

# Relative variances of the weights.
FLAT = 0.02  # without a map: no map would cut it by enough to pay for its training
PEAKED = 10.0  # without a map: the function lives on under a tenth of the cube
NOT_SEPARABLE = 1.0  # through the VEGAS map: it has not flattened the function

# Shares of the gradients' squares that lie along one direction. `python -m bench paths` shows their effect.
ALIGNED = 0.75  # no other map is trained, if the rotation beats the identity
PARTLY_ALIGNED = 0.5  # the rotation is among those compared

# If Sobol's points already beat independent ones by this factor, the coordinates that matter come first, as those of a
# Brownian bridge do. In many dimensions a trained map then loses more by its noise than it gains, and takes long.
WELL_ORDERED = 2
MANY_DIMENSIONS = 64

RARE = 1 / 64  # a share of hits under which it looks for more, in a distribution's tails first
ENOUGH_HITS = 64  # to have met any region with a twentieth of the volume
FEW_HITS = 12  # that may well have missed one with a fifth
TAIL_GAIN = 3  # how many times as often widened points must meet a rare event, for it to lie in the tails
BLIND = 4  # an effective size, under which a pilot run has met only the tails of the peaks
WIDER_LOOK = 4  # times its size, for the run that the search then starts from
WIDER_LOOK_FRACTION = 1 / 32  # of the budget, at most
MAX_FOLLOWS = 3  # searches from points that the known peaks do not explain
FOLLOWING_SHARE = 0.08  # of the run, for each
MAX_STARTS = 96  # of a search for peaks that keeps finding new ones
MAX_MIXTURE_DIMENSION = 400
MIXTURE_POINTS_PER_DIMENSION = 32  # of the run, at least
STEEP = 1e9  # a ratio between values, beyond which the zeros among them are taken for underflow
UNDERFLOWING = 1e-100

# The size of each pilot run in the final comparison.
COMPARISON_FRACTION = 1 / 64
MAX_COMPARISON = 2**16


class Candidates(NamedTuple):
    """A pilot run of one size through each map that might be the best, and what the training of a mixture found."""

    pilots: list[PilotRun]
    pool: Pool | None = None
    may_miss_peaks: bool = False


def candidates(first: PilotRun, budget: TrainingBudget, may_rotate: bool = False) -> Candidates:
    """Return the maps to choose from. A rotation helps only Sobol's points, so it is tried only if `may_rotate`."""
    integrand = first.integrand.inner
    marks = marked_points(integrand)
    has_scores = integrand.problem.domain.has_tails and integrand.d > 1
    if not (may_rotate and has_scores) or len(marks):
        return _by_importance(first, marks, budget)

    ridge = None
    is_spread = first.relative_variance < PEAKED
    if is_spread and first.deviation.any():
        ridge = fit_ridge(first, budget)
    if ridge is not None and ridge.alignment > ALIGNED:
        # Importance sampling has little to gain here, and in many dimensions its training would outlast the run.
        rotated, plain = _compared([ridge.map, first.map], integrand, budget)
        if rotated.is_reliable and (rotated.error / first.scales).max() < (plain.error / first.scales).max():
            return Candidates([rotated, plain])
    if is_spread and integrand.d >= MANY_DIMENSIONS:
        plain = budget.pilot(first.integrand, budget.pilot_size(2 * COMPARISON_FRACTION, USEFUL_PILOT, MAX_COMPARISON))
        if plain.relative_variance < PEAKED and (WELL_ORDERED * plain.error <= plain.independent_error).all():
            return Candidates([plain])

    others = _by_importance(first, marks, budget)
    guide = max(others.pilots, key=lambda each: each.effective_size)
    if not is_spread and guide.is_reliable and not others.may_miss_peaks:  # only now is it known where to look
        ridge = fit_ridge(guide, budget)
    if ridge is None or ridge.alignment < PARTLY_ALIGNED:
        return others
    rotated = budget.pilot(MappedIntegrand(integrand, ridge.map), guide.size)
    return others._replace(pilots=[*others.pilots, rotated])


def _by_importance(first: PilotRun, marks: Floats, budget: TrainingBudget) -> Candidates:
    """Return the maps that put points where the function is large, and the identity if it may do as well."""
    integrand = first.integrand.inner
    if (first.relative_variance < FLAT or not budget.allows(first.size // 2)) and not len(marks):
        return Candidates([first])
    pool = mixture.new_pool(first) if _can_afford_mixture(integrand, budget) else None
    has_tails = integrand.problem.domain.has_tails
    is_sparse = first.hits < RARE * first.size and _is_event(first) and not len(marks)

    if pool is not None and is_sparse and has_tails:
        share_of_hits = mixture.search_tails(integrand, pool, budget)
        if pool.size and share_of_hits > TAIL_GAIN * first.hits / first.size:  # no other map could reach the event
            shifted, _ = _fit_mixture(first, first, pool, budget, marks)
            return Candidates(_compared([shifted], integrand, budget), pool)

    may_miss_regions = False
    if pool is not None and is_sparse:
        first = _explore(first, pool, budget)
        may_miss_regions = pool.size < FEW_HITS

    maps: list[Map | None] = []
    may_miss_peaks = False
    separable, last = vegas.fit_separable(first, budget)
    if pool is not None and is_sparse and last is not first:
        last.add_to(pool)
    if isinstance(separable, SeparableMap):  # it is the identity if no axis showed any structure
        maps.append(SeparableMap(separable.edges, smooth=True))
    is_not_a_product = first.relative_variance > PEAKED or last.relative_variance > NOT_SEPARABLE
    # In a distribution's scores a mixture also turns the direction that matters onto Sobol's best coordinate.
    if pool is not None and (is_not_a_product or has_tails or len(marks)):
        fitted, may_miss_peaks = _fit_mixture(first, last, pool, budget, marks)
        maps.append(fitted)
    elif first.hits == first.size:
        pool = None  # the function is a product, and nowhere 0, so no region can have been forgotten
    if not any(maps):
        return Candidates([last])
    if first.is_reliable or is_sparse or not last.is_reliable:  # otherwise a map has plainly done better than none
        maps.append(first.map)
    return Candidates(_compared(maps, integrand, budget), pool, may_miss_peaks or may_miss_regions)


def _explore(first: PilotRun, pool: Pool, budget: TrainingBudget) -> PilotRun:
    """Add even points to the pool until it has enough hits, and return the pilot run with the most.

    A map that was trained on the first hit or two would close in on their region, and never meet another.
    """
    budget.raise_share(EXPLORING_SHARE)
    best = first
    hits = first.hits
    size = 2 * first.size
    while hits < ENOUGH_HITS and budget.allows(size):
        pilot = budget.pilot(first.integrand, size)
        pilot.add_to(pool)
        hits += pilot.hits
        best = max(pilot, best, key=lambda each: each.hits)
        size *= 2
    budget.raise_share(SPARSE_SHARE)
    return best


def _compared(maps: list[Map | None], integrand: Integrand, budget: TrainingBudget) -> list[PilotRun]:
    size = budget.pilot_size(COMPARISON_FRACTION, USEFUL_PILOT, MAX_COMPARISON)
    return [budget.pilot(MappedIntegrand(integrand, each), size) for each in maps if each is not None]


def _can_afford_mixture(integrand: Integrand, budget: TrainingBudget) -> bool:
    d = integrand.d
    max_dimension = MAX_MIXTURE_DIMENSION if integrand.problem.domain.has_tails else peaks.MAX_DIMENSION
    return d <= max_dimension and budget.run_size >= MIXTURE_POINTS_PER_DIMENSION * d


def _is_event(pilot: PilotRun) -> bool:
    """Return whether the function is cut off to zero, as an indicator or a payoff is, and has no slope there."""
    magnitudes = np.abs(pilot.values).max(axis=0)
    hits = magnitudes[magnitudes > 0]
    if len(hits) > 0.9 * pilot.size:
        return False
    return not len(hits) or bool(np.median(hits) > max(UNDERFLOWING, hits.max() / STEEP))


def _fit_mixture(
    first: PilotRun, last: PilotRun, pool: Pool, budget: TrainingBudget, marks: Floats
) -> tuple[GaussianMixtureMap | None, bool]:
    """Return a mixture, and whether a search for peaks was cut short. `last` is the VEGAS map's last pilot run."""
    integrand = first.integrand.inner
    d = integrand.d
    budget.raise_share(SHORT_RUN_SHARE if budget.expected_size <= SHORT_RUN else FULL_SHARE)
    budget.add_share(MIN_MIXTURE_SHARE)
    to_beat = last.relative_variance if last.is_reliable else math.inf
    has_slopes = first.relative_variance > PEAKED and not _is_event(first)
    is_found_by_vegas = not pool.size and last.hits > 0
    can_search = d <= peaks.MAX_DIMENSION and budget.run_size >= peaks.min_budget(d) // 2
    if can_search and (has_slopes or is_found_by_vegas or len(marks)):
        pilot = first if first.hits >= min(MIN_HITS, last.hits) else last
        if (
            pilot is first
            and first.effective_size < BLIND
            and WIDER_LOOK * first.size <= WIDER_LOOK_FRACTION * budget.run_size
        ):
            pilot = budget.pilot(first.integrand, WIDER_LOOK * first.size)  # a narrow peak has a small basin
            pilot.add_to(pool)
            pilot = pilot if pilot.hits else first
        modes = peaks.find_peaks(pilot, budget, marks, DEFAULT_STARTS, MAX_STARTS)
        if not modes.gaussians:
            return None, False
        return _mixture_on_peaks(pilot, modes, pool, budget, to_beat), modes.may_lack_some and not len(marks)
    start = mixture.start_at_hits(pool, budget, max_components=1 if first.relative_variance < PEAKED else None)
    return None if start is None else mixture.refine_mixture(start, integrand, pool, budget, 2, to_beat), False


def _mixture_on_peaks(
    pilot: PilotRun, modes: Modes, pool: Pool, budget: TrainingBudget, to_beat: float
) -> GaussianMixtureMap:
    """Return the mixture that is fitted from these peaks, and from any others that its own points lead to."""
    integrand = pilot.integrand.inner
    for follows in itertools.count():
        laplace = mixture.laplace_mixture(modes, pool.in_scores)
        fitted = mixture.refine_mixture(laplace, integrand, pool, budget, to_beat=to_beat)
        max_points = int(min(FOLLOWING_SHARE * budget.expected_size, MAX_SPARE))
        more = follow_unexplained(pilot, pool, modes, budget, max_points) if follows < MAX_FOLLOWS else None
        if more is None:
            break
        modes = more
        budget.add_share(FOLLOWING_SHARE / 2)
    return fitted
