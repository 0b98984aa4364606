"""What a few pilot runs say of a function, before any map is trained.

`python -m bench.ablation mcx.integration._auto.diagnosis` varies the constants.
"""

from typing import NamedTuple

import numpy as np

from mcx._approximation.pool import Pool
from mcx._arguments import Floats
from mcx.integration._methods import peaks
from mcx.integration._training import mixture
from mcx.integration._training.budget import MAX_FIRST, TrainingBudget
from mcx.integration._training.hints import marked_points
from mcx.integration._training.pilot import PilotRun
from mcx.integration._training.ridge import Ridge, fit_ridge

# Relative variances of even points.
FLAT = 0.02  # no map would cut it by enough to pay for its training
PEAKED = 10.0  # the function lives on under a tenth of the cube

ALIGNED = 0.75  # of the gradients' squares, along one direction

# If Sobol's points already beat independent ones by this factor, the coordinates that matter come first, as those of a
# Brownian bridge do. In many dimensions a trained map then loses more by its noise than it gains, and takes long.
WELL_ORDERED = 2
MANY_DIMENSIONS = 64

RARE = 1 / 64  # a share of hits
TAIL_GAIN = 3  # how many times as often widened points must meet a rare event, for it to lie in the tails
STEEP = 1e9  # a ratio between values, beyond which the zeros among them are taken for underflow
UNDERFLOWING = 1e-100
LOOK_FRACTION = 1 / 16  # of the run, for a longer look at a function that most points miss
MAX_LOOKS = 3
ENOUGH_HITS = 64  # to have met any region with a twentieth of the volume

# Limits of a mixture.
MAX_DIMENSION_IN_SCORES = 400
POINTS_PER_DIMENSION = 32  # of the run, at least


class Diagnosis(NamedTuple):
    """What the table of strategies goes by.

    Attributes
    ----------
    has_scores
        Whether the domain is a distribution with tails, so that its normal scores are the natural coordinates.
    is_flat
        Whether there is too little to gain from putting points where the function is large.
    is_peaked
    is_event
        Whether it is cut off to zero, as an indicator or a payoff is, and has no slope there.
    can_be_climbed
        Whether it has peaks with slopes, or marked places, and there are the points for a search.
    is_in_tails
        Whether it is a rare event that widened points meet far more often.
    affords_mixture, may_rotate
    """

    has_scores: bool = False
    is_flat: bool = False
    is_peaked: bool = False
    is_event: bool = False
    can_be_climbed: bool = False
    is_in_tails: bool = False
    affords_mixture: bool = True
    may_rotate: bool = False


class Evidence(NamedTuple):
    """What the diagnosis leaves for the strategies to start from.

    Attributes
    ----------
    even
        The longest pilot run through no map.
    pool
        The hits so far, if a mixture is affordable.
    marks
        As rows of the cube.
    ridge
        The rotation, if even points showed where to take gradients.
    """

    even: PilotRun
    pool: Pool | None
    marks: Floats
    ridge: Ridge | None


def diagnose(first: PilotRun, budget: TrainingBudget, may_rotate: bool) -> tuple[Diagnosis, Evidence]:
    """Return what a first pilot run shows, after any others that it calls for. A rotation helps only Sobol's points."""
    integrand = first.integrand.inner
    d = integrand.d
    has_scores = integrand.problem.domain.has_tails
    marks = marked_points(integrand)
    is_peaked = first.relative_variance > PEAKED
    is_event = _is_event(first)

    is_flat = first.relative_variance < FLAT
    ridge = None
    may_rotate = may_rotate and has_scores and d > 1 and not len(marks)
    if may_rotate and not is_peaked:
        ridge = fit_ridge(first, budget) if first.deviation.any() else None
        is_flat |= ridge is not None and ridge.alignment > ALIGNED
        is_flat |= d >= MANY_DIMENSIONS and bool((WELL_ORDERED * first.error <= first.independent_error).all())

    max_dimension = MAX_DIMENSION_IN_SCORES if has_scores else peaks.MAX_DIMENSION
    affords_mixture = d <= max_dimension and budget.run_size >= POINTS_PER_DIMENSION * d
    pool = mixture.new_pool(first) if affords_mixture else None
    is_rare = first.hits < RARE * first.size
    is_in_tails = False
    if pool is not None and is_rare and is_event and has_scores and not len(marks):
        share_of_hits = mixture.search_tails(integrand, pool, budget)
        is_in_tails = bool(pool.size) and share_of_hits > TAIL_GAIN * first.hits / first.size

    even = first
    if first.effective_size < RARE * first.size and not is_in_tails and look_size(budget) > first.size:
        even = _longer_look(first, pool, budget)
        is_event = _is_event(even)

    can_search = d <= peaks.MAX_DIMENSION and budget.run_size >= peaks.min_budget(d) // 2
    diagnosis = Diagnosis(
        has_scores=has_scores,
        is_flat=is_flat and not len(marks),
        is_peaked=is_peaked,
        is_event=is_event,
        can_be_climbed=can_search and (len(marks) > 0 or (is_peaked and not is_event)),
        is_in_tails=is_in_tails,
        affords_mixture=affords_mixture,
        may_rotate=may_rotate,
    )
    return diagnosis, Evidence(even, pool, marks, ridge)


def look_size(budget: TrainingBudget) -> int:
    """With a tolerance, the run that even points lead it to expect is far longer than one through a map will be."""
    return budget.pilot_size(
        LOOK_FRACTION, max_size=MAX_FIRST if budget.context.goal.has_tolerance else mixture.MAX_POOL
    )


def _longer_look(first: PilotRun, pool: Pool | None, budget: TrainingBudget) -> PilotRun:
    """Return a longer pilot run through no map. For an event it takes several, and the pool gets their hits.

    A map that was trained on the first hit or two would close in on their region, and never meet another.
    """
    looks = [first]
    for _ in range(MAX_LOOKS):
        looks.append(budget.pilot(first.integrand, look_size(budget)))
        if pool is None or not _is_event(looks[-1]):
            break
        looks[-1].add_to(pool)
        if pool.size >= ENOUGH_HITS:
            break
    return max(reversed(looks), key=lambda each: each.hits)


def _is_event(pilot: PilotRun) -> bool:
    magnitudes = np.abs(pilot.values).max(axis=0)
    hits = magnitudes[magnitudes > 0]
    if len(hits) > 0.9 * pilot.size:
        return False
    return not len(hits) or bool(np.median(hits) > max(UNDERFLOWING, hits.max() / STEEP))
