"""Gamma numbers by Marsaglia and Tsang's method (2000), and beta numbers as ratios of them."""
from libc.math cimport sqrt
from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memset

from mcx._simd.dispatch cimport kernels
from mcx._simd.scalar cimport open_unit, portable_log
from mcx.engines.source cimport Source, fill_words
from mcx.generator._driver cimport BLOCK, Job
from mcx.sampling._basic cimport fill_exponentials, fill_normals, next_clear, next_normal, next_unit, run, whole_bytes


cdef double resolve(const Source *source, double d, double x, double u) noexcept nogil:
    """A draw whose first trial has this normal and this uniform. The squeeze is the kernel's."""
    cdef double t, v, c = 1 / sqrt(9 * d)
    while True:
        t = c * x
        v = (1 + t) * (1 + t) * (1 + t)
        if (t * t) * (t * t) * (0.75 * d) < (1 - u) * min(1 + t, 1):
            return d * v
        if v > 0 and portable_log(u) < 0.5 * x * x + d * (1 - v + portable_log(v)):
            return d * v
        x = next_normal(source)
        u = next_unit(source)


cdef void fill_raised(const Source *source, double shape, double *out, size_t n) noexcept nogil:
    """A shape below 1 is raised by 1. Multiplying by exp(-E / shape), for an exponential E, brings it back."""
    cdef double normals[BLOCK]
    cdef uint64_t uniforms[BLOCK]
    cdef uint64_t settled[BLOCK >> 6]
    cdef double d = shape + (shape < 1) - 1.0 / 3
    memset(settled, 0, sizeof(settled))
    memset(settled, 255, n // 8)
    fill_normals(source, normals, n)
    fill_words(source, uniforms, n)
    kernels().gammas(normals, uniforms, whole_bytes(n), d, 0, out, <uint8_t *>settled)
    cdef size_t i = next_clear(settled, 0, n)
    while i < n:
        out[i] = resolve(source, d, normals[i], open_unit(uniforms[i]))
        i = next_clear(settled, i + 1, n)


cdef void add_exponentials(const Source *source, double factor, double *out, size_t n) noexcept nogil:
    cdef double drawn[BLOCK]
    cdef size_t i
    fill_exponentials(source, drawn, n)
    for i in range(n):
        out[i] += factor * drawn[i]


cdef void times_exp(double *values, double *exponents, double divisor, size_t n) noexcept nogil:
    cdef size_t i
    for i in range(n):
        exponents[i] /= divisor
    kernels().exponentials(exponents, n)
    for i in range(n):
        values[i] *= exponents[i]


cdef size_t gamma_block(const Source *source, Job *job) noexcept nogil:
    cdef double exponents[BLOCK]
    cdef double shape = (<const double *>job.context)[0]
    cdef size_t n = min(job.remaining, BLOCK)
    fill_raised(source, shape, <double *>job.out, n)
    if shape < 1:
        fill_exponentials(source, exponents, n)
        times_exp(<double *>job.out, exponents, -shape, n)
    return n


cdef size_t beta_block(const Source *source, Job *job) noexcept nogil:
    """Both gammas may vanish for tiny shapes, so the exponents that shrink them are subtracted first."""
    cdef double[BLOCK] others, exponents
    cdef double a = (<const double *>job.context)[0], b = (<const double *>job.context)[1], least = min(a, b)
    cdef double *out = <double *>job.out
    cdef size_t i, n = min(job.remaining, BLOCK)
    fill_raised(source, a, out, n)
    fill_raised(source, b, others, n)
    if least < 1:
        memset(exponents, 0, n * sizeof(double))
        if a < 1:
            add_exponentials(source, least / a, exponents, n)
        if b < 1:
            add_exponentials(source, -least / b, exponents, n)
        times_exp(others, exponents, least, n)
    for i in range(n):
        out[i] /= out[i] + others[i]
    return n


def gammas(rng, out, double shape, double scale):
    run(rng, gamma_block, out, &shape, 0, scale)


def betas(rng, out, double a, double b):
    cdef double[2] shapes = [a, b]
    run(rng, beta_block, out, shapes)
