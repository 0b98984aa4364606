"""`RandomState`'s gamma numbers of shapes above 1, a batch of trials at a time.

A trial takes a polar normal x and then a uniform, whether it is accepted or not. So the stream is a point in the disc,
two uniforms, another point, and so on, and the trials can be found before any is decided. The exception is the rare x
for which 1 + c x is not positive, and which takes no uniform. A batch ends there, and the scalar method goes on.
"""
from libc.stdint cimport uint64_t

from mcx._simd.scalar cimport cache_aligned
from mcx.engines.source cimport Source, unit_of
from mcx.generator._distributions.gamma cimport Gamma, is_accepted, is_in_squeeze, read_any_gamma
from mcx.generator._each cimport draw_ahead
from mcx.generator._job cimport BLOCK
from mcx.generator._polar cimport is_surely_outside, scale_pairs
from mcx.generator._reader cimport CachedNormal, Reader, open_reader
from mcx.generator._rounding cimport mul_add

cdef enum:
    MAX_POINTS = 64  # in a batch; a choice, which keeps small the work that its early end throws away


cdef inline size_t read_trials(Reader *reader, size_t max_points, double c, double *x, double *u) noexcept nogil:
    """Write the normals and the uniforms of two trials for each point, and return how many trials."""
    cdef const uint64_t *words = <const uint64_t *>reader.drawn
    cdef size_t starts[MAX_POINTS + 1]  # of the points' words
    cdef double squares[MAX_POINTS]
    cdef size_t position = reader.position
    cdef size_t count = 0
    cdef size_t i, is_hit
    while count < max_points and position + 4 <= reader.count:
        starts[count] = position
        is_hit = not is_surely_outside(words + position)
        count += is_hit
        position += 2 + 2 * is_hit
    starts[count] = position

    for i in range(count):
        x[2 * i + 1] = 2 * unit_of(reader.source.layout, words[starts[i]]) - 1
        x[2 * i] = 2 * unit_of(reader.source.layout, words[starts[i] + 1]) - 1
        u[2 * i] = unit_of(reader.source.layout, words[starts[i] + 2])
        u[2 * i + 1] = unit_of(reader.source.layout, words[starts[i] + 3])
        squares[i] = mul_add(x[2 * i + 1], x[2 * i + 1], x[2 * i] * x[2 * i])
    scale_pairs(x, squares, count)
    for i in range(count):
        if not (0 < squares[i] < 1 and mul_add(c, min(x[2 * i], x[2 * i + 1]), 1.0) > 0):
            count = i
            break
    reader.position = starts[count]
    return 2 * count


cdef inline void fill_polar_gammas(
    const Source *source, CachedNormal *legacy, const Gamma *gammas, size_t period, double *out, size_t n
) noexcept nogil:
    """Write n values, which take the `period` shapes in turn. That is 1 or 2."""
    cdef uint64_t memory[BLOCK + 8]  # 8 spare for alignment
    cdef double x[2 * MAX_POINTS]
    cdef double u[2 * MAX_POINTS]
    cdef double largest_c = max(gammas[0].c, gammas[period - 1].c)
    cdef const Gamma *gamma
    cdef double v
    cdef size_t done = 0
    cdef size_t i, trials
    cdef Reader reader
    open_reader(&reader, source, cache_aligned(memory), 0)
    reader.legacy = legacy
    while done < n:
        draw_ahead(&reader, 2 * (n - done) - 1)  # two words a value, less one if a normal number is cached
        trials = 0
        if not legacy.has_gauss:
            trials = read_trials(&reader, min((n - done) // 2, MAX_POINTS), largest_c, x, u)
        for i in range(trials):
            gamma = gammas + (done & (period - 1))
            v = mul_add(gamma.c, x[i], 1.0)
            if is_in_squeeze(gamma, x[i], v, u[i]) or is_accepted(gamma.d, x[i], v * v * v, u[i]):
                out[done] = gamma.d * (v * v * v)
                done += 1
        if trials == 0:
            out[done] = read_any_gamma(&reader, gammas + (done & (period - 1)))
            done += 1
