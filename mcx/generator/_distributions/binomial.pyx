"""`binomial`, for `Generator` and for `RandomState`.

It counts the rarer outcome, of probability p <= 1/2. Up to a mean of 30 it does so by inversion, and above that by BTPE
(both in Kachitvichyanukul and Schmeiser 1988).
"""
from mcx.generator import _releases

cimport numpy as cnp
from libc.math cimport exp, fabs, log, log1p, sqrt
from libc.string cimport memset

from mcx.engines.source cimport Source
from mcx.generator._distributions.btpe cimport (
    BTPE, exact_btpe_test, prepare_and_weigh, prepare_btpe, prepare_weights, propose_btpe, weigh_btpe,
)
from mcx.generator._each cimport draw_each
from mcx.generator._job cimport BLOCK, Job
from mcx.generator._method cimport COUNT, PROBABILITY, register
from mcx.generator._reader cimport read_double
from mcx.generator._rejection cimport read_by_rejection, repays_a_table, tabulated_rejection
from mcx.generator._rounding cimport mul_add
from mcx.generator._search cimport MAX_STEPS, REJECTED, tabulated_search

cdef enum:
    MAX_INVERSION_MEAN = 30  # NumPy's, which decides the stream
    DIALECT = 2  # the parameter, after n and p, that holds it

cdef bint uses_log1p = _releases.BINOMIAL_USES_LOG1P
cdef bint corrects_stirling = _releases.BINOMIAL_CORRECTS_STIRLING

# A uniform this near a step of the distribution function is in doubt. Rounding moves a step by less than 1e-13. And
# every count past NumPy's cut-off is less likely than this, so those are all in doubt too.
cdef double STEP_MARGIN = 1e-10

cdef double reciprocals[MAX_STEPS + 1]
cdef int index
for index in range(1, MAX_STEPS + 1):
    reciprocals[index] = 1.0 / index


cdef struct Binomial:
    double n
    Chance chance
    bint is_inverted
    double first_mass  # the probability of 0, for inversion
    BTPE btpe


cdef struct Remembered:
    double n
    double p
    bint is_prepared
    Binomial setup


cdef size_t remembered_bytes() noexcept:
    return sizeof(Remembered)


cdef Chance chance_of(double p, Dialect dialect) noexcept nogil:
    cdef double rarer = min(p, 1 - p)
    cdef double q = 1 - rarer
    cdef double log_q = log(q)
    if uses_log1p and dialect == GENERATOR:
        log_q += ((1 - q) - rarer) / q  # allows for the rounding of q, in less time than log1p takes
    return Chance(p=rarer, odds=rarer / q, log_q=log_q, counts_failures=p > 0.5, dialect=dialect)


cdef inline double first_mass_of(double n, const Chance *chance) noexcept nogil:
    return 1 - chance.p if n == 1 else exp(n * chance.log_q)


cdef inline void prepare_for(Binomial *s, double n, const Chance *chance) noexcept nogil:
    s.n = n
    s.chance = chance[0]
    s.is_inverted = chance.p * n <= MAX_INVERSION_MEAN
    if s.is_inverted:
        s.first_mass = first_mass_of(n, chance)
    else:
        prepare_btpe(&s.btpe, n, chance.p, corrects_stirling and chance.dialect != LEGACY)
        prepare_weights(&s.btpe)


cdef inline void prepare(void *setup, const double *parameters) noexcept nogil:
    cdef Chance chance = chance_of(parameters[1], <Dialect><int>parameters[<int>DIALECT])
    prepare_for(<Binomial *>setup, parameters[0], &chance)


cdef int64_t exact_search(const Binomial *s, double u) noexcept nogil:
    """Return the count for a uniform, rounding as NumPy does; or REJECTED past its cut-off, some ten deviations out."""
    cdef double p = s.chance.p
    cdef double q = 1 - p
    cdef double mean = s.n * p
    cdef double cut_off = min(s.n, mul_add(10.0, sqrt(mul_add(mean, q, 1.0)), mean))
    cdef double mass = exp(s.n * (log1p(-p) if uses_log1p and s.chance.dialect == GENERATOR else log(q)))
    cdef int64_t k = 0
    while u > mass:
        k += 1
        if k > cut_off:
            return REJECTED
        u -= mass
        mass = ((s.n - k + 1) * p * mass) / (k * q)
    return k


cdef inline double next_mass(const Binomial *s, double mass, int64_t k) noexcept nogil:
    """Return the probability of k + 1, from that of k. It waits for one product, where NumPy's waits for a quotient."""
    return mass * ((s.n - k) * s.chance.odds * reciprocals[k + 1])


cdef inline int64_t search(const void *setup, double u) noexcept nogil:
    """Return what `exact_search` would."""
    cdef const Binomial *s = <const Binomial *>setup
    cdef double mass = s.first_mass
    cdef double rest = u
    cdef int64_t k = 0
    if s.n == 1 and min(fabs(u - mass), 1 - u) > STEP_MARGIN:  # a single trial needs no loop, and so no branch
        return u > mass
    while rest > mass and k < MAX_STEPS:
        rest -= mass
        mass = next_mass(s, mass, k)
        k += 1
    if rest < STEP_MARGIN or rest > mass - STEP_MARGIN:
        return exact_search(s, u)
    return k


