from libc.stdint cimport uint8_t, uint64_t

from mcx.engines.base cimport Engine

ctypedef uint64_t (*Step)(void *) noexcept nogil


cdef struct Outlet:
    Step step
    void *core
    uint64_t mask  # the bits of an output that its uniform keeps
    double modulus
    int bits  # that an output gives to a word
    uint64_t draws, rescue
    uint8_t seen[256]


cdef class Classic(Engine):
    cdef Outlet outlet
    cdef public object _parameters

    cdef void _attach(self, Step step, void *core) noexcept


cdef inline double unit_of(const Outlet *outlet, uint64_t output) noexcept nogil:
    return min((output & outlet.mask) / outlet.modulus, 1 - 2.0**-53)
