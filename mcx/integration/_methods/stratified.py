"""Stratified sampling, with proportional or Neyman's (1934) allocation; and Latin hypercubes (McKay et al. 1979)."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mcx._arguments import Floats, choice, count, edge_arrays
from mcx._points.latin import Latin
from mcx._runtime.driving.context import PILOT_FRACTION, RunContext
from mcx._runtime.driving.estimator import Estimator
from mcx.integration._estimators.grid import MAX_CELLS, WHOLE_AXIS, EvenGrid, Grid, slabs_for
from mcx.integration._estimators.passes import MIN_CELL_POINTS, Allocation, allocate, cell_deviations
from mcx.integration._estimators.replicates import Extent, ReplicatesEstimator, growing_extents
from mcx.integration._estimators.strata import MAX_PASS, StrataEstimator
from mcx.integration._methods.method import Method, Setup
from mcx.integration._problem.integrand import Integrand

# These are tuning choices. `python -m bench coverage` shows their effect on the error bars.
MIN_SLABS = 4  # on each axis; with fewer, a Latin hypercube does better
TYPICAL_PASS = 2**16  # points, for judging that in a run to a tolerance
CELL_POINTS = {1: 64, 2: 4}  # by dimension. In few, a jump crosses few cells, which need more points each to notice it

LATIN_REPLICATES = 32
LATIN_POINTS_TO_TOLERANCE = 2**8  # in one hypercube, so that the run can stop soon
LATIN_COORDINATES = 2**17  # in one hypercube otherwise, which is held whole in memory
MIN_LATIN_POINTS = 64

MAX_PILOT = 2**18
MAX_PILOT_TO_TOLERANCE = 2**14
PILOT_CELL_POINTS = 16  # where the budget allows
SURE_CELL_POINTS = 256  # with fewer, a cell's pilot may miss the edge of what its neighbour's saw
DEFENSIVE_SHARE = 0.2  # of the points, spread by volume whatever the pilot saw


class _FixedGrid(NamedTuple):
    """A grid that stays the same for every pass, and each cell's share of the points."""

    grid: Grid
    shares: Floats


