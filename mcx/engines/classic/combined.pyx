"""Sums of linear congruential generators, modulo 1."""
import math

import numpy as np

from mcx.engines._fields import checked_words, read_words
from mcx.engines.base import JumpableEngine
from mcx.engines.classic import _rules

from libc.stdint cimport int64_t, uint64_t

from mcx.engines.classic._linear cimport Linear, linear_next
from mcx.engines.classic.base cimport Classic

cdef enum:
    MOST = 16


cdef struct Sum:
    int count
    Linear parts[MOST]
    double moduli[MOST]


cdef uint64_t step(void *core) noexcept nogil:
    cdef Sum *s = <Sum *>core
    cdef double total = 0
    cdef int k
    for k in range(s.count):
        total += linear_next(&s.parts[k]) / s.moduli[k]
    return <int64_t>((total - <int>total) * 2.0**53)


def _triples(parameters):
    """The state dict holds m - 1, so that 2**64 fits."""
    return [(int(a), int(c), int(top) + 1) for a, c, top in zip(*[parameters[key] for key in ("a", "c", "top")])]


def _columns(parts):
    try:
        triples = [(part.a, part.c, part.m) if hasattr(part, "m") else tuple(part) for part in parts]
    except TypeError:
        triples = []
    if not 1 <= len(triples) <= MOST or any([len(triple) != 3 for triple in triples]):
        raise ValueError(f"parts must be from 1 to {MOST} LCGs or triples (a, c, m), not {parts!r}")
    a, c, m = zip(*[_rules.checked(*triple) for triple in triples])
    return {"a": np.array(a, np.uint64), "c": np.array(c, np.uint64), "top": np.array([k - 1 for k in m], np.uint64)}


cdef class _Sum(Classic):
    cdef Sum core

    def __cinit__(self):
        self._attach(step, &self.core)

    def _checked(self, a, c, top):
        a, c, top = [checked_words("each parameter", each, np.size(a)) for each in (a, c, top)]
        return _columns(_triples({"a": a, "c": c, "top": top}))

    def _random(self, parameters, seed_seq):
        parts = _triples(parameters)
        numbers = _rules.big_numbers(seed_seq, len(parts))
        return self._given(parameters, [_rules.start(number, *part) for number, part in zip(numbers, parts)])

    def _given(self, parameters, words):
        return {"x": np.array(checked_words("the state", words, len(parameters["a"])), np.uint64)}

    def _numbers(self):
        return {"x": np.array([self.core.parts[k].x for k in range(self.core.count)], np.uint64)}

    def _install(self, parameters, fields):
        parts = _triples(parameters)
        states = read_words(fields, "state.x", len(parts))
        for x, (a, c, m) in zip(states, parts):
            if _rules.live(x, a, c, m) >= m:
                raise ValueError(f"the state {x} must be below its modulus, {m}")
        for k, (a, c, m) in enumerate(parts):
            self.core.parts[k], self.core.moduli[k] = Linear(a, c, m % 2**64, states[k]), m
        self.core.count = len(parts)
        length = min(math.lcm(*[m for _, _, m in parts]), 2**53).bit_length()
        self._scale(2**53, 32 if length >= 44 else min(length // 2, 16))

    def _advance(self, delta):
        moved = [_rules.advanced(x, *part, delta) for x, part in zip(self._numbers()["x"].tolist(), self.parts)]
        for k, x in enumerate(moved):
            self.core.parts[k].x = x

    @property
    def _jump_size(self):
        return _rules.golden_share(math.prod([m for _, _, m in self.parts])) | 1

    @property
    def parts(self):
        """The (a, c, m) of each."""
        return tuple(_triples(self._parameters))


class Combined(_Sum, JumpableEngine):
    """The uniforms of several LCGs, added modulo 1. Not fit for new work: the sum is near to one larger LCG.

    The period is the least common multiple of the parts'. `random_raw` gives the uniform times 2**53, and `from_state`
    takes each part's x.

    Parameters
    ----------
    seed : None, int, sequence of int or SeedSequence, optional
    parts : sequence of LCG or of (a, c, m), optional
        Up to 16, of which only the parameters are used. By default, those of Wichmann and Hill (1982).
    """

    _period, _state_bits = "7.0e12", 45

    def __init__(self, seed=None, *, parts=((171, 0, 30269), (172, 0, 30307), (170, 0, 30323))):
        self._begin(seed, **_columns(parts))


class KENO(Combined):
    """The generator of the KENO criticality code: three LCGs, added modulo 1. Not fit for new work.

    They are (a, m) = (157, 32363), (146, 31727) and (142, 31657). `from_state` takes their three x.

    Parameters
    ----------
    seed : None, int, sequence of int or SeedSequence, optional
    """

    _fixed = _columns([(157, 0, 32363), (146, 0, 31727), (142, 0, 31657)])
    _period = "8.1e12"

    def __init__(self, seed=None):
        self._begin(seed)
