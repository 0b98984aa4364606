"""Eight interleaved lanes of xoshiro256++."""
import numpy as np

from mcx.engines._fields import checked_words, read_integer, read_words

from libc.stdint cimport uint32_t

from mcx._simd.dispatch cimport kernels
from mcx.engines._split cimport fill_in_bulk, next_half
from mcx.engines.source cimport to_unit
from mcx.engines.xoshiro cimport advanced


cdef uint32_t half(void *core) noexcept nogil:
    return next_half(xoshiro256x8_next, core)


cdef double unit(void *core) noexcept nogil:
    return to_unit(xoshiro256x8_next(core))


cdef size_t bulk(void *core, void *out, size_t n, bint as_doubles) noexcept nogil:
    cdef LanesState *s = <LanesState *>core
    cdef uint64_t turned[32]
    cdef size_t i, done
    if s.lane == 0:
        return kernels().xoshiro256x8(s.words, out, n, as_doubles)
    # Turn the lanes so that the one whose turn it is comes first.
    for i in range(32):
        turned[i] = s.words[i & 24 | (i + s.lane) & 7]
    done = kernels().xoshiro256x8(turned, out, n, as_doubles)
    for i in range(32):
        s.words[i & 24 | (i + s.lane) & 7] = turned[i]
    return done


cdef void fill(void *core, void *out, size_t n, bint as_doubles) noexcept nogil:
    fill_in_bulk(xoshiro256x8_next, bulk, core, out, n, as_doubles)


cdef class Xoshiro256x8(JumpableEngine):
    """Eight `Xoshiro256PlusPlus` lanes that take turns: the fastest engine for arrays. Fit for new work.

    Lane k is ``Xoshiro256PlusPlus(seed).jumped(k)``, and there are eight on every processor. A step is one 64-bit
    word. A jump moves each lane by 8 * 2**128 of its own steps, clear of the other lanes. `from_state` takes the
    four words of the first lane, or all 32, lane by lane.

    Parameters
    ----------
    seed : None, int, sequence of int or SeedSequence, optional

    Examples
    --------
    >>> lanes = mcx.Xoshiro256x8(1).random_raw(16)
    >>> lanes[2::8].tolist() == mcx.Xoshiro256PlusPlus(1).jumped(2).random_raw(2).tolist()
    True
    """

    _period, _state_bits = "2^256 - 1 a lane", 2048
    _jump_size = 8 * 8 * 2**128

    def __cinit__(self):
        self._attach_split(&self.core, xoshiro256x8_next, half, unit, fill)

    def _seeded(self, seed_seq):
        return self._started(seed_seq.generate_state(4, np.uint64))

    def _started(self, words):
        words = checked_words("the state", words, 32 if len(words) == 32 else 4)
        while len(words) < 32:
            words += advanced(words[-4:], 2**128)
        return {"state": {"state": np.array(words, dtype=np.uint64), "lane": 0}}

    def _lanes(self):
        return [[self.core.words[8 * i + k] for i in range(4)] for k in range(8)]

    def _set_lanes(self, lanes, lane):
        self.core.words = [words[i] for i in range(4) for words in lanes]
        self.core.lane = lane

    def _dump(self):
        return {"state": {"state": np.array(self._lanes(), dtype=np.uint64).ravel(), "lane": self.core.lane}}

    def _load(self, fields):
        words = read_words(fields, "state.state", 32)
        lanes = [tuple(words[k:k + 4]) for k in range(0, 32, 4)]
        if (0, 0, 0, 0) in lanes or len(set(lanes)) < 8:
            raise ValueError("the state has a lane that is all zeros or equal to another; each needs its own words")
        self._set_lanes(lanes, read_integer(fields, "state.lane", 8))

    def _advance(self, delta):
        before = <object>self.core.lane
        rounds, after = divmod(before + delta, 8)
        steps = [rounds + (k < after) - (k < before) for k in range(8)]
        self._set_lanes([advanced(words, n) for words, n in zip(self._lanes(), steps)], after)
