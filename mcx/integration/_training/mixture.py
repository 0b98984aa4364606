"""Trains a mixture of Gaussians: finds somewhere to start, and then alternates pilot runs with fits to all of them.

The constants are tuning choices, whose effect `python -m bench accuracy` shows.
"""

import math

import numpy as np

from mcx._approximation.gaussian_fit import (
    Component,
    components_of,
    em_step,
    grown,
    mixture_of,
    unit_shape,
)
from mcx._approximation.gaussians import GaussianMixture
from mcx._approximation.modes import Modes
from mcx._approximation.pool import Pool
from mcx._approximation.shapes import Shape
from mcx.integration._maps.base import MappedIntegrand
from mcx.integration._maps.gaussians import GaussianMixtureMap
from mcx.integration._problem.integrand import Integrand
from mcx.integration._training.budget import MIN_HITS, USEFUL_PILOT, TrainingBudget
from mcx.integration._training.chart import from_logits
from mcx.integration._training.pilot import PilotRun

PILOT_FRACTION = 1 / 64
MAX_FIRST_PILOT = 2**12
MAX_POOL_NUMBERS = 2**21  # points times dimensions; it bounds the time of a fit
MAX_POOL = 2**16
MAX_ROUNDS = 10
FAST_PROGRESS = 0.7  # while each pilot cuts the relative variance by this factor, the next need be no larger
GOOD_ENOUGH = 0.5  # a relative variance at which no component is added

# Fitting p parameters to m effective samples adds about p / m to the relative variance, and a component has up to
# d**2 / 2. So this many for each component's d**2 leave a hundredth.
ENOUGH_SAMPLES = 50

# Finding a rare event. Distances are in standard deviations.
WIDTHS = (2.0, 3.0, 4.5, 7.0)  # to try in turn
ENOUGH_HITS = 1 / 16  # of a pilot, to widen no further
POINTS_PER_COMPONENT = 48  # of a pilot, at least
FAR_OUT = 2.5  # if every component is, the base alone would never meet a region that they have missed
WIDE_SHARE = 0.1


def new_pool(first: PilotRun) -> Pool:
    """Return a pool in the chart that suits the domain, with the hits of a pilot run through no map."""
    pool = Pool(first.map.d, first.integrand.problem.domain.is_unbounded)
    first.add_to(pool)
    return pool


def _pooled_pilot(
    mixture: GaussianMixture, integrand: Integrand, size: int, pool: Pool, budget: TrainingBudget
) -> PilotRun:
    pilot = budget.pilot(MappedIntegrand(integrand, GaussianMixtureMap.of(mixture)), size)
    pilot.add_to(pool)
    return pilot


def laplace_mixture(modes: Modes, in_scores: bool) -> GaussianMixture:
    """Return the mixture with each mode's place, shape and mass."""
    means = np.array([each.centre for each in modes.gaussians])
    factors = np.array([each.frame for each in modes.gaussians])
    if not in_scores:  # the search was in logit coordinates
        means, _, slopes = from_logits(means)
        factors = slopes[:, :, None] * factors
    frames, deviations, _ = np.linalg.svd(factors)
    components = [
        Component(mean, Shape(frame[:, ::-1], np.maximum(widths[::-1], 1e-15)), mass)
        for mean, frame, widths, mass in zip(means, frames, deviations, modes.shares, strict=True)
    ]
    return mixture_of(components, in_scores)


def search_tails(integrand: Integrand, pool: Pool, budget: TrainingBudget) -> float:
    """Add ever wider pilot runs to the pool, until one has enough hits. Return the largest share of hits in any."""
    size = pilot_size(budget)
    d = integrand.d
    best = 0.0
    for width in WIDTHS:
        wide = Component(np.zeros(d), unit_shape(d, True, width), 1.0)
        pilot = _pooled_pilot(mixture_of([wide], in_scores=True), integrand, size, pool, budget)
        share = pilot.hits / size
        is_past_the_best = share <= best and pool.size >= MIN_HITS
        best = max(best, share)
        if share >= ENOUGH_HITS or is_past_the_best:
            break
    return best


def start_at_hits(pool: Pool, budget: TrainingBudget, max_components: int | None = None) -> GaussianMixture:
    """Return a component on each cluster of the pool's points. It must have some."""
    mixture = grown(None, pool, max_components or max(pilot_size(budget) // POINTS_PER_COMPONENT, 2))
    assert mixture is not None
    return em_step(mixture, pool)


def pilot_size(budget: TrainingBudget) -> int:
    return budget.pilot_size(PILOT_FRACTION, USEFUL_PILOT, MAX_FIRST_PILOT)


def refine_mixture(
    mixture: GaussianMixture,
    integrand: Integrand,
    pool: Pool,
    budget: TrainingBudget,
    min_rounds: int = 1,
) -> tuple[GaussianMixtureMap, PilotRun | None]:
    """Return the mixture after as many pilot runs as gain, and as the budget allows; and the last of those."""
    d = mixture.d
    size = pilot_size(budget)
    least_variance = math.inf
    pilot = None
    for done in range(MAX_ROUNDS):
        if done and not budget.allows(size):
            size //= 2
        is_full = pool.size > min(MAX_POOL, MAX_POOL_NUMBERS // d)
        if done >= min_rounds and (is_full or not budget.allows(size) or size < pilot_size(budget)):
            break
        pilot = _pooled_pilot(with_wide_part(mixture), integrand, size, pool, budget)
        if not pool.size:
            break
        mixture = em_step(mixture, pool)
        larger = mixture
        if pilot.relative_variance > GOOD_ENOUGH:
            larger = grown(mixture, pool, min(max(mixture.size, 2), size // POINTS_PER_COMPONENT)) or mixture
        has_grown = larger is not mixture
        mixture = em_step(larger, pool) if has_grown else mixture
        if pilot.relative_variance > FAST_PROGRESS * least_variance:
            if not has_grown and pilot.effective_size > ENOUGH_SAMPLES * d * d * mixture.size:
                break
            size *= 2
        least_variance = min(least_variance, pilot.relative_variance)
    return GaussianMixtureMap.of(with_wide_part(mixture)), pilot


def is_far_out(mixture: GaussianMixture) -> bool:
    """Return whether its heaviest component lies in a distribution's tails, and is not a narrow peak there."""
    is_far = float(mixture.means[0] @ mixture.means[0]) > FAR_OUT**2
    return mixture.in_scores and is_far and (mixture.d == 1 or float(mixture.deviations[0].max()) > 0.2)


def with_wide_part(mixture: GaussianMixture) -> GaussianMixture:
    """Return the mixture; and if it is far out, a component about 0 that reaches as far in every direction."""
    if not is_far_out(mixture):
        return mixture
    own = [each._replace(samples=math.inf) for each in components_of(mixture)]
    width = math.sqrt(1 + float(mixture.means[0] @ mixture.means[0]) / mixture.d)
    mass = min(WIDE_SHARE, 0.99 * own[0].mass)  # the heaviest sets the frame of the base
    wide = Component(np.zeros(mixture.d), Shape(mixture.frames[0], np.full(mixture.d, width)), mass)
    return mixture_of([*own, wide], in_scores=True, base_mass=mixture.shares[0])
