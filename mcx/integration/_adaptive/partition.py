"""The cube as boxes."""

from typing import Any

import numpy as np

from mcx._arguments import Floats
from mcx.integration._adaptive.maps import Map


class Partition(Map):
    """The first uniform number picks a box, by its share, and the others a point in it. Corners are rows."""

    kind = "partition"

    def __init__(self, lows: Floats, highs: Floats, shares: Floats) -> None:
        super().__init__(lows.shape[1])
        self.units += 1
        self.lows, self.highs, self.shares = lows, highs, shares
        total = np.cumsum(shares)
        self.steps = np.append(0, total / total[-1])
        self._starts, self._widths = lows.T.copy(), (highs - lows).T.copy()
        self._weights = self._widths.prod(axis=0) / np.diff(self.steps)

    def parameters(self) -> tuple[Any, ...]:
        return self.lows, self.highs, self.shares

    def __call__(self, u: Floats) -> tuple[Floats, Floats]:
        boxes, x = self.steps[1:-1].searchsorted(u[0], "right"), u[1:]
        x *= self._widths.take(boxes, axis=1)
        x += self._starts.take(boxes, axis=1)
        return x, self._weights[boxes]
