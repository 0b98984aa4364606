"""Ways to cut the unit cube into cells. An axis is cut into slabs, and a cell lies in one slab of each axis."""

import math

import numpy as np

from mcx._arguments import Floats, Integers
from mcx.integration._estimators import _cells

MAX_CELLS = 2**20  # each takes a few numbers in memory, and in every checkpoint
WHOLE_AXIS = np.array([0.0, 1.0])  # the edges of an axis that is not cut


class Grid:
    """Cells between given edges on each axis. They are numbered with the last axis counting fastest."""

    def __init__(self, edges: tuple[Floats, ...]) -> None:
        self.edges = edges
        self.shape = tuple(len(axis) - 1 for axis in edges)
        self.volumes = np.ones(1)
        for axis in edges:
            if len(axis) > 2:
                self.volumes = np.outer(self.volumes, np.diff(axis)).ravel()

    @property
    def size(self) -> int:
        """The number of cells."""
        return len(self.volumes)

    def scatter(self, u: Floats, cells: Integers) -> None:
        """Move each point of the unit cube into its cell, in place. The cells' numbers must never fall."""
        _cells.scatter(u, cells, self.edges)

    def blurred(self, spreads: Floats) -> Floats:
        """Return a number for each cell, raised so that none is far below a neighbour's.

        A jump that one cell's points saw usually runs on into the next. The sum grows less than threefold.
        """
        return _cells.blurred(spreads.copy(), [slabs for slabs in self.shape if slabs > 1])


class EvenGrid(Grid):
    """So many equal slabs on each axis."""

    def __init__(self, slabs: list[int]) -> None:
        axes = {count: np.arange(count + 1) / count for count in set(slabs)}
        super().__init__(tuple(axes[count] for count in slabs))

    def scatter(self, u: Floats, cells: Integers) -> None:
        _cells.scatter_evenly(u, cells, self.shape)


def slabs_for(cells: float, d: int) -> list[int]:
    """Return the slabs on each axis that make up to so many cells. The first axes may have one more than the rest."""
    cells = max(min(cells, MAX_CELLS), 1)
    slabs = [max(int(cells ** (1 / d) + 1e-9), 1)] * d  # an exact root may round to just under a whole number
    total = math.prod(slabs)
    for j in range(d):
        total = total // slabs[j] * (slabs[j] + 1)
        if total > cells:
            break
        slabs[j] += 1
    return slabs
