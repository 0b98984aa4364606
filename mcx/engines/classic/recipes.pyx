"""The sequences of ran1 and ran2 in Numerical Recipes: congruential generators, shuffled through a table of 32."""
import numpy as np

from mcx.engines._fields import checked_words, read_integer, read_words
from mcx.engines.classic import _rules

from libc.stdint cimport uint64_t

from mcx.engines.classic._linear cimport Linear, linear_next
from mcx.engines.classic.base cimport Classic

cdef enum:
    SLOTS = 32
    SKIPPED = 8


cdef struct Deck:
    Linear first, second  # the second's modulus is 1 if there is none
    uint64_t last
    uint64_t table[SLOTS]


cdef uint64_t step(void *core) noexcept nogil:
    cdef Deck *deck = <Deck *>core
    cdef uint64_t top = deck.first.m - 1
    cdef uint64_t *slot = &deck.table[deck.last // (top // SLOTS + 1)]
    cdef uint64_t taken = linear_next(&deck.second)
    deck.last = slot[0] - taken + (0 if slot[0] > taken else top)
    slot[0] = linear_next(&deck.first)
    return deck.last


cdef class _Deck(Classic):
    cdef Deck core

    def __cinit__(self):
        self._attach(step, &self.core)

    def _random(self, parameters, seed_seq):
        (_, m), (_, other) = parameters["parts"]
        first, second = _rules.big_numbers(seed_seq, 2)
        return self._given(parameters, [1 + first % (m - 1)], 1 + second % max(other - 1, 1))

    def _given(self, parameters, words, second=None):
        (a, m), (_, other) = parameters["parts"]
        x = checked_words("the state", words, 1, m)[0]
        table = [x * pow(a, SKIPPED + SLOTS - k, m) % m for k in range(SLOTS)]
        numbers = {"x": table[0], "last": table[0], "table": np.array(table, np.uint64)}
        return numbers | ({"y": (second or x) % other} if other > 1 else {})

    def _numbers(self):
        numbers = {"x": self.core.first.x, "last": self.core.last, "table": np.array(self.core.table, np.uint64)}
        return numbers | ({"y": self.core.second.x} if self.core.second.m > 1 else {})

    def _install(self, parameters, fields):
        (a, m), (b, other) = parameters["parts"]
        x, last = _rules.live(read_integer(fields, "state.x", m), a, 0, m), read_integer(fields, "state.last", m)
        y = _rules.live(read_integer(fields, "state.y", other), b, 0, other) if other > 1 else 0
        self.core.table = read_words(fields, "state.table", SLOTS, m)
        self.core.first, self.core.second, self.core.last = Linear(a, 0, m, x), Linear(b, 0, other, y), last
        self._scale(m)


class Ran1(_Deck):
    """``ran1`` of Numerical Recipes: `MinStd`, shuffled. Not fit for new work: its period is short.

    `from_state` takes the size of the negative ``idum``. Uniforms are doubles; round them to float32 for the book's.

    Parameters
    ----------
    seed : None, int, sequence of int or SeedSequence, optional
    """

    _fixed = {"parts": ((16807, 2**31 - 1), (0, 1))}
    _period, _state_bits = "about 2^31", 34 * 31


class Ran2(_Deck):
    """``ran2`` of Numerical Recipes: L'Ecuyer's two LCGs, shuffled. Sound, but slow and of 31 bits: not for new work.

    `from_state` and the uniforms are as for `Ran1`.

    Parameters
    ----------
    seed : None, int, sequence of int or SeedSequence, optional
    """

    _fixed = {"parts": ((40014, 2147483563), (40692, 2147483399))}
    _period, _state_bits = "2.3e18", 35 * 31
