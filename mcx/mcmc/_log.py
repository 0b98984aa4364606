"""A run's checkpoint and progress bar."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

import mcx
from mcx._arguments import Floats
from mcx._runtime.identity import Identity
from mcx._runtime.progress import Progress, carry
from mcx._runtime.storage import Storage
from mcx.generator._coerce import RngLike, entropy_of


class Log:
    """Of burn-in it keeps just which offers were taken, which is enough to retrace it without the density."""

    def __init__(self, progress: Any) -> None:
        self._progress = Progress(progress, "steps")
        self._storage: Storage | None = None
        self._legs: list[tuple[NDArray[np.uint8], Floats]] = []
        self._next = 0
        self.stored: dict[str, Any] | None = None  # the chains, once burn-in is over

    def open(self, path: Any, identity: Identity, rng: RngLike, n: int) -> int:
        """Returns the entropy."""
        if path is None:
            return entropy_of(rng)
        self._storage = Storage(path)
        self._mark, found = identity.opened(self._storage, rng)
        if found is not None:
            self.stored = found["chains"]
            self._legs = found["burn-in"] if found["release"] == mcx.__version__ else []  # another may tune otherwise
            if self.stored and self.stored["draws"].shape[1] > n:
                raise self.refusal(f"is of a run with a larger n, of at least {self.stored['draws'].shape[1]}")
        self._storage.begin(self._content(None), found is None)
        return int(self._mark["entropy"])

    def refusal(self, reason: str) -> ValueError:
        assert self._storage is not None
        return self._storage.refusal(reason)

    def _content(self, chains: dict[str, Any] | None) -> dict[str, Any]:
        return {
            "mark": self._mark,
            "release": mcx.__version__,
            "burn-in": [] if chains else self._legs,
            "chains": chains,
        }

    @contextmanager
    def burning(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            carry(error, None)
            self.finish(lambda: None)
            raise

    def recalled(self, steps: int) -> tuple[NDArray[np.uint8] | None, Floats | None]:
        """What the next leg of burn-in took, and the log densities that it ended at, if that is known."""
        if self._next == len(self._legs):
            return None, None
        taken, heights = self._legs[self._next]
        return np.unpackbits(taken, axis=1, count=steps), heights

    def burnt(self, taken: NDArray[np.uint8], heights: Floats, done: int) -> None:
        if self._storage:
            self._legs[self._next : self._next + 1] = [(np.packbits(taken, axis=1), heights)]
            self._next += 1
            if self._storage.is_due:
                self._storage.save(self._content(None))
        self._progress.show(done, None, lambda: "burn-in")

    def drawn(self, chains: Callable[[], dict[str, Any]], done: int, total: int, acceptance: float) -> None:
        if self._storage and self._storage.is_due:
            self._storage.save(self._content(chains()))
        self._progress.show(done, total, lambda: f"acceptance {acceptance:.2f}", done == total)

    def finish(self, chains: Callable[[], dict[str, Any] | None]) -> None:
        self._progress.close()
        if self._storage:
            self._storage.save(self._content(chains()))
