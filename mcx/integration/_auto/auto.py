"""The default method.

1. A run too short to learn from takes Sobol's points at once; or independent points, where it cannot place its own.
2. In few dimensions it grows a tree of boxes: see `cubature`. In up to ten it tries Gauss's rules: see `sparse`.
3. Otherwise it makes a `diagnosis`, trains the maps of the `strategies` that suit, and takes the first in their
   `ranking`. Sobol's points measure through it.

It goes by counts of evaluations, never by the clock, so a seed fixes the choice.
"""

from functools import partial

import numpy as np

from mcx import _stored
from mcx._points.sobol import Sobol
from mcx._runtime.driving.context import RunContext
from mcx._runtime.driving.estimator import Estimator
from mcx.integration._auto.diagnosis import diagnose
from mcx.integration._auto.ranking import best_pilot, compared
from mcx.integration._auto.strategies import trials
from mcx.integration._cubature import growth
from mcx.integration._domains.box import Box
from mcx.integration._maps.base import Identity, MappedIntegrand, interior, unmapped
from mcx.integration._maps.gaussians import GaussianMixtureMap
from mcx.integration._methods.learnt import trained_setup
from mcx.integration._methods.method import Method, Setup
from mcx.integration._methods.plain import Plain
from mcx.integration._methods.quasi import REPLICATES, QuasiRandom
from mcx.integration._methods.schemes import estimator_for
from mcx.integration._problem.integrand import Integrand
from mcx.integration._sparse import growth as sparse_growth
from mcx.integration._sparse.polynomial import MAX_DIMENSION
from mcx.integration._training.budget import MIN_HITS, TrainingBudget
from mcx.integration._training.mixture import is_far_out
from mcx.integration._training.pilot import PilotRun
from mcx.integration._training.result import TrainingResult

MIN_TO_TRAIN = 2**9  # points; under it, training's share would be less than two of the smallest pilot runs
MIN_FOR_SOBOL = 2 * REPLICATES  # with one point in each replicate, they are independent anyway

# When a tree serves. These are tuning choices, whose effect `python -m bench accuracy` shows.
MIN_FOR_TREE = {1: 2**9, 2: 2**9, 3: 2**10}  # points, by dimension
MIN_FOR_TREE_IN_SCORES = {1: 2**9, 2: 2**10}  # a distribution's density must be fitted too
MIN_FOR_PEAKS_IN_3D = 2**14
STEEP = 1e6  # the largest value over the median of those that are not 0, for a peak; a pole has less

# What `Estimate.method` calls each kind of map: the named methods that come nearest to it.
LABELS = {"identity": "qmc", "axes": "vegas + qmc", "gaussians": "peaks", "partition": "cubature"}
LABELS |= {"ridge": "rotation + qmc"}
LABELS |= {"mixture": "peaks", "shifts": "tails"}  # from checkpoints of version 1


class Auto(Method):
    """Trains maps, tries each at equal cost, and measures with the best."""

    name = "auto"
    _needs_cube = False
    _grows_trees = True
    _insists = False  # on polynomials
    _rotates = True

    def _set_up(self, integrand: Integrand, context: RunContext) -> Setup:
        """The design is a `TrainingResult`; or if there was no training, the method to hand over to."""
        n = context.remaining // integrand.cost
        obstacle = integrand.problem.domain.obstacle
        if (state := context.untrained_state()) is not None:  # it began too short to train, and goes on as it began
            is_independent = _stored.INDEPENDENT_STATE.fits(state)
        else:
            is_independent = bool(obstacle) or integrand.d > Sobol.max_dimensions or n < MIN_FOR_SOBOL
        if is_independent:
            return Setup(integrand, design=Plain())
        if state is not None or n < MIN_TO_TRAIN:
            return Setup(interior(integrand), design=QuasiRandom())
        return trained_setup(integrand, context, partial(choose, self, context))

    def _estimator(self, setup: Setup, context: RunContext) -> Estimator:
        if isinstance(setup.design, Method):
            return setup.design._estimator(Setup(setup.integrand), context)
        return estimator_for(setup, context)

    def _label(self, setup: Setup) -> str:
        if isinstance(setup.design, Method):
            return setup.design.name
        assert isinstance(setup.integrand, MappedIntegrand)
        if setup.design.scheme == _stored.SPARSE_SCHEME:
            return "cubature"
        chosen = setup.integrand.map
        if isinstance(chosen, GaussianMixtureMap) and is_far_out(chosen):
            return "tails"
        return LABELS.get(chosen.kind, chosen.kind)


