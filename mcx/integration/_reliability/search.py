"""Finds the regions of failure, and fits a mixture to them.

1. A search from near the origin finds one design point.
2. A wide sample, which reaches that far in every direction, gives the starts from which to find others.
3. A Gaussian goes on each. If few of their points fail, or there are none, `levels` moves them on.
4. The mixture is fitted to the failures, as for any function, and new points of Sobol's measure through it.

The constants are tuning choices, whose effect `python -m bench reliability` shows.
"""

import math
from typing import NamedTuple

import numpy as np

from mcx._approximation.gaussian_fit import Component, em_step, grown, mixture_of, unit_shape
from mcx._approximation.gaussians import GaussianMixture
from mcx._approximation.pool import Pool
from mcx._approximation.shapes import Shape, frame_along
from mcx._arguments import Floats
from mcx._doubts import Code, Doubt
from mcx._runtime.blocks import power_of_two
from mcx._runtime.driving.findings import Bias
from mcx.integration._maps.gaussians import GaussianMixtureMap
from mcx.integration._reliability.design_points import SurfacePoint, descend, step_cost
from mcx.integration._reliability.levels import Sample, draw_sample, lower_levels, pool_below
from mcx.integration._reliability.margin import Margin
from mcx.integration._training import mixture as mixtures
from mcx.integration._training.budget import MIN_HITS, TrainingBudget
from mcx.sampling._functions import exp

# Shares of the run.
SEARCH_SHARE = 0.22  # for the design points
WASTED_SHARE = 0.03  # for starts in a row that find nothing new; twice this, for starts that fail
TRAINING_SHARE = 0.4
RESCUE_SHARE = 0.7  # while hardly a failure has been met
SAMPLE_FRACTION = 1 / 16  # for each sample; but
MAX_SAMPLE = 2**12
RUN_TO_TOLERANCE = 2**13  # the size to plan for, or this much for each dimension:
RUN_PER_DIMENSION = 256

FIRST_OFFSET = 0.1  # from the origin, where symmetry often leaves no slope, or leads to a saddle
REACH = 1.5  # of the wide sample's deviations, to the nearest design point: 7% of it lies beyond a plane there
MAX_STARTS = 24
POINTS_PER_PLANE = 8  # times d + 1, for each of several design points
MIN_STEPS = 2  # that a start must be able to afford
EXPLAINED = 0.85  # of the way to a design point's plane, beyond which a point would only lead there again
TOO_DEEP = 0.7  # a share of failures around the design points; a plane gives a half
MANY_DESIGN_POINTS = 5
CENTRAL_MASS = 0.5  # beside their 1
NOT_RARE = 0.3  # a probability above which no mixture would pay

MODES_MAY_REMAIN = Doubt(
    Code.UNSEEN_FAILURES,
    "there are several ways to fail, and there were too few evaluations to follow them all; raise n, or give a point "
    "of each with points=",
)
LOOKS_LIKE_INDICATOR = Doubt(
    Code.MARGIN_IS_INDICATOR,
    "the margin was only ever 0 or 1, and 0 counts as failure; for the mean of an indicator, use mcx.expect",
)


class Regions(NamedTuple):
    """What a search found: the mixture to measure through, if one pays; the design points; the failures; any doubts."""

    mixture: GaussianMixtureMap | None
    found: list[SurfacePoint]
    pool: Pool
    biases: list[Bias]


def find_regions(margin: Margin, marks: Floats, earlier: list[Sample]) -> Regions:
    """Search from these rows of scores too, and make use of any samples that have been taken."""
    context = margin.context
    d = margin.d
    budget = TrainingBudget(context, 1, SEARCH_SHARE, is_for_sobol=True)
    if context.goal.has_tolerance:
        budget.expect(max(RUN_TO_TOLERANCE, RUN_PER_DIMENSION * d))
    size = power_of_two(min(max(SAMPLE_FRACTION * budget.expected_size, 16), MAX_SAMPLE))

    found = _first_design_points(margin, marks, budget)
    nearest = min((each.beta for each in found), default=0)
    samples = [*earlier, draw_sample(margin, widened(d, max(nearest / REACH, 1)), size)]
    if not found and not samples[-1].has_many_failures:
        samples.insert(0, draw_sample(margin, widened(d, mixtures.WIDTHS[1]), size))
    is_complete = _add_design_points(found, margin, samples, budget)
    biases = doubt_of_modes(found, SEARCH_SHARE * budget.expected_size if is_complete else 0)
    if np.isin(samples[-1].margins, (0, 1)).all() and not samples[-1].margins.all():
        biases.append(Bias(math.inf, LOOKS_LIKE_INDICATOR))

    pool = pool_below(0, samples)
    mixture = None
    if samples[-1].failing_share < NOT_RARE or nearest > REACH:
        mixture, pool = _fitted_mixture(margin, found, samples, size, budget.with_share(TRAINING_SHARE))
    return Regions(mixture, found, pool, biases)


def doubt_of_modes(found: list[SurfacePoint], points: float) -> list[Bias]:
    """Return a warning if there are several design points, and a search with so many points may have missed more."""
    is_doubtful = len(found) > 1 and points < POINTS_PER_PLANE * (len(found[0].scores) + 1) * len(found)
    return [Bias(math.inf, MODES_MAY_REMAIN)] if is_doubtful else []


def widened(d: int, width: float) -> GaussianMixture:
    return mixture_of([Component(np.zeros(d), unit_shape(d, True, width), 1.0)], in_scores=True)


