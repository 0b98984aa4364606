"""Writes the streams of a run's blocks, interleaved word by word, for dieharder."""

import contextlib
import itertools
import math
from collections.abc import Iterator

import numpy as np

from mcx._runtime.streams import Streams
from mcx.cli._stream import write

WIDTH, WORDS = 16, 4096


def pieces() -> Iterator[bytes]:
    """Each has new blocks, so that it is their first words, where alike seeds would show, that are tested."""
    streams = Streams(1)
    for first in itertools.count(0, WIDTH):
        rows = [streams.generator(first + k).bit_generator.random_raw(WORDS) for k in range(WIDTH)]
        yield np.array(rows).T.tobytes()


if __name__ == "__main__":
    with contextlib.suppress(BrokenPipeError):
        write(pieces(), math.inf)
