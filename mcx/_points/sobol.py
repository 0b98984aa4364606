"""Sobol's sequence, with the direction numbers of Joe and Kuo (see joe_kuo.LICENSE)."""

from functools import cache, lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mcx._arguments import Floats
from mcx._points import _digital
from mcx._points.base import Points, words
from mcx.generator import Generator


@cache
def _published() -> tuple[NDArray[np.uint32], NDArray[np.uint32]]:
    with np.load(Path(__file__).with_name("joe_kuo.npz")) as data:
        return data["polynomials"], data["initial"]


@lru_cache(maxsize=8)
def _directions(d: int) -> NDArray[np.uint64]:
    return _digital.directions(*_published(), d)


class Sobol(Points):
    """The scrambling is Matoušek's (1998): a random triangular matrix on each coordinate's bits, and a random flip."""

    most_dimensions = 21_201
    binary = True

    def __init__(self, d: int, n: int, rng: Generator | None, copies: int = 1) -> None:
        """With `copies`, each coordinate comes so many times in a row, scrambled independently."""
        super().__init__(d, n, rng)
        self._directions = _directions(d)[: max(n.bit_length(), 5)].repeat(copies, axis=1)
        self.d = d = d * copies
        self._first, self._one = np.zeros(d, np.uint64), 1.0
        if rng is not None:
            drawn = words(rng, len(self._directions) + 1, d)
            self._directions = _digital.scrambled(self._directions, drawn[1:])
            self._first, self._one = drawn[0] >> np.uint64(12), 1 - 2**-53  # so that no coordinate is 0

    def fill(self, start: int, out: Floats) -> None:
        _digital.sobol_columns(self._directions, self._first, self._one, start, out)

    def rows(self, start: int, count: int) -> Floats:
        out = np.empty((count, self.d))
        step = max(2**24 // self.d, 1)
        for done in range(0, count, step):
            _digital.sobol_rows(self._directions, self._first, self._one, start + done, out[done : done + step])
        return out
