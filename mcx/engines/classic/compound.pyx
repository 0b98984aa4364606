"""Dieter and Ahrens's compound generator, which is now called multiple recursive."""
import numpy as np

from mcx._arguments import integer
from mcx.engines._fields import checked_words, read_words
from mcx.engines.classic import _rules

from libc.stdint cimport uint64_t

from mcx.engines.classic._linear cimport affine
from mcx.engines.classic.base cimport Classic

cdef enum:
    MOST = 64


cdef struct Recurrence:
    int order
    uint64_t m
    uint64_t multipliers[MOST]
    uint64_t past[MOST]  # the oldest first


cdef uint64_t step(void *core) noexcept nogil:
    cdef Recurrence *r = <Recurrence *>core
    cdef uint64_t total = 0
    cdef int k
    for k in range(r.order):
        total = affine(r.multipliers[k], r.past[r.order - 1 - k], total, r.m)
    for k in range(r.order - 1):
        r.past[k] = r.past[k + 1]
    r.past[r.order - 1] = total
    return total


cdef class Compound(Classic):
    """r[i] = (a r[i - 1] + b r[i - 2] + ...) mod m. Not fit for new work, though `MRG32k3a` is made of two.

    `from_state` takes as many past values as there are multipliers, the oldest first, and not all zero.

    Parameters
    ----------
    seed : None, int, sequence of int or SeedSequence, optional
    multipliers : sequence of int, optional
        a, b, ...: up to 64, which may be negative. By default, Knuth's 271828183 and -314159269.
    m : int, optional
        Up to 2**64. By default, 2**31 - 1.
    """

    cdef Recurrence core
    _period, _state_bits = "4.6e18", 62

    def __cinit__(self):
        self._attach(step, &self.core)

    def __init__(self, seed=None, *, multipliers=(271828183, -314159269), m=2**31 - 1):
        m = _rules.modulus(m)
        given = [integer("a multiplier", each, signed=True) % m for each in np.ravel(np.array(multipliers, object))]
        self._begin(seed, multipliers=given, m=m)

    def _checked(self, multipliers, m):
        m = _rules.modulus(m)
        words = checked_words("multipliers", multipliers, np.size(multipliers), m)
        if len(words) > MOST or not any(words) or words == [1]:
            raise ValueError(f"multipliers must be up to {MOST} numbers that make a sequence that changes, not {words}")
        return {"multipliers": np.array(words, np.uint64), "m": m}

    def _random(self, parameters, seed_seq):
        m, multipliers = parameters["m"], parameters["multipliers"].tolist()
        words = [number % m for number in _rules.big_numbers(seed_seq, len(multipliers))]
        words[-1] = _rules.start(words[-1], 0, 0, m)  # so that they share no factor with m
        if len(words) > 1 and len(set(words)) == 1:
            words[0] = 0
        return self._given(parameters, words)

    def _given(self, parameters, words):
        return {"past": np.array(checked_words("the state", words, len(parameters["multipliers"])), np.uint64)}

    def _numbers(self):
        return {"past": np.array([self.core.past[k] for k in range(self.core.order)], np.uint64)}

    def _install(self, parameters, fields):
        m, multipliers = parameters["m"], parameters["multipliers"].tolist()
        past = read_words(fields, "state.past", len(multipliers), m)
        if len(set(past)) == 1:
            _rules.live(past[0], sum(multipliers), 0, m)
        self.core.order, self.core.m = len(past), m % 2**64
        for k in range(len(past)):
            self.core.multipliers[k], self.core.past[k] = multipliers[k], past[k]
        self._scale(m)
