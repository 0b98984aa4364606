from libc.stdint cimport int64_t

from mcx.generator._reader cimport Reader


# Whose rounding to follow. NumPy has corrected its `Generator` twice, as `_releases` lists.
cdef enum Dialect:
    GENERATOR
    LEGACY  # RandomState has neither correction, and draws a uniform even for a count that is certain
    NUMBA  # has that of the Stirling series alone


# What a binomial draw needs of its probability, whatever the number of trials.
cdef struct Chance:
    double p  # of the rarer outcome
    double odds  # p / (1 - p)
    double log_q  # log(1 - p)
    bint counts_failures  # whether the rarer outcome is failure
    Dialect dialect


cdef Chance chance_of(double p, Dialect dialect) noexcept nogil
cdef int64_t read_binomial_of(Reader *reader, double n, const Chance *chance) noexcept nogil
cdef int64_t read_lone_binomial(Reader *reader, double n, double p, Dialect dialect) noexcept nogil
cdef int64_t invert_binomial(double n, double p, double u, Dialect dialect) noexcept nogil
cdef size_t remembered_bytes() noexcept
cdef int64_t read_next_binomial(Reader *reader, double n, double p, void *memory) noexcept nogil
