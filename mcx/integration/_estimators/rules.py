"""Fixed quadrature rules on the unit cube."""

import math
from functools import lru_cache

import numpy as np

from mcx._arguments import Floats, Integers

PRODUCT_RULES = ("trapezoid", "simpson", "gauss")
ROUNDING = 1e-15  # a few units in the last place: the least relative error that a rule may claim


class Rule:
    """`size` nodes, whose weights add up to 1."""

    size: int

    def nodes(self, indices: Integers) -> tuple[Floats, Floats]:
        """Return these nodes, with shape (d, n), and their weights."""
        raise NotImplementedError


@lru_cache(maxsize=32)
def gauss_legendre(points: int) -> tuple[Floats, Floats]:
    from scipy.special import roots_legendre

    nodes, weights = roots_legendre(points)
    return (nodes + 1) / 2, weights / 2


class ProductRule(Rule):
    """The same rule of so many points on every axis. With one point it is the midpoint rule."""

    def __init__(self, kind: str, points: int, d: int) -> None:
        self.kind = kind
        self.points = points
        self.d = d
        self.size = points**d

    def axis(self, i: Integers) -> tuple[Floats, Floats]:
        """Return these nodes of the one-dimensional rule, and their weights."""
        intervals = self.points - 1
        if self.kind == "gauss" or not intervals:
            nodes, weights = gauss_legendre(self.points)
            return nodes[i], weights[i]
        is_end = i % intervals == 0
        if self.kind == "trapezoid":
            weights = np.where(is_end, 0.5, 1.0)
        else:  # Simpson's 1, 4, 2, 4, ..., 4, 1, over 3
            weights = np.where(is_end, 1 / 3, (2 + 2 * (i % 2)) / 3)
        return i / intervals, weights / intervals

    def nodes(self, indices: Integers) -> tuple[Floats, Floats]:
        u = np.empty((self.d, len(indices)))
        weights = np.ones(len(indices))
        for j in range(self.d):
            indices, digits = np.divmod(indices, self.points)
            u[j], factors = self.axis(digits)
            weights *= factors
        return u, weights

    def coarser(self) -> "ProductRule":
        """Return the rule to compare this one with. Gauss's converges so fast that half its points would be too few."""
        half = (self.points + 1) // 2
        if self.kind == "trapezoid":
            points = half
        elif self.kind == "simpson":
            points = half if half % 2 else half - 1
        else:
            points = 3 * self.points // 4
        return ProductRule(self.kind, points, self.d)


class StroudRule(Rule):
    """Stroud's (1957) equal-weight rules: d + 1 points of degree 2, or 2 d points of degree 3.

    Each pair of coordinates goes round a circle at its own frequency, and an odd one left over alternates in sign.
    Every coordinate then has the uniform distribution's variance, 1/12, and no two are correlated.
    """

    def __init__(self, degree: int, d: int) -> None:
        self._degree = degree
        self._d = d
        self.size = d + 1 if degree == 2 else 2 * d

    def nodes(self, indices: Integers) -> tuple[Floats, Floats]:
        pairs = np.arange(1, self._d // 2 + 1)
        frequencies = pairs if self._degree == 2 else 2 * pairs - 1
        angles = np.outer(frequencies, indices) % self.size * (2 * math.pi / self.size)
        left_over = np.tile((-1.0) ** indices / math.sqrt(2), (self._d % 2, 1))
        u = 0.5 + np.vstack([np.cos(angles), np.sin(angles), left_over]) / math.sqrt(6)
        return u, np.full(len(indices), 1 / self.size)
