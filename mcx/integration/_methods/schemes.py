"""The ways to measure through a frozen map. Each builds an estimator from what training found."""

from collections.abc import Callable
from functools import partial

from mcx import _stored
from mcx._runtime.driving.context import RunContext
from mcx._runtime.driving.estimator import Estimator
from mcx._runtime.driving.stopping import MIN_TO_TRUST
from mcx.integration._cubature.estimator import Rules, TreeEstimator
from mcx.integration._estimators.adaptive_grids import allocate_equally, mapped_grid, slabs_for_run
from mcx.integration._estimators.adaptive_strata import PASSES, AdaptiveStrataEstimator, EqualPassEstimator
from mcx.integration._estimators.grid import WHOLE_AXIS, EvenGrid, Grid
from mcx.integration._estimators.passes import MIN_CELL_POINTS
from mcx.integration._estimators.sobol import SobolEstimator
from mcx.integration._maps.base import MappedIntegrand, interior
from mcx.integration._maps.partition import PartitionMap
from mcx.integration._methods.method import Setup
from mcx.integration._sparse.estimator import RuleEstimator, SmoothRule
from mcx.integration._training.result import TrainingResult

# Points in a cell, over all the passes.
ADAPTIVE_CELL_POINTS = 40  # eight a pass, of which six are free to move. `python -m bench adaptive` shows its effect
EQUAL_CELL_POINTS = MIN_CELL_POINTS * PASSES + 1
MIN_BOX_POINTS = 8  # for a survey and a pass, with some to spare


def _sobol(integrand: MappedIntegrand, training: TrainingResult, context: RunContext) -> Estimator:
    """Return replicates of Sobol's points."""
    return SobolEstimator(integrand)


def _strata(integrand: MappedIntegrand, training: TrainingResult, context: RunContext) -> Estimator:
    """Return adaptive strata on an even grid of the map's uniform numbers."""
    size = training.expected_size
    grid = EvenGrid(slabs_for_run(size, integrand.d, ADAPTIVE_CELL_POINTS))
    return AdaptiveStrataEstimator(integrand, grid, grid.volumes, size, training.scales, training.relative_variance)


def _boxes(integrand: MappedIntegrand, training: TrainingResult, context: RunContext) -> Estimator:
    """Return adaptive strata that are the boxes of a partition, if there is one and the budget can fill it."""
    partition = integrand.map
    if not isinstance(partition, PartitionMap) or context.remaining < MIN_BOX_POINTS * len(partition.shares):
        return _strata(integrand, training, context)
    grid = Grid((partition.thresholds, *[WHOLE_AXIS] * partition.d))  # the first uniform number picks the box
    return AdaptiveStrataEstimator(
        integrand, grid, partition.shares, training.expected_size, training.scales, training.relative_variance
    )


def _grid(integrand: MappedIntegrand, training: TrainingResult, context: RunContext) -> Estimator:
    """Return equal numbers of points in the cells of a grid that a separable map has bent, and no other map."""
    size = training.expected_size
    grid = mapped_grid(integrand.map, slabs_for_run(size, integrand.d, EQUAL_CELL_POINTS))
    allocate = partial(allocate_equally, grid)
    return EqualPassEstimator(interior(integrand.inner), allocate, MIN_CELL_POINTS * grid.size, size)


def _cubature(integrand: MappedIntegrand, training: TrainingResult, context: RunContext) -> Estimator:
    """Return random points that correct the polynomials of a tree, whose boxes are the map's."""
    assert isinstance(integrand.map, PartitionMap) and training.rules is not None
    rules = Rules(**_stored.RULES.unpack(training.rules))
    return TreeEstimator(integrand.inner, integrand.map, rules, training.scales, training.relative_variance)


def _sparse(integrand: MappedIntegrand, training: TrainingResult, context: RunContext) -> Estimator:
    """Return random points that confirm a rule. There is no map."""
    assert training.control is not None
    return RuleEstimator(interior(integrand.inner), SmoothRule.from_stored(training.control))


SCHEMES: dict[str, Callable[[MappedIntegrand, TrainingResult, RunContext], Estimator]] = {
    _stored.SOBOL_SCHEME: _sobol,
    _stored.STRATA_SCHEME: _strata,
    _stored.BOXES_SCHEME: _boxes,
    _stored.GRID_SCHEME: _grid,
    _stored.CUBATURE_SCHEME: _cubature,
    _stored.SPARSE_SCHEME: _sparse,
}


def estimator_for(setup: Setup, context: RunContext) -> Estimator:
    """Return the estimator for what `trained_setup` returned."""
    integrand = setup.integrand
    training = setup.design
    assert isinstance(integrand, MappedIntegrand) and isinstance(training, TrainingResult)
    size = min(max(training.expected_size, MIN_TO_TRUST), context.remaining // integrand.cost)
    return SCHEMES[training.scheme](integrand, training._replace(expected_size=size), context)
