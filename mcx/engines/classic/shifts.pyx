"""Marsaglia's generators with shift registers."""
import numpy as np

from mcx.engines._fields import checked_words, read_words

from libc.stdint cimport uint32_t, uint64_t

from mcx.engines.classic.base cimport Classic


cdef uint64_t super_duper(void *core) noexcept nogil:
    cdef uint32_t *s = <uint32_t *>core
    s[0] *= 69069u
    s[1] ^= s[1] >> 15
    s[1] ^= s[1] << 17
    return s[0] ^ s[1]


cdef uint64_t xorshift(void *core) noexcept nogil:
    cdef uint32_t *s = <uint32_t *>core
    cdef uint32_t oldest = s[0] ^ s[0] << 11
    s[0], s[1], s[2] = s[1], s[2], s[3]
    s[3] ^= s[3] >> 19 ^ oldest ^ oldest >> 8
    return s[3]


cdef class _Register(Classic):
    cdef uint32_t words[4]
    _fixed = {}

    def _random(self, parameters, seed_seq):
        words = seed_seq.generate_state(self._state_bits // 32).tolist()
        return self._given(parameters, [words[0] | 1, words[1] or 1, *words[2:]])

    def _given(self, parameters, words):
        return {"words": np.array(checked_words("the state", words, self._state_bits // 32, 2**32), np.uint32)}

    def _numbers(self):
        return self._given(None, [self.words[k] for k in range(self._state_bits // 32)])

    def _install(self, parameters, fields):
        words = read_words(fields, "state.words", self._state_bits // 32, 2**32)
        self._check(words)
        self.words = (words + [0, 0])[:4]
        self._scale(2**32, 32)


cdef class SuperDuper(_Register):
    """The exclusive or of x -> 69069 x mod 2**32 and a 32-bit shift register. Not fit for new work.

    `from_state` takes x, which is odd, and the register, which is not zero.

    Parameters
    ----------
    seed : None, int, sequence of int or SeedSequence, optional
    """

    _period, _state_bits = "up to 4.6e18", 64

    def __cinit__(self):
        self._attach(super_duper, self.words)

    def _check(self, words):
        if words[0] % 2 == 0 or words[1] == 0:
            raise ValueError(f"the state must be an odd word and one that is not zero, but is {words}")


cdef class Xorshift128(_Register):
    """Marsaglia's xor128 (2003), with shifts of 11, 8 and 19. Not fit for new work: every bit is linear.

    `from_state` takes four 32-bit words, not all zero.

    Parameters
    ----------
    seed : None, int, sequence of int or SeedSequence, optional
    """

    _period, _state_bits = "2^128 - 1", 128

    def __cinit__(self):
        self._attach(xorshift, self.words)

    def _check(self, words):
        if not any(words):
            raise ValueError("the state must not be all zero")
