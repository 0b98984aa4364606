"""Callbacks that are C function pointers."""

import time
from typing import Any

import numpy as np

from mcx._arguments import Floats, real_array
from mcx._runtime.native import Native
from mcx._runtime.workers import check_cancelled

SLICE_SECONDS = 0.02  # between chances to answer Ctrl-C
_HOMES = ("ctypes", "_ctypes", "_cffi_backend", "scipy._lib._ccallback", "numba.core.ccallback")


def is_compiled(f: Any) -> bool:
    """Whether `f` is a LowLevelCallable, a ctypes or cffi pointer, or a Numba cfunc. Imports none of them."""
    return any(kind.__module__ in _HOMES for kind in type(f).__mro__)


class Compiled:
    """Evaluates a compiled function at the columns of an array."""

    def __init__(self, f: Any, d: int, args: tuple[Any, ...]) -> None:
        from scipy import LowLevelCallable

        pointer = getattr(f, "ctypes", f)
        if getattr(pointer, "argtypes", ()) is None:
            raise TypeError("a ctypes function needs its argtypes and restype set, to say how it is called")
        extras = real_array("args", args)
        if extras.ndim != 1:
            raise ValueError("each of a compiled function's args must be one number; pass arrays as user data")
        self._owners = (f, LowLevelCallable(pointer))
        self._native = Native(tuple.__getitem__(self._owners[1], 0), d, extras)
        self._stride = 1

    def __call__(self, points: Floats) -> Floats:
        """Works in slices, whose length follows the clock and has no effect on the values."""
        n = points.shape[1]
        out = np.empty(n)
        start = 0
        while start < n:
            check_cancelled()
            stop, began = min(start + self._stride, n), time.perf_counter()
            self._native.evaluate(points, out, start, stop)
            seconds = time.perf_counter() - began
            if seconds > SLICE_SECONDS:
                self._stride = max(int((stop - start) * SLICE_SECONDS / seconds), 1)
            elif seconds < SLICE_SECONDS / 4:
                self._stride = max(self._stride, 4 * (stop - start))
            start = stop
        return out
