from libc.stdint cimport uint32_t

from mcx.engines.base cimport JumpableEngine


cdef struct MTState:
    uint32_t key[624]
    size_t position


cdef class MT19937(JumpableEngine):
    cdef MTState core


cdef void mt19937_twist(MTState *s) noexcept nogil


cdef inline uint32_t mt19937_temper(uint32_t y) noexcept nogil:
    y ^= y >> 11
    y ^= y << 7 & 0x9D2C5680U
    y ^= y << 15 & 0xEFC60000U
    return y ^ y >> 18


cdef inline uint32_t mt19937_next(void *core) noexcept nogil:
    cdef MTState *s = <MTState *>core
    if s.position == 624:
        mt19937_twist(s)
    s.position += 1
    return mt19937_temper(s.key[s.position - 1])
