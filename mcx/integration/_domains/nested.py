"""Limits that depend on earlier variables, as in an iterated integral."""

from typing import Any

import numpy as np

from mcx._arguments import Floats, real
from mcx._runtime.calling.function import UserFunction
from mcx.integration._domains.box import Box
from mcx.integration._domains.domain import Placed

Limit = float | UserFunction


def has_functions(bounds: Any) -> bool:
    """Return whether any of these limits is a function."""
    if not isinstance(bounds, list | tuple):
        return False
    return any(callable(each) or has_functions(each) for each in bounds)


class Nested(Box):
    """A box whose axes are then moved and stretched, in order, to fit between their limits.

    An axis between two finite limits runs over (0, 1) in the box. One with an infinite limit runs from 0 to that
    infinity, and is only moved. Where the limits cross, the part counts as negative, as it does for numbers.
    """

    def __init__(self, bounds: Any, vectorized: bool) -> None:
        self._limits: dict[int, tuple[Limit, Limit]] = {}
        pairs = []
        for axis, pair in enumerate(bounds):
            if not (isinstance(pair, list | tuple | np.ndarray) and len(pair) == 2):
                raise ValueError(f"bounds must be a sequence of pairs if a limit is a function, but has {pair!r}")
            if not any(map(callable, pair)):
                pairs.append(pair)
                continue
            if axis == 0:
                raise ValueError("the first pair of bounds must be numbers, since no coordinate comes before it")
            lower, upper = (_limit(each, f"bounds[{axis}][{k}]", axis, vectorized) for k, each in enumerate(pair))
            self._limits[axis] = (lower, upper)
            if _is_infinite(lower):
                pairs.append((lower, 0))
            else:
                pairs.append((0, upper if _is_infinite(upper) else 1))
        super().__init__(pairs)

    @property
    def as_given(self) -> None:
        """Functions are not kept with what was learnt."""

    def _start_and_width(self, axis: int, x: Floats) -> tuple[Floats | float, Floats | float]:
        """Return what to add to the box's coordinate on this axis, and what to multiply it by first."""
        lower, upper = (
            each.single(x[:axis]) if isinstance(each, UserFunction) else each for each in self._limits[axis]
        )
        if axis not in self.infinite_axes:
            return lower, upper - lower
        return (upper if _is_infinite(lower) else lower), 1.0

    def place_coordinates(self, x: Floats, weights: Floats | None) -> Placed:
        weights = np.ones(x.shape[1]) if weights is None else weights
        for axis in self._limits:
            start, width = self._start_and_width(axis, x)
            with np.errstate(over="ignore", invalid="ignore"):
                x[axis] = start + width * x[axis]
                weights = weights * width
        return x, weights

    def density(self, x: Floats) -> Floats:
        in_box = x.copy()
        signs = np.ones(x.shape[1])
        for axis in self._limits:
            # A limit is asked only about points whose earlier coordinates are inside theirs.
            is_inside = (in_box[:axis] >= self.low[:axis, None]) & (in_box[:axis] <= self.high[:axis, None])
            inside = np.flatnonzero(is_inside.all(axis=0))
            if len(inside):
                start, width = self._start_and_width(axis, x.take(inside, axis=1))
                with np.errstate(all="ignore"):
                    in_box[axis, inside] = (x[axis, inside] - start) / width
                signs[inside] *= np.sign(width)
        return signs * super().density(in_box)

    def to_unit(self, axis: int, x: Floats) -> Floats:
        """Along an axis whose limits vary, a position is the fraction of the way between them."""
        return x if axis in self._limits else super().to_unit(axis, x)


def _limit(given: Any, name: str, axis: int, vectorized: bool) -> Limit:
    if callable(given):
        return UserFunction(given, axis, scalar=False, vectorized=vectorized, name=name)
    return real(name, given, finite=False)


def _is_infinite(limit: Any) -> bool:
    return isinstance(limit, float) and bool(np.isinf(limit))
