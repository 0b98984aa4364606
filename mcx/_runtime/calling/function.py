"""One interface to a user's function, whatever form it takes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mcx._arguments import Floats, Values
from mcx._runtime.calling.compiled import Compiled, is_compiled
from mcx._runtime.calling.interpreted import Pointwise, Vectorized
from mcx._runtime.calling.traits import Traits
from mcx._runtime.sharing.workers import check_cancelled
from mcx.stats._moments import all_finite
from mcx.stats._tally import MAX_OUTPUTS


class Callback:
    """A user's function of d coordinates, whose results are checked.

    `scalar` says that a point is a number, not an array of one. `infinity` is +inf or -inf, if the function may return
    that. Unless `real`, it may return complex numbers. Errors call it `name`. One that may return an infinity
    is taken to be a logarithm.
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
        self.name = name
        self._scalar = scalar
        self._infinity = infinity
        self.traits = Traits(name, is_log=infinity is not None)
        self._evaluate: Compiled | Pointwise | Vectorized
        self.compiled = Compiled(f, d, args, name) if is_compiled(f) else None
        if self.compiled:
            self._evaluate = self.compiled
        elif callable(f):
            wrapper = Vectorized if vectorized else Pointwise
            self._evaluate = wrapper(f, name, args, scalar, real, self.traits)
        else:
            raise TypeError(f"{name} must be a function, not {f!r}")

    def __call__(self, points: Floats) -> Values:
        """Return values of shape (n,) or (k, n), which the caller may change, at contiguous points of shape (d, n)."""
        values = self._rows(self._evaluate, points)
        self.check_finite(points, values)
        return values

    def unchecked(self, points: Floats) -> Values:
        """Return the same values, which may be NaN or infinite, for a caller that will judge them itself."""
        evaluate = self._evaluate if isinstance(self._evaluate, Vectorized) else self._evaluate.or_nan
        with np.errstate(all="ignore"):
            return self._rows(evaluate, points)

    def reads_its_argument(self, points: Floats) -> bool:
        """Return whether its result is seen to be computed from the coordinates, which only NumPy code can show."""
        return isinstance(self._evaluate, Vectorized) and self._evaluate.reads_its_argument(points)

    def _rows(self, evaluate: Callable[[Floats], Floats], points: Floats) -> Values:
        check_cancelled()
        values = evaluate(points)
        rows = values[None] if values.ndim == 1 else values.T
        if not self.compiled:  # a Python function may keep the array that it returned
            rows = np.array(rows, order="C")
        if not 1 <= len(rows) <= MAX_OUTPUTS:
            raise ValueError(f"{self.name} must have from 1 to {MAX_OUTPUTS} outputs, but has {len(rows)}")
        if not self.traits.is_settled:
            is_batched = isinstance(self._evaluate, Vectorized)
            self.traits.learn(points.T, rows.T, self._at_rows if is_batched else None)
        return rows[0] if values.ndim == 1 else rows

    def _at_rows(self, points: Floats) -> Values:
        return self._evaluate(np.ascontiguousarray(points.T))

    def check_finite(self, points: Floats, values: Values) -> None:
        """Refuse the first point with a value that is neither finite nor the infinity that is allowed."""
        rows = np.atleast_2d(values)
        if all_finite(rows.view(np.float64)):
            return
        is_allowed = np.isfinite(rows)
        rule = "finite"
        if self._infinity is not None:
            is_allowed |= rows == self._infinity
            rule = f"finite or {self._infinity}"
        wrong = np.flatnonzero(~is_allowed.all(axis=0))
        if len(wrong):
            raise self.refusal(points, values.T, wrong[0], f"it must be {rule} wherever it is evaluated")

    def single(self, points: Floats) -> Floats:
        """Return the values, of shape (n,), of a function that must have one output."""
        return self.only_output(self(points))

    def only_output(self, values: Values) -> Floats:
        """Return its values with shape (n,), or refuse them if there are several outputs."""
        rows = np.atleast_2d(values)
        if len(rows) != 1:
            raise ValueError(f"{self.name} must return one number for each point, not {len(rows)}")
        return rows[0]

    def refusal(self, points: Floats, values: Floats, i: Any, reason: str) -> ValueError:
        """Return the error to raise about the value at point i."""
        value = str(values[i].tolist()).replace("nan", "NaN")
        point = points[0, i].item() if self._scalar else points[:, i].tolist()
        return ValueError(f"{self.name} returned {value} at x = {point}; {reason}")
