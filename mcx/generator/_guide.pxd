"""Searching cumulative probabilities from a guide table (Chen and Asau, 1974)."""
from libc.stdint cimport int64_t, uint32_t


cdef struct Guide:
    const double *cumulative  # ends at 1
    const uint32_t *starts  # the answer for a uniform of k / cells
    double cells


cdef inline size_t power_of_two(size_t least) noexcept nogil:
    cdef size_t power = 1
    while power < least:
        power *= 2
    return power


cdef inline Guide new_guide(const double *cumulative, uint32_t *starts, size_t cells) noexcept nogil:
    """Fills `starts`, whose length is a power of two."""
    cdef size_t k, index = 0
    for k in range(cells):
        while cumulative[index] * cells <= k:
            index += 1
        starts[k] = index
    return Guide(cumulative, starts, cells)


cdef inline size_t look_up(Guide guide, double uniform) noexcept nogil:
    """The first index whose cumulative probability exceeds a number in [0, 1)."""
    cdef size_t index = guide.starts[<int64_t>(uniform * guide.cells)]
    index += guide.cumulative[index] <= uniform  # the usual one step, without a branch
    while guide.cumulative[index] <= uniform:
        index += 1
    return index
