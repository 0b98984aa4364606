"""`hypergeometric`: the good items in a sample drawn without replacement.

A sample of fewer than 10 items, or of all but fewer than 10, is drawn item by item. Any other takes HRUA, the ratio of
uniforms (Stadlober 1989). That counts the rarer kind in the smaller of the sample and the rest.
"""
cimport numpy as cnp
from libc.math cimport INFINITY, floor, sqrt

from mcx._simd.scalar cimport choose, covering_mask
from mcx.engines.source cimport Source
from mcx.generator cimport _npyrandom as npy
from mcx.generator._each cimport draw_each, no_words
from mcx.generator._logarithms cimport factorial_margin, log_factorial
from mcx.generator._job cimport Job
from mcx.generator._method cimport COUNT, Domain, register
from mcx.generator._reader cimport read_half
from mcx.generator._rejection cimport LogMass, Trial, read_by_rejection, rejected, repays_a_table, tabulated_rejection
from mcx.generator._replay cimport Replay, open_replay, took_one_trial
from mcx.generator._rounding cimport mul_add

# NumPy's, which decide the stream.
cdef enum:
    MIN_HRUA_SAMPLE = 10
    MAX_DEVIATIONS = 16  # a proposal further above the mean is rejected

cdef double D1 = 1.7155277699214135  # 2 sqrt(2 / e)
cdef double D2 = 0.8989161620588988  # 3 - 2 sqrt(3 / e)


cdef struct Urn:
    int64_t good
    int64_t bad
    int64_t sample
    int64_t drawn  # the sample, or the rest if that is smaller
    # For HRUA.
    int64_t rarer
    int64_t commoner
    double centre  # of the hat function
    double width
    double end
    double log_mode_factorials


cdef inline double log_factorials_at(const Urn *s, int64_t k) noexcept nogil:
    """Return the logarithm of the four factorials, in the probability of k, that depend on k."""
    cdef double of_rarer = log_factorial(k) + log_factorial(s.rarer - k)
    return of_rarer + log_factorial(s.drawn - k) + log_factorial(s.commoner - s.drawn + k)


cdef inline void prepare(void *setup, const double *parameters) noexcept nogil:
    cdef Urn *s = <Urn *>setup
    cdef double total = parameters[0] + parameters[1]
    s.good = <int64_t>parameters[0]
    s.bad = <int64_t>parameters[1]
    s.sample = <int64_t>parameters[2]
    s.drawn = min(s.sample, s.good + s.bad - s.sample)
    if s.drawn < MIN_HRUA_SAMPLE:
        return
    s.rarer = min(s.good, s.bad)
    s.commoner = max(s.good, s.bad)
    cdef double p = s.rarer / total
    cdef double q = s.commoner / total
    cdef double deviation = sqrt((total - s.drawn) * s.drawn * p * q / (total - 1) + 0.5)
    cdef int64_t mode = <int64_t>((s.drawn + 1.0) * (s.rarer + 1) / (total + 2))
    s.centre = s.drawn * p + 0.5
    s.width = mul_add(D1, deviation, D2)
    s.end = min(min(s.drawn, s.rarer) + 1.0, floor(s.centre + MAX_DEVIATIONS * deviation))
    s.log_mode_factorials = log_factorials_at(s, mode)


cdef inline Trial propose(const void *setup, double u, double v) noexcept nogil:
    """A count outside the support becomes the one at `end`, whose probability `weigh` gives as 0."""
    cdef const Urn *s = <const Urn *>setup
    cdef double x = s.centre + s.width * (v - 0.5) / u
    if u == 0:
        return rejected()
    return Trial(k=<int64_t>choose(x < 0, s.end, min(x, s.end)), height=u * u, is_sure=False)


cdef inline LogMass weigh(const void *setup, int64_t k) noexcept nogil:
    cdef const Urn *s = <const Urn *>setup
    if k == s.end:
        return LogMass(value=-INFINITY, margin=0)
    return LogMass(value=s.log_mode_factorials - log_factorials_at(s, k), margin=factorial_margin(s.good + s.bad))


cdef bint exact_test(const void *setup, double u, double v) noexcept nogil:
    cdef const Urn *s = <const Urn *>setup
    cdef Replay replay
    npy.random_hypergeometric(open_replay(&replay, u, v), s.good, s.bad, s.sample)
    return took_one_trial(&replay)


cdef inline int64_t good_in_sample(const Urn *s, int64_t rarer_drawn) noexcept nogil:
    cdef int64_t good_drawn = s.drawn - rarer_drawn if s.good > s.bad else rarer_drawn
    return s.good - good_drawn if s.drawn < s.sample else good_drawn


cdef inline int64_t read_item_by_item(Reader *reader, const Urn *s) noexcept nogil:
    """Return the good items in the sample. Each pick is the low bits of a half, drawn again if it names no item."""
    cdef int64_t left = s.good + s.bad
    cdef int64_t good_left = s.good
    cdef int64_t left_at_end = left - s.drawn
    cdef int64_t mask = covering_mask(left - 1)
    cdef int64_t pick
    while (left > left_at_end) & (good_left > 0) & (good_left < left):
        pick = read_half(reader) & mask
        good_left -= pick < good_left
        left -= pick < left
        if left - 1 <= mask >> 1:  # seldom, so the next pick need not wait for this one
            mask >>= 1
    if good_left == left:  # the other picks are all good
        good_left = left_at_end
    return good_left if s.drawn < s.sample else s.good - good_left


cdef inline int64_t draw(Reader *reader, const void *setup) noexcept nogil:
    cdef const Urn *s = <const Urn *>setup
    if s.drawn < MIN_HRUA_SAMPLE:
        return read_item_by_item(reader, s)
    return good_in_sample(s, read_by_rejection(reader, setup, propose, weigh, exact_test))


cdef int64_t read_hypergeometric_of(Reader *reader, double good, double bad, double sample) noexcept nogil:
    cdef double parameters[3]
    cdef Urn setup
    parameters[:] = [good, bad, sample]
    prepare(&setup, parameters)
    return draw(reader, &setup)


cdef size_t block(const Source *source, Job *job) noexcept nogil:
    cdef double parameters[3]
    cdef int64_t *out = <int64_t *>job.out
    cdef Urn setup
    cdef size_t i, count
    if repays_a_table(job):
        for i in range(3):
            parameters[i] = job.parameters[i].value
        prepare(&setup, parameters)
        if setup.drawn >= MIN_HRUA_SAMPLE:
            # Twice the hat's width is over three deviations, so the window reaches `end`.
            count = tabulated_rejection(source, job, &setup, setup.centre, 2 * setup.width, propose, weigh, exact_test)
            for i in range(count):
                out[i] = good_in_sample(&setup, out[i])
            return count
    return draw_each[int64_t](source, job, sizeof(Urn), prepare, draw, no_words)


cdef bint has_enough_items(const double *parameters) noexcept nogil:
    return parameters[2] <= parameters[0] + parameters[1]


cdef Domain ITEMS = Domain(low=0, high=MAX_OF_A_COLOUR, is_whole=True)

register("hypergeometric", block, cnp.NPY_INT64, [ITEMS, ITEMS, COUNT]).check = has_enough_items