cdef inline int64_t draw(Reader *reader, const void *setup) noexcept nogil:
    cdef const Binomial *s = <const Binomial *>setup
    cdef int64_t k = REJECTED
    if not s.is_inverted:
        k = read_by_rejection(reader, &s.btpe, propose_btpe, weigh_btpe, exact_btpe_test)
    elif (s.n == 0 or (s.chance.p == 0 and not s.chance.counts_failures)) and s.chance.dialect != LEGACY:
        return 0  # with no uniform drawn
    while k == REJECTED:
        k = search(setup, read_double(reader))
    return k + s.chance.counts_failures * (<int64_t>s.n - 2 * k)  # n - k for failures, without a branch


cdef int64_t read_binomial_of(Reader *reader, double n, const Chance *chance) noexcept nogil:
    cdef Binomial setup
    prepare_for(&setup, n, chance)
    return draw(reader, &setup)


cdef int64_t read_lone_binomial(Reader *reader, double n, double p, Dialect dialect) noexcept nogil:
    """Return what `draw` would, but set up no more than this one value turns out to need. It is not for LEGACY."""
    cdef double rarer = min(p, 1 - p)
    cdef BTPE btpe
    cdef double u
    cdef int64_t k = REJECTED
    if n == 0 or p == 0:
        return 0
    if n * rarer > MAX_INVERSION_MEAN:
        prepare_btpe(&btpe, n, rarer, corrects_stirling)
        k = read_by_rejection(reader, &btpe, propose_btpe, prepare_and_weigh, exact_btpe_test)
    while k == REJECTED:
        u = read_double(reader)
        k = 0 if is_surely_none(n, rarer, u) else invert_binomial(n, rarer, u, dialect)
    return <int64_t>n - k if p > 0.5 else k


cdef int64_t read_next_binomial(Reader *reader, double n, double p, void *memory) noexcept nogil:
    """Return a value for a `Generator`. `memory` starts as zeros, and keeps the set-up of parameters that repeat."""
    cdef Remembered *last = <Remembered *>memory
    cdef Chance chance
    if n != last.n or p != last.p:
        last.n = n
        last.p = p
        last.is_prepared = False
        return read_lone_binomial(reader, n, p, GENERATOR)
    if not last.is_prepared:
        chance = chance_of(p, GENERATOR)
        prepare_for(&last.setup, n, &chance)
        last.is_prepared = True
    return draw(reader, &last.setup)


cdef inline bint is_surely_none(double n, double p, double u) noexcept nogil:
    """Return whether u is below (1 - p)^n, by Bernoulli's inequality. Rounding 1 - p moves that by n / 2^53 at most."""
    return u < 1 - n * (p + 2.0**-53) - STEP_MARGIN


cdef int64_t invert_binomial(double n, double p, double u, Dialect dialect) noexcept nogil:
    """Return the count for a uniform, or REJECTED. The mean is at most MAX_INVERSION_MEAN, and p at most 1/2."""
    cdef Binomial setup
    setup.n = n
    setup.chance = chance_of(p, dialect)
    setup.first_mass = first_mass_of(n, &setup.chance)
    return search(&setup, u)


cdef inline size_t min_words(const double *parameters) noexcept nogil:
    return (parameters[0] != 0) & (parameters[1] != 0)


cdef size_t invert_in_bulk(const Source *source, const Job *job, const Binomial *s) noexcept nogil:
    cdef double masses[MAX_STEPS]
    cdef int64_t k
    masses[0] = s.first_mass
    for k in range(MAX_STEPS - 1):
        masses[k + 1] = next_mass(s, masses[k], k)
    return tabulated_search(source, job, s, masses, MAX_STEPS, search)


cdef size_t block(const Source *source, Job *job) noexcept nogil:
    cdef double parameters[3]
    cdef int64_t *out = <int64_t *>job.out
    cdef Binomial setup
    cdef size_t i, count
    job.parameters[<int>DIALECT].value = <int>(GENERATOR if job.legacy == NULL else LEGACY)
    for i in range(3):
        parameters[i] = job.parameters[i].value
    if repays_a_table(job) and min_words(parameters) == 0 and job.legacy == NULL:
        count = min(job.remaining, BLOCK)
        memset(out, 0, count * sizeof(int64_t))
        return count
    if not repays_a_table(job):
        return draw_each[int64_t](source, job, sizeof(Binomial), prepare, draw, min_words)

    prepare(&setup, parameters)
    if setup.is_inverted:
        count = invert_in_bulk(source, job, &setup)
    else:
        count = tabulated_rejection(
            source, job, &setup.btpe, setup.btpe.m, sqrt(setup.btpe.m), propose_btpe, weigh_btpe, exact_btpe_test
        )
    if setup.chance.counts_failures:
        for i in range(count):
            out[i] = <int64_t>setup.n - out[i]
    return count


register("binomial", block, cnp.NPY_INT64, [COUNT, PROBABILITY])
