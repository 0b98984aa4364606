"""Functions that are C function pointers."""

import ctypes
import functools
import importlib
import pickle
from collections.abc import Iterator
from typing import Any

import numpy as np

from mcx._arguments import Floats, real_array
from mcx._runtime.calling.failures import Failures
from mcx._runtime.calling.form import Returned, note_point, quoted
from mcx._runtime.calling.native import Native
from mcx._runtime.calling.swallowed import Reraise
from mcx._runtime.sharing.workers import TimeSlicer

_POINTER_MODULES = ("ctypes", "_ctypes", "_cffi_backend", "scipy._lib._ccallback", "numba.core.ccallback")


def is_compiled(f: Any) -> bool:
    """Return whether `f` is a LowLevelCallable, a ctypes or cffi pointer, or a Numba cfunc, without importing any."""
    return any(kind.__module__ in _POINTER_MODULES for kind in type(f).__mro__)


def needs_gil(f: Any) -> bool:
    """Return False only for a function that is known to be safe without the GIL.

    Numba's, cffi's and ctypes's pointers are, unless ctypes was told otherwise. A capsule's signature does not say, and
    `scipy.integrate.quad` holds the GIL for it, so its author may rely on that.
    """
    function = getattr(f, "function", f)  # what a LowLevelCallable was made of
    is_of_python_api = getattr(function, "_flags_", 0) & ctypes._FUNCFLAG_PYTHONAPI  # type: ignore[attr-defined]
    return type(function).__name__ == "PyCapsule" or bool(is_of_python_api)


class Compiled:
    """Evaluates a compiled function at the columns of an array. Errors call it `name`."""

    def __init__(self, f: Any, d: int, args: tuple[Any, ...], name: str = "f") -> None:
        from scipy import LowLevelCallable

        pointer = getattr(f, "ctypes", f)  # a Numba cfunc keeps its pointer there
        if getattr(pointer, "argtypes", ()) is None:
            raise TypeError("a ctypes function needs its argtypes and restype set, to say how it is called")
        extras = real_array("args", args)
        if extras.ndim != 1:
            raise ValueError("each of a compiled function's args must be one number; pass arrays as user data")
        # SciPy turns every kind of pointer into a capsule. It hides that as item 0, by overriding `__getitem__`.
        self._low_level = LowLevelCallable(pointer)
        capsule = tuple.__getitem__(self._low_level, 0)
        self.native = Native(capsule, d, extras, needs_gil(f))
        self._arguments = (f, d, args, name)  # this and `_low_level` keep alive the code that `native` points to
        self._slicer = TimeSlicer()

    def __reduce__(self) -> tuple[Any, tuple[Any, ...]]:
        f, *others = self._arguments
        return Compiled, (_picklable(f), *others)

    def __call__(self, points: Floats, failures: Failures) -> Returned:
        points = np.ascontiguousarray(points)
        out = np.empty(points.shape[1])
        forgiven: list[Exception] = []
        for start, stop in self._slicer.slices(0, len(out)):
            try:
                with Reraise():
                    self.native.evaluate(points, out, start, stop)
            except Exception as error:
                errors = self._one_by_one(points, out, range(start, stop), failures)
                if not errors:
                    raise error  # no point alone shows it
                forgiven = forgiven or errors
        return Returned(out, (), quoted(forgiven[0]) if forgiven else "")

    def parts(self, points: Floats, failures: Failures) -> Iterator[Returned]:
        yield self(points, failures)

    def bare(self, x: Floats) -> Floats:
        return self(x.reshape(len(x), -1).T, Failures.RAISE).values

    def _one_by_one(self, points: Floats, out: Floats, indices: range, failures: Failures) -> list[Exception]:
        """Evaluate again, to find the points at which it raises, and return the exceptions that are forgiven."""
        errors = []
        for i in indices:
            try:
                with Reraise():
                    self.native.evaluate(points, out, i, i + 1)
            except Exception as error:
                if not failures.forgives(error):
                    note_point(error, self._arguments[-1], points[:, i])
                    raise error from None
                out[i] = np.nan
                errors.append(error)
        return errors


def _picklable(f: Any) -> Any:
    """Return what to pickle in place of a function. Other pointers than Numba's have no way to another process."""
    return _PickledCfunc(f) if type(f).__module__ == "numba.core.ccallback" else f


class _PickledCfunc:
    """Pickles as a Numba cfunc's source and signature, from which another process compiles it again."""

    def __init__(self, cfunc: Any) -> None:
        self._cfunc = cfunc

    def __reduce__(self) -> tuple[Any, tuple[bytes]]:
        cfunc = self._cfunc
        recipe = (cfunc._pyfunc, cfunc._sig, cfunc._compiler.locals, cfunc._compiler.targetoptions)
        # Numba's own pickler takes the function by value, as it must, since its name stands for the cfunc.
        return _compile_cfunc, (importlib.import_module("numba.core.serialize").dumps(recipe),)


@functools.lru_cache(maxsize=16)  # so that a worker compiles once, and not for each job
def _compile_cfunc(recipe: bytes) -> Any:
    function, signature, local_types, options = pickle.loads(recipe)
    return importlib.import_module("numba").cfunc(signature, local_types, **options)(function)
