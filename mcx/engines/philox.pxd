from libc.stdint cimport uint64_t

from mcx._simd.scalar cimport multiply_wide
from mcx.engines.base cimport JumpableEngine
from mcx.engines.source cimport Spare


cdef struct PhiloxState:
    Spare spare
    uint64_t counter[4]
    uint64_t key[2]
    uint64_t buffer[4]
    size_t position


cdef class Philox(JumpableEngine):
    cdef PhiloxState core


cdef inline void philox_refill(PhiloxState *s) noexcept nogil:
    cdef uint64_t x0, x1, x2, x3, low0, low2, high0, high2, k0 = s.key[0], k1 = s.key[1]
    cdef int i
    for i in range(4):
        s.counter[i] += 1
        if s.counter[i] != 0:
            break
    x0, x1, x2, x3 = s.counter[0], s.counter[1], s.counter[2], s.counter[3]
    for _ in range(10):
        low0 = multiply_wide(x0, 0xD2E7470EE14C6C93ULL, &high0)
        low2 = multiply_wide(x2, 0xCA5A826395121157ULL, &high2)
        x0, x1, x2, x3 = high2 ^ x1 ^ k0, low2, high0 ^ x3 ^ k1, low0
        k0 += 0x9E3779B97F4A7C15ULL
        k1 += 0xBB67AE8584CAA73BULL
    s.buffer[0], s.buffer[1], s.buffer[2], s.buffer[3] = x0, x1, x2, x3
    s.position = 0


cdef inline uint64_t philox_next(void *core) noexcept nogil:
    cdef PhiloxState *s = <PhiloxState *>core
    if s.position == 4:
        philox_refill(s)
    s.position += 1
    return s.buffer[s.position - 1]
