"""The cube as boxes, each with its own share of the points."""

import numpy as np

from mcx._arguments import Floats
from mcx.integration._maps.base import ScoreMap, in_chart
from mcx.integration._maps.widening import WideningMap
from mcx.sampling._scores import probabilities_of


class PartitionMap(ScoreMap):
    """The first uniform number picks a box, by its share, and the others a point in it.

    `lows` and `highs` have a row for each box, and the boxes must tile the cube. Box k is picked between
    ``thresholds[k]`` and ``thresholds[k + 1]``. If there is a `width`, the point then goes through a `WideningMap`.
    """

    def __init__(self, lows: Floats, highs: Floats, shares: Floats, width: float | None = None) -> None:
        super().__init__(lows.shape[1], extra_uniforms=1)
        self.lows = lows
        self.highs = highs
        self.shares = shares
        self.width = width
        self.in_scores = width is not None
        cumulative = np.cumsum(shares)
        self.thresholds = np.append(0, cumulative / cumulative[-1])
        self._starts = lows.T.copy()
        self._widths = (highs - lows).T.copy()
        self._weights = self._widths.prod(axis=0) / np.diff(self.thresholds)

    def draw(self, u: Floats) -> tuple[Floats, Floats]:
        boxes = self.thresholds[1:-1].searchsorted(u[0], "right")
        x = u[1:]
        x *= self._widths.take(boxes, axis=1)
        x += self._starts.take(boxes, axis=1)
        if self.width is None:
            return x, self._weights[boxes]
        z, weights = WideningMap(self.d, self.width).draw(x)
        return z, weights * self._weights[boxes]

    def density(self, points: Floats, in_scores: bool) -> Floats:
        x = in_chart(points, in_scores, self.in_scores)
        density = np.ones(x.shape[1])
        if self.width is not None:
            density = WideningMap(self.d, self.width).density(x, in_scores=True)
            x = probabilities_of(x / self.width)
        boxes = np.zeros(x.shape[1], np.int64)
        for k, (low, high) in enumerate(zip(self.lows, self.highs, strict=True)):
            boxes[((low[:, None] <= x) & (x <= high[:, None])).all(axis=0)] = k
        return density / self._weights[boxes]
