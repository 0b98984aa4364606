"""A mixture of Gaussians as a map."""

from typing import Self

import numpy as np

from mcx._approximation.gaussians import GaussianMixture
from mcx._arguments import Floats
from mcx.integration._maps.base import ScoreMap

# A weight this small may come from a clipped density, and be too large by any factor, which a function that grows
# exponentially would bring out.
MIN_WEIGHT = 1e-295


class GaussianMixtureMap(GaussianMixture, ScoreMap):
    """In the cube, a point that falls outside has a weight of 0."""

    @classmethod
    def of(cls, mixture: GaussianMixture) -> Self:
        return cls(mixture.means, mixture.frames, mixture.deviations, mixture.shares, mixture.in_scores)

    def draw(self, u: Floats) -> tuple[Floats, Floats]:
        y = self.chart_points(u)
        weights = 1 / self.density(y, self.in_scores)
        weights[weights < MIN_WEIGHT] = 0
        if not self.in_scores:
            outside = np.flatnonzero((y.min(axis=0) < 0) | (y.max(axis=0) > 1))
            weights[outside] = 0
            y[:, outside] = 0.5
        return y, weights
