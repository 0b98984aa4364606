"""`standard_gamma`, `gamma` and `chisquare`, a block at a time. `gamma.pxd` has the methods."""
cimport numpy as cnp
from libc.math cimport sqrtf
from libc.stdint cimport UINT64_MAX, uint8_t, uint16_t, uint32_t
from libc.string cimport memcpy, memset

from mcx._simd.dispatch cimport GROUP, kernels
from mcx._simd.scalar cimport cache_aligned, lowest_one
from mcx.engines.source cimport OPAQUE, Source, fill_halves, fill_words
from mcx.generator._distributions.polar_gamma cimport fill_polar_gammas
from mcx.generator._each cimport FIXED_VALUES, draw_ahead, draw_each, one_word
from mcx.generator._job cimport BLOCK, PAIRS, Job, affine, scale_by
from mcx.generator._method cimport NOT_NEGATIVE, POSITIVE, register
from mcx.generator._polar cimport read_polar_normal
from mcx.generator._reader cimport open_reader
from mcx.generator._reals cimport exponential_block
from mcx.generator._rounding cimport is_fused, mul_add


cdef double read_any_gamma(Reader *reader, const Gamma *gamma) noexcept nogil:
    """Return a gamma number. A shape of 1 gives an exponential, and one of 0 gives 0 and draws nothing."""
    if gamma.shape > 1 and reader.legacy != NULL:
        return read_squeezed(reader, gamma, read_polar_normal)
    if gamma.shape > 1:
        return read_above_one[double](reader, gamma.d, gamma.c)
    if gamma.shape == 1:
        return read_either_exponential(reader)
    return read_below_one[double](reader, gamma.shape) if gamma.shape > 0 else 0


cdef inline void first_pass(
    const Gamma *gamma, double *values, const uint64_t *uniforms, size_t n, uint8_t *settled
) noexcept nogil:
    """Turn each normal into a candidate, and clear the bits of those that fail the squeeze."""
    cdef double unfused[BLOCK]
    cdef double v
    cdef size_t i
    if not is_fused():
        kernels().gammas(values, uniforms, n, gamma.d, squeeze_margin(gamma.d), values, settled)
        return
    kernels().gammas(values, uniforms, n, gamma.d, squeeze_margin(gamma.d), unfused, settled)
    for i in range(n):
        v = mul_add(gamma.c, values[i], 1.0)
        values[i] = gamma.d * (v * v * v)


