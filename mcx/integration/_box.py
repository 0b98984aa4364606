"""A product of intervals."""

import math
import sys
from functools import cached_property
from typing import Any

import numpy as np

from mcx._arguments import Floats, bound_pairs
from mcx.integration._domain import EDGE, Domain, Placed
from mcx.integration._stretch import stretch

MAX_DIMENSION = 100_000


class Box(Domain):
    """A half line is reached by t / (1 - t), and a whole line by t / (1 - t**2). A reversed pair changes the sign."""

    def __init__(self, bounds: Any) -> None:
        pairs, self.scalar = bound_pairs(bounds)
        self.d = self.coordinates = len(pairs)
        if self.d > MAX_DIMENSION:
            raise ValueError(f"bounds has {self.d} dimensions, and the limit is {MAX_DIMENSION}")
        self.pairs, self._low, self._high = pairs.copy(), pairs.min(axis=1), pairs.max(axis=1)
        finite = np.isfinite(pairs).all(axis=1)
        with np.errstate(all="ignore"):
            self._starts, self._widths = np.where(finite, self._low, 0), np.where(finite, self._high - self._low, 1)
        if not np.isfinite(self._widths).all():
            j = np.argmax(self._widths)
            raise ValueError(f"bounds {pairs[j].tolist()} are too far apart for float64; make them infinite")
        signs = np.where(pairs[:, 0] == pairs[:, 1], 0, np.where(pairs[:, 0] < pairs[:, 1], 1, -1))
        self._endless = np.flatnonzero(~finite & (signs != 0)).tolist()
        self._sign, self.factor = float(signs.prod()), _product((signs * self._widths).tolist())

    def place(self, u: Floats) -> Placed:
        stretch(u, self._starts, self._widths)
        if not self._endless:
            return u, None
        weights = np.ones(u.shape[1])
        with np.errstate(over="ignore"):
            for j in self._endless:
                t = np.clip(u[j], EDGE, 1 - EDGE)
                if self._low[j] > -np.inf:
                    u[j], slope = self._low[j] + t / (1 - t), 1 / np.square(1 - t)
                elif self._high[j] < np.inf:
                    u[j], slope = self._high[j] - (1 - t) / t, 1 / np.square(t)
                else:
                    gap = 4 * t * (1 - t)
                    u[j], slope = (2 * t - 1) / gap, 2 * (2 - gap) / np.square(gap)
                weights *= slope
        return u, weights

    def density(self, x: Floats) -> Floats:
        return self._sign * ((x >= self._low[:, None]) & (x <= self._high[:, None])).all(axis=0)

    def to_unit(self, axis: int, x: Floats) -> Floats:
        low, high = self._low[axis], self._high[axis]
        if x.min() < low or x.max() > high:
            return np.full_like(x, np.nan)
        if axis not in self._endless:
            return (x - self._starts[axis]) / (self._widths[axis] or 1)
        if low > -np.inf:
            return (x - low) / (1 + x - low)
        return 1 / (1 + high - x) if high < np.inf else 0.5 + x / (1 + np.hypot(1, 2 * x))

    @cached_property
    def margins(self) -> Floats:
        ends = np.abs([self._starts, self._starts + self._widths])
        with np.errstate(all="ignore"):
            below, above = np.clip(2 * np.spacing(ends) / self._widths, 1e-290, 1e-6)
        below[self._endless] = 1e-12
        above[self._endless] = 1e-12
        return np.column_stack([below, 1 - np.maximum(above, EDGE)])


def _product(widths: list[float]) -> float:
    mantissa, exponent = 1.0, 0
    for width in widths:
        factor, power = math.frexp(width)
        mantissa, carry = math.frexp(mantissa * factor)
        exponent += power + carry
    if mantissa and not sys.float_info.min_exp <= exponent <= sys.float_info.max_exp:
        size = f"about 1e{exponent * math.log10(2):+.0f}"
        raise ValueError(f"bounds enclose a volume of {size}, which float64 cannot hold; rescale the coordinates")
    return math.ldexp(mantissa, exponent)
