"""Normal scores, spread wider than a distribution's own."""

import numpy as np

from mcx._approximation.gaussians import MAX_EXPONENT
from mcx._arguments import Floats
from mcx.integration._maps.base import ScoreMap, in_chart
from mcx.sampling._functions import exp, normal_quantiles
from mcx.sampling._scores import EDGE


class WideningMap(ScoreMap):
    """Each score is normal, with a standard deviation of `width`.

    The weight then falls to 0 at the faces of the cube, and takes with it the singularity that quantiles have there.
    """

    in_scores = True

    def __init__(self, d: int, width: float) -> None:
        super().__init__(d)
        self.width = width

    @property
    def taper(self) -> float:
        """About the power of u (1 - u) that the weight goes as. A squared score is -1.6 to -2 times its logarithm."""
        return 0.85 * (self.width**2 - 1)

    def draw(self, u: Floats) -> tuple[Floats, Floats]:
        z = normal_quantiles(np.clip(u, EDGE, 1 - EDGE))
        weights = self.width**self.d * exp(np.square(z).sum(axis=0) * ((1 - self.width**2) / 2))
        z *= self.width
        return z, weights

    def density(self, points: Floats, in_scores: bool) -> Floats:
        squares = np.square(in_chart(points, in_scores, True)).sum(axis=0)
        return exp(np.minimum(squares * ((1 - self.width**-2) / 2), MAX_EXPONENT)) / self.width**self.d

    def to_uniforms(self, u: Floats) -> Floats:
        """Return the uniform numbers that it takes to these points of the cube."""
        from scipy.special import ndtr

        return ndtr(normal_quantiles(np.clip(u, 1e-300, 1 - EDGE, order="C")) / self.width)
