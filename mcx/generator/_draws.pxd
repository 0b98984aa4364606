from libc.stdint cimport int64_t, uint64_t
from numpy.random cimport bitgen_t


# Numba finds these by their names.
cdef double finish_normal(bitgen_t *bitgen, uint64_t word) noexcept nogil
cdef double finish_exponential(bitgen_t *bitgen, uint64_t word) noexcept nogil
cdef int64_t numbas_binomial(bitgen_t *bitgen, int64_t n, double p) noexcept nogil
cdef int64_t numbas_inversion(int64_t n, double p, double u) noexcept nogil
cdef double log_gamma(double x) noexcept nogil
