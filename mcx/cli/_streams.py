"""Looking ahead in an input, and reading it again. It may be a pipe, which cannot seek and may be endless."""

import io
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import IO, Any

CHUNK_SIZE = 2**16  # bytes or characters; the first chunk decides the format


class _Joined(io.RawIOBase):
    def __init__(self, chunks: Iterable[bytes]) -> None:
        self._chunks = filter(None, chunks)
        self._chunk = io.BytesIO()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if size := self._chunk.readinto(buffer):
            return size
        self._chunk = io.BytesIO(next(self._chunks, b""))
        return self._chunk.readinto(buffer)


def stream_of(chunks: Iterable[bytes]) -> IO[bytes]:
    """Return a file that holds the chunks, each of which is made only when it is read."""
    return io.BufferedReader(_Joined(chunks))


def chunks_of(file: IO[bytes]) -> Iterator[bytes]:
    """Return the rest of a file, a chunk at a time."""
    while chunk := file.read(CHUNK_SIZE):
        yield chunk


def read_up_to(file: IO[bytes], size: int) -> bytes:
    """Return the next `size` bytes, taking memory only for those that there are."""
    chunks = []
    while size > 0 and (chunk := file.read(min(size, CHUNK_SIZE))):
        chunks.append(chunk)
        size -= len(chunk)
    return b"".join(chunks)


def peek(file: IO[bytes], size: int = CHUNK_SIZE) -> tuple[bytes, IO[bytes]]:
    """Return the next bytes, and a file that still starts with them."""
    head = read_up_to(file, size)
    return head, stream_of(chain([head], chunks_of(file)))


def replay(pipe: IO[bytes], copy: IO[bytes]) -> Iterator[bytes]:
    """Return a pipe's chunks from its start. Whatever has been taken from it is kept in `copy`."""
    copy.seek(0)
    yield from chunks_of(copy)
    for chunk in chunks_of(pipe):
        copy.write(chunk)
        yield chunk
