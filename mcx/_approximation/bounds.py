"""What `bounds=` accepts, and the change of variable that removes them.

A coordinate with one bound is that bound plus or minus exp(u). One with two is a logistic function of u.
"""

from typing import Any, NamedTuple

import numpy as np

from mcx._approximation import _transform
from mcx._arguments import Flags, Floats, real_array

INSET = 1e-3  # a choice: how far a start that lies on a bound is moved in, as a share of the width or of the bound


class Box(NamedTuple):
    """Open bounds on each coordinate, which may be infinite."""

    low: Floats
    high: Floats

    @property
    def is_interval(self) -> Flags:
        return np.isfinite(self.low) & np.isfinite(self.high)

    @property
    def is_free(self) -> Flags:
        return np.isinf(self.low) & np.isinf(self.high)

    def constrain(self, u: Floats) -> Floats:
        """Return the points x for rows u; NaN for a row that rounds onto a bound."""
        return _transform.constrain(u, self.low, self.high, np.full(len(self.low), np.nan))[0]

    def unconstrain(self, x: Floats) -> Floats:
        """Return u for rows x that are strictly inside."""
        with np.errstate(all="ignore"):
            above_low = np.where(np.isfinite(self.low), np.log(x - self.low), 0)
            below_high = np.where(np.isfinite(self.high), np.log(self.high - x), 0)
        u = np.where(self.is_interval, above_low - below_high, above_low + below_high)
        return np.where(self.is_free, x, u)

    def inside(self, x0: Floats) -> Floats:
        """Return the starts, with any coordinate that lies on a bound moved a little way in. Refuse one beyond it."""
        is_outside = (x0 < self.low) | (x0 > self.high)
        if is_outside.any():
            row, j = np.argwhere(is_outside)[0]
            raise ValueError(
                f"x0 must lie within the bounds, but coordinate {j} is {x0[row, j]}, and its bounds are "
                f"({self.low[j]}, {self.high[j]})"
            )
        inset = np.where(self.is_interval, INSET * self.high - INSET * self.low, INSET * np.maximum(np.abs(x0), 1))
        return x0 + inset * (x0 == self.low) - inset * (x0 == self.high)


def box_of(bounds: Any, d: int) -> Box:
    """Return `bounds` as a box: None, a pair for each coordinate, one pair for all, or a `scipy.optimize.Bounds`."""
    if bounds is None:
        bounds = (None, None)
    elif hasattr(bounds, "lb"):
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    pairs = np.array(bounds, dtype=object)
    if pairs.shape not in ((2,), (1, 2), (d, 2)):
        raise ValueError(f"bounds must be {d} pairs (low, high), or one pair for every coordinate, not {bounds!r}")
    pairs = np.where(np.equal(pairs, np.array(None)), [-np.inf, np.inf], pairs)
    low, high = np.broadcast_to(real_array("bounds", pairs), (d, 2)).T.copy()
    has_room = np.nextafter(low, np.inf) < high
    if not has_room.all():
        j = has_room.argmin()
        raise ValueError(
            f"each lower bound must be below its upper one, but coordinate {j} has ({low[j]}, {high[j]}); to fix a "
            "parameter, pass it in args"
        )
    return Box(low, high)
