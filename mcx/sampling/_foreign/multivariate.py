"""A SciPy distribution of vectors, as a sampler."""

from typing import Any

import numpy as np

from mcx._arguments import Floats
from mcx.generator import Generator
from mcx.sampling._foreign.base import Foreign
from mcx.sampling._foreign.interface import can_draw, is_family, quietly
from mcx.sampling._multivariate import MultivariateNormal
from mcx.sampling._sampler import HasDensity, HasInverse

PROBE_DRAWS = 3  # more than one, since SciPy may squeeze out the axis of draws

# The families whose draws lie on a surface, so that their pdf is not one per unit of volume.
SURFACES = {"dirichlet": "Dirichlet's simplex", "vonmises_fisher": "Sphere"}
PLANE_DECIMALS = 6  # to which two planes must agree to count as one; far above the rounding of eigenvectors


def _family(given: Any) -> str:
    return type(given).__name__.removesuffix("_frozen")


def _draws(given: Any, rng: np.random.Generator, n: int) -> Floats:
    """Return n draws as rows. A family of several variables may return them as a tuple, with an array for each."""
    draws = given.rvs(size=n, random_state=rng)
    if isinstance(draws, tuple):
        return np.column_stack(draws).astype(np.float64)
    return np.asarray(draws, np.float64)


def _surface_of(given: Any) -> str:
    """Return the name of the surface that its draws lie on; or nothing, if they fill space."""
    if _family(given) == "multivariate_normal":
        return _plane(given.mean, given.cov, given.cov_object.rank)
    if _family(given) == "multivariate_t":
        return _plane(given.loc, given.shape, given.shape_info.rank)
    return SURFACES.get(_family(given), "")


def _plane(centre: Floats, scatter: Floats, rank: int) -> str:
    """Return a name for the plane of a singular matrix: the projection across it, and its point nearest to 0."""
    if rank == len(centre):
        return ""
    normals = np.linalg.eigh(scatter).eigenvectors[:, : len(centre) - rank]
    across = normals @ normals.T
    description = np.vstack([across, across @ centre]).round(PLANE_DECIMALS) + 0.0  # which turns -0 into 0
    return f"the plane {description.tolist()}"


def is_multivariate(name: str, given: Any) -> bool:
    """Return whether a distribution is of SciPy's multivariate kind, or draws arrays as those do."""
    if hasattr(given, "icdf") or is_family(given) or is_family(getattr(given, "dist", None)):
        return False
    if type(given).__module__ != "scipy.stats._multivariate":
        return can_draw(given) and _draws(given, np.random.default_rng(0), PROBE_DRAWS).ndim > 1
    if _family(given).endswith("_gen"):
        family = _family(given).removesuffix("_gen")
        raise TypeError(f"{name} needs its parameters: call it, as in {family}(...)")
    return True


class _Draws(Foreign):
    def __init__(self, given: Any) -> None:
        self._given = given
        self._label = _family(given)
        self._shape = self._finite(_draws(given, np.random.default_rng(0), PROBE_DRAWS), "rvs").shape[1:]
        self._surface = _surface_of(given)

    def _fill(self, rng: Generator, out: Floats) -> None:
        out[:] = self._finite(_draws(self._given, rng, len(out)), "rvs").reshape(out.shape)

    def _signature(self) -> Floats:
        """Draws do not show the chance of a rare outcome, so this adds the chances of those drawn."""
        draws = super()._signature()
        return (
            np.append(draws, self._given.pmf(draws.reshape(-1, *self._shape))) if hasattr(self._given, "pmf") else draws
        )


class _WithDensity(_Draws, HasDensity):
    def _pdf(self, x: Floats) -> Floats:
        if self._label == "multivariate_t" and self._surface:  # its pdf has the dimension where the rank belongs
            raise ValueError(f"{self!r} has a singular shape matrix, so it has no density; give it one of full rank")
        if not len(x):
            return np.empty(0)
        if self._label == "dirichlet":  # it takes points as columns
            densities = self._given.pdf(x.T)
        elif self._label == "normal_inverse_gamma":  # it takes each variable as an argument
            densities = self._given.pdf(*x.T)
        else:
            densities = self._given.pdf(x)
        densities = np.reshape(densities, len(x))
        return np.where(densities > 0, densities, 0.0)


class _Normal(_WithDensity, HasInverse):
    """SciPy's draws and density, with the map from the cube that it lacks."""

    _is_made_of_normals = True

    def __init__(self, given: Any) -> None:
        super().__init__(given)
        self._own = MultivariateNormal(given.mean, given.cov)

    def _ppf(self, u: Floats) -> Floats:
        return self._own._ppf(u.reshape(len(u), -1)).reshape(u.shape)

    def _at_scores(self, z: Floats) -> Floats:
        return self._own._at_scores(z.reshape(len(z), -1)).reshape(z.shape)


def multivariate_sampler(name: str, given: Any) -> Foreign:
    """Return the sampler, with a density if it is continuous and has one."""
    kind = _Draws
    if _family(given) == "multivariate_normal":
        kind = _Normal
    elif hasattr(given, "pdf") and not hasattr(given, "pmf"):
        kind = _WithDensity
    try:
        with quietly():
            return kind(given)
    except ValueError as error:
        raise ValueError(f"{name}, SciPy's {_family(given)}, cannot be used: {error}") from None
