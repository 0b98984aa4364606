"""A large array, drawn by workers from a stream for each block."""

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from mcx._runtime.sharing.sharer import Sharer
from mcx._runtime.sharing.workers import check_cancelled
from mcx._runtime.streams import Streams

BLOCK = 2**20  # numbers in a worker's task. It is part of each sampler's stream, so it never changes


@dataclass(frozen=True)
class _Task:
    """Draws one block: in place if the workers share our memory, and otherwise into an array to send back."""

    sample: Callable[..., Any]
    streams: Streams
    starts: range
    dtype: Any
    draws: NDArray[Any] | None  # the whole result, if the workers can reach it

    def __call__(self, block: int) -> Any:
        check_cancelled()
        start = self.starts[block]
        size = min(self.starts.step, self.starts.stop - start)
        out = None if self.draws is None else self.draws[start : start + size]
        return self.sample(size, self.streams.generator(block), dtype=self.dtype, out=out)


def fill_in_blocks(sample: Callable[..., Any], draws: NDArray[Any], entropy: int, sharer: Sharer) -> None:
    """Fill an array that has a row for each draw, by calls of a sampler's `sample`."""
    rows_per_block = max(BLOCK // math.prod(draws.shape[1:]), 1)
    starts = range(0, len(draws), rows_per_block)
    task = _Task(sample, Streams(entropy), starts, draws.dtype, draws if sharer.workers.share_memory else None)
    with closing(sharer.map(task, range(len(starts)))) as results:
        for start, piece in zip(starts, results, strict=True):
            if task.draws is None:
                draws[start : start + len(piece)] = piece