def _first_design_points(margin: Margin, marks: Floats, budget: TrainingBudget) -> list[SurfacePoint]:
    """Return those that are reached from the user's marks and from near the origin."""
    offset = margin.context.new_stage().generator().standard_normal(margin.d)
    found: list[SurfacePoint] = []
    for start in [*marks, offset * (FIRST_OFFSET / math.sqrt(offset @ offset))]:
        steps = budget.left // step_cost(margin.d)
        if steps < 1:
            break
        if point := descend(margin, start, float(margin(start)), found, steps):
            found.append(point)
    return found


def _add_design_points(
    found: list[SurfacePoint], margin: Margin, samples: list[Sample], budget: TrainingBudget
) -> bool:
    """Add those that are reached from points of the samples which no known one accounts for; return if that is all.

    The nearest failures are tried first, and then the points that came closest to failing.
    """
    z = np.vstack([sample.scores for sample in samples])
    margins = np.concatenate([sample.margins for sample in samples])
    is_open = np.isfinite(margins)
    order = np.lexsort((np.square(z).sum(axis=1), np.maximum(margins, 0)))
    wasted = 0  # evaluations since the last start that found one
    for _ in range(MAX_STARTS):
        for each in found:
            is_open &= each.depths(z) < (EXPLAINED - 1) * abs(each.beta)
        steps = budget.left // step_cost(margin.d)
        start = order[is_open[order].argmax()]
        patience = WASTED_SHARE * budget.expected_size * (2 if margins[start] <= 0 else 1)
        if not is_open.any() or wasted > patience:
            return True
        if steps < MIN_STEPS:
            return bool(margins[start] > 0)
        used = budget.used
        is_open &= z @ z[start] < EXPLAINED * (z[start] @ z[start])
        is_open[start] = False
        if point := descend(margin, z[start], float(margins[start]), found, steps):
            found.append(point)
        wasted = 0 if point else wasted + budget.used - used
    return True


def _fitted_mixture(
    margin: Margin,
    found: list[SurfacePoint],
    samples: list[Sample],
    size: int,
    budget: TrainingBudget,
) -> tuple[GaussianMixtureMap | None, Pool]:
    """Return the mixture to measure through, unless no failure was met; and all the failures."""
    mixture = _on_design_points(found)
    if mixture is not None:
        samples.append(draw_sample(margin, mixture, size))
    if mixture is not None and samples[-1].failing_share > TOO_DEEP and budget.allows(size):
        mixture = _on_design_points([_moved_to_mean_surface(each, found, samples[-1]) for each in found]) or mixture
        samples.append(draw_sample(margin, mixture, size))
    if not samples[-1].has_many_failures:
        budget = budget.with_share(RESCUE_SHARE)
        mixture = lower_levels(margin, mixture, samples, size, budget)
    pool = pool_below(0, samples)
    if pool.size < MIN_HITS and budget.allows(mixtures.pilot_size(budget)):
        mixtures.search_tails(margin.problem, pool, budget)
    if not pool.size:
        return None if mixture is None else GaussianMixtureMap.of(mixtures.with_wide_part(mixture)), pool

    mixture = grown(mixture and em_step(mixture, pool), pool, max(size // mixtures.POINTS_PER_COMPONENT, 2))
    assert mixture is not None
    mixture = em_step(mixture, pool)
    budget = budget.with_share(min(max(TRAINING_SHARE, (budget.used + 2 * size) / budget.expected_size), RESCUE_SHARE))
    return mixtures.refine_mixture(mixture, margin.problem, pool, budget, min_rounds=0)[0], pool


def first_order_shares(found: list[SurfacePoint]) -> Floats:
    """Return each point's share of the probability, as it would be if the surface were flat there."""
    from scipy.special import log_ndtr

    logs = log_ndtr(-np.array([each.beta for each in found]))
    shares = exp(logs - logs.max())
    return shares / shares.sum()


def _on_design_points(found: list[SurfacePoint]) -> GaussianMixture | None:
    """Return a copy of the distribution on each, which is the classical importance sampler (Melchers 1989)."""
    outward = [each for each in found if each.beta > 0]
    if not outward:
        return None
    components = [
        Component(each.scores, Shape(frame_along(each.scores), np.ones(len(each.scores))), share)
        for each, share in zip(outward, first_order_shares(outward), strict=True)
    ]
    if len(outward) >= MANY_DESIGN_POINTS:  # the surface may well surround the origin
        d = len(outward[0].scores)
        width = math.sqrt(1 + min(each.beta for each in outward) ** 2 / d)
        components.append(Component(np.zeros(d), unit_shape(d, True, width), CENTRAL_MASS))
    return mixture_of(components, in_scores=True)


def _moved_to_mean_surface(point: SurfacePoint, found: list[SurfacePoint], sample: Sample) -> SurfacePoint:
    """Return the point, moved back along its normal to where a straight line through the sample's margins is 0.

    In many dimensions, a slight curvature in each makes typical points fail well before the design point.
    """
    depths = point.depths(sample.scores)
    is_own = depths >= np.max([each.depths(sample.scores) for each in found], axis=0)
    is_own &= np.isfinite(sample.margins) & (np.abs(depths) < 3)
    if np.count_nonzero(is_own) < MIN_HITS:
        return point
    margins = sample.margins[is_own] / np.abs(sample.margins[is_own]).max()
    slope, intercept = np.polyfit(depths[is_own], margins, 1)
    root = max(-intercept / slope, -0.9 * point.beta) if slope < 0 and intercept < 0 else 0
    return point._replace(scores=point.scores + root * point.normal)
