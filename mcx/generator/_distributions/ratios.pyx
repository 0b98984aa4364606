"""The distributions of normal theory, each drawn as it is defined: Cauchy, t, F, and the noncentral chi-square and F.

A chi-square number is twice a gamma number whose shape is half the degrees of freedom.
"""
cimport numpy as cnp
from libc.math cimport sqrt

from mcx.engines.source cimport Source
from mcx.generator._distributions.gamma cimport Gamma, gamma_of, read_gamma
from mcx.generator._distributions.poisson cimport read_poisson_of
from mcx.generator._each cimport draw_each, one_word, two_words
from mcx.generator._job cimport BLOCK, Job, move_on, new_job
from mcx.generator._method cimport COUNT, POSITIVE, Domain, register
from mcx.generator._polar cimport read_either_normal
from mcx.generator._reader cimport Reader
from mcx.generator._reals cimport normal_block
from mcx.generator._rounding cimport mul_add


cdef size_t cauchy_block(const Source *source, Job *job) noexcept nogil:
    """Write ratios of two normal numbers."""
    cdef double normals[2 * BLOCK]
    cdef double *out = <double *>job.out
    cdef size_t n = min(job.remaining, BLOCK)
    cdef size_t i
    cdef Job pairs = new_job(normals, 2 * n, sizeof(double))
    while pairs.remaining:
        move_on(&pairs, normal_block(source, &pairs))
    for i in range(n):
        out[i] = normals[2 * i] / normals[2 * i + 1]
    return n


cdef struct ChiSquare:
    double df
    Gamma half


cdef inline ChiSquare chisquare_of(double df) noexcept nogil:
    cdef ChiSquare chisquare
    chisquare.df = df
    chisquare.half = gamma_of(df / 2)
    return chisquare


cdef inline double read_chisquare(Reader *reader, const ChiSquare *chisquare) noexcept nogil:
    return 2 * read_gamma(reader, &chisquare.half)


cdef struct Student:
    Gamma half
    double root_of_half


cdef void prepare_t(void *setup, const double *parameters) noexcept nogil:
    (<Student *>setup).half = gamma_of(parameters[0] / 2)
    (<Student *>setup).root_of_half = sqrt(parameters[0] / 2)


cdef inline double draw_t(Reader *reader, const void *setup) noexcept nogil:
    cdef const Student *student = <const Student *>setup
    cdef double normal = read_either_normal(reader)
    return student.root_of_half * normal / sqrt(read_gamma(reader, &student.half))


cdef size_t t_block(const Source *source, Job *job) noexcept nogil:
    if job.legacy != NULL:  # the normal number may be cached
        return draw_each[double](source, job, sizeof(Student), prepare_t, draw_t, one_word)
    return draw_each[double](source, job, sizeof(Student), prepare_t, draw_t, two_words)


cdef struct Fisher:
    ChiSquare above
    ChiSquare below


cdef void prepare_f(void *setup, const double *parameters) noexcept nogil:
    (<Fisher *>setup).above = chisquare_of(parameters[0])
    (<Fisher *>setup).below = chisquare_of(parameters[1])


cdef inline double draw_f(Reader *reader, const void *setup) noexcept nogil:
    cdef const Fisher *fisher = <const Fisher *>setup
    cdef double above = read_chisquare(reader, &fisher.above) * fisher.below.df
    return above / (read_chisquare(reader, &fisher.below) * fisher.above.df)


cdef size_t f_block(const Source *source, Job *job) noexcept nogil:
    return draw_each[double](source, job, sizeof(Fisher), prepare_f, draw_f, two_words)


cdef struct Noncentral:
    double df
    double noncentrality
    double shift  # its square root
    ChiSquare central
    ChiSquare below  # only for F


cdef inline void prepare_noncentral(Noncentral *setup, double df, double noncentrality) noexcept nogil:
    setup.df = df
    setup.noncentrality = noncentrality
    setup.shift = sqrt(noncentrality)
    setup.central = chisquare_of(df if noncentrality == 0 else df - 1)


cdef double draw_noncentral_chisquare(Reader *reader, const void *setup) noexcept nogil:
    """Give one degree of freedom all the noncentrality. With no more than one, mix over a Poisson number of them."""
    cdef const Noncentral *noncentral = <const Noncentral *>setup
    cdef ChiSquare mixed
    cdef double central, shifted
    if noncentral.noncentrality != 0 and noncentral.df <= 1:
        mixed = chisquare_of(noncentral.df + 2 * read_poisson_of(reader, noncentral.noncentrality / 2))
        return read_chisquare(reader, &mixed)
    central = read_chisquare(reader, &noncentral.central)
    if noncentral.noncentrality == 0:
        return central
    shifted = read_either_normal(reader) + noncentral.shift
    return mul_add(shifted, shifted, central)


cdef void prepare_noncentral_chisquare(void *setup, const double *parameters) noexcept nogil:
    prepare_noncentral(<Noncentral *>setup, parameters[0], parameters[1])


cdef size_t noncentral_chisquare_block(const Source *source, Job *job) noexcept nogil:
    return draw_each[double](
        source, job, sizeof(Noncentral), prepare_noncentral_chisquare, draw_noncentral_chisquare, one_word
    )


cdef void prepare_noncentral_f(void *setup, const double *parameters) noexcept nogil:
    prepare_noncentral(<Noncentral *>setup, parameters[0], parameters[2])
    (<Noncentral *>setup).below = chisquare_of(parameters[1])


cdef inline double draw_noncentral_f(Reader *reader, const void *setup) noexcept nogil:
    cdef const Noncentral *noncentral = <const Noncentral *>setup
    cdef double above = draw_noncentral_chisquare(reader, setup) * noncentral.below.df
    return above / (read_chisquare(reader, &noncentral.below) * noncentral.df)


cdef size_t noncentral_f_block(const Source *source, Job *job) noexcept nogil:
    return draw_each[double](source, job, sizeof(Noncentral), prepare_noncentral_f, draw_noncentral_f, two_words)


cdef Domain NONCENTRALITY = Domain(low=0, high=COUNT.high, is_whole=False)

register("standard_cauchy", cauchy_block, cnp.NPY_DOUBLE, [])
register("standard_t", t_block, cnp.NPY_DOUBLE, [POSITIVE])
register("f", f_block, cnp.NPY_DOUBLE, [POSITIVE, POSITIVE])
register("noncentral_chisquare", noncentral_chisquare_block, cnp.NPY_DOUBLE, [POSITIVE, NONCENTRALITY])
register("noncentral_f", noncentral_f_block, cnp.NPY_DOUBLE, [POSITIVE, POSITIVE, NONCENTRALITY])
