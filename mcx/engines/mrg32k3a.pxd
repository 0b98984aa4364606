from libc.stdint cimport uint64_t

from mcx.engines.base cimport JumpableEngine


cdef struct MRGState:
    uint64_t words[6]


cdef class MRG32k3a(JumpableEngine):
    cdef MRGState core
    cdef list _stream_start
    cdef list _substream_start


cdef inline uint64_t mrg32k3a_next(void *core) noexcept nogil:
    """The native output, from 1 to 4294967087."""
    cdef uint64_t *s = (<MRGState *>core).words
    cdef uint64_t m1 = 4294967087ULL, m2 = 4294944443ULL
    cdef uint64_t first = (1403580 * s[1] + 810728 * (m1 - s[0])) % m1
    cdef uint64_t second = (527612 * s[5] + 1370589 * (m2 - s[3])) % m2
    s[0], s[1], s[2] = s[1], s[2], first
    s[3], s[4], s[5] = s[4], s[5], second
    return first - second + m1 * (first <= second)
