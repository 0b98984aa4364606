"""The format of a checkpoint file.

It holds, in order: a signature; the format's version; a SHA-256 of all that follows; the length of a JSON tree; that
tree; and the bytes of the arrays that the tree lists. It is no pickle, so opening one cannot run code.
"""

import contextlib
import glob
import hashlib
import json
import math
import os
import struct
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from mcx import _stored
from mcx._doubts import Doubt
from mcx.stats._outputs import OutputSpec

VERSION = 3  # `mcx._legacy` brings what older ones hold up to date
SIGNATURE = b"mcx checkpoint\r\n"  # a transfer that rewrites line ends spoils it
HEAD = struct.Struct("<16sI32sQ")  # signature, version, digest, length of the tree
LENGTH = struct.Struct("<Q")  # the head's last field, with which the digest begins
DTYPES = ("<f8", "<c16", "<i8", "<u8", "<u4", "|u1", "|b1")
TEMPORARY_SUFFIX = "mcx-part"

_TAGS = {path: tag for tag, path in _stored.TAGGED_CLASSES.items()}


def _encode(item: Any, arrays: list[Any]) -> Any:
    """Return `item` as JSON's types, with each other type as {tag: content}. Arrays are appended to `arrays`."""
    if isinstance(item, np.ndarray):
        if item.dtype.str not in DTYPES:
            raise TypeError(f"a checkpoint cannot hold an array of {item.dtype}")
        arrays.append(item)
        return {"array": [item.dtype.str, item.shape]}
    if isinstance(item, np.generic):
        item = item.item()
    if isinstance(item, Doubt):
        return {_stored.DOUBT_TAG: [item.code, item]}
    if isinstance(item, complex):
        return {"complex": [item.real, item.imag]}
    if isinstance(item, dict):  # as pairs, since JSON's keys must be strings
        return {"dict": [[key, _encode(value, arrays)] for key, value in item.items()]}
    if isinstance(item, list):
        return [_encode(each, arrays) for each in item]
    if isinstance(item, OutputSpec):
        return {_stored.OUTPUT_SPEC_TAG: _encode(list(_stored.OUTPUT_SPEC.pack(item)), arrays)}
    if isinstance(item, tuple):
        return {"tuple": _encode(list(item), arrays)}
    if tag := _TAGS.get(_stored.path_of(type(item))):
        return {tag: _encode(item.__getstate__(), arrays)}
    return item


def _decode(node: Any, read: Callable[[int], bytes]) -> Any:
    """Return what `_encode` was given. `read` returns the next bytes of the arrays."""
    if isinstance(node, list):
        return [_decode(each, read) for each in node]
    if not isinstance(node, dict):
        return node
    ((tag, content),) = node.items()
    if tag == "array":
        code, shape = content
        if code not in DTYPES:
            raise ValueError(f"an array has the type {code!r}")
        dtype = np.dtype(code)
        writable = bytearray(read(dtype.itemsize * math.prod(shape)))
        return np.frombuffer(writable, dtype).reshape(shape)
    content = _decode(content, read)
    if tag == "complex":
        return complex(*content)
    if tag == _stored.DOUBT_TAG:
        return Doubt(*content)
    if tag == "dict":
        return dict(content)
    if tag == "tuple":
        return tuple(content)
    if tag == _stored.OUTPUT_SPEC_TAG:
        return OutputSpec(**_stored.OUTPUT_SPEC.unpack(content))
    item = object.__new__(_stored.class_at(_stored.TAGGED_CLASSES[tag]))
    item.__setstate__(content)
    return item


class CheckpointFile:
    """Reads and writes a tree of dicts, lists, tuples, numbers, arrays and tallies."""

    def __init__(self, path: Any) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"checkpoint must be a path, not {path!r}")
        self.path = Path(path).expanduser().resolve()

    def refusal(self, reason: str) -> ValueError:
        """Return the error for a file that cannot be used. `reason` follows its name."""
        return ValueError(f"checkpoint {str(self.path)!r} {reason}. It is untouched; give another path, or delete it")

    def read(self) -> tuple[Any, int]:
        """Return the contents, or None if there is no file; and the version of their format."""
        if not self.path.exists():
            return None, VERSION
        if not self.path.is_file():
            raise self.refusal("is not a file")
        with self.path.open("rb") as file:
            head = file.read(HEAD.size)
            if len(head) < HEAD.size or not head.startswith(SIGNATURE):
                raise self.refusal("is corrupt, or is not an mcx checkpoint")
            _, version, digest, length = HEAD.unpack(head)
            if version > VERSION:
                raise self.refusal(f"has format version {version}, which needs a newer mcx")
            file.seek(HEAD.size - LENGTH.size)
            if version < 1 or hashlib.file_digest(file, "sha256").digest() != digest:
                raise self.refusal("is corrupt")
            file.seek(HEAD.size)
            try:
                return _decode(json.loads(file.read(length)), file.read), version
            except (ValueError, LookupError, TypeError) as error:
                raise self.refusal(f"is corrupt ({error})") from None

    def write(self, contents: Any) -> None:
        """Write to a temporary file, which then takes the place of the old, so a crash leaves one of them whole."""
        arrays: list[Any] = []
        tree = json.dumps(_encode(contents, arrays)).encode()
        is_written = False
        while not is_written:
            is_written = self._try_to_write(tree, arrays)

    def _try_to_write(self, tree: bytes, arrays: list[Any]) -> bool:
        """Return False if another run, which began meanwhile, took the temporary file for a leftover."""
        digest = hashlib.sha256(LENGTH.pack(len(tree)) + tree)
        temporary = f"{self.path}.{uuid.uuid4().hex[:8]}.{TEMPORARY_SUFFIX}"
        try:
            with open(temporary, "xb") as file:
                file.write(bytes(HEAD.size) + tree)  # the head is filled in once the digest is known
                for array in arrays:
                    pieces = array if array.ndim > 2 else [array]  # draws go a chain at a time, to spare memory
                    for piece in pieces:
                        data = piece.tobytes()
                        digest.update(data)
                        file.write(data)
                file.seek(0)
                file.write(HEAD.pack(SIGNATURE, VERSION, digest.digest(), len(tree)))
                file.flush()
                os.fsync(file.fileno())
            try:
                os.replace(temporary, self.path)
            except FileNotFoundError:
                return False
            return True
        finally:
            with contextlib.suppress(OSError):
                os.unlink(temporary)

    def remove_leftovers(self) -> None:
        """Delete the temporary files of runs that were killed while writing."""
        pattern = f"{glob.escape(str(self.path))}.{'[0-9a-f]' * 8}.{TEMPORARY_SUFFIX}"
        for leftover in glob.glob(pattern):
            with contextlib.suppress(OSError):
                os.unlink(leftover)
