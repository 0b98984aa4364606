from cpython.exc cimport PyErr_Occurred


# What one call of the function takes.
cdef enum Signature:
    SCALAR  # a number
    POINT  # the coordinates of a point, followed by the extras
    BATCH  # n points, as a row for each coordinate


cdef class Native:
    cdef void *function
    cdef void *data  # the user's, passed last if `takes_data`
    cdef Signature signature
    cdef bint takes_data
    cdef readonly bint needs_gil
    cdef int d
    cdef const double[::1] extras  # the user's `args`

    cdef double at(self, double *row) noexcept nogil
    cdef void call(self, const double *x, Py_ssize_t stride, double *out, Py_ssize_t n, double *scratch) noexcept nogil
    cdef void call_scalar(self, const double *x, double *out, Py_ssize_t n) noexcept nogil
    cdef void call_point(
        self, const double *x, Py_ssize_t stride, double *out, Py_ssize_t n, double *scratch
    ) noexcept nogil
    cdef void call_batch(
        self, const double *x, Py_ssize_t stride, double *out, Py_ssize_t n, double *scratch
    ) noexcept nogil


cdef inline int raise_if_set() except -1:
    """Raise the exception that a Cython function with an ``except`` clause has left for its caller."""
    return 0 if PyErr_Occurred() == NULL else -1
