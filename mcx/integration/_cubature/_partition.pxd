from mcx.integration._cubature._box cimport Box
from mcx.integration._cubature._table cimport PointTable

cdef struct Link:
    int point
    int next


cdef void *resized(void *memory, size_t size) except NULL


cdef class Partition:
    cdef readonly PointTable table
    cdef Box *boxes
    cdef Link *links
    cdef int size, capacity, links_used, links_capacity

    cdef int add_box(self, const Box *box) except -1
    cdef int split(self, int index, double cut, bint is_outer) except -1
    cdef int post(self, int point, int holder) except -1
    cdef int post_below(self, int index, int point) except -1
    cdef int next_witness(self, Box *box) noexcept
    cdef void recheck(self, Box *box) noexcept
