"""The search for a short run, which spends its evaluations on a model of the margin, and searches that for free.

Each round fits the model to all the margins so far, runs the whole `search` on it, and evaluates the margin at points
of the mixture that comes back. So the model becomes accurate where failure is likely, as in Echard, Gayton and Lemaire
(2011), but by batches that keep many workers busy. The last model is the `control` for the final sample.

The constants are tuning choices, whose effect `python -m bench budgets` shows.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from mcx._arguments import Floats
from mcx._runtime.driving.context import RunContext, RunOptions, open_run
from mcx._runtime.driving.goal import Goal
from mcx._runtime.saving.identity import ProblemIdentity
from mcx.integration._domains.inputs import Inputs
from mcx.integration._problem.integrand import Problem
from mcx.integration._reliability.control import Control
from mcx.integration._reliability.design_points import MAX_STEPS, SurfacePoint, descend
from mcx.integration._reliability.levels import Sample, at_least_unit_width, draw_sample, draw_samples
from mcx.integration._reliability.margin import Failure, Margin
from mcx.integration._reliability.model import Fit, Model, fit_model
from mcx.integration._reliability.search import NOT_RARE, REACH, Regions, doubt_of_modes, find_regions, widened
from mcx.sampling import Normal

MAX_RUN = 2**13  # beyond which the search on the margin itself does about as well, and takes less time
SHARE = 0.55  # of the run, for the model
MAX_FITTED = 256  # points, since a fit takes their cube
SPARE_POINTS = 8  # of the first sample, beyond the d + 1 that fix a plane
FIRST_SHARE = 1 / 3  # of the model's points, for the first sample
FIRST_WIDTH = 2.0
ROUNDS = 3  # after it
WIDE_SHARE = 0.2  # of each, that look in every direction for another way to fail
FREE_RUNS = (2**11, 2**13)  # the size of a run on the model, and of the last; or this for each dimension:
FREE_RUN_PER_DIMENSION = 64

MIN_REPEATS = 3  # values that come twice, for a margin to count as rounded. A cap or a floor repeats only one
NEAREST = 0.3  # the share of the points, nearest the surface, that tell the model's error there
BAND = 1.75  # the control's width, in those errors; but in standard deviations,
MIN_BAND = 0.08  # at least this,
MAX_BAND = 1.2  # and if more than this, the model is of no use
AMPLE = 4  # times the model's points


class Guidance(NamedTuple):
    """The samples that were taken; and if they gave a model that is good enough, what came of that."""

    samples: list[Sample]
    regions: Regions | None = None
    control: Control | None = None


def suits(problem: Problem, context: RunContext) -> bool:
    """Return whether the run is short, and yet long enough to fit a plane. A region's edge is no part of a margin."""
    points = _model_points(context)
    return context.remaining < MAX_RUN and points >= problem.d + 1 + ROUNDS * SPARE_POINTS and problem.where is None


def _model_points(context: RunContext) -> int:
    return min(int(SHARE * context.remaining), MAX_FITTED)


def guided_search(margin: Margin, marks: Floats) -> Guidance:
    d = margin.d
    points = _model_points(margin.context)
    first_size = max(int(FIRST_SHARE * points), d + 1 + SPARE_POINTS)
    round_size = (points - first_size) // ROUNDS
    samples = [draw_sample(margin, widened(d, FIRST_WIDTH), first_size)]
    if not np.isfinite(samples[0].margins).all() or len(np.unique(samples[0].margins)) < first_size / 2:
        return Guidance(samples)  # it is no distance from failure, but a label or a count
    fit = _fitted(samples, None)
    starts = marks
    for done in range(ROUNDS + 1):
        fit = _fitted(samples, fit.model)
        width, band = _doubt(fit, samples)
        is_last = done == ROUNDS
        if is_last and not _is_borne_out(band, samples, margin.context):
            return Guidance(samples)
        regions = _regions_of(
            fit.model, width / 2 * min(MAX_BAND / band, 1), starts, FREE_RUNS[is_last], margin.context
        )
        starts = np.vstack([marks, *(each.scores for each in regions.found)])
        if regions.mixture is None and regions.pool.size:  # by the model, failure is not rare
            return Guidance(samples, regions if samples[0].failing_share > NOT_RARE / 2 else None)
        if not is_last:
            samples += _next_samples(margin, regions, round_size)
    if regions.mixture is None:
        return Guidance(samples)
    regions = regions._replace(biases=regions.biases or doubt_of_modes(regions.found, points))
    return Guidance(samples, regions, Control(fit.model, width, _half_step(fit, samples)))