class Stratified(Method):
    """Cuts the domain into cells and samples each; also ``method="stratified"``. It never does worse than `Plain`.

    By default the grid is as fine as `n` allows. Where that is under four slabs an axis, it uses Latin hypercubes,
    which stratify each axis alone.

    Parameters
    ----------
    cells : int or sequence of int, optional
        The number of equal slabs on each axis. A grid has at most 2**20 cells, and needs two points in each.
    edges : array_like, or a sequence of one for each axis, optional
        Where to cut instead. For a box they are values of x; for any other domain, or after `Importance`,
        probabilities from 0 to 1. The ends may be left out.
    allocation : str, optional
        ``"proportional"`` gives cells points by their volume. ``"neyman"`` also goes by their standard deviation in a
        pilot run.
    latin : bool, optional
        True always uses Latin hypercubes, and false never.

    Examples
    --------
    >>> halves = mcx.integration.Stratified(edges=[0, 0.5, 1])
    >>> round(1 / mcx.integrate(lambda x: x, (0, 1), method=halves, rng=1).variance)
    48
    """

    name = "stratified"
    cells: int | tuple[int, ...] | None
    edges: tuple[Floats, ...] | None
    allocation: str
    latin: bool | None

    def __init__(
        self,
        cells: int | Sequence[int] | None = None,
        *,
        edges: ArrayLike | Sequence[ArrayLike] | None = None,
        allocation: str = "proportional",
        latin: bool | None = None,
    ) -> None:
        allocation = choice("allocation", allocation, ("proportional", "neyman"))
        if latin not in (None, True, False):
            raise TypeError(f"latin must be True, False or None, not {latin!r}")
        layouts_given = sum([cells is not None, edges is not None, bool(latin)])
        if layouts_given > 1 or (latin and allocation == "neyman"):
            raise ValueError("give only one of cells, edges and latin=True; a Latin hypercube has no allocation")
        self._keep(
            cells=None if cells is None else _checked_cells(cells),
            edges=None if edges is None else edge_arrays(edges)[0],
            allocation=allocation,
            latin=latin,
        )

    def _given_slabs(self, d: int) -> list[int] | None:
        """Return the slabs on each axis of the user's grid, if there is one. Edges may add one at each end."""
        if self.edges is not None:
            slabs = [len(axis) - 1 for axis in self.edges]
        elif isinstance(self.cells, int):
            slabs = [self.cells] * d
        elif self.cells is not None:
            slabs = list(self.cells)
        else:
            return None
        if len(slabs) != d:
            raise ValueError(f"{'cells' if self.cells else 'edges'} is for {len(slabs)} axes, but there are {d}")
        _check_size(slabs)
        return slabs

    def _given_grid(self, integrand: Integrand) -> Grid | None:
        slabs = self._given_slabs(integrand.problem.d)
        if slabs is None:
            return None
        edges = list(EvenGrid(slabs).edges)
        for j, axis in enumerate(self.edges or ()):
            cuts = integrand.problem.domain.to_unit(j, axis)
            if not ((cuts >= 0) & (cuts <= 1)).all():
                raise ValueError(
                    f"edges from {axis[0]} to {axis[-1]} must lie within the bounds; or without a box, 0 to 1"
                )
            edges[j] = np.unique([0, *cuts, 1])
        _check_size([len(axis) - 1 for axis in edges])
        added_axes = [WHOLE_AXIS] * (integrand.d - len(edges))  # by earlier methods
        return Grid((*edges, *added_axes))

    def _min_points(self, cells: int) -> int:
        passes = 2 if self.allocation == "neyman" else 1  # the pilot is one
        return MIN_CELL_POINTS * cells * passes

    def _min_evaluations(self, after: int, d: int) -> int:
        return self._min_points(math.prod(self._given_slabs(d) or [1]))

    def _set_up(self, integrand: Integrand, context: RunContext) -> Setup:
        """The design is a `_FixedGrid`, or None if each pass is to have the finest that its size allows."""
        grid = self._given_grid(integrand)
        is_neyman = self.allocation == "neyman"
        if grid is None and not is_neyman:
            return Setup(integrand)
        n = context.remaining // integrand.cost
        pilot_size = min(n // PILOT_FRACTION, MAX_PILOT_TO_TOLERANCE if context.goal.has_tolerance else MAX_PILOT)
        if grid is None:
            grid = EvenGrid(slabs_for(pilot_size / PILOT_CELL_POINTS, integrand.d))
        if n < self._min_points(grid.size):
            needed = self._min_points(grid.size) * integrand.cost
            raise ValueError(f"n must be at least {needed} for these {grid.size} cells")
        shares = _neyman_shares(integrand, grid, pilot_size, context) if is_neyman else grid.volumes
        return Setup(integrand, design=_FixedGrid(grid, shares))

    def _estimator(self, setup: Setup, context: RunContext) -> Estimator:
        integrand = setup.integrand
        d = integrand.d
        if setup.design is not None:
            grid, shares = setup.design
            return StrataEstimator(integrand, partial(allocate, grid, shares), MIN_CELL_POINTS * grid.size)
        if self._uses_latin(context.remaining // integrand.cost, d, context.goal.has_tolerance):
            return ReplicatesEstimator(integrand, Latin, partial(_latin_schedule, d))
        # On the finest grid, the variance of a function with jumps falls as n**-(1 + 1 / d).
        return StrataEstimator(integrand, partial(_finest, d), MIN_CELL_POINTS, weight_exponent=1 + 1 / d)

    def _uses_latin(self, n: int, d: int, has_tolerance: bool) -> bool:
        if self.latin is not None:
            return self.latin
        size = min(n, TYPICAL_PASS) if has_tolerance else n
        return min(slabs_for(size / MIN_CELL_POINTS, d)) < MIN_SLABS


def _checked_cells(cells: Any) -> int | tuple[int, ...]:
    return tuple(count("cells", each) for each in cells) if np.ndim(cells) else count("cells", cells)


def _check_size(slabs: list[int]) -> None:
    cells = math.prod(slabs)
    if cells > MAX_CELLS:
        size = f"1e{sum(map(math.log10, slabs)):.1f}" if cells > 10**12 else f"{cells:,}"
        raise ValueError(f"the grid would have {size} cells, and the limit is {MAX_CELLS:,}; use fewer, or latin=True")


def _neyman_shares(integrand: Integrand, grid: Grid, pilot_size: int, context: RunContext) -> Floats:
    """Return each cell's share of the points: mostly its volume times its standard deviation in a pilot run."""
    cell_points = max(pilot_size // grid.size, MIN_CELL_POINTS)
    deviations = cell_deviations(integrand, Allocation(grid, np.full(grid.size, cell_points)), context)
    if cell_points < SURE_CELL_POINTS:
        deviations = grid.blurred(deviations)
    optimal = grid.volumes * deviations
    return DEFENSIVE_SHARE * grid.volumes + (1 - DEFENSIVE_SHARE) * optimal / (optimal.sum() or 1)


def _finest(d: int, size: int) -> Allocation:
    """Return the finest even grid for a pass of this size, with the points shared equally."""
    cell_points = max(min(CELL_POINTS.get(d, MIN_CELL_POINTS), math.isqrt(size)), MIN_CELL_POINTS)
    grid = EvenGrid(slabs_for(min(size, MAX_PASS) / cell_points, d))
    return allocate(grid, grid.volumes, size)


def _latin_schedule(d: int, n: int, has_tolerance: bool) -> list[Extent]:
    replicates = min(LATIN_REPLICATES, n)
    max_points = LATIN_POINTS_TO_TOLERANCE if has_tolerance else max(LATIN_COORDINATES // d, MIN_LATIN_POINTS)
    points = min(n // replicates, max_points)
    return growing_extents(Extent(replicates, points), Extent(n // points, points))
