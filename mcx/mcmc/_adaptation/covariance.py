"""Learning the shape of a random walk's step from a window of draws.

A shape is a matrix L for which L L^T estimates the target's covariance, or, in many dimensions, just its diagonal.
"""

import math

import numpy as np

from mcx._approximation.climb import IMPROPER
from mcx._arguments import Floats
from mcx.mcmc._kernels.kernel import Info

# The old shape counts as so many independent draws: a few more than the d that give a full matrix its rank. Both
# numbers are choices; `python -m bench chains` shows how well the chains then mix.
FULL_PRIOR_DRAWS = 5  # beyond d
DIAGONAL_PRIOR_DRAWS = 10
STRIDE_DIVISOR = 4  # a random walk needs some d steps to forget a point, so every (d / 4)-th draw tells nearly all
JITTER = 1e-12  # times the trace: far above the rounding of a covariance, so that it has a Cholesky factor
MAX_SPREAD = 1e140  # its square, summed over a window, is still within float64


class WindowCovariance:
    """An observer that finds the covariance of a window's draws, whitened by the shape that made them.

    Each chain is taken about its own mean, so that chains in different modes do not stretch the step.
    """

    def __init__(self, shape: Floats) -> None:
        self._shape = shape
        self._is_full = shape.ndim == 2
        self._whitening = np.linalg.inv(shape).T if self._is_full else 1 / shape
        self._count = 0  # draws of each chain
        self._origins = np.zeros(())
        self._sums: Floats = np.zeros(())
        self._squares = np.zeros(())

    def add(self, info: Info) -> None:
        if self._count == 0:
            self._origins = info.draws[:, :1].copy()  # sums about a nearby point do not cancel
        d = len(self._shape)
        stride = max(d // STRIDE_DIVISOR, 1)
        offsets = info.draws[:, ::stride] - self._origins
        whitened = offsets @ self._whitening if self._is_full else offsets * self._whitening
        self._count += whitened.shape[1]
        self._sums = self._sums + whitened.sum(axis=1)
        self._squares = self._squares + self._sum_of_squares(whitened.reshape(-1, d))

    def next_shape(self, width: float, effective_draws: float) -> tuple[Floats, float]:
        """Return a new shape, and the largest factor by which it is wider than the old in any direction.

        The window's covariance, which is worth `effective_draws`, is shrunk towards the old shape times `width`.
        """
        chains, d = self._sums.shape
        covariance = (self._squares - self._sum_of_squares(self._sums) / self._count) / (self._count * chains)
        spread = np.abs(self._shape).max() * math.sqrt(np.abs(covariance).max())
        if not spread < MAX_SPREAD:  # or is NaN
            raise ValueError(f"the chains run off to infinity, so {IMPROPER}")

        prior_draws = d + FULL_PRIOR_DRAWS if self._is_full else DIAGONAL_PRIOR_DRAWS
        weight = effective_draws / (effective_draws + prior_draws)
        prior_variance = (1 - weight) * width * width
        if not self._is_full:
            factor = np.sqrt(weight * covariance + prior_variance)
            return self._shape * factor, factor.max()
        ridge = prior_variance + JITTER * covariance.trace()
        factor = np.linalg.cholesky(weight * covariance + ridge * np.eye(d))
        return self._shape @ factor, float(np.linalg.norm(factor, 2))

    def _sum_of_squares(self, rows: Floats) -> Floats:
        return rows.T @ rows if self._is_full else np.square(rows).sum(axis=0)
