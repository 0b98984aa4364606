cdef enum:
    AXES = 3  # a box with fewer has one node on each of the others
    MAX_NODES = 17  # on an axis
    MAX_TERMS = 4913  # of a polynomial


cdef void transform(double *terms, const int *sizes, const double **matrices) noexcept nogil
cdef void evaluate(const double *terms, const int *sizes, int d, double *tile, int count) noexcept nogil
