"""What a user sees of a run before it ends: a progress bar, or the result so far on an exception."""

import importlib
import importlib.util
import math
import sys
import time
from collections.abc import Callable
from typing import Any

from mcx._arguments import flag

DELAY = 2.0  # seconds before a bar appears unasked
REFRESH = 0.2  # seconds between updates
MAX_NOTE = 60  # characters


def _is_interactive() -> bool:
    """Return whether this is a notebook or a terminal."""
    get_shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)
    if hasattr(get_shell(), "kernel"):
        return True
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # it is None, or a logger that only writes, or closed
        return False


class ProgressBar:
    """What `progress=` asks for.

    If that is None, the bar appears in a terminal or a notebook once a run has taken a while, and goes when it ends.
    """

    def __init__(self, wanted: Any, unit: str) -> None:
        self._unit = unit
        self._is_forced = wanted is not None and flag("progress", wanted)
        self._bar: Any = None
        if self._is_forced:
            if not importlib.util.find_spec("tqdm"):
                raise ImportError("progress=True needs the tqdm package; pip install tqdm")
            self._due_at = 0.0
        elif wanted is None:
            self._due_at = time.monotonic() + DELAY
        else:
            self._due_at = math.inf

    def show(self, done: int, total: int | None, note: Callable[[], str], now: bool = False) -> None:
        """Update the bar if that is due, and call `note` only then. `now` updates at once a bar that is showing."""
        is_due = time.monotonic() >= self._due_at or (now and self._bar is not None)
        if not is_due:
            return
        if self._bar is None:
            if not self._is_forced and not (_is_interactive() and importlib.util.find_spec("tqdm")):
                self._due_at = math.inf
                return
            self._bar = self._new_bar(done, total)
        elif total != self._bar.total or done < self._bar.n:
            # tqdm takes its rate from the count at which a bar began, and a notebook's widget keeps its first total.
            self._bar.leave = False
            self._bar.close()
            self._bar = self._new_bar(done, total)
        self._bar.n = done
        self._bar.set_postfix_str(note()[:MAX_NOTE])
        self._due_at = time.monotonic() + REFRESH

    def _new_bar(self, done: int, total: int | None) -> Any:
        # tqdm's monitor is a thread that would outlive the run, and only a subclass can turn it off.
        unmonitored: Any = type("Bar", (importlib.import_module("tqdm.auto").tqdm,), {"monitor_interval": 0})
        if not hasattr(unmonitored, "_lock"):
            # tqdm would make a lock for processes too, which fixes the start method of `multiprocessing` for good.
            unmonitored._lock = importlib.import_module("tqdm.std").TqdmDefaultWriteLock.th_lock
        return unmonitored(total=total, initial=done, unit=f" {self._unit}", unit_scale=True, leave=self._is_forced)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def attach_partial(error: BaseException, partial: Any) -> None:
    """Give an exception the result so far, which may be None, as its ``partial``."""
    vars(error)["partial"] = partial
    if partial is not None:
        error.add_note(f"The result so far, {partial}, is this exception's `partial`.")
