"""The checkpoint file: a signature, a version, a SHA-256 of the rest, a length, a JSON tree, and its arrays."""

import contextlib
import glob
import hashlib
import json
import math
import os
import struct
import time
import uuid
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from mcx.stats import Estimate, Histogram, Tally
from mcx.stats._form import Form
from mcx.stats._watch import Watch

VERSION = 1
SIGNATURE = b"mcx checkpoint\r\n"
HEAD = struct.Struct("<16sI32sQ")
DTYPES = ("<f8", "<c16", "<i8", "<u8", "<u4", "|u1", "|b1")
CLASSES: dict[str, Any] = {kind.__name__: kind for kind in (Estimate, Histogram, Tally, Watch)}
SOONEST, LATEST = 0.25, 60.0  # seconds between saves; in between, a tenth of the run so far
BUSIEST = 0.05  # the share of the time that saving may take


def _encoded(item: Any, arrays: list[Any]) -> Any:
    if isinstance(item, np.ndarray):
        arrays.append(item)
        return {"array": [item.dtype.str, item.shape]}
    if isinstance(item, np.generic):
        item = item.item()
    if isinstance(item, complex):
        return {"complex": [item.real, item.imag]}
    if isinstance(item, dict):
        return {"dict": [[key, _encoded(value, arrays)] for key, value in item.items()]}
    if isinstance(item, list):
        return [_encoded(each, arrays) for each in item]
    if isinstance(item, tuple):
        return {"Form" if isinstance(item, Form) else "tuple": _encoded(list(item), arrays)}
    name = type(item).__name__
    return {name: _encoded(item.__getstate__(), arrays)} if name in CLASSES else item


def _decoded(node: Any, take: Callable[[int], bytearray]) -> Any:
    if isinstance(node, list):
        return [_decoded(each, take) for each in node]
    if not isinstance(node, dict):
        return node
    ((tag, content),) = node.items()
    if tag == "array":
        dtype = np.dtype(DTYPES[DTYPES.index(content[0])])
        return np.frombuffer(take(dtype.itemsize * math.prod(content[1])), dtype).reshape(content[1])
    plain: dict[str, Callable[[Any], Any]] = {
        "complex": lambda parts: complex(*parts),
        "dict": dict,
        "tuple": tuple,
        "Form": Form._make,
    }
    if tag in plain:
        return plain[tag](_decoded(content, take))
    item = object.__new__(CLASSES[tag])
    item.__setstate__(_decoded(content, take))
    return item


class Storage:
    def __init__(self, path: Any) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"checkpoint must be a path, not {path!r}")
        self.path = Path(path).expanduser().resolve()
        self._began = self._next = time.monotonic()
        self._has_failed = False

    def refusal(self, reason: str) -> ValueError:
        return ValueError(f"checkpoint {str(self.path)!r} {reason}. It is untouched; give another path, or delete it")

    def load(self) -> Any:
        """None if there is no file."""
        if not self.path.exists():
            return None
        if not self.path.is_file():
            raise self.refusal("is not a file")
        with self.path.open("rb") as file:
            head = file.read(HEAD.size)
            if len(head) < HEAD.size or not head.startswith(SIGNATURE):
                raise self.refusal("is corrupt, or is not an mcx checkpoint")
            _, version, digest, length = HEAD.unpack(head)
            if version > VERSION:
                raise self.refusal(f"has format version {version}, which needs a newer mcx")
            file.seek(HEAD.size - 8)
            if version < 1 or hashlib.file_digest(file, "sha256").digest() != digest:
                raise self.refusal("is corrupt")
            file.seek(HEAD.size)
            try:
                return _decoded(json.loads(file.read(length)), lambda size: bytearray(file.read(size)))
            except (ValueError, LookupError, TypeError) as error:
                raise self.refusal(f"is corrupt ({error})") from None

    def write(self, content: Any) -> None:
        """To a new file, which then takes the place of the old."""
        began, arrays = time.monotonic(), list[Any]()
        tree = json.dumps(_encoded(content, arrays)).encode()
        digest, spare = (
            hashlib.sha256(struct.pack("<Q", len(tree)) + tree),
            f"{self.path}.{uuid.uuid4().hex[:8]}.mcx-part",
        )
        try:
            with open(spare, "xb") as file:
                file.write(bytes(HEAD.size) + tree)
                for array in arrays:
                    for piece in array if array.ndim > 2 else [array]:
                        digest.update(data := piece.tobytes())
                        file.write(data)
                file.seek(0)
                file.write(HEAD.pack(SIGNATURE, VERSION, digest.digest(), len(tree)))
                file.flush()
                os.fsync(file.fileno())
            os.replace(spare, self.path)
        finally:
            with contextlib.suppress(OSError):
                os.unlink(spare)
            now = time.monotonic()
            self._next = now + max(min((now - self._began) / 10, LATEST), SOONEST, (now - began) / BUSIEST)

    def begin(self, content: Any, is_new: bool) -> None:
        """A path that cannot be written fails now, and not hours later."""
        for stale in glob.glob(f"{glob.escape(str(self.path))}.{'[0-9a-f]' * 8}.mcx-part"):
            with contextlib.suppress(OSError):
                os.unlink(stale)
        if is_new:
            try:
                self.write(content)
            except OSError as error:
                raise OSError(error.errno, f"checkpoint cannot be written: {error.strerror}", str(self.path)) from None

    @property
    def is_due(self) -> bool:
        return time.monotonic() >= self._next

    def save(self, content: Any) -> None:
        """A failure does not end the run."""
        try:
            self.write(content)
        except OSError as error:
            if not self._has_failed:
                self._has_failed = True
                message = f"checkpoint {str(self.path)!r} could not be saved ({error}); the last one stands"
                warnings.warn(message, RuntimeWarning, stacklevel=2)
