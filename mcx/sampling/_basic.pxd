"""The draws that other samplers are made of. Each fill takes at most BLOCK values.

Samplers read only 64-bit words, and use only the functions of elementary.h, so a stream is the same everywhere.
"""
from libc.stdint cimport uint64_t
from numpy.random cimport bitgen_t

from mcx._simd.scalar cimport lowest_one, open_unit
from mcx.engines.source cimport Source
from mcx.generator._job cimport Block


cdef void fill_uniforms(const Source *source, double *out, size_t n) noexcept nogil
cdef void fill_normals(const Source *source, double *out, size_t n) noexcept nogil
cdef void fill_exponentials(const Source *source, double *out, size_t n) noexcept nogil
cdef double next_normal(const Source *source) noexcept nogil

# Calls a block function until `out`, an array of 8-byte values, is full, and makes each `offset + scale * value`.
# The function finds `context` in its job.
cdef int run(object rng, Block block, object out, const void *context, double offset=*, double scale=*) except -1
# The same for Numba, which finds it by name. It takes no lock.
cdef void run_bare(bitgen_t *bitgen, Block block, void *context, void *out, size_t n) noexcept nogil


cdef inline uint64_t next_word(const Source *source) noexcept nogil:
    return source.bitgen.next_uint64(source.bitgen.state)


cdef inline double next_uniform(const Source *source) noexcept nogil:
    """Return a uniform number strictly between 0 and 1."""
    return open_unit(next_word(source))


cdef inline size_t vector_part(size_t n) noexcept nogil:
    """Return how many of n values a kernel can take. It works on eight at a time, which fill a byte of its bitmap."""
    return n - n % 8


cdef inline size_t next_clear(const uint64_t *bitmap, size_t start, size_t n) noexcept nogil:
    """Return the index of the first clear bit from `start` on. If there is none below n, return n or more."""
    cdef uint64_t clear
    while start < n:
        clear = ~bitmap[start // 64] >> (start & 63)
        if clear:
            return start + lowest_one(clear)
        start = (start | 63) + 1
    return n
