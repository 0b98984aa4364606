from libc.stdint cimport uint64_t

from mcx._simd.scalar cimport multiply_add, rotate_right, u128
from mcx.engines.base cimport JumpableEngine
from mcx.engines.source cimport Spare


cdef struct PCGState:
    Spare spare
    u128 value
    u128 increment


cdef class _PCG(JumpableEngine):
    cdef PCGState core


cdef class PCG64(_PCG):
    pass


cdef class PCG64DXSM(_PCG):
    pass


cdef inline uint64_t pcg64_next(void *core) noexcept nogil:
    cdef PCGState *s = <PCGState *>core
    s.value = multiply_add(s.value, u128(0x4385DF649FCCF645ULL, 0x2360ED051FC65DA4ULL), s.increment)
    return rotate_right(s.value.low ^ s.value.high, s.value.high >> 58)


cdef inline uint64_t pcg64dxsm_next(void *core) noexcept nogil:
    cdef PCGState *s = <PCGState *>core
    cdef uint64_t multiplier = 0xDA942042E4DD58B5ULL
    cdef uint64_t low = s.value.low, high = s.value.high
    s.value = multiply_add(s.value, u128(multiplier, 0), s.increment)
    high = (high ^ high >> 32) * multiplier
    return (high ^ high >> 48) * (low | 1)
