"""Uniform points in a ball, on a sphere and in a simplex, without rejection."""

import math

import numpy as np
from numpy.typing import ArrayLike

from mcx._arguments import Floats, count, finite_array, positive
from mcx.generator import Generator
from mcx.sampling import _basic, _functions
from mcx.sampling._sampler import HasDensity, HasInverse

NEAR = 1e-9  # how far from a shape, in units of its size, rounding may leave a point of it


class Shape(HasDensity, HasInverse):
    """Supplies `_log_volume` and `_holds`."""

    _log_volume: float

    @property
    def volume(self) -> float:
        """The volume; or of a shape with fewer dimensions than its space, the area or length."""
        with np.errstate(over="ignore", under="ignore"):
            return float(np.exp(self._log_volume))

    def _holds(self, x: Floats) -> Floats:
        raise NotImplementedError

    def _pdf(self, x: Floats) -> Floats:
        return np.where(self._holds(x), np.exp(-self._log_volume), 0.0)


class _Round(Shape):
    d: int
    radius: float
    center: Floats | None

    def __init__(self, d: int, radius: float = 1.0, center: ArrayLike | None = None) -> None:
        d, middle = count("d", d), None if center is None else finite_array("center", center)
        if middle is not None and middle.shape != (d,):
            raise ValueError(f"center must have shape ({d},), not {middle.shape}")
        self._keep(d=d, radius=positive("radius", radius), center=middle)

    def _prepare(self) -> None:
        self._shape = (self.d,)
        self._log_volume = self.d * math.log(math.sqrt(math.pi) * self.radius) - math.lgamma(self.d / 2 + 1)

    def _placed(self, points: Floats) -> Floats:
        if self.radius != 1:
            points *= self.radius
        if self.center is not None:
            points += self.center
        return points

    def _distances(self, x: Floats) -> Floats:
        return np.linalg.norm((x if self.center is None else x - self.center) / self.radius, axis=1)

    def _directions(self, u: Floats) -> tuple[Floats, Floats]:
        """Unit vectors, and the squared lengths of the normal vectors that they came from."""
        normals = np.clip(_functions.normal_quantiles(u.copy()), -40, 40)
        squares = (normals * normals).sum(axis=1)
        _functions.normalise(normals)
        return normals, squares


class Ball(_Round):
    """Uniform points inside a ball.

    Parameters
    ----------
    d : int
        The number of coordinates.
    radius : float, optional
    center : array_like, optional
        By default, the origin.

    Examples
    --------
    >>> round(mcx.sampling.Ball(2).volume, 5)
    3.14159
    """

    def _fill(self, rng: Generator, out: Floats) -> None:
        """A point on the sphere in two more dimensions, less those two. Their squares add up to an exponential."""
        _functions.normalise(_basic.normals(rng, out), _basic.exponentials(rng, np.empty(len(out)), 0, 2))
        self._placed(out)

    def _ppf(self, u: Floats) -> Floats:
        from scipy.special import gammainc

        directions, squares = self._directions(u)
        return self._placed(directions * (gammainc(self.d / 2, squares / 2) ** (1 / self.d))[:, None])

    def _holds(self, x: Floats) -> Floats:
        return self._distances(x) <= 1 + NEAR  # type: ignore[return-value]


class Sphere(_Round):
    """Uniform points on the surface of a ball: ``Sphere(3)`` gives directions in space. `pdf` is per unit of area.

    Parameters
    ----------
    d : int
        The number of coordinates.
    radius : float, optional
    center : array_like, optional
        By default, the origin.
    """

    _is_on_surface = True

    def _prepare(self) -> None:
        super()._prepare()
        self._log_volume += math.log(self.d / self.radius)

    def _fill(self, rng: Generator, out: Floats) -> None:
        _functions.normalise(_basic.normals(rng, out))
        self._placed(out)

    def _ppf(self, u: Floats) -> Floats:
        return self._placed(self._directions(u)[0])

    def _holds(self, x: Floats) -> Floats:
        return np.abs(self._distances(x) - 1) <= NEAR  # type: ignore[return-value]


class Simplex(Shape):
    """Uniform points in a segment, a triangle, a tetrahedron, and so on.

    Parameters
    ----------
    vertices : array_like, shape (k + 1, d)
        With k from 1 to d. ``np.eye(d)`` gives positive numbers that add up to 1. `ppf` takes k uniforms.

    Examples
    --------
    >>> round(mcx.sampling.Simplex([(0, 0), (1, 0), (1, 1)]).volume, 12)
    0.5
    """

    vertices: Floats

    def __init__(self, vertices: ArrayLike) -> None:
        array = finite_array("vertices", vertices)
        if array.ndim != 2 or not 2 <= len(array) <= array.shape[1] + 1:
            raise ValueError(f"vertices must be from 2 to d + 1 points of d coordinates, but has shape {array.shape}")
        self._keep(vertices=array)

    def _prepare(self) -> None:
        self._shape = self.vertices.shape[1:]
        self._sides = self.vertices[1:] - self.vertices[0]
        self._is_on_surface = len(self._sides) < self._shape[0]
        self._extents = np.where(self._sides.any(axis=0), np.abs(self._sides).max(axis=0), 1)
        if np.linalg.matrix_rank(self._sides / self._extents) < len(self._sides):
            raise ValueError("vertices enclose no volume: one lies in the line or plane of the others")
        heights = np.abs(np.linalg.qr(self._sides.T).R.diagonal())
        self._log_volume = float(np.log(heights).sum()) - math.lgamma(len(self.vertices))

    @property
    def _unit_shape(self) -> tuple[int, ...]:
        return (len(self._sides),)

    def _fill(self, rng: Generator, out: Floats) -> None:
        shares = _basic.exponentials(rng, np.empty((len(self.vertices), len(out))))
        shares /= shares.sum(axis=0)
        np.matmul(shares.T, self.vertices, out=out)

    def _ppf(self, u: Floats) -> Floats:
        left = np.cumprod(u ** (1 / np.arange(len(self._sides), 0, -1)), axis=1)
        return -np.diff(left, axis=1, prepend=1, append=0) @ self.vertices

    def _holds(self, x: Floats) -> Floats:
        sides, offsets = self._sides / self._extents, (x - self.vertices[0]) / self._extents
        shares = offsets @ np.linalg.pinv(sides)
        in_plane = (np.abs(shares @ sides - offsets) <= NEAR).all(axis=1)
        return in_plane & (shares >= -NEAR).all(axis=1) & (shares.sum(axis=1) <= 1 + NEAR)
