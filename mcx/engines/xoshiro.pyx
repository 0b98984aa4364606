"""Blackman and Vigna's xoshiro256 generators."""
import numpy as np

from mcx.engines._fields import checked_words, read_words
from mcx.engines._polynomial import Jumps

from libc.stdint cimport uint32_t

from mcx.engines._split cimport fill_in_registers, next_half
from mcx.engines.source cimport to_unit

_CHARACTERISTIC = 0x10003C03C3F3ECB1904B4EDCF26259F850280002BCEFD1A5E9D116F2BB0F0F001
_JUMPS = Jumps([k for k in range(257) if _CHARACTERISTIC >> k & 1])


cdef list advanced(list words, delta):
    cdef uint64_t s[4]
    cdef uint64_t total[4]
    cdef unsigned char coefficient
    cdef int i
    s = words
    for polynomial in _JUMPS.factors(delta % (2**256 - 1)):
        total[:] = [0, 0, 0, 0]
        for coefficient in <bytes>polynomial:
            for i in range(4):
                total[i] ^= s[i] * coefficient
            xoshiro256_step(s, 1)
        s = total
    return s


cdef class _Xoshiro256(JumpableEngine):
    _jump_size = 2**128

    def _seeded(self, seed_seq):
        return self._started(seed_seq.generate_state(4, np.uint64))

    def _started(self, words):
        return {"state": {"state": np.array(checked_words("the state", words, 4), dtype=np.uint64)}}

    def _dump(self):
        return self._started(self.core.words)

    def _load(self, fields):
        words = read_words(fields, "state.state", 4)
        if not any(words):
            raise ValueError("the state is all zeros, which would give zeros for ever; set at least one bit")
        self.core.words = words

    def _advance(self, delta):
        self.core.words = advanced(self.core.words, delta)


cdef uint32_t plusplus_half(void *core) noexcept nogil:
    return next_half(xoshiro256plusplus_next, core)


cdef double plusplus_unit(void *core) noexcept nogil:
    return to_unit(xoshiro256plusplus_next(core))


cdef void plusplus_fill(void *core, void *out, size_t n, bint as_doubles) noexcept nogil:
    fill_in_registers(xoshiro256plusplus_next, core, out, n, as_doubles)


cdef class Xoshiro256PlusPlus(_Xoshiro256):
    """xoshiro256++: a small, fast generator for one draw at a time. Fit for new work.

    The period is 2**256 - 1, a step is one 64-bit word, and a jump is 2**128 steps. `from_state` takes four words,
    not all zero.

    Parameters
    ----------
    seed : None, int, sequence of int or SeedSequence, optional

    Examples
    --------
    >>> mcx.Xoshiro256PlusPlus.from_state(1, 2, 3, 4).random_raw()
    41943041
    """

    _period, _state_bits = "2^256 - 1", 256

    def __cinit__(self):
        self._attach_split(&self.core, xoshiro256plusplus_next, plusplus_half, plusplus_unit, plusplus_fill)


cdef uint32_t starstar_half(void *core) noexcept nogil:
    return next_half(xoshiro256starstar_next, core)


cdef double starstar_unit(void *core) noexcept nogil:
    return to_unit(xoshiro256starstar_next(core))


cdef void starstar_fill(void *core, void *out, size_t n, bint as_doubles) noexcept nogil:
    fill_in_registers(xoshiro256starstar_next, core, out, n, as_doubles)


cdef class Xoshiro256StarStar(_Xoshiro256):
    """xoshiro256**: the recurrence of `Xoshiro256PlusPlus` with another output function. Fit for new work.

    The period is 2**256 - 1, a step is one 64-bit word, and a jump is 2**128 steps. `from_state` takes four words,
    not all zero.

    Parameters
    ----------
    seed : None, int, sequence of int or SeedSequence, optional
    """

    _period, _state_bits = "2^256 - 1", 256

    def __cinit__(self):
        self._attach_split(&self.core, xoshiro256starstar_next, starstar_half, starstar_unit, starstar_fill)
