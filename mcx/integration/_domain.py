"""The region of integration."""

import math
import sys
from typing import Any

import numpy as np

from mcx._arguments import Floats, bound_pairs
from mcx.integration._box import stretch

MAX_DIMENSION = 100_000


class Box:
    """A product of intervals. Reversing one changes the sign of the volume."""

    def __init__(self, bounds: Any) -> None:
        pairs, self.scalar = bound_pairs(bounds)
        self.d = len(pairs)
        if self.d > MAX_DIMENSION:
            raise ValueError(f"bounds has {self.d} dimensions, and the limit is {MAX_DIMENSION}")
        with np.errstate(all="ignore"):
            signed = pairs[:, 1] - pairs[:, 0]
        if not np.isfinite(signed).all():
            j = np.flatnonzero(~np.isfinite(signed))[0]
            raise ValueError(f"bounds must be finite, and so must their width, but pair {j} is {pairs[j].tolist()}")
        self._starts, self._widths = pairs.min(axis=1), np.abs(signed)
        self.volume = _product(signed.tolist())

    def place(self, points: Floats) -> None:
        """Move points of shape (d, n) from the unit cube into the box."""
        stretch(points, self._starts, self._widths)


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
