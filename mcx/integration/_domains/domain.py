"""What a domain is: a map from the unit cube to the user's points, with a weight."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from mcx._arguments import Floats
from mcx._runtime.buffers import aligned
from mcx._runtime.driving.context import RunContext
from mcx._runtime.saving.identity import FINGERPRINT_POINTS
from mcx.generator import Generator, default_rng
from mcx.integration._domains._stretch import clamp
from mcx.sampling._scores import EDGE, probabilities_of

Placed: TypeAlias = tuple[Floats, Floats | None]  # points with a row for each coordinate, and weights unless all are 1


class Domain:
    """The integral of f is `factor` times the mean, over the unit cube, of f times the weight.

    Attributes
    ----------
    d, coordinates
        How many uniform numbers make a point, and how many coordinates it has.
    scalar
        Whether the user's function takes a point as a number, and not as an array of one.
    columns
        Where each input is in a point, if the user's function takes them by name.
    obstacle
        If there is `draw` but no `place`, the reason, in words for an error.
    density_error
        The relative error of `density`, if that was normalised numerically.
    quantile_error
        That of the probabilities of its points, if their quantiles come from a table.
    has_tails
        Whether the faces of the cube are a distribution's extremes, where a rare event may lie.
    is_unbounded
        Whether they lie at infinity, or are such extremes. Peaks are then fitted in normal scores, not in the cube.
    is_made_of_normals
        Whether `place_scores` is the faster way to its points.
    tuning
        The parameters that `tuned` fits, if it has any. A map that is learnt on the domain holds only with them.
    """

    d: int
    coordinates: int
    scalar: bool
    columns: Mapping[str, int | slice] | None = None
    factor = 1.0
    obstacle = ""
    density_error = 0.0
    quantile_error = 0.0
    has_tails = False
    is_unbounded = False
    is_product = False  # whether each coordinate depends only on its own uniform number
    is_made_of_normals = False
    tuning: Floats | None = None

    def place(self, u: Floats) -> Placed:
        """Return the points and weights for points of the cube, of shape (d, n). It may overwrite `u`."""
        raise NotImplementedError

    def place_scores(self, z: Floats) -> Placed:
        """Return what `place` does at the probabilities of these normal scores, which reach further into a tail."""
        return self.place(self.cube_points(z))

    def cube_points(self, z: Floats) -> Floats:
        """Return the points of the cube that these normal scores stand for, within the margins."""
        u = np.ascontiguousarray(probabilities_of(z))
        clamp(u, self.margins)
        return u

    def draw(self, rng: Generator, n: int) -> Placed:
        """Return n independent points and their weights."""
        return self.place(rng.random(out=aligned(self.d, n)))

    def density(self, x: Floats) -> Floats:
        """Return the function w for which the integral of f over the domain is that of f w over all space."""
        raise NotImplementedError

    def tuned(self, problem: Any, context: RunContext) -> "Domain":
        """Return the domain with any parameters of its own fitted to the `Problem`, before a method sets up."""
        return self

    def with_tuning(self, tuning: Floats | None) -> "Domain":
        """Return the domain with the `tuning` of another like it. One that has nothing to tune stays as it is."""
        return self

    def reaches(self) -> Floats:
        """Return for each axis of the cube the probability of the extremes that `place_scores` gets wrong."""
        return np.zeros(self.d)

    def samplers(self) -> list[Any]:
        """Return those that it is made of."""
        return []

    def signature(self) -> Floats:
        """Return numbers that tell it from another domain, for a checkpoint."""
        x, weights = self.draw(default_rng(0), FINGERPRINT_POINTS)
        return np.append(x, [] if weights is None else weights)

    def to_unit(self, axis: int, x: Floats) -> Floats:
        """Return positions along an axis as uniform numbers. Only a box has axes of its own."""
        return x

    @cached_property
    def margins(self) -> Floats:
        """For each axis, the least and greatest uniform numbers that do not round onto the boundary; shape (d, 2)."""
        return np.tile([EDGE, 1 - EDGE], (self.d, 1))