class Cubature(Auto):
    """``method="cubature"``: the tree, or Gauss's rules, whatever the function looks like."""

    name = "cubature"
    _needs_cube = True
    _fills_histograms = False
    _insists = True

    def _min_evaluations(self, after: int, d: int) -> int:
        if d > MAX_DIMENSION:
            raise ValueError(f"method 'cubature' serves up to {MAX_DIMENSION} dimensions, not {d}")
        return max(after, MIN_FOR_TREE.get(d, sparse_growth.MIN_RUN))


class AutoWithoutTree(Auto):
    """The same, for a caller that needs samples of the function itself. A tree samples only what its rules miss."""

    _grows_trees = False


class AutoMap(AutoWithoutTree):
    """The same, for a caller that will draw independent points through the map. A rotation helps only Sobol's."""

    _rotates = False


def choose(method: Auto, context: RunContext, integrand: Integrand) -> TrainingResult:
    """Return the best map for the integrand, and how to measure through it."""
    budget = TrainingBudget(context, integrand.cost, share=0, is_for_sobol=True)  # each part has a share of its own
    if method._grows_trees and suits_domain(integrand, budget.run_size):
        for_tree = budget.part(growth.SHARE)
        first = growth.first_look(integrand, for_tree)
        if suits_function(first, for_tree, method._insists):
            return growth.grow_tree(first, for_tree)._replace(reason="a tree of polynomials suits few dimensions")
    first = budget.first_pilot(unmapped(integrand))
    if method._grows_trees and sparse_growth.suits(first, budget, method._insists) and integrand.problem.points is None:
        if rule := sparse_growth.grow_rule(first, budget, method._insists):
            return rule._replace(reason="the function proved smooth enough for Gauss's rules")
        budget = budget.after_waste()

    diagnosis, evidence = diagnose(first, budget, method._rotates)
    found = trials(diagnosis, evidence, budget)
    pilots = compared(found, evidence.even, diagnosis, budget)
    best = best_pilot(pilots, evidence.pool)
    budget.expect_from(best)
    result = TrainingResult.of(best, _stored.SOBOL_SCHEME, budget.expected_size)
    if len(pilots) > 1:  # the winner's error is the likeliest to be too small, so it would raise false alarms
        result = result._replace(
            pilot_estimates=[each._replace(error=2 * each.error) for each in result.pilot_estimates]
        )
    doubts = [bias for trial in found for bias in trial.biases]
    return result._replace(reason=_reason(best, pilots), biases=result.biases + doubts)


def _reason(best: PilotRun, pilots: list[PilotRun]) -> str:
    others = [LABELS.get(each.map.kind, each.map.kind) for each in pilots if each is not best]
    if others:
        return f"its trial run had the least error, beside {' and '.join(others)}"
    return (
        "no map was worth training" if isinstance(best.map, Identity) else "it was the only map to reach the function"
    )


def suits_domain(integrand: Integrand, n: int) -> bool:
    """Return whether the dimensions are few enough for n points. A shape's own map is too rough for polynomials."""
    domain = integrand.problem.domain
    if not (isinstance(domain, Box) or domain.has_tails):
        return False
    needed = (MIN_FOR_TREE_IN_SCORES if domain.has_tails else MIN_FOR_TREE).get(integrand.d)
    return needed is not None and n >= needed


def suits_function(first: PilotRun, budget: TrainingBudget, insists: bool) -> bool:
    """Return whether a tree suits what a first look saw. In a short run, a mixture has more of a narrow peak."""
    if len(first.values) > growth.MAX_OUTPUTS:
        return False
    if insists or first.map.d < 3 or budget.run_size >= MIN_FOR_PEAKS_IN_3D:
        return True
    return first.hits >= MIN_HITS and STEEP * float(np.median(first.weights[first.weights > 0])) > 1