cdef size_t above_one_in_bulk(const Source *source, double shape, double *out, size_t n) noexcept nogil:
    """Write the gammas that start within the next n words, a multiple of GROUP, and return how many.

    Which words start a value is not known in advance. So the kernels try every word as a normal, with the next as its
    uniform, and mark those that settle a value. Such a value takes two words, so the stream steps along every other
    bit until it meets one that is not marked. The scalar method makes that value, and the stream goes on from wherever
    that stops reading.
    """
    cdef uint64_t word_memory[BLOCK + 9]  # 8 spare for alignment, and one for `drawn[n]`
    cdef double value_memory[BLOCK + 8]
    cdef uint64_t settled[(BLOCK >> 6) + 1]  # bitmaps, with a bit for each word
    cdef uint64_t keep[(BLOCK >> 6) + 1]
    cdef uint64_t *drawn = <uint64_t *>cache_aligned(word_memory)
    cdef double *values = <double *>cache_aligned(value_memory)
    cdef Gamma gamma = gamma_of(shape)
    cdef uint64_t starts, unsettled
    cdef size_t position = 0
    cdef size_t count
    cdef Reader reader
    memset(settled, 0, sizeof(settled))
    memset(keep, 0, sizeof(keep))

    fill_words(source, drawn, n)
    drawn[n] = UINT64_MAX  # the last word's uniform is not drawn yet, and this one settles nothing
    kernels().normal64(drawn, n, ziggurat(NORMAL).layers64, values, <uint8_t *>settled)
    first_pass(&gamma, values, drawn + 1, n, <uint8_t *>settled)

    open_reader(&reader, source, drawn, n)
    while position < n:
        starts = 0x5555555555555555ULL << (position & 63)  # every other bit from here on
        unsettled = starts & ~settled[position // 64]
        keep[position // 64] |= starts & (unsettled - 1) & ~unsettled  # those before the first unsettled one
        if unsettled == 0:
            position = (position | 63) + 1 + (position & 1)  # on to the next 64, with the same parity
            continue
        position = position // 64 * 64 + lowest_one(unsettled)
        if position < n:
            keep[position // 64] |= 1ULL << (position & 63)
            reader.position = position
            values[position] = read_above_one[double](&reader, gamma.d, gamma.c)
            position = reader.position

    count = kernels().compact64(values, n, <uint8_t *>keep, values)
    memcpy(out, values, count * sizeof(double))
    return count


cdef size_t below_one_in_bulk(const Source *source, const Job *job, double shape, size_t n) noexcept nogil:
    """Make n trials, at most PAIRS, of `read_below_one`. Write those that are accepted, and return how many.

    Each step is taken for all the trials before the next, so that no branch waits for a logarithm or a power.
    """
    cdef uint64_t memory[BLOCK + 8]  # 8 spare for alignment
    cdef double *out = <double *>job.out
    cdef double max_x[PAIRS]
    cdef uint16_t in_tail[PAIRS]
    cdef size_t tail_count = 0
    cdef size_t kept = 0
    cdef size_t i
    cdef Reader reader
    open_reader(&reader, source, cache_aligned(memory), 0)
    reader.legacy = job.legacy
    draw_ahead(&reader, 2 * n)
    for i in range(n):
        out[i] = read_double(&reader)
        max_x[i] = read_either_exponential(&reader)
        in_tail[tail_count] = i
        tail_count += out[i] > 1 - shape
    for i in range(tail_count):
        invert_envelope_tail[double](shape, out + in_tail[i], max_x + in_tail[i])
    for i in range(n):
        out[i] = pow(out[i], 1 / shape)
    for i in range(n):
        out[kept] = out[i]
        kept += out[i] <= max_x[i]
    return kept


cdef inline bint suits_bulk(const Source *source, const Job *job, double shape) noexcept nogil:
    if job.legacy != NULL and shape == 1:
        return False
    return job.parameters[0].values == NULL and shape > 0 and job.remaining >= GROUP and source.layout != OPAQUE


cdef size_t in_bulk(const Source *source, Job *job, double shape) noexcept nogil:
    cdef size_t n = min(job.remaining, PAIRS)
    cdef Gamma gamma
    if shape > 1 and job.legacy != NULL:
        n = min(job.remaining, FIXED_VALUES)
        gamma = gamma_of(shape)
        fill_polar_gammas(source, job.legacy, &gamma, 1, <double *>job.out, n)
        return n
    if shape > 1:
        return above_one_in_bulk(source, shape, <double *>job.out, 2 * n - (2 * n) % GROUP)
    if shape == 1:
        return exponential_block(source, job)
    return below_one_in_bulk(source, job, shape, n)


cdef size_t min_words(const double *parameters) noexcept nogil:
    """Return how many words, or halves for float32, one value is certain to use."""
    return (parameters[0] != 0) * (1 + (parameters[0] != 1))


cdef size_t min_legacy_words(const double *parameters) noexcept nogil:
    """The same for `RandomState`, which may have a normal number cached."""
    return parameters[0] != 0


cdef size_t float32_block(const Source *source, const Job *job) noexcept nogil:
    cdef uint32_t halves[BLOCK]
    cdef float *out = <float *>job.out
    cdef float shape = <float>job.parameters[0].value
    cdef double rounded_shape = shape  # it may have become 0 or 1
    cdef float d = shape - <float>1 / <float>3
    cdef float c = <float>1 / sqrtf(<float>9 * d) if shape > 1 else 0
    cdef size_t n = min(job.remaining, PAIRS)
    cdef size_t i
    cdef Reader reader
    open_reader(&reader, source, halves, n * min_words(&rounded_shape))
    fill_halves(source, halves, reader.count)
    for i in range(n):
        if shape > 1:
            out[i] = read_above_one[float](&reader, d, c)
        elif shape == 1:
            out[i] = read_ziggurat(out, &reader, EXPONENTIAL)
        else:
            out[i] = read_below_one[float](&reader, shape) if shape > 0 else 0
    return n


cdef void prepare(void *setup, const double *parameters) noexcept nogil:
    (<Gamma *>setup)[0] = gamma_of(parameters[0])


cdef void prepare_chisquare(void *setup, const double *parameters) noexcept nogil:
    (<Gamma *>setup)[0] = gamma_of(parameters[0] / 2)


cdef inline double draw(Reader *reader, const void *setup) noexcept nogil:
    return read_gamma(reader, <const Gamma *>setup)


cdef size_t gamma_block(const Source *source, Job *job) noexcept nogil:
    cdef double shape = job.parameters[0].value
    if job.itemsize == 4:
        return float32_block(source, job)
    if suits_bulk(source, job, shape):
        return in_bulk(source, job, shape)
    if job.legacy != NULL:
        return draw_each[double](source, job, sizeof(Gamma), prepare, draw, min_legacy_words)
    return draw_each[double](source, job, sizeof(Gamma), prepare, draw, min_words)


cdef size_t chisquare_block(const Source *source, Job *job) noexcept nogil:
    """Write gammas of half the degrees of freedom, which `double_them` finishes."""
    cdef double shape = job.parameters[0].value / 2
    if suits_bulk(source, job, shape):
        return in_bulk(source, job, shape)
    return draw_each[double](source, job, sizeof(Gamma), prepare_chisquare, draw, one_word)


cdef void scale_them(const Job *job, double *values, size_t n) noexcept nogil:
    scale_by(job, 1, values, n)


cdef void double_them(const Job *job, double *values, size_t n) noexcept nogil:
    affine(job, values, n, -0.0, 2)  # adding -0.0 changes no number, not even a zero


register("standard_gamma", gamma_block, cnp.NPY_DOUBLE, [NOT_NEGATIVE])
register("gamma", gamma_block, cnp.NPY_DOUBLE, [NOT_NEGATIVE, NOT_NEGATIVE]).finish = scale_them
register("chisquare", chisquare_block, cnp.NPY_DOUBLE, [POSITIVE]).finish = double_them
