"""x -> (a x + c) mod m, where an m of 0 stands for 2**64."""
from libc.stdint cimport uint64_t

from mcx._simd.scalar cimport remainder_wide


cdef struct Linear:
    uint64_t a, c, m, x


cdef inline uint64_t affine(uint64_t a, uint64_t x, uint64_t c, uint64_t m) noexcept nogil:
    if m & (m - 1) == 0:
        return (a * x + c) & (m - 1)
    return (a * x + c) % m if m >> 32 == 0 else remainder_wide(a, x, c, m)


cdef inline uint64_t linear_next(Linear *linear) noexcept nogil:
    linear.x = affine(linear.a, linear.x, linear.c, linear.m)
    return linear.x
