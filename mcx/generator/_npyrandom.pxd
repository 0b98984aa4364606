"""The functions of NumPy's libnpyrandom that settle the cases our loops leave."""
from libc.stdint cimport int64_t, uint64_t
from numpy.random cimport bitgen_t


cdef extern from "numpy/random/distributions.h" nogil:
    ctypedef struct binomial_t:
        pass

    double random_standard_normal(bitgen_t *bitgen)
    float random_standard_normal_f(bitgen_t *bitgen)
    double random_standard_exponential(bitgen_t *bitgen)
    float random_standard_exponential_f(bitgen_t *bitgen)
    void random_standard_uniform_fill_f(bitgen_t *bitgen, Py_ssize_t n, float *out)
    void random_standard_normal_fill(bitgen_t *bitgen, Py_ssize_t n, double *out)
    void random_standard_normal_fill_f(bitgen_t *bitgen, Py_ssize_t n, float *out)
    void random_standard_exponential_fill(bitgen_t *bitgen, Py_ssize_t n, double *out)
    void random_standard_exponential_fill_f(bitgen_t *bitgen, Py_ssize_t n, float *out)
    void random_standard_exponential_inv_fill(bitgen_t *bitgen, Py_ssize_t n, double *out)
    void random_standard_exponential_inv_fill_f(bitgen_t *bitgen, Py_ssize_t n, float *out)
    double random_standard_gamma(bitgen_t *bitgen, double shape)
    double random_loggam(double x)
    int64_t random_poisson(bitgen_t *bitgen, double mean)
    int64_t random_binomial(bitgen_t *bitgen, double p, int64_t n, binomial_t *setup)
    int64_t random_hypergeometric(bitgen_t *bitgen, int64_t good, int64_t bad, int64_t sample)
    uint64_t random_interval(bitgen_t *bitgen, uint64_t maximum)
    uint64_t random_bounded_uint64(bitgen_t *bitgen, uint64_t low, uint64_t max_offset, uint64_t mask, bint use_masked)
