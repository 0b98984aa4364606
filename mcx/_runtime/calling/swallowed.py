"""Exceptions that a C function pointer swallows.

A Numba cfunc, a ctypes or cffi callback and a Cython ``noexcept`` function have no way to pass an exception on. Each
hands it to `sys.unraisablehook`, which prints it, and returns 0 or rubbish as if that were the value.
"""

import inspect
import sys
import threading
from types import TracebackType
from typing import Any

_lock = threading.Lock()
_this_thread = threading.local()
_users = 0  # threads that are inside `Reraise`
_outer_hook: Any = None


def _hook(unraisable: Any) -> None:
    trap = getattr(_this_thread, "trap", None)
    # The garbage collector may run in the middle of a callback, and what its finalisers raise is not the callback's.
    culprit = unraisable.object
    is_finaliser = getattr(culprit, "__name__", "") == "__del__" or inspect.isgenerator(culprit)
    if trap is None or is_finaliser or isinstance(unraisable.exc_value, ResourceWarning | None):
        _outer_hook(unraisable)
    elif trap.error is None:
        trap.error = unraisable.exc_value


class Reraise:
    """A context that raises, as it ends, the first exception that was swallowed in this thread."""

    error: BaseException | None = None

    def __enter__(self) -> None:
        global _users, _outer_hook
        self._outer_trap = getattr(_this_thread, "trap", None)
        _this_thread.trap = self
        with _lock:
            _users += 1
            if sys.unraisablehook is not _hook:
                _outer_hook = sys.unraisablehook
                sys.unraisablehook = _hook

    def __exit__(self, kind: Any, raised: BaseException | None, traceback: TracebackType | None) -> None:
        global _users
        with _lock:
            _users -= 1
            if not _users and sys.unraisablehook is _hook:
                sys.unraisablehook = _outer_hook
        _this_thread.trap = self._outer_trap
        if self.error is not None and raised is None:
            raise self.error
        # A Cython function that is called again, after it has left an exception set, buries that under SystemErrors.
        first = raised
        while isinstance(first, SystemError) and first.__cause__ is not None:
            first = first.__cause__
        if first is not None and first is not raised:
            raise first from None
