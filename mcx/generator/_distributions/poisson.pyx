"""`poisson`.

A mean below 10 takes the multiplication method: count the products u1, u1 u2, ... of uniforms that exceed exp(-mean)
(Knuth 1997, section 3.4.1). A larger one takes PTRS, transformed rejection with a squeeze (Hörmann 1993), whose symbols
and constants these are.
"""
cimport numpy as cnp
from libc.math cimport exp, fabs, log, sqrt
from libc.stdint cimport uint64_t

from mcx._simd.dispatch cimport kernels
from mcx._simd.scalar cimport cache_aligned
from mcx.engines.source cimport Source, fill_doubles
from mcx.generator cimport _npyrandom as npy
from mcx.generator._each cimport draw_each
from mcx.generator._logarithms cimport factorial_margin, log_factorial
from mcx.generator._job cimport BLOCK, Job
from mcx.generator._method cimport COUNT, Domain, register
from mcx.generator._reader cimport read_double
from mcx.generator._rejection cimport (
    ExactTest, LogMass, Trial, read_by_rejection, rejected, repays_a_table, tabulated_rejection,
)
from mcx.generator._replay cimport Replay, open_replay, took_one_trial
from mcx.generator._rounding cimport mul_add


cdef extern from "mcx/_simd/vectors.h":
    bint MCX_HAS_VECTORS


cdef enum:
    MIN_PTRS_MEAN = 10  # NumPy's, which decides the stream
    MAX_DEPTH = 32  # more than `depth` below can be


cdef struct Poisson:
    double mean
    double limit  # exp(-mean), for the multiplication method
    double log_mean  # this and the rest for PTRS
    double a
    double b
    double v_r
    double inverse_alpha


cdef inline void prepare(void *setup, const double *parameters) noexcept nogil:
    cdef Poisson *s = <Poisson *>setup
    s.mean = parameters[0]
    if s.mean < MIN_PTRS_MEAN:
        s.limit = exp(-s.mean)
        return
    s.log_mean = log(s.mean)
    s.b = mul_add(2.53, sqrt(s.mean), 0.931)
    s.a = mul_add(0.02483, s.b, -0.059)
    s.v_r = 0.9277 - 3.6224 / (s.b - 2)
    s.inverse_alpha = 1.1239 + 1.1328 / (s.b - 3.4)


cdef inline Trial propose(const void *setup, double u, double v) noexcept nogil:
    cdef const Poisson *s = <const Poisson *>setup
    cdef double centred = u - 0.5
    cdef double u_s = 0.5 - fabs(centred)
    cdef double x = mul_add(2 * s.a / u_s + s.b, centred, s.mean) + 0.43
    if (x < 0) | (x >= 2.0**63) | ((u_s < 0.013) & (v > u_s)):
        return rejected()
    cdef double height = v * s.inverse_alpha * (u_s * u_s) / (s.a + s.b * (u_s * u_s))
    cdef bint is_in_squeeze = min(u_s - 0.07, s.v_r - v) >= 0
    return Trial(k=<int64_t>x, height=height, is_sure=is_in_squeeze | (v == 0))


cdef inline LogMass weigh(const void *setup, int64_t k) noexcept nogil:
    cdef const Poisson *s = <const Poisson *>setup
    return LogMass(value=k * s.log_mean - s.mean - log_factorial(k), margin=factorial_margin(k + s.mean))


cdef bint exact_test(const void *setup, double u, double v) noexcept nogil:
    """Return the verdict of the NumPy that this was built with. `Generator`'s test may change between releases."""
    cdef Replay replay
    npy.random_poisson(open_replay(&replay, u, v), (<const Poisson *>setup).mean)
    return took_one_trial(&replay)


