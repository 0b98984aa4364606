"""The grids that the adaptive methods stratify by."""

import numpy as np

from mcx.integration._estimators.grid import Grid, slabs_for
from mcx.integration._estimators.passes import Allocation, allocate
from mcx.integration._maps.base import Map

MAX_CELLS = 2**18  # each is revisited in every pass, and kept in every checkpoint

# In few dimensions a jump crosses few cells, which then need so many times the points each to notice it.
EXTRA_POINTS = {1: 16, 2: 2}


def slabs_for_run(size: int, d: int, points_per_cell: int) -> list[int]:
    """Return the slabs on each axis that give cells so many of `size` points each."""
    return slabs_for(min(size / (points_per_cell * EXTRA_POINTS.get(d, 1)), MAX_CELLS), d)


def mapped_grid(separable: Map, slabs: list[int]) -> Grid:
    """Return the image of an even grid under a map that treats each axis on its own."""
    even_edges = np.minimum(np.arange(max(slabs) + 1) / np.array(slabs)[:, None], 1)
    edges, _ = separable(even_edges)
    return Grid(tuple(np.append(axis[:count], 1) for axis, count in zip(edges, slabs, strict=True)))


def allocate_equally(grid: Grid, size: int) -> Allocation:
    """Return the same number of points for every cell, as near as may be."""
    return allocate(grid, np.ones(grid.size), size)
