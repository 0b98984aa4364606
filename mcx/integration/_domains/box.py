"""A product of intervals."""

import copy
import math
import sys
from functools import cached_property
from typing import Any, Self

import numpy as np

from mcx._arguments import Floats, bound_pairs
from mcx.integration._domains._stretch import stretch
from mcx.integration._domains.domain import Domain, Placed
from mcx.integration._domains.inverse import solve_monotonic
from mcx.integration._domains.open_axis import OpenAxis
from mcx.sampling._scores import EDGE

MAX_DIMENSION = 100_000

# Limits on how near a face of the cube a trained map may put a point.
MIN_MARGIN = 1e-290  # at a bound of 0, where there is no rounding; 1 / x and its weight must still not overflow
MAX_MARGIN = 1e-6  # on an interval so narrow that its ends are barely apart; what is cut off must stay negligible
INFINITE_MARGIN = 1e-12  # on an infinite range, which then reaches to about 1e12


class Box(Domain):
    """Pairs of limits, which may be infinite. A reversed pair changes the sign.

    With t uniform on (0, 1), a half line is reached by t / (1 - t), and a whole line by s / (1 - s**2) for s = 2 t - 1.
    Those suit a function whose scale is 1. The adaptive methods find its scales first, and use `rescaled`.
    """

    def __init__(self, bounds: Any) -> None:
        pairs, self.scalar = bound_pairs(bounds)
        self.d = self.coordinates = len(pairs)
        if self.d > MAX_DIMENSION:
            raise ValueError(f"bounds has {self.d} dimensions, and the limit is {MAX_DIMENSION}")
        self.pairs = pairs.copy()
        self.low = pairs.min(axis=1)
        self.high = pairs.max(axis=1)

        # The linear map of each finite axis. It leaves an infinite one as it is.
        is_finite = np.isfinite(pairs).all(axis=1)
        self._starts = np.where(is_finite, self.low, 0)
        with np.errstate(all="ignore"):
            self._widths = np.where(is_finite, self.high - self.low, 1)
        if not np.isfinite(self._widths).all():
            j = np.argmax(self._widths)
            raise ValueError(f"bounds {pairs[j].tolist()} are too far apart for float64; make them infinite")

        signs = (pairs[:, 0] < pairs[:, 1]).astype(int) - (pairs[:, 0] > pairs[:, 1])
        self.infinite_axes = np.flatnonzero(~is_finite & (signs != 0)).tolist()
        self.is_unbounded = bool(self.infinite_axes)
        self.open_axes: dict[int, OpenAxis] = {}
        self._sign = float(signs.prod())
        self.factor = _volume((signs * self._widths).tolist())

    @property
    def is_product(self) -> bool:  # type: ignore[override]
        return type(self) is Box  # a subclass has limits that are functions

    @property
    def as_given(self) -> Floats | None:
        """The bounds in the shape that the user gave: one bare pair, or a row for each axis."""
        return self.pairs[0] if self.scalar else self.pairs

    def rescaled(self, open_axes: dict[int, OpenAxis]) -> Self:
        """Return the same box, with these maps on its infinite axes."""
        box = copy.copy(self)
        box.open_axes = open_axes
        vars(box).pop("margins", None)
        return box

    def place(self, u: Floats) -> Placed:
        return self.place_coordinates(*self.box_coordinates(u))

    def box_coordinates(self, u: Floats) -> Placed:
        """Return points between the constant limits, and their weights. It overwrites `u`."""
        stretch(u, self._starts, self._widths)
        if not self.infinite_axes:
            return u, None
        weights = np.ones(u.shape[1])
        with np.errstate(over="ignore"):
            for j in self.infinite_axes:
                if j in self.open_axes:
                    x, derivative = self.open_axes[j].place(np.clip(u[j], *self.margins[j]))
                    u[j] = np.clip(x, self.low[j], self.high[j])
                else:
                    u[j], derivative = self._to_infinite(j, np.clip(u[j], EDGE, 1 - EDGE))
                weights *= derivative
        return u, weights

    def place_coordinates(self, x: Floats, weights: Floats | None) -> Placed:
        """Return the user's points for what `box_coordinates` returned. They differ only if a limit is a function."""
        return x, weights

    def _to_infinite(self, axis: int, t: Floats) -> tuple[Floats, Floats]:
        """Return x and dx/dt along an infinite axis."""
        low = self.low[axis]
        high = self.high[axis]
        if low > -np.inf:
            return low + t / (1 - t), 1 / np.square(1 - t)
        if high < np.inf:
            return high - (1 - t) / t, 1 / np.square(t)
        denominator = 4 * t * (1 - t)  # 1 - s**2, without the cancellation
        return (2 * t - 1) / denominator, 2 * (2 - denominator) / np.square(denominator)

    def density(self, x: Floats) -> Floats:
        return self._sign * ((x >= self.low[:, None]) & (x <= self.high[:, None])).all(axis=0)

    def to_unit(self, axis: int, x: Floats) -> Floats:
        """Return the inverse of `place` along one axis; all NaN if any position is out of bounds."""
        low = self.low[axis]
        high = self.high[axis]
        if x.min() < low or x.max() > high:
            return np.full_like(x, np.nan)
        if axis in self.open_axes:
            return solve_monotonic(lambda u: self.open_axes[axis].place(u)[0], x)
        if axis not in self.infinite_axes:
            return (x - self._starts[axis]) / (self._widths[axis] or 1)
        if low > -np.inf:
            return (x - low) / (1 + x - low)
        if high < np.inf:
            return 1 / (1 + high - x)
        return 0.5 + x / (1 + np.hypot(1, 2 * x))

    @cached_property
    def margins(self) -> Floats:
        ends = np.abs([self._starts, self._starts + self._widths])
        with np.errstate(all="ignore"):  # two units in the last place of each end, as a share of the width
            below, above = np.clip(2 * np.spacing(ends) / self._widths, MIN_MARGIN, MAX_MARGIN)
        below[self.infinite_axes] = INFINITE_MARGIN
        above[self.infinite_axes] = INFINITE_MARGIN
        for j, axis in self.open_axes.items():
            if axis.start == 0:  # a finite bound, which may be singular
                below[j] = np.clip(2 * np.spacing(abs(axis.centre)) / abs(axis.scale), MIN_MARGIN, MAX_MARGIN)
        return np.column_stack([below, 1 - np.maximum(above, EDGE)])


def _volume(widths: list[float]) -> float:
    """Return the product of the widths. The exponent is kept apart, so that only the result need fit a float64."""
    mantissa = 1.0
    exponent = 0
    for width in widths:
        factor, power = math.frexp(width)
        mantissa, carry = math.frexp(mantissa * factor)
        exponent += power + carry
    if mantissa and not sys.float_info.min_exp <= exponent <= sys.float_info.max_exp:
        size = f"about 1e{exponent * math.log10(2):+.0f}"
        raise ValueError(f"bounds enclose a volume of {size}, which float64 cannot hold; rescale the coordinates")
    return math.ldexp(mantissa, exponent)
