"""Every training point at which the function was not zero, so that no later map forgets a region that one has seen.

The points come from several maps. Each is weighted as if all came from the mixture of those maps, which is the balance
heuristic (Veach and Guibas 1995), as in adaptive multiple importance sampling (Cornuet et al. 2012).
"""

from typing import Protocol

import numpy as np

from mcx._arguments import Floats


class Source(Protocol):
    """What points were drawn from: a map, or a mixture."""

    def density(self, points: Floats, in_scores: bool) -> Floats:
        """Return the density of its points over that of the base, at columns of the cube or of normal scores."""


class Pool:
    """Points of the cube, or their normal scores, as columns.

    Attributes
    ----------
    masses
        The share of the integral of |f| that each point stands for. They add up to 1.
    heights
        |f| at each point over its integral. Several outputs count alike, whatever their sizes.
    """

    def __init__(self, d: int, in_scores: bool) -> None:
        self.in_scores = in_scores
        self.points = np.empty((d, 0))
        self.masses = np.empty(0)
        self.heights = np.empty(0)
        self._magnitudes: Floats | None = None  # with a row for each output
        self._coverage = np.empty(0)  # the sum over the maps of their points times their density
        self._sources: list[tuple[Source, int]] = []  # each map, with its number of points

    @property
    def size(self) -> int:
        return self.points.shape[1]

    def add(self, source: Source, drawn: int, points: Floats, magnitudes: Floats, are_weighted: bool = False) -> None:
        """Take the hits among so many points that were drawn through a map."""
        coverage = np.zeros(points.shape[1])
        for earlier, size in self._sources:
            coverage += size * earlier.density(points, self.in_scores)
        self.points = np.hstack([self.points, points])
        density = source.density(self.points, self.in_scores)
        self._coverage = np.append(self._coverage, coverage) + drawn * density
        self._sources.append((source, drawn))
        if are_weighted:
            magnitudes = magnitudes * density[self.size - points.shape[1] :]
        self._magnitudes = magnitudes if self._magnitudes is None else np.hstack([self._magnitudes, magnitudes])
        if self.size:
            self._weigh(self._magnitudes)

    def _weigh(self, magnitudes: Floats) -> None:
        relative = magnitudes / np.maximum(magnitudes.max(axis=1, keepdims=True), 5e-324)
        integrals = (relative / self._coverage).sum(axis=1, keepdims=True)
        heights = (relative / np.maximum(integrals, 1e-300)).max(axis=0)
        self.heights = heights / (heights / self._coverage).sum()
        self.masses = self.heights / self._coverage
