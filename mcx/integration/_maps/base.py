"""What a map is, and an integrand seen through one."""

from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from mcx import _stored
from mcx._arguments import Floats, Values
from mcx.integration._domains._stretch import clamp
from mcx.integration._problem.integrand import Integrand, Wrapper
from mcx.sampling._functions import normal_quantiles
from mcx.sampling._scores import EDGE, probabilities_of
from mcx.stats._batch import Batch, times

OVERFLOW = "a weighted sample is too large for float64; rescale the function or the bounds"


class Map:
    """Takes uniform numbers to a point of the unit cube, whose weight is 1 over the density of such points.

    So for any f, the mean of f(point) times the weight is the integral of f. A subclass supplies `__call__` and
    `density`, and never changes. Its line in `_stored.MAPS` names the arguments of its `__init__`, which it keeps as
    attributes.

    Attributes
    ----------
    d
        The dimension of the cube.
    uniforms
        How many uniform numbers a point takes. It is more than d if some pick a component of a mixture, or a box.
    in_scores
        Whether `draw` returns normal scores, which reach further into a tail than points of the cube can.
    """

    in_scores = False

    def __init__(self, d: int, extra_uniforms: int = 0) -> None:
        self.d = d
        self.uniforms = d + extra_uniforms

    def __call__(self, u: Floats) -> tuple[Floats, Floats | None]:
        """Return contiguous points of shape (d, n), and their weights unless all are 1.

        `u` has shape (uniforms, n), may hold 0 and 1 themselves, and may be overwritten.
        """
        raise NotImplementedError

    def draw(self, u: Floats) -> tuple[Floats, Floats | None]:
        """Return the same, with the points as normal scores if `in_scores`."""
        return self(u)

    def chart_points(self, u: Floats) -> Floats:
        """Return the points of `draw` alone, for a map that can spare the work of the weights."""
        return self.draw(u)[0]

    def density(self, points: Floats, in_scores: bool) -> Floats:
        """Return the density of its points over that of even ones, at columns of the cube or of normal scores."""
        raise NotImplementedError(f"{type(self).__name__} has no density")

    @property
    def kind(self) -> str:
        """Its name in pickles and checkpoints."""
        path = _stored.path_of(type(self))
        for kind, (stored_path, _) in _stored.MAPS.items():
            if stored_path == path:
                return kind
        raise TypeError(f"{path} needs a line in mcx._stored.MAPS")

    def parameters(self) -> tuple[Any, ...]:
        """Return the plain data from which `rebuild_map` makes it again."""
        _, layout = _stored.MAPS[self.kind]
        return layout.pack(self)


def in_chart(points: Floats, are_scores: bool, in_scores: bool) -> Floats:
    """Return points of the cube, or normal scores, as those that are wanted."""
    if are_scores == in_scores:
        return points
    return normal_quantiles(np.clip(points, EDGE, 1 - EDGE)) if in_scores else probabilities_of(points)


def rebuild_map(kind: str, parameters: tuple[Any, ...]) -> Map:
    """Return the map that had this kind and these parameters."""
    path, layout = _stored.MAPS[kind]
    return _stored.class_at(path)(**layout.unpack(parameters))


class ScoreMap(Map):
    """A map that may work in normal scores. A subclass supplies `draw`."""

    def draw(self, u: Floats) -> tuple[Floats, Floats]:
        raise NotImplementedError

    def __call__(self, u: Floats) -> tuple[Floats, Floats]:
        points, weights = self.draw(u)
        return np.ascontiguousarray(probabilities_of(points)) if self.in_scores else points, weights


class Identity(Map):
    """No map at all."""

    def __call__(self, u: Floats) -> tuple[Floats, Floats | None]:
        return u, None

    def density(self, points: Floats, in_scores: bool) -> Floats:
        return np.ones(points.shape[1])


class Interior(Identity):
    """No map, for points that were chosen, or spread over an uneven grid, and so may lie on a face of the cube.

    It returns a weight, so `MappedIntegrand` keeps them off the faces. It is never stored.
    """

    def __call__(self, u: Floats) -> tuple[Floats, Floats]:
        return u, np.ones(1)


@dataclass(frozen=True, eq=False)
class MappedIntegrand(Wrapper):
    """The inner integrand at the map's points, times their weights."""

    map: Map

    @property
    def d(self) -> int:
        return self.map.uniforms

    def points(self, u: Floats) -> tuple[Floats, Floats | None]:
        """Return the map's points of the cube, and their weights. It may overwrite `u`."""
        return self._off_the_faces(*self.map(u))

    def _draw(self, u: Floats) -> tuple[Floats, Floats | None]:
        return self.map.draw(u) if self.map.in_scores else self.points(u)

    def _off_the_faces(self, x: Floats, weights: Floats | None) -> tuple[Floats, Floats | None]:
        """A map can crowd points against a face of the cube, where the function may be infinite."""
        if weights is not None:
            clamp(x, self.problem.domain.margins)
        return x, weights

    def __call__(self, u: Floats) -> Batch:
        return self.inner.weighted(*self._draw(u), self.map.in_scores)

    def unjudged(self, u: Floats) -> Values:
        """Return the same values, with those that are not finite left so."""
        points, weights = self._draw(u)
        return times(self.inner.probe(points, self.map.in_scores), weights)

    def refuse(self, u: Floats) -> NoReturn:
        """Raise the error for the value at one point, which `unjudged` found not to be finite."""
        if self.inner is self.problem:
            self.problem.refuse(self._draw(u)[0], self.map.in_scores)
        raise ValueError(OVERFLOW)


def unmapped(integrand: Integrand) -> MappedIntegrand:
    """Return the integrand through the identity."""
    return MappedIntegrand(integrand, Identity(integrand.d))


def interior(integrand: Integrand) -> MappedIntegrand:
    """Return the integrand with its points kept off the faces of the cube."""
    return MappedIntegrand(integrand, Interior(integrand.d))
