"""Trials for the Forsythe sampler."""
from mcx.generator._driver cimport BLOCK, Job
from mcx.sampling._basic cimport run


cdef size_t block(const Source *source, Job *job) noexcept nogil:
    cdef double *values = <double *>job.out
    cdef size_t i, n = min(job.remaining, BLOCK)
    for i in range(n):
        values[i] = survives(source, values[i])
    return n


def trials(rng, exponents):
    """Replace each g by 1 with a chance of exp(-g), or else by 0."""
    run(rng, block, exponents, NULL)
    return exponents
