"""The default method of `probability`: it searches for the regions of failure, and reports what it found."""

import math
from functools import partial

import numpy as np

from mcx import _stored
from mcx._arguments import Floats
from mcx._doubts import Code, Doubt
from mcx._runtime.driving.context import RunContext
from mcx._runtime.driving.findings import Bias, Findings
from mcx.integration._auto.auto import Auto
from mcx.integration._maps.base import Identity, MappedIntegrand, unmapped
from mcx.integration._methods.learnt import trained_setup
from mcx.integration._methods.method import Setup
from mcx.integration._problem.integrand import Integrand, Problem
from mcx.integration._reliability import guided
from mcx.integration._reliability.control import Control, Controlled
from mcx.integration._reliability.design_points import SurfacePoint
from mcx.integration._reliability.margin import Margin
from mcx.integration._reliability.search import Regions, find_regions, first_order_shares
from mcx.integration._training.hints import marked_points
from mcx.integration._training.result import TrainingResult
from mcx.sampling._functions import normal_quantiles

MAX_DIMENSION = 1000
MIN_POINTS = 128  # for a search without a model, and
MIN_POINTS_PER_DIMENSION = 8
NEGLIGIBLE_SHARE = 1e-4

HARD_TO_MODEL = Doubt(
    Code.UNSEEN_FAILURES,
    "the margin is too rough to model from so few evaluations, and too few were left to search it without a model, so "
    "a way to fail may have been missed; raise n",
)


class MarginSearch(Auto):
    """The default method, for a problem whose function is a `Failure`."""

    def _set_up(self, integrand: Integrand, context: RunContext) -> Setup:
        problem = integrand.problem
        can_search = guided.suits(problem, context)
        if context.untrained_state() is not None:  # an earlier release began it without one
            can_search = False
        can_search |= _can_search_margin(problem, context)
        if problem.domain.obstacle or problem.d > MAX_DIMENSION or not can_search:
            return super()._set_up(integrand, context)
        return _with_control(trained_setup(problem, context, partial(_train, context)), context)

    def _label(self, setup: Setup) -> str:
        is_controlled = isinstance(setup.design, TrainingResult) and setup.design.control is not None
        return "tails" if is_controlled else super()._label(setup)


def _can_search_margin(problem: Problem, context: RunContext) -> bool:
    return context.remaining >= max(MIN_POINTS, MIN_POINTS_PER_DIMENSION * problem.d)


def _with_control(setup: Setup, context: RunContext) -> Setup:
    assert isinstance(setup.integrand, MappedIntegrand) and isinstance(setup.design, TrainingResult)
    if setup.design.control is None:
        return setup
    controlled = Controlled.of(setup.integrand, Control.from_stored(setup.design.control), context.new_stage())
    findings = setup.findings + Findings(systematic_error=controlled.relative_error)
    return setup._replace(integrand=unmapped(controlled), findings=findings)


def _train(context: RunContext, integrand: Integrand) -> TrainingResult:
    problem = integrand.problem
    run_size = context.remaining
    margin = Margin(problem, context)
    marks = normal_quantiles(marked_points(problem).copy())
    samples, regions, control = (
        guided.guided_search(margin, marks) if guided.suits(problem, context) else guided.Guidance([])
    )
    if regions is None:
        is_short = not _can_search_margin(problem, context)
        regions = find_regions(margin, marks, samples)
        if is_short and not regions.biases:
            regions = regions._replace(biases=[Bias(math.inf, HARD_TO_MODEL)])
    chosen = regions.mixture or Identity(problem.d)
    # Nothing but Sobol's points follows, and they need neither scales nor a pilot's variance.
    return TrainingResult(
        chosen.kind,
        chosen.parameters(),
        _stored.SOBOL_SCHEME,
        run_size,
        scales=np.ones(1),
        relative_variance=1.0,
        pilot_estimates=[],
        biases=regions.biases,
        design_points=_described(problem, regions),
        control=None if control is None else control.to_stored(),
    )


def _described(problem: Problem, regions: Regions) -> list[tuple[Floats | float, float, float]]:
    """Return the inputs, the share and the index of each design point, heaviest first.

    A failure counts towards the nearest. If the margin had no slope to follow, the likeliest failure stands in.
    """
    found, pool = regions.found, regions.pool
    if not found and pool.size:
        likeliest = pool.points[:, np.square(pool.points).sum(axis=0).argmin()]
        found = [SurfacePoint(likeliest, likeliest)]
    if not found:
        return []
    scores = np.array([each.scores for each in found])
    shares = first_order_shares(found)
    if pool.size:
        nearest = (np.square(scores).sum(axis=1)[:, None] - 2 * scores @ pool.points).argmin(axis=0)
        shares = np.bincount(nearest, pool.masses, len(found)).astype(float)
    shares = shares / shares.sum()
    x = problem.domain.place_scores(scores.T.copy())[0].T
    return [
        (float(x[k, 0]) if problem.domain.scalar else x[k].copy(), float(shares[k]), found[k].beta)
        for k in np.argsort(-shares, kind="stable")
        if shares[k] > NEGLIGIBLE_SHARE
    ]
