"""Changes of variable within the unit cube."""

from typing import Any

import numpy as np

from mcx._arguments import Floats, Values
from mcx.integration._integrand import Integrand, Wrapper
from mcx.integration._stretch import clamp


class Map:
    """Takes `units` uniform numbers to a point of `d`. This one leaves them as they are."""

    kind = "identity"  # its name in a pickle

    def __init__(self, d: int) -> None:
        self.d = self.units = d

    def parameters(self) -> tuple[Any, ...]:
        """What builds it again."""
        return (self.d,)

    def __call__(self, u: Floats) -> tuple[Floats, Floats | None]:
        """The points, and their weights unless all are 1. It may overwrite `u`."""
        return u, None


class Inside(Map):
    """Moves nothing, but has the points kept off the faces."""

    def __call__(self, u: Floats) -> tuple[Floats, Floats]:
        return u, np.ones(1)


class Mapped(Wrapper):
    """A map can crowd points against a face, where the function may be infinite, so they are kept off it."""

    def __init__(self, inner: Integrand, map: Map) -> None:
        super().__init__(inner)
        self.map, self.d = map, map.units
        self._margins = inner.problem.domain.margins

    def moved(self, u: Floats) -> tuple[Floats, Floats | None]:
        x, weights = self.map(u)
        if weights is not None:
            clamp(x, self._margins)
        return x, weights

    def __call__(self, u: Floats) -> Values:
        x, weights = self.moved(u)
        if weights is None:
            return self.inner(x)
        values = self.inner(x)
        with np.errstate(over="ignore", invalid="ignore"):
            return values * weights
