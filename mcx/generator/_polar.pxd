"""The normal and exponential numbers of `RandomState`, one at a time.

Normals come in pairs, by the polar method (Marsaglia and Bray 1964): for a point (x, y) that is uniform in the unit
disc, at a squared radius s, they are y and then x, times sqrt(-2 log s / s). Exponentials are -log(1 - u).
"""
from libc.math cimport log, sqrt
from libc.stdint cimport int64_t, uint64_t

from mcx.generator._job cimport PAIRS
from mcx.generator._layers cimport read_exponential, read_normal
from mcx.generator._reader cimport CachedNormal, Reader, read_double
from mcx.generator._rounding cimport mul_add

cdef enum:
    SHARED_BITS = 26  # the top bits of a word that are those of its double too, in every layout
    LOOK_AHEAD = 4  # words, for two trials


cdef inline bint is_surely_outside(const uint64_t *words) noexcept nogil:
    """Return whether the top bits of two words show that their point lies outside the disc.

    Dropping the other bits moves the point by less than 2 units, so that is added to the radius.
    """
    cdef int64_t radius = 1LL << (SHARED_BITS - 1)
    cdef int64_t x = <int64_t>(words[0] >> (64 - SHARED_BITS)) - radius
    cdef int64_t y = <int64_t>(words[1] >> (64 - SHARED_BITS)) - radius
    return x * x + y * y > (radius + 2) * (radius + 2)


cdef inline void skip_misses(Reader *reader) noexcept nogil:
    """Pass over up to two trials that miss the disc. One in five does, so a branch would often be mispredicted."""
    cdef const uint64_t *words
    cdef size_t first, second
    if reader.position + LOOK_AHEAD <= reader.count:
        words = <const uint64_t *>reader.drawn + reader.position
        first = is_surely_outside(words)
        second = is_surely_outside(words + 2)
        reader.position += 2 * (first + (first & second))


cdef inline void scale_pairs(double *pairs, const double *squares, size_t n) noexcept nogil:
    """Turn at most PAIRS points into pairs of normal numbers, a step at a time, so that the logarithms overlap."""
    cdef double factors[PAIRS]
    cdef size_t i
    for i in range(n):
        factors[i] = log(squares[i])
    for i in range(n):
        factors[i] = sqrt(-2 * factors[i] / squares[i])
    for i in range(n):
        pairs[2 * i] *= factors[i]
        pairs[2 * i + 1] *= factors[i]


cdef inline double read_polar_normal(Reader *reader) noexcept nogil:
    cdef CachedNormal *cached = reader.legacy
    cdef double x, y, square, factor
    if cached.has_gauss:
        x = cached.gauss
        cached.has_gauss = False
        cached.gauss = 0
        return x
    while True:
        skip_misses(reader)
        x = 2 * read_double(reader) - 1
        y = 2 * read_double(reader) - 1
        square = mul_add(x, x, y * y)
        if 0 < square < 1:
            break
    factor = sqrt(-2 * log(square) / square)
    cached.has_gauss = True
    cached.gauss = factor * x
    return factor * y


cdef inline double read_either_normal(Reader *reader) noexcept nogil:
    """Return a normal number, as the reader's class of generator draws them."""
    return read_normal(reader) if reader.legacy == NULL else read_polar_normal(reader)


cdef inline double read_either_exponential(Reader *reader) noexcept nogil:
    return read_exponential(reader) if reader.legacy == NULL else -log(1 - read_double(reader))
