"""Fixed rules on the unit cube."""

import math
from functools import lru_cache

import numpy as np

from mcx._arguments import Floats, Integers

PRODUCT_RULES = ("trapezoid", "simpson", "gauss")


class Rule:
    size: int

    def nodes(self, indices: Integers) -> tuple[Floats, Floats]:
        """Points of shape (d, n), and their weights."""
        raise NotImplementedError


@lru_cache(maxsize=16)
def _gauss(points: int) -> tuple[Floats, Floats]:
    from scipy.special import roots_legendre

    nodes, weights = roots_legendre(points)
    return (nodes + 1) / 2, weights / 2


class Product(Rule):
    """The same rule on every axis. With one point it is the midpoint rule."""

    def __init__(self, kind: str, points: int, d: int) -> None:
        self.kind, self.points, self.d, self.size = kind, points, d, points**d

    def axis(self, i: Integers) -> tuple[Floats, Floats]:
        last = self.points - 1
        if self.kind == "gauss" or not last:
            nodes, weights = _gauss(self.points)
            return nodes[i], weights[i]
        inner, end = (1.0, 0.5) if self.kind == "trapezoid" else ((2 + 2 * (i % 2)) / 3, 1 / 3)
        return i / last, np.where(i % last == 0, end, inner) / last

    def nodes(self, indices: Integers) -> tuple[Floats, Floats]:
        u, weights = np.empty((self.d, len(indices))), np.ones(len(indices))
        for j in range(self.d):
            indices, digits = np.divmod(indices, self.points)
            u[j], factors = self.axis(digits)
            weights *= factors
        return u, weights

    def coarser(self) -> "Product":
        half = (self.points + 1) // 2
        points = {"trapezoid": half, "simpson": half - 1 | 1, "gauss": 3 * self.points // 4}[self.kind]
        return Product(self.kind, points, self.d)


class Stroud(Rule):
    """Stroud's (1957) equal-weight rules: d + 1 points of degree 2, or 2 d points of degree 3."""

    def __init__(self, degree: int, d: int) -> None:
        self._degree, self._d, self.size = degree, d, d + 1 if degree == 2 else 2 * d

    def nodes(self, indices: Integers) -> tuple[Floats, Floats]:
        pairs = np.arange(1, self._d // 2 + 1)
        turns = np.outer(pairs if self._degree == 2 else 2 * pairs - 1, indices) % self.size * (2 * math.pi / self.size)
        odd = np.tile((-1.0) ** indices / math.sqrt(2), (self._d % 2, 1))
        u = 0.5 + np.vstack([np.cos(turns), np.sin(turns), odd]) / math.sqrt(6)
        return u, np.full(len(indices), 1 / self.size)
