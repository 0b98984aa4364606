"""Antithetic variates (Hammersley and Morton 1956)."""

import numpy as np

from mcx._arguments import Floats
from mcx._runtime.driving.context import RunContext
from mcx.integration._methods.method import Method, Role, Setup
from mcx.integration._problem.integrand import Integrand, Wrapper
from mcx.stats._batch import Batch

HALF = np.array([0.5])


class Antithetic(Method):
    """Pairs each point with its mirror image through the centre; also ``method="antithetic"``.

    It cancels the odd part of the function, so it gains on a monotone one and loses up to half on a symmetric one. A
    sample is the mean of a pair, and costs two evaluations.

    Examples
    --------
    >>> round(mcx.integrate(lambda x: np.exp(-x), (0, 1), method="antithetic", rng=1).variance, 5)
    0.00053
    """

    name = "antithetic"
    _role = Role.PAIRING

    def _min_evaluations(self, after: int, d: int) -> int:
        return 2 * after

    def _set_up(self, integrand: Integrand, context: RunContext) -> Setup:
        return Setup(_Paired(integrand))


class _Paired(Wrapper):
    """The mean of the values at u and at 1 - u."""

    @property
    def cost(self) -> int:
        return 2 * self.inner.cost

    def __call__(self, u: Floats) -> Batch:
        mirrored = self.inner(1 - u)  # first, since a call may overwrite u
        return self.inner(u).times(HALF).plus(mirrored.times(HALF))
