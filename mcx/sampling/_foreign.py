"""SciPy's distributions as samplers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcx._arguments import Floats
from mcx.generator import Generator
from mcx.sampling._sampler import HasDensity, HasInverse, Sampler


class _Foreign(HasDensity):
    """Both kinds: frozen ones, with `rvs` and `ppf`, and random variables, with `sample` and `icdf`."""

    distribution: Any

    def __init__(self, distribution: Any) -> None:
        self._keep(distribution=distribution)

    def _prepare(self) -> None:
        self._shape = self._draw(np.random.default_rng(0), 2).shape[1:]

    def __repr__(self) -> str:
        return f"SciPy's {_name(self.distribution)}"

    def _draw(self, rng: np.random.Generator, n: int) -> NDArray[Any]:
        given = self.distribution
        return np.asarray(given.rvs(size=n, random_state=rng) if hasattr(given, "rvs") else given.sample(n, rng=rng))

    def _fill(self, rng: Generator, out: Floats) -> None:
        out[:] = self._draw(rng, len(out)).reshape(out.shape)

    def _pdf(self, x: Floats) -> Floats:
        return np.reshape(self.distribution.pdf(x), len(x))


class _InvertibleForeign(_Foreign, HasInverse):
    def _ppf(self, u: Floats) -> Floats:
        return np.asarray((getattr(self.distribution, "ppf", None) or self.distribution.icdf)(u), np.float64)


def _name(distribution: Any) -> str:
    family = getattr(distribution, "dist", distribution)
    return str(getattr(family, "name", type(family).__name__.removesuffix("_frozen")))


def as_sampler(name: str, given: Any, *, density: bool = False) -> Any:
    """An mcx sampler for `given`, which must have a pdf if `density`."""
    if not isinstance(given, Sampler) and (
        isinstance(given, type) or not any(hasattr(given, way) for way in ("rvs", "icdf"))
    ):
        raise TypeError(f"{name} must be an mcx sampler or a SciPy distribution, such as Normal(0, 1), not {given!r}")
    if density and not hasattr(given, "pdf"):
        raise TypeError(f"{name} must have a density, but {given!r} is discrete")
    if isinstance(given, Sampler):
        return given
    if getattr(given, "numargs", 0):
        raise TypeError(f"{name} needs its parameters: call it, as in {given.name}({given.shapes})")
    return (_InvertibleForeign if hasattr(given, "ppf") or hasattr(given, "icdf") else _Foreign)(given)
