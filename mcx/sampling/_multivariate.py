"""The multivariate normal distribution."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from mcx._arguments import Floats, finite_array, require
from mcx.generator import Generator
from mcx.sampling import _basic, _functions
from mcx.sampling._sampler import HasDensity, HasInverse

ROUNDING = 1e-7  # in a correlation; more than this is an error of the user's. It allows for float32
WELL_CONDITIONED = 1e-6  # the least share of a variance that the other coordinates leave unexplained


class MultivariateNormal(HasDensity, HasInverse):
    """Correlated normal vectors, from a Cholesky factor that is computed once.

    Parameters
    ----------
    mean : array_like, shape (d,)
    cov : array_like, shape (d, d)
        Symmetric and positive semi-definite, to within 1e-7 in each correlation. If it is singular there is no `pdf`.

    Examples
    --------
    >>> mcx.sampling.MultivariateNormal([0, 5], [[1, 0.7], [0.7, 1]]).sample(100, rng=1).shape
    (100, 2)
    """

    mean: Floats
    cov: Floats

    def __init__(self, mean: ArrayLike, cov: ArrayLike) -> None:
        centre, spread = finite_array("mean", mean), finite_array("cov", cov)
        if centre.ndim != 1 or centre.size == 0 or spread.shape != 2 * centre.shape:
            raise ValueError(f"mean and cov must have shapes (d,) and (d, d), not {centre.shape} and {spread.shape}")
        self._keep(mean=centre, cov=spread)

    def _prepare(self) -> None:
        self._shape = self.mean.shape
        require("cov", self.cov, (self.cov >= 0) | ~np.eye(len(self.mean), dtype=bool), "at least 0 on the diagonal")
        sd = np.sqrt(self.cov.diagonal())
        limit = np.outer(sd, sd)
        require("cov", self.cov, np.abs(self.cov - self.cov.T) <= ROUNDING * limit, "symmetric")
        require("cov", self.cov, np.abs(self.cov) <= (1 + ROUNDING) * limit, "positive semi-definite")
        factor, self._rank = _factor(self.cov / np.where(limit > 0, limit, 1))
        self._factor = sd[:, None] * factor

    def _coloured(self, normals: Floats) -> Floats:
        return normals @ self._factor.T + self.mean

    def _fill(self, rng: Generator, out: Floats) -> None:
        out[:] = self._coloured(_basic.normals(rng, out))

    def _ppf(self, u: Floats) -> Floats:
        return self._coloured(np.clip(_functions.normal_quantiles(u.copy()), -40, 40))

    @cached_property
    def _whitening(self) -> tuple[Floats, float]:
        """The inverse of the factor, and the logarithm of the density at the mean."""
        sd = np.sqrt(self.cov.diagonal())
        log_volume = np.linalg.slogdet(self._factor)[1] + self._rank / 2 * math.log(2 * math.pi)
        return np.linalg.inv(self._factor / sd[:, None]) / sd, -float(log_volume)

    def _pdf(self, x: Floats) -> Floats:
        if self._rank < len(self.mean):
            raise ValueError(f"cov has rank {self._rank} in {len(self.mean)} dimensions, so there is no density")
        inverse, log_peak = self._whitening
        normals = inverse @ (x - self.mean).T
        squares = np.square(normals, out=normals).sum(axis=0)
        return np.where(np.isfinite(squares), np.exp(log_peak - squares / 2), 0.0)


def _factor(correlation: Floats) -> tuple[Floats, int]:
    """A matrix F with F F' = correlation, and its rank."""
    try:
        factor: Floats = np.asarray(np.linalg.cholesky(correlation))
        if factor.diagonal().min() ** 2 > WELL_CONDITIONED:
            return factor, len(factor)
    except np.linalg.LinAlgError:
        pass
    # Pivoting needs ties broken alike on every machine, so this uses no BLAS.
    rest, factor = (correlation + correlation.T) / 2, np.zeros_like(correlation)
    rough_rank = None  # at which the rest could be rounding in the user's matrix
    for rank in range(len(rest) + 1):
        left, pivot = np.abs(rest).max(), rest.diagonal().argmax()
        if left <= 4e-16 * len(rest):
            return factor, rank
        if rough_rank is None and left <= 10 * ROUNDING:
            rough_rank = rank
        if rest[pivot, pivot] < left / 2:  # a semi-definite matrix has its largest entry on the diagonal
            break
        factor[:, rank] = rest[pivot] / math.sqrt(rest[pivot, pivot])
        rest -= np.outer(factor[:, rank], factor[:, rank])
        rest[pivot] = rest[:, pivot] = 0
    if rough_rank is None:
        least = np.linalg.eigvalsh(correlation)[0]
        raise ValueError(f"cov must be positive semi-definite, but its correlations have an eigenvalue of {least:.3g}")
    factor[:, rough_rank:] = 0
    return factor, rough_rank
