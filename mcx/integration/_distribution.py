"""Domains that samplers make."""

import math
from typing import Any

import numpy as np

from mcx._arguments import Floats
from mcx.generator import Generator
from mcx.integration._domain import EDGE, Domain, Placed
from mcx.sampling._foreign import as_sampler
from mcx.sampling._sampler import HasInverse
from mcx.sampling._shapes import Shape


class Distribution(Domain):
    """Independent samplers, with their coordinates side by side."""

    has_tails = True

    def __init__(self, name: str, given: Any, *, density: bool = False) -> None:
        listed = isinstance(given, list | tuple)
        self.parts = [as_sampler(name, each, density=density) for each in (given if listed else [given])]
        if not self.parts:
            raise ValueError(f"{name} is an empty list; give at least one distribution")
        for part in self.parts:
            if len(part._shape) > 1 or part._dtype.kind not in "biuf":
                raise TypeError(f"{name} must draw real numbers or vectors of them, but {part!r} does not")
            if not isinstance(part, HasInverse):
                self.obstacle = f"{part!r} has no ppf"
                if "multivariate_normal" in self.obstacle:
                    self.obstacle += ", though mcx.sampling.MultivariateNormal does"
        self._units = np.cumsum([0, *(math.prod(getattr(part, "_unit_shape", part._shape)) for part in self.parts)])
        self._starts = np.cumsum([0, *(math.prod(part._shape) for part in self.parts)])
        self.d, self.coordinates = int(self._units[-1]), int(self._starts[-1])
        self.scalar = not listed and not self.parts[0]._shape
        self.density_error = sum(getattr(part, "_pdf_error", 0.0) for part in self.parts)

    def _rows(self, pieces: list[Any]) -> Floats:
        x = np.empty((self.coordinates, len(pieces[0])))
        for piece, start, stop in zip(pieces, self._starts, self._starts[1:], strict=False):
            x[start:stop] = piece.T
        return x

    def place(self, u: Floats) -> Placed:
        np.clip(u, EDGE, 1 - EDGE, out=u)
        with np.errstate(all="ignore"):
            pieces = [
                part._ppf(np.ascontiguousarray(u[start:stop].T).reshape(-1, *part._unit_shape))
                for part, start, stop in zip(self.parts, self._units, self._units[1:], strict=False)
            ]
        return self._rows(pieces), None

    def draw(self, rng: Generator, n: int) -> Placed:
        return self._rows([part.sample(n, rng) for part in self.parts]), None

    def density(self, x: Floats) -> Floats:
        product = np.ones(x.shape[1])
        for part, start, stop in zip(self.parts, self._starts, self._starts[1:], strict=False):
            if not hasattr(part, "pdf"):
                raise TypeError(f"importance sampling needs a density, but {part!r} is discrete")
            product *= part.pdf(x[start:stop].T.reshape(-1, *part._shape))
        return product


class Region(Distribution):
    """A ball, a sphere or a simplex."""

    has_tails = False

    def __init__(self, shape: Any) -> None:
        if not isinstance(shape, Shape):
            raise TypeError(f"bounds must be numbers or a shape, not {shape!r}; for a distribution, use mcx.expect")
        super().__init__("bounds", shape)
        self.factor = shape.volume
        if not 1e-307 < self.factor < math.inf:
            raise ValueError(f"float64 cannot hold the volume of {shape!r}; use mcx.expect for the mean over it")

    def density(self, x: Floats) -> Floats:
        return super().density(x) * self.factor
