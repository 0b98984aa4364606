"""One interface to a user's function, whatever form it takes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mcx._arguments import Floats, Values
from mcx._runtime.compiled import Compiled, is_compiled
from mcx._runtime.interpreted import Pointwise, Vectorized
from mcx._runtime.workers import check_cancelled
from mcx.stats._moments import all_finite
from mcx.stats._tally import MAX_OUTPUTS


class Callback:
    """A function of d coordinates.

    `scalar` says that a point is a number, not an array of one. `infinity` is one that the function may return.
    Unless `real`, it may return complex numbers.
    """

    def __init__(
        self,
        f: Any,
        d: int,
        *,
        scalar: bool,
        args: Any = (),
        vectorized: bool = True,
        name: str = "f",
        infinity: float | None = None,
        real: bool = True,
    ) -> None:
        args = args if isinstance(args, tuple) else (args,)
        self.name, self._scalar, self._infinity = name, scalar, infinity
        self._evaluate: Callable[[Floats], Floats]
        self.compiled = Compiled(f, d, args) if is_compiled(f) else None
        if self.compiled:
            self._evaluate = self.compiled
        elif callable(f):
            self._evaluate = (Vectorized if vectorized else Pointwise)(f, name, args, scalar, real)
        else:
            raise TypeError(f"{name} must be a function, not {f!r}")

    def __call__(self, points: Floats) -> Values:
        """From contiguous points of shape (d, n), finite values, which the caller may change."""
        check_cancelled()
        values = self._evaluate(points)
        rows = np.array(values[None] if values.ndim == 1 else values.T, order="C", copy=None if self.compiled else True)
        if not 1 <= len(rows) <= MAX_OUTPUTS:
            raise ValueError(f"{self.name} must have from 1 to {MAX_OUTPUTS} outputs, but has {len(rows)}")
        if not all_finite(rows.view(np.float64)):
            wrong = np.flatnonzero(~(np.isfinite(rows) | (rows == (self._infinity or 0))).all(axis=0))
            if len(wrong):
                allowed = "finite" if self._infinity is None else f"finite or {self._infinity}"
                raise self.refusal(points, values, wrong[0], f"it must be {allowed} wherever it is evaluated")
        return rows[0] if values.ndim == 1 else rows

    def single(self, points: Floats) -> Floats:
        """The values, of shape (n,), of a function that must have one output."""
        rows = np.atleast_2d(self(points))
        if len(rows) != 1:
            raise ValueError(f"{self.name} must return one number for each point, not {len(rows)}")
        return rows[0]

    def not_negative(self, points: Floats) -> Floats:
        """`single`, for a density. It is quiet about overflow, as when a tail is worked out as 1 / infinity."""
        with np.errstate(all="ignore"):
            values = self.single(points)
        if values.min() < 0:
            raise self.refusal(points, values, values.argmin(), "it must not be negative")
        return values

    def refusal(self, points: Floats, values: Floats, i: Any, reason: str) -> ValueError:
        """The error for the value at column i."""
        value = str(values[i].tolist()).replace("nan", "NaN")
        point = points[0, i].item() if self._scalar else points[:, i].tolist()
        return ValueError(f"{self.name} returned {value} at x = {point}; {reason}")
