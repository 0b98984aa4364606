"""Builds the draws of a SPLIT engine from its step. C compilers inline the function pointers."""
from libc.stdint cimport uint32_t, uint64_t, uintptr_t
from libc.string cimport memcpy

from mcx.engines.source cimport Spare, to_unit

ctypedef uint64_t (*Step)(void *state) noexcept nogil
ctypedef size_t (*Bulk)(void *state, void *out, size_t n, bint as_doubles) noexcept nogil


cdef inline uint32_t next_half(Step step, void *state) noexcept nogil:
    cdef Spare *spare = <Spare *>state
    if spare.held:
        spare.held = 0
        return spare.half
    cdef uint64_t word = step(state)
    spare.held = 1
    spare.half = word >> 32
    return <uint32_t>word


cdef inline void fill_by_step(Step step, void *state, void *out, size_t n, bint as_doubles) noexcept nogil:
    cdef size_t i
    cdef uint64_t word
    if as_doubles:
        for i in range(n):
            (<double *>out)[i] = to_unit(step(state))
    else:
        for i in range(n):
            word = step(state)
            memcpy(<char *>out + 8 * i, &word, 8)  # halves may start between words


cdef inline void fill_in_registers(Step step, void *state, void *out, size_t n, bint as_doubles) noexcept nogil:
    """For a state of a Spare and four words. The output cannot overlap a local copy, so that stays in registers."""
    cdef uint64_t local[5]
    memcpy(local, state, sizeof(local))
    fill_by_step(step, local, out, n, as_doubles)
    memcpy(state, local, sizeof(local))


cdef inline size_t fill_most(Step step, Bulk bulk, void *state, void *out, size_t n, bint as_doubles) noexcept nogil:
    """Step up to a cache line's boundary, and let a kernel do what it will. Returns how many were made."""
    cdef size_t done = 0
    if n >= 16:
        if n >= 256:
            done = (-<uintptr_t>out & 63) // 8
            fill_by_step(step, state, out, done, as_doubles)
        done += bulk(state, <char *>out + 8 * done, n - done, as_doubles)
    return done


cdef inline void fill_in_bulk(Step step, Bulk bulk, void *state, void *out, size_t n, bint as_doubles) noexcept nogil:
    cdef size_t done = fill_most(step, bulk, state, out, n, as_doubles)
    fill_by_step(step, state, <char *>out + 8 * done, n - done, as_doubles)
