"""The change of variable for an infinite range whose scales are known."""

from typing import NamedTuple

import numpy as np

from mcx._arguments import Floats
from mcx.integration._domains._stretch import open_out
from mcx.integration._domains.inverse import solve_monotonic

MAX_GROWTH = 700.0  # exp of it is finite


class OpenAxis(NamedTuple):
    """x = centre + scale sinh(growth v) / (1 - v**2), as v runs evenly from `start` to 1.

    It is linear within `scale` of the centre. Beyond that it gives each decade the same share of the points, for
    `growth` e-foldings; and the pole at v = 1 then reaches to infinity. `start` is -1 for the whole line, and otherwise
    the v of the finite bound. A negative scale makes it run to minus infinity.
    """

    centre: float
    scale: float
    growth: float
    start: float

    def between(self, low: float, high: float) -> "OpenAxis":
        """Return the map with this centre and these scales on a range, of which at least one end is infinite."""
        if low == -np.inf and high == np.inf:
            return self._replace(scale=abs(self.scale), start=-1.0)
        bound, direction = (float(low), 1) if high == np.inf else (float(high), -1)
        axis = self._replace(scale=direction * abs(self.scale), start=-1.0)
        if direction * (self.centre - bound) <= 0:
            return axis._replace(centre=bound, start=0.0)
        u = solve_monotonic(lambda u: axis.place(u)[0], np.array([bound]))
        return axis._replace(start=float(2 * u[0] - 1))

    def place(self, u: Floats) -> tuple[Floats, Floats]:
        """Return x and |dx/du|, for u strictly between 0 and 1."""
        return open_out(np.ascontiguousarray(u), *self)
