from libc.stdint cimport uint64_t

from mcx.engines.base cimport JumpableEngine
from mcx.engines.source cimport Spare
from mcx.engines.xoshiro cimport xoshiro256_step


cdef struct LanesState:
    Spare spare
    size_t lane  # whose turn it is
    uint64_t words[32]  # word i of lane k is at 8 i + k


cdef class Xoshiro256x8(JumpableEngine):
    cdef LanesState core


cdef inline uint64_t xoshiro256x8_next(void *core) noexcept nogil:
    cdef LanesState *s = <LanesState *>core
    cdef size_t lane = s.lane
    s.lane = (lane + 1) & 7
    return xoshiro256_step(&s.words[lane], 8)
