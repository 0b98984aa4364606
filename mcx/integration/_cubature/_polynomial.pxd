cdef enum:
    AXES = 3  # a box with fewer has one node on each of the others
    MAX_NODES = 17  # on an axis
    MAX_TERMS = 4913  # of a polynomial


cdef void transform(double *terms, const int *sizes, const double **matrices) noexcept nogil
cdef double evaluate(const double *coefficients, const int *sizes, const double *t) noexcept nogil
