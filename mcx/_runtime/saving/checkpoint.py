"""The one driver of checkpoints: it opens the file, checks whose it is, and decides when to write it.

What goes into the file is the caller's: see `journal.py` for estimates, and `mcmc` for chains.
"""

import time
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

import mcx
from mcx import _stored
from mcx._legacy.histograms import NESTED_SUMS_VERSION, upgrade_tallies
from mcx._runtime.saving.identity import Fingerprint, ProblemIdentity
from mcx._runtime.saving.memory import Memory
from mcx._runtime.saving.storage import VERSION, CheckpointFile
from mcx.generator._coerce import RngLike, entropy_of

# A crash should lose about a tenth of the run so far, within these limits in seconds.
LOST_FRACTION = 0.1
MIN_INTERVAL = 0.25
MAX_INTERVAL = 60.0
MAX_SAVING_FRACTION = 0.05  # of the time; it overrides the others if the file is slow to write


class _Header(NamedTuple):
    fingerprint: dict[str, Any]
    release: str
    values: Sequence[tuple[Any, ...]] = ()


class Checkpoint:
    """A run's checkpoint. Where the user asked for none, it finds nothing and writes nothing.

    Call `open`, read `found`, and then `start`.

    Attributes
    ----------
    entropy : int
        The run's seed: that in the file, if there was one.
    found : dict or None
        The contents that an earlier run of the same problem left.
    is_same_release : bool
        Whether this release of mcx wrote them. Another may train or tune by other steps, so a record of steps that it
        left unfinished cannot be replayed.
    """

    def __init__(
        self,
        file: CheckpointFile | None,
        fingerprint: Fingerprint,
        memory: Memory,
        found: dict[str, Any] | None = None,
        is_same_release: bool = True,
    ) -> None:
        self.entropy = fingerprint.entropy
        self.found = found
        self.is_same_release = is_same_release
        self._file = file
        self._memory = memory
        self._fingerprint = fingerprint
        self._contents: Callable[[], dict[str, Any]] = dict
        self._opened_at = time.monotonic()
        self._due_at = self._opened_at
        self._has_warned = False

    @classmethod
    def open(cls, path: Any, identity: ProblemIdentity, rng: RngLike, memory: Memory) -> Self:
        """Return the checkpoint at `path`, which may be None. One of another problem or seed is refused.

        The memory is offered the values in the file, and is stored at each save.
        """
        if path is None:
            return cls(None, Fingerprint(identity.kind, {}, np.empty(0), entropy_of(rng)), memory)
        file = CheckpointFile(path)
        found, version = file.read()
        header = None if found is None else _Header(**_stored.CHECKPOINT_HEADER.unpack(found))
        stored = None if header is None else Fingerprint(**_stored.FINGERPRINT.unpack(header.fingerprint))
        wanted = identity.fingerprint(entropy_of(rng), {} if stored is None else stored.digests)
        memory.forget(None)  # each run must compute those values afresh
        memory.withdraw_offers()
        if header is None or stored is None:
            return cls(file, wanted, memory)
        if difference := stored.difference_from(wanted):
            raise file.refusal(difference)
        if rng is not None and stored.entropy != wanted.entropy:
            raise file.refusal(f"is from another seed, {stored.entropy}; to take that one, leave out rng")
        if version < NESTED_SUMS_VERSION:
            upgrade_tallies(found, identity.details.get("histograms") or {}, "histograms" in identity.details)
        # An older file knows less of its problem, and learns the rest from this run.
        known = stored if stored.digests.keys() == wanted.digests.keys() else wanted._replace(entropy=stored.entropy)
        memory.load(header.values)
        return cls(file, known, memory, found, header.release == mcx.__version__ and version == VERSION)

    @property
    def is_active(self) -> bool:
        """Whether there is a file. If not, a run need record nothing."""
        return self._file is not None

    def refusal(self, reason: str) -> ValueError:
        """Return the error for contents that the run cannot go on from. `reason` follows the file's name."""
        assert self._file is not None
        return self._file.refusal(reason)

    def start(self, contents: Callable[[], dict[str, Any]]) -> None:
        """From now on, store what `contents` returns at the time of each save.

        A new file is written at once, so that a path that cannot be written fails now, and not hours later.
        """
        self._contents = contents
        if self._file is None:
            return
        self._file.remove_leftovers()
        if self.found is None:
            try:
                self._write(self._file)
            except OSError as error:
                message = f"checkpoint cannot be written: {error.strerror}"
                raise OSError(error.errno, message, str(self._file.path)) from None

    def save_if_due(self) -> None:
        """Save, if enough time has passed since the last save."""
        if self._file is not None and time.monotonic() >= self._due_at:
            self.save()

    def save(self) -> None:
        """Save now. A failure does not end the run, and only the first is warned of."""
        if self._file is None:
            return
        try:
            self._write(self._file)
        except OSError as error:
            if not self._has_warned:
                self._has_warned = True
                message = f"checkpoint {str(self._file.path)!r} could not be saved ({error}); the last one stands"
                warnings.warn(message, RuntimeWarning, stacklevel=2)

    def _write(self, file: CheckpointFile) -> None:
        began = time.monotonic()
        header = _Header(_stored.FINGERPRINT.pack(self._fingerprint), mcx.__version__, self._memory.packed())
        contents = _stored.CHECKPOINT_HEADER.pack(header) | self._contents()
        try:
            file.write(contents)
        finally:
            now = time.monotonic()
            self._due_at = now + save_interval(elapsed=now - self._opened_at, last_save=now - began)


def save_interval(elapsed: float, last_save: float) -> float:
    """Return the seconds until the next save, from those that the run and the last save have taken."""
    interval = max(min(LOST_FRACTION * elapsed, MAX_INTERVAL), MIN_INTERVAL)
    return max(interval, last_save / MAX_SAVING_FRACTION)
