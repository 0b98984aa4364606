"""The draws that other samplers are made of. Each fill takes at most BLOCK values.

Samplers read only 64-bit words, and use only the functions of elementary.h, so a stream is the same everywhere.
"""
from libc.stdint cimport uint64_t

from mcx._simd.scalar cimport lowest_one, open_unit
from mcx.engines.source cimport Source
from mcx.generator._driver cimport Block


cdef void fill_units(const Source *source, double *out, size_t n) noexcept nogil
cdef void fill_normals(const Source *source, double *out, size_t n) noexcept nogil
cdef void fill_exponentials(const Source *source, double *out, size_t n) noexcept nogil
cdef double next_normal(const Source *source) noexcept nogil

# Runs a block function over `out`, an array of 8-byte values, and then makes each `offset + scale * value`.
cdef int run(object rng, Block block, object out, const void *context, double offset=*, double scale=*) except -1


cdef inline uint64_t next_word(const Source *source) noexcept nogil:
    return source.bitgen.next_uint64(source.bitgen.state)


cdef inline double next_unit(const Source *source) noexcept nogil:
    return open_unit(next_word(source))


cdef inline size_t whole_bytes(size_t n) noexcept nogil:
    """The most of n values that a kernel with a bitmap takes."""
    return n - n % 8


cdef inline size_t next_clear(const uint64_t *bitmap, size_t start, size_t n) noexcept nogil:
    """The first clear bit from `start` on, or something no less than n."""
    cdef uint64_t clear
    while start < n:
        clear = ~bitmap[start // 64] >> (start & 63)
        if clear:
            return start + lowest_one(clear)
        start = (start | 63) + 1
    return n
