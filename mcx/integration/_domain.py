"""What a domain is: a map from the unit cube to the user's points, with a weight."""

from functools import cached_property
from typing import TypeAlias

import numpy as np

from mcx._arguments import Floats
from mcx._runtime.buffers import aligned
from mcx.generator import Generator

Placed: TypeAlias = tuple[Floats, Floats | None]  # points with a row for each coordinate, and weights unless all are 1

EDGE = 2.0**-53  # how near a map may come to a face of the cube beyond which it is infinite


class Domain:
    """The integral of f is `factor` times the mean of f times the weight."""

    d: int  # uniform numbers for a point
    coordinates: int
    scalar: bool  # whether a point is a number
    factor = 1.0
    obstacle = ""  # why there is no `place`, if there is none
    density_error = 0.0  # relative
    has_tails = False  # whether the faces of the cube are a distribution's extremes

    def place(self, u: Floats) -> Placed:
        """May overwrite `u`."""
        raise NotImplementedError

    def draw(self, rng: Generator, n: int) -> Placed:
        return self.place(rng.random(out=aligned(self.d, n)))

    def density(self, x: Floats) -> Floats:
        """The integral of f over the domain is that of f times this over all space."""
        raise NotImplementedError

    def to_unit(self, axis: int, x: Floats) -> Floats:
        """Positions along an axis, as uniform numbers. Only a box has axes of its own."""
        return x

    @cached_property
    def margins(self) -> Floats:
        """For each axis, the least and greatest uniform numbers that rounding keeps off the boundary."""
        return np.tile([EDGE, 1 - EDGE], (self.d, 1))
