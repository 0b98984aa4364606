"""One interface to a user's function, whatever form it takes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mcx._arguments import Floats
from mcx._runtime.compiled import Compiled, is_compiled
from mcx._runtime.interpreted import Pointwise, Vectorized
from mcx._runtime.workers import check_cancelled
from mcx.stats._moments import all_finite
from mcx.stats._tally import MAX_OUTPUTS


class Callback:
    """A function of d coordinates. `scalar` says that a point is a number, not an array of one."""

    def __init__(
        self, f: Any, d: int, *, scalar: bool, args: Any = (), vectorized: bool = True, name: str = "f"
    ) -> None:
        args = args if isinstance(args, tuple) else (args,)
        self._name, self._scalar = name, scalar
        self._evaluate: Callable[[Floats], Floats]
        if is_compiled(f):
            self._evaluate = Compiled(f, d, args)
        elif callable(f):
            self._evaluate = (Vectorized if vectorized else Pointwise)(f, name, args, scalar)
        else:
            raise TypeError(f"{name} must be a function, not {f!r}")

    def __call__(self, points: Floats) -> tuple[Floats, tuple[int, ...]]:
        """From contiguous points of shape (d, n), finite values of shape (k, n), and the shape of one result."""
        check_cancelled()
        values = self._evaluate(points)
        rows = np.ascontiguousarray(values[None] if values.ndim == 1 else values.T)
        if not 1 <= len(rows) <= MAX_OUTPUTS:
            raise ValueError(f"{self._name} must have from 1 to {MAX_OUTPUTS} outputs, but has {len(rows)}")
        if not all_finite(rows):
            i = np.flatnonzero(~np.isfinite(rows).all(axis=0))[0]
            value = str(values[i].tolist()).replace("nan", "NaN")
            raise ValueError(
                f"{self._name} returned {value} at x = {self.point(points, i)}; "
                "it must be finite wherever it is evaluated"
            )
        return rows, values.shape[1:]

    def point(self, points: Floats, i: Any) -> Any:
        """Column i, as a user would write it."""
        return points[0, i].item() if self._scalar else points[:, i].tolist()