cdef bint legacy_test(const void *setup, double u, double v) noexcept nogil:
    """Return the verdict of `RandomState`, whose stream is frozen: the paper's final test, rounded as it is there."""
    cdef const Poisson *s = <const Poisson *>setup
    cdef int64_t k = propose(setup, u, v).k
    cdef double u_s = 0.5 - fabs(u - 0.5)
    cdef double log_height = log(v) + log(s.inverse_alpha) - log(s.a / (u_s * u_s) + s.b)
    return log_height <= mul_add(k, s.log_mean, -s.mean) - npy.random_loggam(k + 1)


cdef inline int64_t draw(Reader *reader, const void *setup) noexcept nogil:
    cdef const Poisson *s = <const Poisson *>setup
    if s.mean >= MIN_PTRS_MEAN:
        return read_by_rejection(reader, setup, propose, weigh, exact_test if reader.legacy == NULL else legacy_test)
    if s.mean == 0:
        return 0
    cdef int64_t count = 0
    cdef double product = read_double(reader)
    while product > s.limit:
        product *= read_double(reader)
        count += 1
    return count


cdef int64_t read_poisson_of(Reader *reader, double mean) noexcept nogil:
    cdef Poisson setup
    prepare(&setup, &mean)
    return draw(reader, &setup)


cdef size_t multiply_in_bulk(const Source *source, const Poisson *s, int64_t *out, size_t n) noexcept nogil:
    """Write the counts that start within the next n uniforms, a multiple of 8, and return how many.

    Which uniforms start a count is not known in advance, so the kernel finds the count that each would start. The
    stream then hops from one to the next. That is several times the work, which only vectors repay. So without them
    every count is left to the scalar loop.
    """
    cdef double uniform_memory[BLOCK + MAX_DEPTH + 8]  # 8 spare for alignment
    cdef uint64_t count_memory[BLOCK + 8]
    cdef double *uniforms = <double *>cache_aligned(uniform_memory)
    cdef uint64_t *counts = <uint64_t *>cache_aligned(count_memory)
    # A choice that changes no result: about one count in 200 is as long as this, and is left to the scalar loop.
    cdef size_t depth = <size_t>(s.mean + 2.5 * sqrt(s.mean) + 2.5)
    cdef size_t position = 0
    cdef size_t done = 0
    cdef size_t i
    cdef uint64_t count
    fill_doubles(source, uniforms, n)
    for i in range(n, n + depth):
        uniforms[i] = 1  # so that a count that needs more uniforms reaches the depth
    if MCX_HAS_VECTORS:
        kernels().product_runs(uniforms, n, s.limit, depth, counts)
    while position < n:
        count = counts[position] if MCX_HAS_VECTORS else depth
        if count == depth:
            count = long_count(source, s.limit, uniforms + position, n - position)
        out[done] = count
        done += 1
        position += count + 1
    return done


cdef uint64_t long_count(const Source *source, double limit, const double *uniforms, size_t n) noexcept nogil:
    """Return the count that these n uniforms start, drawing more if it needs them."""
    cdef uint64_t count = 0
    cdef double product = uniforms[0]
    while product > limit:
        count += 1
        product *= uniforms[count] if count < n else source.bitgen.next_double(source.bitgen.state)
    return count


cdef inline size_t min_words(const double *parameters) noexcept nogil:
    return (parameters[0] > 0) + (parameters[0] >= MIN_PTRS_MEAN)


cdef size_t block(const Source *source, Job *job) noexcept nogil:
    cdef double mean = job.parameters[0].value
    cdef Poisson setup
    cdef ExactTest test = exact_test if job.legacy == NULL else legacy_test
    if not repays_a_table(job) or mean == 0:
        return draw_each[int64_t](source, job, sizeof(Poisson), prepare, draw, min_words)
    prepare(&setup, &mean)
    if mean < MIN_PTRS_MEAN:
        return multiply_in_bulk(source, &setup, <int64_t *>job.out, min(job.remaining, BLOCK) // 8 * 8)
    return tabulated_rejection(source, job, &setup, mean, sqrt(mean), propose, weigh, test)


register("poisson", block, cnp.NPY_INT64, [Domain(low=0, high=COUNT.high, is_whole=False)])
