"""Domains that samplers make. A point of the cube reaches them through their quantile functions."""

import itertools
import math
import sys
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from mcx._arguments import Floats
from mcx._runtime.buffers import aligned
from mcx.generator import Generator
from mcx.integration._domains.domain import Domain, Placed
from mcx.sampling._foreign import as_sampler
from mcx.sampling._foreign.base import Foreign
from mcx.sampling._sampler import HasInverse
from mcx.sampling._scores import EDGE
from mcx.sampling._shapes import Shape
from mcx.stats._moments import all_finite

MIN_VOLUME = 1e-307  # about the least float64 that has all its digits


class Distribution(Domain):
    """Independent samplers, with their coordinates side by side.

    Errors blame the argument `name`, and a member of it by its position, or by its entry in `keys`.
    """

    has_tails = True
    is_unbounded = True

    def __init__(self, name: str, given: Any, *, density: bool = False, keys: Sequence[Any] | None = None) -> None:
        is_list = isinstance(given, list | tuple)
        members = given if is_list else [given]
        samplers: dict[int, Any] = {}  # [normal] * 252 is checked once
        for key, each in zip(keys or range(len(members)), members, strict=True):
            if id(each) not in samplers:
                samplers[id(each)] = as_sampler(f"{name}[{key!r}]" if is_list else name, each, density=density)
        self.parts = [samplers[id(each)] for each in members]
        if not self.parts:
            raise ValueError(f"{name} is an empty list; give at least one distribution")
        for part in self.parts:
            if len(part._shape) > 1 or part._dtype.kind not in "biuf":
                raise TypeError(f"{name} must draw real numbers or vectors of them, but {part!r} does not")
            if not isinstance(part, HasInverse):
                self.obstacle = f"{part!r} has no ppf"
        self._uniform_rows = _consecutive(getattr(part, "_unit_shape", part._shape) for part in self.parts)
        self._coordinate_rows = _consecutive(part._shape for part in self.parts)
        self.d = self._uniform_rows[-1].stop
        self.coordinates = self._coordinate_rows[-1].stop
        self.scalar = not is_list and not self.parts[0]._shape
        self.density_error = sum(getattr(part, "_pdf_error", 0.0) for part in self.parts)
        self.quantile_error = sum(getattr(part, "_ppf_error", 0.0) for part in self.parts)
        self.is_made_of_normals = all(getattr(part, "_is_made_of_normals", False) for part in self.parts)

    @cached_property
    def _runs(self) -> list[tuple[Any, slice, slice]]:
        """Each part with its rows of uniform numbers and of coordinates. Repeats of a scalar part make one run."""
        runs: list[tuple[Any, slice, slice]] = []
        for part, uniforms, coordinates in zip(self.parts, self._uniform_rows, self._coordinate_rows, strict=True):
            if runs and runs[-1][0] is part and not part._shape and not part._unit_shape:
                _, earlier_uniforms, earlier_coordinates = runs.pop()
                uniforms = slice(earlier_uniforms.start, uniforms.stop)
                coordinates = slice(earlier_coordinates.start, coordinates.stop)
            runs.append((part, uniforms, coordinates))
        return runs

    def _as_columns(self, draws: list[Any]) -> Floats:
        """Return the points as columns, from each part's draws as rows."""
        x = np.empty((self.coordinates, len(draws[0])))
        for part_draws, rows in zip(draws, self._coordinate_rows, strict=True):
            x[rows] = part_draws.T
        return x

    def place(self, u: Floats) -> Placed:
        np.clip(u, EDGE, 1 - EDGE, out=u)  # a quantile function may be infinite at 0 and 1
        return self._quantiles(u, in_scores=False), None

    def place_scores(self, z: Floats) -> Placed:
        return self._quantiles(z, in_scores=True), None

    def _quantiles(self, points: Floats, in_scores: bool) -> Floats:
        n = points.shape[1]
        x = aligned(self.coordinates, n)
        with np.errstate(all="ignore"):
            for part, uniforms, coordinates in self._runs:
                quantiles = part._at_scores if in_scores else part._ppf
                if getattr(part, "_prefers_columns", False):  # it works on these rows, so nothing is transposed
                    columns = quantiles(points[uniforms].T).T
                    if len(self.parts) == 1:
                        x = np.ascontiguousarray(columns)
                    else:
                        x[coordinates] = columns
                elif part._shape or part._unit_shape:
                    rows = np.ascontiguousarray(points[uniforms].T).reshape(n, *part._unit_shape)
                    x[coordinates] = quantiles(rows).T
                else:
                    x[coordinates] = quantiles(points[uniforms].ravel()).reshape(-1, n)
        # A heavy tail may pass the end of float64, and the user's function is never given infinity.
        return x if all_finite(x) else np.clip(x, -sys.float_info.max, sys.float_info.max, out=x)

    def draw(self, rng: Generator, n: int) -> Placed:
        return self._as_columns([part.sample(n, rng) for part in self.parts]), None

    def reaches(self) -> Floats:
        reaches = np.zeros(self.d)
        for part, rows in zip(self.parts, self._uniform_rows, strict=True):
            reaches[rows] = 0 if self.obstacle else part._reach
        return reaches

    def samplers(self) -> list[Any]:
        return [None if isinstance(part, Foreign) else part for part in self.parts]  # SciPy's go by their signatures

    def signature(self) -> Floats:
        signatures = {id(part): part._signature() for part in {id(part): part for part in self.parts}.values()}
        return np.concatenate([signatures[id(part)] for part in self.parts])

    def density(self, x: Floats) -> Floats:
        product = np.ones(x.shape[1])
        for part, rows in zip(self.parts, self._coordinate_rows, strict=True):
            if not hasattr(part, "pdf"):
                raise TypeError(f"importance sampling needs a density, but {part!r} is discrete, or has no pdf")
            product *= part.pdf(x[rows].T.reshape(-1, *part._shape))
        return product


def _consecutive(shapes: Iterable[tuple[int, ...]]) -> list[slice]:
    """Return the rows that arrays of these shapes take up, when they are flattened and laid end to end."""
    ends = itertools.accumulate(map(math.prod, shapes), initial=0)
    return [slice(start, stop) for start, stop in itertools.pairwise(ends)]


class Region(Distribution):
    """A ball, a sphere or a simplex: the uniform distribution on it, times its volume."""

    has_tails = False
    is_unbounded = False

    def __init__(self, shape: Any) -> None:
        if not isinstance(shape, Shape):
            raise TypeError(f"bounds must be numbers or a shape, not {shape!r}; for a distribution, use mcx.expect")
        super().__init__("bounds", shape)
        self.factor = shape.volume
        if not MIN_VOLUME < self.factor < math.inf:
            raise ValueError(f"float64 cannot hold the volume of {shape!r}; use mcx.expect for the mean over it")

    def density(self, x: Floats) -> Floats:
        return super().density(x) * self.factor
