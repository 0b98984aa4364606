from mcx.engines.source cimport Source
from mcx.generator._driver cimport Job


# The shape is `job.shape`, or for the second, the float64 that each value overwrites.
cdef size_t gamma_block(const Source *source, Job *job) noexcept nogil
cdef size_t gamma_each_block(const Source *source, Job *job) noexcept nogil
