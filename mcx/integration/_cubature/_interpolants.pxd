cimport cython

from mcx.integration._cubature._box cimport Box
from mcx.integration._cubature._table cimport PointTable


@cython.final
cdef class Interpolants:
    cdef PointTable table
    cdef Py_ssize_t outputs, size, capacity
    cdef int *_indices
    cdef double *_coefficients
    cdef double[:, :, ::1] _nodes
    cdef double[:, :, :, ::1] _matrices

    cdef const double *nodes(self, const Box *box, int axis) noexcept
    cdef const int *indices(self, const Box *box) noexcept
    cdef double *coefficients(self, const Box *box, Py_ssize_t output) noexcept
    cdef int place_nodes(self, Box *box) except -1
    cdef void gather(self, const Box *box, Py_ssize_t output, double *values) noexcept
    cdef void interpolate(self, const Box *box, Py_ssize_t output) noexcept
    cdef void misses(self, const Box *box, const int *points, int count, Py_ssize_t output, double *out) noexcept
    cdef double gap(self, const Box *box, int point, int axis) noexcept
