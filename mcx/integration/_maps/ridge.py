"""The map for a function that varies mostly along a few directions of normal scores. `training.ridge` fits it."""

import numpy as np

from mcx._approximation.gaussians import MAX_EXPONENT
from mcx._arguments import Floats
from mcx.integration._maps.base import ScoreMap, in_chart
from mcx.sampling._functions import exp, normal_quantiles
from mcx.sampling._scores import EDGE


class RidgeMap(ScoreMap):
    """Scores that are standard normal, but for the first, and are then rotated.

    The first has a mean of `shift`, and a deviation of `width`, which is over 1. So the weight falls to 0 at both ends
    of its axis, and takes with it the growth of the function there, which would hold Sobol's error to 1 / n.

    The rotation is the product of a Householder reflection in each row of `mirrors`, which are unit vectors. That costs
    a few operations for each coordinate, where a whole frame would cost d.
    """

    in_scores = True

    def __init__(self, mirrors: Floats, shift: float, width: float) -> None:
        super().__init__(mirrors.shape[1])
        self.mirrors = mirrors
        self.shift = shift
        self.width = width
        # The product is I - W Y', where Y has the mirrors as its columns (Bischof and Van Loan 1987).
        self._w = np.empty((self.d, len(mirrors)))
        for k, mirror in enumerate(mirrors):
            self._w[:, k] = 2 * (mirror - self._w[:, :k] @ (mirrors[:k] @ mirror))

    def draw(self, u: Floats) -> tuple[Floats, Floats]:
        z = normal_quantiles(np.ascontiguousarray(np.clip(u, EDGE, 1 - EDGE, out=u)))
        first = self.shift + self.width * z[0]
        weights = self.width * exp((z[0] * z[0] - first * first) / 2)
        z[0] = first
        z -= np.dot(self._w, self.mirrors @ z)  # with one mirror, `@` would not use BLAS
        return z, weights

    def density(self, points: Floats, in_scores: bool) -> Floats:
        first = leading_axis(self.mirrors) @ in_chart(points, in_scores, True)
        standard = (first - self.shift) / self.width
        return exp(np.minimum((first * first - standard * standard) / 2, MAX_EXPONENT)) / self.width


def leading_axis(mirrors: Floats) -> Floats:
    """Return the direction that the first axis is turned to. Only the first mirror has a part along that axis."""
    return np.eye(1, mirrors.shape[1])[0] - 2 * mirrors[0, 0] * mirrors[0]
