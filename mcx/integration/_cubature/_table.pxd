cimport cython
from libc.stdint cimport int32_t


@cython.final
cdef class PointTable:
    cdef readonly Py_ssize_t size
    cdef double[:, ::1] points
    cdef double[:, ::1] values
    cdef unsigned char[::1] is_witness
    cdef int32_t[::1] node_of
    cdef int32_t[::1] slots

    cdef Py_ssize_t slot_of(self, const double *point) noexcept
    cdef Py_ssize_t index_of(self, const double *point) except -1
    cdef int grow(self) except -1
