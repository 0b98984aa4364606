"""How a run is cut up. The cuts depend on nothing but the position, so no number of workers can change a result."""

from collections.abc import Iterator
from typing import NamedTuple

SMALLEST, LARGEST = 2**8, 2**17


class Block(NamedTuple):
    """`size` samples, drawn from stream `number`."""

    number: int
    size: int


def blocks(n: int) -> Iterator[Block]:
    """Blocks that grow with the run: a short one can still be shared out, and none overshoots by over a quarter."""
    number = done = 0
    while done < n:
        size = min(max(1 << done.bit_length() >> 3, SMALLEST), LARGEST, n - done)
        yield Block(number, size)
        number, done = number + 1, done + size


def batches(size: int, d: int) -> Iterator[int]:
    """Cuts a block evenly into batches whose points, and a callback's temporaries, fit the second-level cache."""
    count = -(-size // min(max(2**15 // d, 64), 2**13))
    return ((size + i) // count for i in range(count))
