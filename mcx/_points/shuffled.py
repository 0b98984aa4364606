"""Points whose coordinates each pass through a small buffer, which breaks up the patterns between them."""

import numpy as np

from mcx._arguments import Floats
from mcx._points import _shuffling
from mcx._points.base import Points, words
from mcx._points.halton import Halton
from mcx.generator import Generator

BUFFER = 16


class Shuffled(Points):
    """Each step gives out a random slot of the buffer, and refills it. It reads up to `buffer` points ahead."""

    def __init__(self, inner: Points, buffer: int, rng: Generator | None) -> None:
        super().__init__(inner.d, inner.n - buffer, rng)
        self._inner, self._buffer = inner, buffer
        self._keys = np.arange(self.d, dtype=np.uint64) << np.uint64(48) if rng is None else words(rng, self.d)

    def fill(self, start: int, out: Floats) -> None:
        sources = _shuffling.sources(self._keys, self._buffer, start, out.shape[1])
        first = int(sources.min())
        points = np.empty((self.d, int(sources.max()) + 1 - first))
        self._inner.fill(first, points)
        out[:] = np.take_along_axis(points, sources - first, axis=1)


class ShuffledHalton(Shuffled):
    def __init__(self, d: int, n: int, rng: Generator | None) -> None:
        super().__init__(Halton(d, n + BUFFER, rng), BUFFER, rng)
