"""How a run is cut up. The cuts depend on nothing but the position, so no number of workers can change a result."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from mcx._arguments import Floats

SMALLEST, LARGEST = 2**8, 2**17
MANY = 2**13


class Block(NamedTuple):
    """`size` samples, drawn from stream `number`, after `start` others."""

    number: int
    size: int
    start: int


def power_of_two(n: float) -> int:
    """The largest up to n."""
    return 1 << max(int(n), 1).bit_length() - 1


def block_size(done: int) -> int:
    """In a very long run they grow again, so that a scheduler can keep many workers busy."""
    reach = 1 << done.bit_length()
    return min(max(reach >> 3, SMALLEST), max(reach // MANY, LARGEST))


def blocks(n: int) -> Iterator[Block]:
    """Blocks that grow with the run: a short one can still be shared out, and none overshoots by over a quarter."""
    number = done = 0
    while done < n:
        size = min(block_size(done), n - done)
        yield Block(number, size, done)
        number, done = number + 1, done + size


def batch_size(d: int) -> int:
    """So that the points, and a callback's temporaries, fit the second-level cache."""
    return min(max(2**15 // d, 64), 2**13)


def batches(size: int, d: int) -> Iterator[int]:
    """Cuts a block evenly."""
    count = -(-size // batch_size(d))
    return ((size + i) // count for i in range(count))


def weighted_rows(draw: Callable[[int], tuple[Floats, Floats]], n: int, d: int) -> tuple[Floats, Floats]:
    """Points of shape (n, d) and their weights, from a function that draws a batch as columns."""
    points, weights, done = np.empty((n, d)), np.empty(n), 0
    for size in batches(n, d):
        columns, weights[done : done + size] = draw(size)
        points[done : done + size], done = columns.T, done + size
    return points, weights
