cdef enum Form:
    SCALAR
    POINT
    BATCH


cdef class Native:
    cdef void *function
    cdef void *data
    cdef Form form
    cdef bint takes_data
    cdef int d
    cdef const double[::1] extras

    cdef double at(self, double *row) noexcept nogil
    cdef void scalars(self, const double *x, double *out, Py_ssize_t n) noexcept nogil
    cdef void points(self, const double *x, Py_ssize_t stride, double *out, Py_ssize_t n, double *rows) noexcept nogil
    cdef void batch(self, const double *x, Py_ssize_t stride, double *out, Py_ssize_t n, double *own) noexcept nogil
