"""Every training point at which the function was not zero, so that no later map forgets a region that one has seen.

The points come from several maps. Each is weighted as if all came from the mixture of those maps, which is the balance
heuristic (Veach and Guibas 1995), as in adaptive multiple importance sampling (Cornuet et al. 2012).
"""

import numpy as np

from mcx._arguments import Floats
from mcx.integration._domains.domain import EDGE
from mcx.integration._maps.base import Map
from mcx.integration._maps.gaussians import GaussianMixtureMap
from mcx.integration._maps.ridge import RidgeMap
from mcx.integration._maps.separable import SeparableMap
from mcx.integration._training.pilot import PilotRun
from mcx.sampling._functions import normal_quantiles
from mcx.sampling._scores import probabilities_of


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
        self._sources: list[tuple[Map, int]] = []  # each map, with its number of points

    @property
    def size(self) -> int:
        return self.points.shape[1]

    def add_pilot(self, pilot: PilotRun) -> None:
        """Take a pilot run through a mixture, a separable map, or no map."""
        hits = np.flatnonzero(pilot.weights)
        u = pilot.all_uniforms().take(hits, axis=1)
        if isinstance(pilot.map, GaussianMixtureMap):
            points = pilot.map.chart_points(u)
        else:
            x, _ = pilot.map(u)
            points = normal_quantiles(np.clip(x, EDGE, 1 - EDGE)) if self.in_scores else x
        self.add(pilot.map, pilot.size, points, np.abs(pilot.values.take(hits, axis=1)), are_weighted=True)

    def add(self, source: Map, drawn: int, points: Floats, magnitudes: Floats, are_weighted: bool = False) -> None:
        """Take the hits among so many points that were drawn through a map."""
        coverage = np.zeros(points.shape[1])
        for earlier, size in self._sources:
            coverage += size * self.density(earlier, points)
        self.points = np.hstack([self.points, points])
        density = self.density(source, self.points)
        self._coverage = np.append(self._coverage, coverage) + drawn * density
        self._sources.append((source, drawn))
        if are_weighted:
            magnitudes = magnitudes * density[self.size - points.shape[1] :]
        self._magnitudes = magnitudes if self._magnitudes is None else np.hstack([self._magnitudes, magnitudes])
        if self.size:
            self._weigh(self._magnitudes)

    def density(self, source: Map, points: Floats) -> Floats:
        """Return the density of a map's points, over that of the base, at these points of the pool's chart."""
        if isinstance(source, GaussianMixtureMap | RidgeMap):
            return source.density(points)
        if isinstance(source, SeparableMap):
            return source.density(probabilities_of(points) if self.in_scores else points)
        return np.ones(points.shape[1])

    def _weigh(self, magnitudes: Floats) -> None:
        relative = magnitudes / np.maximum(magnitudes.max(axis=1, keepdims=True), 5e-324)
        integrals = (relative / self._coverage).sum(axis=1, keepdims=True)
        heights = (relative / np.maximum(integrals, 1e-300)).max(axis=0)
        self.heights = heights / (heights / self._coverage).sum()
        self.masses = self.heights / self._coverage
