from libc.stdint cimport int64_t

from mcx.generator._guide cimport Guide


cdef struct SearchTable:
    Guide guide
    int64_t first  # added to every index


cdef class Search:
    cdef SearchTable table
    cdef readonly object cumulative
    cdef object starts  # this and `cumulative` own what `table` points to
