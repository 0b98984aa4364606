"""The values that a run has computed, and that nothing else in its checkpoint accounts for yet.

They are known by their points, and not by their place in the run. So they serve a resumed run whatever its workers are,
and in whatever order those finish.
"""

import hashlib
import threading
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from mcx import _stored
from mcx._arguments import Flags, Floats, Values
from mcx._runtime.calling.form import Returned
from mcx.stats._binning import Quantities

DIGEST_BYTES = 16
MAX_BYTES = 2**27  # of the values and their keys; more are not kept
PIECE_BYTES = 512  # about what Python needs for each piece, besides its values


class _Piece(NamedTuple):
    """What was returned for some consecutive points. A search goes by the first, and the digest of all confirms it."""

    first: int
    digest: bytes
    returned: Returned

    @property
    def size(self) -> int:
        return self.returned.values.nbytes + PIECE_BYTES


class _Table(NamedTuple):
    """Pieces whose values have one type and shape, as a checkpoint stores them."""

    firsts: Any
    digests: Any
    lengths: Any
    values: Values
    extras: dict[int, tuple[Any, str]]  # the quantities and the exception of each piece that has any


class Memory:
    """Keeps pieces under the number of the job that asked for them, or None. Any thread may call it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._offered: defaultdict[int, list[_Piece]] = defaultdict(list)  # by their first points
        self._kept: defaultdict[int | None, list[_Piece]] = defaultdict(list)
        self._size = 0  # of those that are kept

    def load(self, stored: Sequence[tuple[Any, ...]]) -> None:
        """Offer the values of an earlier run."""
        pieces = [piece for table in stored for piece in _unpacked(_Table(**_stored.VALUE_TABLE.unpack(table)))]
        room = MAX_BYTES
        for piece in reversed(pieces):  # the earliest are those that runs before it had no use for either
            if room > 0:
                self._offered[piece.first].append(piece)
            room -= piece.size

    def offer(self, points: Floats, returned: Returned) -> None:
        """Hold values that the run is about to ask for."""
        piece = _piece(points, returned)
        with self._lock:
            self._offered[piece.first].append(piece)

    def recall(self, points: Floats, is_sound: Callable[[Values], Flags]) -> dict[int, Returned]:
        """Take what is offered for any of these points, and return it by the index of the first of each part.

        Values that would end the run are left out, since the function may have been put right.
        """
        parts: dict[int, Returned] = {}
        if not self._offered:
            return parts
        rows = np.ascontiguousarray(points.T)
        start = 0
        with self._lock:
            while start < len(rows) and self._offered:
                returned = self._taken(rows[start:])
                if returned is not None:
                    parts.update(_sound_parts(start, returned, is_sound(returned.values)))
                start += 1 if returned is None else len(returned.values)
        return parts

    def _taken(self, rows: Floats) -> Returned | None:
        first = zlib.crc32(rows[0].data)
        candidates = self._offered.get(first, [])
        # Searches come back to a point, so a short piece of another batch may begin at the same one.
        for k, piece in sorted(enumerate(candidates), key=lambda pair: -len(pair[1].returned.values)):
            if _digest(rows[: len(piece.returned.values)]) == piece.digest:
                del candidates[k]
                if not candidates:
                    del self._offered[first]
                return piece.returned
        return None

    def keep(self, job: int | None, points: Floats, returned: Returned) -> None:
        """Keep values, in arrays that nothing will change."""
        piece = _piece(points, returned)
        with self._lock:
            if self._size < MAX_BYTES:
                self._kept[job].append(piece)
                self._size += piece.size

    def forget(self, job: int | None) -> None:
        """Drop a job's values, since the checkpoint now has what was made of them."""
        with self._lock:
            self._size -= sum(piece.size for piece in self._kept.pop(job, ()))

    def forget_jobs(self) -> None:
        """Do so for every job."""
        for job in list(self._kept):
            if job is not None:
                self.forget(job)

    def withdraw_offers(self) -> None:
        """Drop what a run that has ended never asked for."""
        with self._lock:
            self._offered.clear()

    def packed(self) -> list[tuple[Any, ...]]:
        """Return all that it holds, for `load`."""
        by_kind = defaultdict(list)
        with self._lock:
            for pieces in (*self._offered.values(), *self._kept.values()):
                for piece in pieces:
                    by_kind[piece.returned.values.dtype, piece.returned.values.shape[1:]].append(piece)
        tables = map(_table_of, by_kind.values())
        return [_stored.VALUE_TABLE.pack(table) for table in tables if table is not None]


def _piece(points: Floats, returned: Returned) -> _Piece:
    rows = np.ascontiguousarray(points.T)
    return _Piece(zlib.crc32(rows[0].data), _digest(rows), returned)


def _digest(rows: Floats) -> bytes:
    return hashlib.blake2b(rows.data, digest_size=DIGEST_BYTES).digest()


def _sound_parts(start: int, returned: Returned, is_sound: Flags) -> Iterator[tuple[int, Returned]]:
    """Yield each stretch of sound rows, after its index. The quantities of a call for many points cannot be cut."""
    if is_sound.all():
        yield start, returned
    elif all(each.rows is None for each in returned.quantities):
        for low, high in np.flatnonzero(np.diff(is_sound, prepend=False, append=False)).reshape(-1, 2).tolist():
            own = [each._replace(start=each.start - low) for each in returned.quantities if low <= each.start < high]
            yield start + low, Returned(returned.values[low:high], own)


def _table_of(pieces: list[_Piece]) -> _Table | None:
    storable: list[_Piece] = []
    extras = {}
    for piece in pieces:
        _, quantities, first_exception = piece.returned
        try:
            plain = [_stored.QUANTITIES.pack(each.as_arrays()) for each in quantities]
        except (TypeError, ValueError):  # no histogram could take them either
            continue
        if plain or first_exception:
            extras[len(storable)] = (plain, first_exception)
        storable.append(piece)
    if not storable:
        return None
    return _Table(
        np.array([piece.first for piece in storable], np.uint32),
        np.frombuffer(b"".join(piece.digest for piece in storable), np.uint8).reshape(-1, DIGEST_BYTES),
        np.array([len(piece.returned.values) for piece in storable], np.int64),
        np.concatenate([piece.returned.values for piece in storable]),
        extras,
    )


def _unpacked(table: _Table) -> Iterator[_Piece]:
    for k, values in enumerate(np.split(table.values, np.cumsum(table.lengths)[:-1])):
        plain, first_exception = table.extras.get(k, ((), ""))
        quantities = [Quantities(**_stored.QUANTITIES.unpack(each)) for each in plain]
        yield _Piece(int(table.firsts[k]), table.digests[k].tobytes(), Returned(values, quantities, first_exception))
