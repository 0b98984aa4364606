"""The loop that most distributions share: one value at a time, from words that were drawn ahead.

A distribution supplies a *set-up*, a struct of whatever depends on the parameters alone, and three functions. The C
compiler inlines them.
"""
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcmp

from mcx._simd.scalar cimport cache_aligned
from mcx.engines.source cimport OPAQUE, Source, fill_words
from mcx.generator._job cimport BLOCK, MAX_PARAMETERS, Job, column, has_fixed_parameters
from mcx.generator._reader cimport Reader, open_reader

ctypedef fused value_t:
    double
    int64_t

# Fills in a set-up.
ctypedef void (*Prepare)(void *setup, const double *parameters) noexcept nogil
# Returns how many words a value is certain to use. Too few only costs time; too many would change the stream.
ctypedef size_t (*MinWords)(const double *parameters) noexcept nogil

# These are choices that change no result. `python -m bench generator` would show better ones.
cdef enum:
    MIN_AHEAD = 8  # fewer words are as quickly drawn one by one
    FIXED_VALUES = 16 * BLOCK  # in a block with fixed parameters; towards its end, ever fewer words can be drawn ahead
    SETUP_WORDS = 512  # room for the set-ups of a batch


cdef inline size_t no_words(const double *parameters) noexcept nogil:
    return 0


cdef inline size_t one_word(const double *parameters) noexcept nogil:
    return 1


cdef inline size_t two_words(const double *parameters) noexcept nogil:
    return 2


cdef inline void draw_ahead(Reader *reader, size_t certain) noexcept nogil:
    """If the reader has no words left, give it some of those that are certain to be used. It has room for BLOCK."""
    if reader.position >= reader.count and certain >= MIN_AHEAD and reader.source.layout != OPAQUE:
        reader.count = min(certain, BLOCK)
        reader.position = 0
        fill_words(reader.source, <uint64_t *>reader.drawn, reader.count)


cdef inline size_t prepare_batch(
    double (*parameters)[MAX_PARAMETERS],
    size_t start,
    size_t n,
    char *setups,
    size_t setup_size,
    Prepare prepare,
    const void **setup_of,
) noexcept nogil:
    """Make set-ups for the values from `start` on, until n or their room runs out, and return where that is.

    A value shares the set-up of the one before it, if their parameters are the same to the bit.
    """
    cdef char *end = setups + 8 * SETUP_WORDS
    cdef size_t i
    for i in range(start, n):
        if i > start and memcmp(parameters[i], parameters[i - 1], sizeof(parameters[0])) == 0:
            setup_of[i] = setup_of[i - 1]
            continue
        if setups + setup_size > end:
            return i
        prepare(setups, parameters[i])
        setup_of[i] = setups
        setups += setup_size
    return n


cdef inline size_t draw_each(
    const Source *source,
    const Job *job,
    size_t setup_size,
    Prepare prepare,
    value_t (*draw)(Reader *reader, const void *setup) noexcept nogil,
    MinWords min_words,
) noexcept nogil:
    """Write a block of values, and return how many.

    Parameters that vary are set up a batch at a time. The set-ups' roots and logarithms then overlap in the processor,
    where after each draw's mispredicted branch they would have to be waited for.
    """
    cdef uint64_t memory[BLOCK + 8]  # 8 spare for alignment
    cdef uint64_t setups[SETUP_WORDS]
    cdef double parameters[BLOCK][MAX_PARAMETERS]
    cdef const void *setup_of[BLOCK]
    cdef const double *values
    cdef value_t *out = <value_t *>job.out
    cdef size_t n, i, start, stop, words
    cdef size_t certain = 0
    cdef int k
    cdef Reader reader
    open_reader(&reader, source, cache_aligned(memory), 0)
    reader.legacy = job.legacy

    if has_fixed_parameters(job):
        n = min(job.remaining, FIXED_VALUES)
        for k in range(MAX_PARAMETERS):
            parameters[0][k] = job.parameters[k].value
        prepare(setups, parameters[0])
        words = min_words(parameters[0])
        for i in range(n):
            draw_ahead(&reader, (n - i) * words)
            out[i] = draw(&reader, setups)
        return n

    n = min(job.remaining, BLOCK)
    for k in range(MAX_PARAMETERS):
        values = column(job, k, n)
        for i in range(n):
            parameters[i][k] = values[i]
    for i in range(n):
        certain += min_words(parameters[i])
    start = 0
    while start < n:
        stop = prepare_batch(parameters, start, n, <char *>setups, setup_size, prepare, setup_of)
        for i in range(start, stop):
            draw_ahead(&reader, certain)
            certain -= min_words(parameters[i])
            out[i] = draw(&reader, setup_of[i])
        start = stop
    return n
