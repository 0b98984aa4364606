"""Standard normals about several centres, and a wide one about 0. They live in z, the normal quantile of u."""

from typing import Any

import numpy as np

from mcx._arguments import Floats
from mcx.integration._adaptive.maps import Map
from mcx.integration._domain import EDGE
from mcx.sampling._functions import exp, log, normal_quantiles


class Shifts(Map):
    """`shares` has the wide normal's, and then one for each centre. The first uniform number picks among them.

    A shift keeps the distribution's own shape along every direction that does not matter to the function, so weights
    stay even in any number of dimensions.
    """

    kind = "shifts"

    def __init__(self, centres: Floats, width: float, shares: Floats) -> None:
        super().__init__(centres.shape[1])
        self.units += 1
        self.centres, self.width, self.shares = centres, width, shares
        self._steps, self._origins = np.cumsum(shares)[:-1], np.vstack([np.zeros(self.d), centres])
        self._heights = (log(shares.copy()) - np.square(self._origins).sum(axis=1) / 2)[:, None]
        self._heights[0] -= self.d * log(np.array([width]))

    def parameters(self) -> tuple[Any, ...]:
        return self.centres, self.width, self.shares

    def drawn(self, u: Floats) -> Floats:
        parts = self._steps.searchsorted(u[0], "right")
        z = normal_quantiles(np.clip(u[1:], EDGE, 1 - EDGE))
        return z * np.where(parts, 1, self.width) + self._origins[parts].T

    def ratios(self, z: Floats) -> Floats:
        """Each part's density, times its share, over that of a standard normal."""
        logs = self._origins @ z + self._heights
        logs[0] += np.square(z).sum(axis=0) * (1 - self.width**-2) / 2
        return exp(np.clip(logs, -600, 600))

    def __call__(self, u: Floats) -> tuple[Floats, Floats]:
        from scipy.special import ndtr

        z = self.drawn(u)
        return np.ascontiguousarray(ndtr(z)), 1 / self.ratios(z).sum(axis=0)
