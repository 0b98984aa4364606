"""The VEGAS map (Lepage 1978), which stretches each axis on its own."""

import numpy as np

from mcx._arguments import Floats
from mcx.integration._maps._warp import warp
from mcx.integration._maps.base import Map, in_chart


class SeparableMap(Map):
    """Each axis is cut into bins that are equally likely, so points crowd where the bins are narrow.

    `edges` has a row for each axis, rising from 0 to 1. Within a bin the map is linear, so its Jacobian jumps at each
    edge, and that spoils the fast convergence of Sobol's points. If `smooth`, it is instead a quadratic spline that
    passes near the edges, and whose Jacobian is continuous.
    """

    def __init__(self, edges: Floats, smooth: bool = False) -> None:
        super().__init__(len(edges))
        self.edges = edges
        self.smooth = smooth
        self._tables = _spline_tables(edges) if smooth else _linear_tables(edges)

    def __call__(self, u: Floats) -> tuple[Floats, Floats]:
        return u, warp(u, self._tables)

    def density(self, points: Floats, in_scores: bool) -> Floats:
        """It is as it would be without the smoothing."""
        x = in_chart(points, in_scores, False)
        bins = self.edges.shape[1] - 1
        density = np.ones(x.shape[1])
        with np.errstate(over="ignore"):
            for edges, positions in zip(self.edges, x, strict=True):
                density /= bins * np.diff(edges)[edges[1:-1].searchsorted(positions)]
        return density


def _linear_tables(edges: Floats) -> Floats:
    """Return each bin's start and width. There is one more entry, for u = 1."""
    widths = np.diff(edges)
    return np.stack([edges, np.hstack([widths, widths[:, -1:]])], axis=-1)


def _spline_tables(edges: Floats) -> Floats:
    """Return each bin's a, b and c in x = a + b t + c t**2, with a fourth entry to align them.

    The slope at an inner edge is the mean of the widths on either side. Each bin then takes a quarter of its width from
    each neighbour, so the spline rises wherever the edges do, and still runs from 0 to 1.
    """
    tables = np.zeros((*edges.shape, 4))
    tables[..., :2] = _linear_tables(edges)
    starts = tables[..., 0]
    slopes = tables[..., 1]
    width_changes = np.diff(np.diff(edges))
    starts[:, 1:-1] += width_changes / 4
    slopes[:, 1:-1] -= width_changes / 2
    tables[:, :-1, 2] = np.diff(starts) - slopes[:, :-1]
    return tables