def _is_borne_out(band: float, samples: list[Sample], context: RunContext) -> bool:
    """Return whether the model is sharp, and the margin did fail where it last pointed.

    More is asked of it if there are ample evaluations left for a search without it.
    """
    is_ample = context.remaining > AMPLE * sum(len(sample.margins) for sample in samples)
    return band < MAX_BAND / (2 if is_ample else 1) and samples[-1].failing_share > 0


def _known(samples: list[Sample]) -> tuple[Floats, Floats]:
    margins = np.concatenate([sample.margins for sample in samples])
    is_finite = np.isfinite(margins)
    return np.vstack([sample.scores for sample in samples])[is_finite], margins[is_finite]


def _fitted(samples: list[Sample], earlier: Model | None) -> Fit:
    return fit_model(*_known(samples), earlier)


def _doubt(fit: Fit, samples: list[Sample]) -> tuple[float, float]:
    """Return how far from 0 the model may have the wrong sign: in its own units, and in standard deviations."""
    z, _ = _known(samples)
    near = np.argsort(np.abs(fit.values), kind="stable")[: math.ceil(NEAREST * len(z))]
    slope = float(np.median(np.linalg.norm(fit.model.gradients(z[near]), axis=1))) + 1e-300
    error = math.sqrt(math.pi / 2) * float(np.abs(fit.errors[near]).mean())
    band = max(BAND * error / slope, MIN_BAND)
    return band * slope, band


def _half_step(fit: Fit, samples: list[Sample]) -> float:
    """Return half the step to which the margin is rounded, in the model's units; or 0, if few values repeat."""
    margins = _known(samples)[1]
    distinct, counts = np.unique(margins, return_counts=True)
    if np.count_nonzero(counts > 1) < MIN_REPEATS:
        return 0.0
    nearest = np.where(margins != 0, np.abs(margins), np.inf).argmin()
    return float(np.diff(distinct).min() / 2 * fit.values[nearest] / margins[nearest])


def _regions_of(model: Model, level: float, starts: Floats, size: int, context: RunContext) -> Regions:
    """Return where the model is below this level, and the design points of its own surface."""
    d = len(model.metric)
    problem = Problem.of(partial(_above, model, level), Inputs("inputs", [Normal()] * d))
    problem.callback.traits.settle()
    problem = problem.with_function(Failure(problem.callback))
    options = RunOptions(context.new_stage().generator(), progress=False)
    size = max(size, FREE_RUN_PER_DIMENSION * d)
    with open_run(Goal.of(size, None, None, 1), ProblemIdentity("", {}, tuple), None, options) as free:
        regions = find_regions(Margin(problem, free), starts, [])

    def surface(z: Floats) -> Floats:
        return model(z.reshape(-1, d)).reshape(z.shape[:-1])

    found: list[SurfacePoint] = []
    for each in regions.found:
        if point := descend(surface, each.scores, float(surface(each.scores)), found, MAX_STEPS):
            found.append(point)
    return regions._replace(found=found)


def _above(model: Model, level: float, z: Floats) -> Floats:
    return model(z) - level


def _next_samples(margin: Margin, regions: Regions, size: int) -> list[Sample]:
    d = margin.d
    nearest = min((each.beta for each in regions.found), default=0)
    wide = widened(d, max(nearest / REACH, FIRST_WIDTH))
    if regions.mixture is None:
        return [draw_sample(margin, wide, size)]
    wide_size = int(WIDE_SHARE * size)
    return draw_samples(margin, [(wide, wide_size), (at_least_unit_width(regions.mixture), size - wide_size)])
