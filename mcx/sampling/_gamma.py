"""The gamma and beta distributions."""

import math

import numpy as np

from mcx._arguments import Floats, positive, real
from mcx.generator import Generator
from mcx.sampling import _gammas
from mcx.sampling._saddle import log_poisson
from mcx.sampling._sampler import HasDensity, HasInverse
from mcx.sampling._scaled import Scaled

LARGEST_SHAPE = 1e300


class Gamma(Scaled):
    """Gamma numbers, by Marsaglia and Tsang's method.

    Parameters
    ----------
    shape : float
        From 0, which gives zeros, to 1e300.
    scale : float, optional
    """

    shape: float
    scale: float
    _support = (0.0, math.inf)

    def __init__(self, shape: float, scale: float = 1.0) -> None:
        self._keep(shape=real("shape", shape, 0, LARGEST_SHAPE), scale=real("scale", scale, 0))

    def _prepare(self) -> None:
        self._place(0.0, self.scale if self.shape else 0.0, 2 * self.shape + 200)

    def _fill(self, rng: Generator, out: Floats) -> None:
        _gammas.gammas(rng, out, self.shape or 1, self._scale)

    def _standard_pdf(self, z: Floats) -> Floats:
        if self.shape >= 1:
            return np.exp(log_poisson(self.shape - 1, z))
        return z ** (self.shape - 1) * np.exp(-z - math.lgamma(self.shape))

    def _standard_ppf(self, u: Floats) -> Floats:
        from scipy.special import gammaincinv

        return gammaincinv(self.shape, u)


class Beta(HasDensity, HasInverse):
    """Beta numbers: the share of one gamma number in a sum of two.

    Parameters
    ----------
    a, b : float
        Positive, however small, and at most 1e300.
    """

    a: float
    b: float
    _support = (0.0, 1.0)

    def __init__(self, a: float, b: float) -> None:
        self._keep(a=real("a", positive("a", a), most=LARGEST_SHAPE), b=real("b", positive("b", b), most=LARGEST_SHAPE))

    def _fill(self, rng: Generator, out: Floats) -> None:
        _gammas.betas(rng, out, self.a, self.b)

    def _pdf(self, x: Floats) -> Floats:
        from scipy.special import betaln, xlog1py, xlogy

        a, b = self.a - 1, self.b - 1
        if min(a, b) > 0:  # a binomial probability, in a form that does not cancel
            logs = log_poisson(a, (a + b) * x) + log_poisson(b, (a + b) * (1 - x)) - log_poisson(a + b, a + b)
            logs += math.log(a + b + 1)
        else:
            logs = xlogy(a, x) + xlog1py(b, -x) - betaln(self.a, self.b)
        return np.where((x >= 0) & (x <= 1), np.exp(logs), 0.0)

    def _ppf(self, u: Floats) -> Floats:
        from scipy.special import betaincinv

        return betaincinv(self.a, self.b, u)
