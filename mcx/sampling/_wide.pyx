"""Poisson and binomial counts whose standard deviation is 1,000 or more, by rejection under a normal curve.

In units of the deviation, the log probability is -z^2/2 to within |z|^3 / 5000 + |z| / 1000. So out to 10 deviations,
past which lies a chance of 1e-22, a curve that is 1% wider and 0.1% higher covers it.
"""
from libc.math cimport fabs, floor
from libc.stdint cimport int64_t

from mcx.engines.source cimport Source
from mcx.generator._driver cimport BLOCK, Job
from mcx.sampling._basic cimport fill_exponentials, fill_normals, run


cdef struct Counts:
    int64_t whole  # the mean, in two parts
    double fraction
    double sd
    double per_success  # 1 / (n p)
    double per_failure  # 1 / (n (1 - p)), or 0 for a Poisson


cdef inline double drop(double excess, double per_mean) noexcept nogil:
    """How far a Poisson's log probability falls at `excess` above its mean: Stirling's series in their ratio."""
    cdef double t = excess * per_mean
    cdef double deviance = 1.0 / 30 - t * (1.0 / 42 - t * (1.0 / 56 - t * (1.0 / 72)))
    deviance = excess * t * (1.0 / 2 - t * (1.0 / 6 - t * (1.0 / 12 - t * (1.0 / 20 - t * deviance))))
    cdef double half_log = t * (1.0 / 2 - t * (1.0 / 4 - t * (1.0 / 6 - t * (1.0 / 8 - t * (1.0 / 10 - t / 12)))))
    return deviance + half_log - per_mean / 12 * t * (1 - t * (1 - t))


cdef size_t block(const Source *source, Job *job) noexcept nogil:
    cdef Counts counts = (<const Counts *>job.context)[0]
    cdef double[BLOCK] normals, slack
    cdef int64_t *out = <int64_t *>job.out
    cdef double z, step, fall
    cdef size_t i, kept = 0, n = min(job.remaining, BLOCK)
    fill_normals(source, normals, n)
    fill_exponentials(source, slack, n)
    for i in range(n):
        z = normals[i]
        step = floor(1.01 * counts.sd * z + counts.fraction + 0.5)
        out[kept] = counts.whole + <int64_t>step
        if fabs(z) < 10 and slack[i] > 0.003 + 0.014 * z * z:  # a bound on the test below
            kept += 1
        elif fabs(z) < 10:
            fall = drop(step - counts.fraction, counts.per_success) + drop(counts.fraction - step, counts.per_failure)
            kept += slack[i] > 0.001 + fall - z * z / 2
    return kept


def counts(rng, out, int64_t whole, double fraction, double sd, double per_success, double per_failure):
    cdef Counts shape = Counts(whole, fraction, sd, per_success, per_failure)
    run(rng, block, out, &shape)


def log_ratio(double excess, double per_success, double per_failure):
    """The log probability at `excess` above the mean, less that at the mean, for tests."""
    return -drop(excess, per_success) - drop(-excess, per_failure)
