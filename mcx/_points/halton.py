"""Halton's sequence and Hammersley's set."""

import numpy as np

from mcx._arguments import Floats, Integers
from mcx._points import _digital
from mcx._points.base import Points, primes, words
from mcx.generator import Generator


class Halton(Points):
    """The scrambling maps each digit by its own random x -> a x + c, which permutes the digits of a prime base."""

    def __init__(self, d: int, n: int, rng: Generator | None, bases: Integers | None = None) -> None:
        super().__init__(d, n, rng)
        self._bases = primes(d) if bases is None else bases
        self._keys = None if rng is None else words(rng, d, 53)

    def fill(self, start: int, out: Floats) -> None:
        _digital.radical_inverses(self._bases, self._keys, start, out)


class Hammersley(Points):
    """Point i has (i + 1/2) / n, and then Halton's coordinates. Randomising draws the half anew."""

    extensible = False

    def __init__(self, d: int, n: int, rng: Generator | None) -> None:
        super().__init__(d, n, rng)
        self._offset = 0.5 if rng is None else rng.random()
        self._rest = Halton(d - 1, n, rng)

    def fill(self, start: int, out: Floats) -> None:
        out[0] = np.minimum((np.arange(start, start + out.shape[1]) + self._offset) / self.n, 1 - 2**-53)
        self._rest.fill(start, out[1:])
