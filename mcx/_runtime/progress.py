"""The progress bar."""

import importlib
import importlib.util
import sys
import time
from collections.abc import Callable
from typing import Any

from mcx._arguments import flag

DELAY, REFRESH = 2.0, 0.2  # seconds


def _is_watched() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel") or bool(sys.stderr and sys.stderr.isatty())


class Progress:
    """By default it appears in a terminal or a notebook, once a run has taken a while, and goes when that ends."""

    def __init__(self, wanted: Any, unit: str) -> None:
        self._forced, self._unit = wanted is not None and flag("progress", wanted), unit
        if self._forced and not importlib.util.find_spec("tqdm"):
            raise ImportError("progress=True needs the tqdm package")
        self._next = 0.0 if self._forced else time.monotonic() + DELAY if wanted is None else float("inf")
        self._bar: Any = None

    def show(self, done: int, total: int | None, note: Callable[[], str], now: bool = False) -> None:
        if time.monotonic() < self._next and not (now and self._bar is not None):
            return
        if self._bar is None:
            if not self._forced and not (_is_watched() and importlib.util.find_spec("tqdm")):
                self._next = float("inf")
                return
            # Its monitor is a thread that would outlive the run.
            quiet = type("Bar", (importlib.import_module("tqdm.auto").tqdm,), {"monitor_interval": 0})
            self._bar = quiet(total=total, initial=done, unit=f" {self._unit}", unit_scale=True, leave=self._forced)
        self._bar.total, self._bar.n = total, done
        self._bar.set_postfix_str(note()[:60])
        self._next = time.monotonic() + REFRESH

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def carry(error: BaseException, partial: Any) -> None:
    """Attach the result so far."""
    vars(error)["partial"] = partial
    if partial is not None:
        error.add_note(f"The result so far, {partial}, is this exception's `partial`.")
