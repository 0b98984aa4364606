"""`beta`: X / (X + Y).

X and Y are gamma numbers of shapes a and b, unless neither shape is above 1. Then they are U^(1/a) and V^(1/b), for
uniforms U and V, given that X + Y <= 1 (Jöhnk 1964).
"""
cimport numpy as cnp
from libc.math cimport pow

from mcx.engines.source cimport Source, fill_doubles
from mcx.generator._distributions.gamma cimport Gamma, gamma_of, read_gamma
from mcx.generator._distributions.polar_gamma cimport fill_polar_gammas
from mcx.generator._each cimport draw_each, two_words
from mcx.generator._job cimport BLOCK, PAIRS, Job, has_fixed_parameters
from mcx.generator._method cimport POSITIVE, register
from mcx.generator._reader cimport Reader, read_double

# Below this shape, the power of a uniform may underflow: 2^(-53 / a) < 2^-1074. NumPy's releases differ in what they do
# then, so such calls are left to it.
cdef double MIN_JOHNK_SHAPE = 0.05


cdef struct Beta:
    Gamma a
    Gamma b


cdef inline bint suits_johnk(double a, double b) noexcept nogil:
    return a <= 1 and b <= 1


cdef bint cannot_underflow(const double *shapes) noexcept nogil:
    return not suits_johnk(shapes[0], shapes[1]) or min(shapes[0], shapes[1]) >= MIN_JOHNK_SHAPE


cdef inline bint johnk_accepts(double total) noexcept nogil:
    return (0 < total) & (total <= 1)


cdef void prepare(void *setup, const double *shapes) noexcept nogil:
    (<Beta *>setup).a = gamma_of(shapes[0])
    (<Beta *>setup).b = gamma_of(shapes[1])


cdef inline double draw(Reader *reader, const void *setup) noexcept nogil:
    cdef const Beta *beta = <const Beta *>setup
    cdef double x, y
    if not suits_johnk(beta.a.shape, beta.b.shape):
        x = read_gamma(reader, &beta.a)
        y = read_gamma(reader, &beta.b)
        return x / (x + y)
    while True:
        x = pow(read_double(reader), 1 / beta.a.shape)
        y = pow(read_double(reader), 1 / beta.b.shape)
        if johnk_accepts(x + y):
            return x / (x + y)


cdef size_t johnk_in_bulk(const Source *source, double a, double b, double *out, size_t n) noexcept nogil:
    """Make n trials, at most PAIRS. Write those that are accepted, and return how many."""
    cdef double pairs[BLOCK]
    cdef double total
    cdef size_t kept = 0
    cdef size_t i
    fill_doubles(source, pairs, 2 * n)
    for i in range(n):
        pairs[2 * i] = pow(pairs[2 * i], 1 / a)
        pairs[2 * i + 1] = pow(pairs[2 * i + 1], 1 / b)
    for i in range(n):
        total = pairs[2 * i] + pairs[2 * i + 1]
        out[kept] = pairs[2 * i] / total
        kept += johnk_accepts(total)
    return kept


cdef size_t legacy_in_bulk(const Source *source, const Job *job, double a, double b) noexcept nogil:
    """Write a block for `RandomState`, of two shapes above 1."""
    cdef double pairs[2 * BLOCK]
    cdef double *out = <double *>job.out
    cdef size_t n = min(job.remaining, BLOCK)
    cdef size_t i
    cdef Gamma gammas[2]
    gammas[0] = gamma_of(a)
    gammas[1] = gamma_of(b)
    fill_polar_gammas(source, job.legacy, gammas, 2, pairs, 2 * n)
    for i in range(n):
        out[i] = pairs[2 * i] / (pairs[2 * i] + pairs[2 * i + 1])
    return n


cdef size_t block(const Source *source, Job *job) noexcept nogil:
    cdef double a = job.parameters[0].value
    cdef double b = job.parameters[1].value
    if has_fixed_parameters(job) and suits_johnk(a, b):
        return johnk_in_bulk(source, a, b, <double *>job.out, min(job.remaining, PAIRS))
    if has_fixed_parameters(job) and job.legacy != NULL and min(a, b) > 1:
        return legacy_in_bulk(source, job, a, b)
    return draw_each[double](source, job, sizeof(Beta), prepare, draw, two_words)


register("beta", block, cnp.NPY_DOUBLE, [POSITIVE, POSITIVE]).check = cannot_underflow
