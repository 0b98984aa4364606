from mcx.integration._cubature._box cimport Box

cdef struct Crest:
    double height
    int axis


cdef Crest hidden_crest(const Box *box, const double *values, const double **nodes, double taper) noexcept nogil
