"""RIWIAD, the method of Sheppey and Lautrup: stratified sampling on a product grid whose boundaries move.

The constants are tuning choices, whose effect `python -m bench coverage` shows.
"""

import math

import numpy as np

from mcx import _stored
from mcx._approximation.weights import effective_size
from mcx._arguments import Floats
from mcx.integration._estimators.adaptive_grids import allocate_equally, mapped_grid, slabs_for_run
from mcx.integration._estimators.grid import Grid
from mcx.integration._estimators.passes import MIN_CELL_POINTS, run_pass
from mcx.integration._maps.base import Identity, Map, interior
from mcx.integration._maps.separable import SeparableMap
from mcx.integration._methods.adaptive import MIN_EVALUATIONS, AdaptiveMethod
from mcx.integration._problem.integrand import Integrand
from mcx.integration._training import _bins
from mcx.integration._training.budget import MAX_PILOT, MIN_PILOT, TrainingBudget

TRAINING_PASSES = 8
BINS = 256  # of the map in which the boundaries are kept from one pass to the next, since the grids differ
MIN_SLABS = 2
MAX_SLABS = BINS // 2


class Riwiad(AdaptiveMethod):
    """A product grid whose boundaries move, so that cells are small where the variance is large; ``method="riwiad"``.

    Every cell gets the same number of points. It needs at least two slabs an axis, so it serves up to 12 dimensions,
    and is at its best in up to four.

    Parameters
    ----------
    training : float, optional
        As for `Vegas`.
    """

    name = "riwiad"
    _scheme = _stored.GRID_SCHEME
    _max_dimension = 12

    def _min_budget(self, d: int) -> int:
        return max(MIN_EVALUATIONS, TRAINING_PASSES * _min_pass(d))

    def _fit(self, integrand: Integrand, budget: TrainingBudget) -> Map:
        d = integrand.d
        inside = interior(integrand)
        scales = budget.first_pilot(inside).scales
        boundaries: Map = Identity(d)
        for done in range(TRAINING_PASSES):
            size = max(min(budget.left // (TRAINING_PASSES - done), MAX_PILOT), _min_pass(d), MIN_PILOT)
            if not budget.allows(size):
                break
            slabs = [min(max(each, MIN_SLABS), MAX_SLABS) for each in slabs_for_run(size, d, MIN_CELL_POINTS)]
            grid = mapped_grid(boundaries, slabs)
            variances = run_pass(inside, allocate_equally(grid, size), budget.context, scales=scales).cell_variances
            if variances.any():
                boundaries = move_boundaries(boundaries, grid, variances / variances.max())
        return boundaries


def _min_pass(d: int) -> int:
    return MIN_CELL_POINTS * MIN_SLABS**d


def move_boundaries(boundaries: Map, grid: Grid, variances: Floats) -> SeparableMap:
    """Return a map that narrows the slabs whose cells have the largest variances. `grid` is the old map's.

    A slab's variance goes as up to the fourth power of its width, so a step by the fourth root evens them out. On the
    word of a few cells such a step could lose a peak that they missed, so it is then the eighth or the sixteenth root.
    """
    d = boundaries.d
    evidence = effective_size(variances) / min(len(variances) / 8, 8 * d)
    if evidence >= 1:
        square_roots = 2
    elif evidence >= 0.3:
        square_roots = 3
    else:
        square_roots = 4
    min_ratio = 1 / 256 if square_roots == 2 else 1 / 8  # a full step may widen a slab fourfold, and others barely

    masses = np.empty((d, BINS))
    for j, slabs in enumerate(grid.shape):
        slab_variances = variances.reshape(math.prod(grid.shape[:j]), slabs, -1).sum(axis=2).sum(axis=0)
        ratios = np.maximum(slab_variances / slab_variances.mean(), min_ratio)
        for _ in range(square_roots):  # which round alike on every platform, as a power would not
            ratios = np.sqrt(ratios)
        slab_of_bin = ((np.arange(BINS) + 0.5) * slabs / BINS).astype(int)
        masses[j] = ratios[slab_of_bin]
    edges, _ = boundaries(np.tile(np.arange(BINS + 1) / BINS, (d, 1)))
    return SeparableMap(_bins.rebinned(edges, masses, BINS))
