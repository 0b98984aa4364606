"""The distributions of `RandomState`: its normals and exponentials a block at a time, and those that it shares.

`_polar.pxd` has the methods.
"""
from mcx.generator._distributions import beta, binomial, negative_binomial, ratios  # no-cython-lint: to register first

cimport numpy as cnp
from libc.math cimport log

from mcx.engines.source cimport Source, fill_doubles
from mcx.generator._distributions.transforms cimport exponential, lognormal, weibull
from mcx.generator._job cimport BLOCK, PAIRS, Job, shift_and_scale
from mcx.generator._method cimport FINITE, NOT_NEGATIVE, POSITIVE, register, register_alias
from mcx.generator._polar cimport read_polar_normal, scale_pairs
from mcx.generator._reader cimport Reader, open_reader
from mcx.generator._rounding cimport mul_add


cdef size_t polar_pairs(const Source *source, double *out, size_t trials) noexcept nogil:
    """Make at most PAIRS trials. Write a pair for each point that falls in the disc, and return how many pairs."""
    cdef double uniforms[BLOCK]
    cdef double squares[PAIRS]
    cdef double x, y, square
    cdef size_t kept = 0
    cdef size_t i
    fill_doubles(source, uniforms, 2 * trials)
    for i in range(trials):
        x = 2 * uniforms[2 * i] - 1
        y = 2 * uniforms[2 * i + 1] - 1
        square = mul_add(x, x, y * y)
        out[2 * kept] = y  # overwritten if it is rejected
        out[2 * kept + 1] = x
        squares[kept] = square
        kept += (square < 1) & (square > 0)
    scale_pairs(out, squares, kept)
    return kept


cdef size_t normal_block(const Source *source, Job *job) noexcept nogil:
    cdef double *out = <double *>job.out
    cdef Reader reader
    if job.remaining > 1 and not job.legacy.has_gauss:
        return 2 * polar_pairs(source, out, min(job.remaining, BLOCK) // 2)
    open_reader(&reader, source, NULL, 0)
    reader.legacy = job.legacy
    out[0] = read_polar_normal(&reader)
    return 1


cdef size_t exponential_block(const Source *source, Job *job) noexcept nogil:
    cdef double *out = <double *>job.out
    cdef size_t n = min(job.remaining, BLOCK)
    cdef size_t i
    fill_doubles(source, out, n)
    for i in range(n):
        out[i] = -log(1 - out[i])
    return n


register("RandomState.standard_normal", normal_block, cnp.NPY_DOUBLE, [])
register("RandomState.normal", normal_block, cnp.NPY_DOUBLE, [FINITE, NOT_NEGATIVE]).finish = shift_and_scale
register("RandomState.lognormal", normal_block, cnp.NPY_DOUBLE, [FINITE, NOT_NEGATIVE]).finish = lognormal
register("RandomState.standard_exponential", exponential_block, cnp.NPY_DOUBLE, [])
register("RandomState.exponential", exponential_block, cnp.NPY_DOUBLE, [NOT_NEGATIVE]).finish = exponential
register("RandomState.weibull", exponential_block, cnp.NPY_DOUBLE, [POSITIVE]).finish = weibull

# These are drawn as `Generator` draws them, but from the normals and exponentials that `job.legacy` asks for.
cdef str name
for name in (
    "uniform", "triangular", "laplace", "logistic", "gumbel", "poisson", "binomial", "standard_gamma", "gamma",
    "chisquare", "beta", "f", "standard_t", "noncentral_chisquare", "noncentral_f", "negative_binomial",
):
    register_alias(f"RandomState.{name}", name)
