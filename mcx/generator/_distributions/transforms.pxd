from mcx.generator._job cimport Job


# Finishes for standard normal and exponential numbers, however those were drawn.
cdef void lognormal(const Job *job, double *z, size_t n) noexcept nogil
cdef void exponential(const Job *job, double *e, size_t n) noexcept nogil
cdef void weibull(const Job *job, double *e, size_t n) noexcept nogil
