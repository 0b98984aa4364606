"""NumPy's gamma numbers, inlined over words that were drawn ahead.

The methods are Marsaglia and Tsang's (2000) for shapes above 1, and Kennedy and Gentle's (1980) below. Each
operation rounds as NumPy's does, so their order and precision must stay as they are.
"""
from cython cimport floating
from libc.math cimport log, logf, pow, powf, sqrt, sqrtf
from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from mcx._simd.dispatch cimport GROUP, kernels
from mcx._simd.scalar cimport cache_aligned, lowest_one
from mcx.engines.source cimport OPAQUE, fill_halves, fill_words
from mcx.generator cimport _npyrandom as npy
from mcx.generator._driver cimport BLOCK
from mcx.generator._layers cimport (
    EXPONENTIAL, NORMAL, Curve, Ziggurat, fraction_of, layer_of, numpy_draw, unit_float, ziggurat,
)
from mcx.generator._reader cimport Reader, open_reader, read_double, read_half


cdef inline floating logarithm(floating x) noexcept nogil:
    return log(x) if floating is double else logf(x)


cdef inline floating power(floating x, floating y) noexcept nogil:
    return pow(x, y) if floating is double else powf(x, y)


cdef inline floating read_uniform(floating *kind, Reader *reader) noexcept nogil:
    return read_double(reader) if floating is double else unit_float(read_half(reader))


cdef inline floating read_curve(floating *kind, Reader *reader, Curve curve, const Ziggurat *table) noexcept nogil:
    cdef uint64_t word
    cdef size_t layer
    cdef floating fraction, edge, inside
    if reader.position < reader.count:
        if floating is double:
            word = (<const uint64_t *>reader.drawn)[reader.position]
            layer = layer_of(kind, curve, word)
            edge, inside = table.layers64[layer].edge, table.layers64[layer].inside
        else:
            word = (<const uint32_t *>reader.drawn)[reader.position]
            layer = layer_of(kind, curve, word)
            edge, inside = table.layers32[layer].edge, table.layers32[layer].inside
        fraction = fraction_of(kind, curve, word)
        if fraction < inside:
            reader.position += 1
            return fraction * edge * <floating>(1 - <int>(word >> 7 & 2)) if curve == NORMAL else fraction * edge
    return numpy_draw(kind, curve, &reader.bitgen)


cdef inline void above_one(Reader *reader, floating shape, floating *out, size_t n) noexcept nogil:
    cdef const Ziggurat *table = ziggurat(NORMAL)
    cdef floating one = 1, d = shape - one / <floating>3
    cdef floating c = one / (sqrt(9 * d) if floating is double else sqrtf(<float>9 * d))
    cdef floating x, v, u
    cdef size_t done = 0
    while done < n:
        x = read_curve(out, reader, NORMAL, table)
        v = one + c * x
        if v <= 0:
            continue
        v = v * v * v
        u = read_uniform(out, reader)
        out[done] = d * v
        if u < one - <floating>0.0331 * (x * x) * (x * x):
            done += 1
        else:
            done += logarithm(u) < <floating>0.5 * x * x + d * (one - v + logarithm(v))


cdef inline void below_one(Reader *reader, floating shape, floating *out, size_t n) noexcept nogil:
    cdef const Ziggurat *table = ziggurat(EXPONENTIAL)
    cdef floating one = 1, base, bound, excess
    cdef size_t done = 0
    while done < n:
        base = read_uniform(out, reader)
        bound = read_curve(out, reader, EXPONENTIAL, table)
        if base > one - shape:
            excess = -logarithm(<floating>((one - base) / shape))
            base = one - shape + shape * excess
            bound += excess
        out[done] = power(base, <floating>(one / shape))
        done += out[done] <= bound


cdef inline void draw(Reader *reader, floating shape, floating *out, size_t n) noexcept nogil:
    cdef const Ziggurat *table
    cdef size_t i
    if shape > 1:
        above_one(reader, shape, out, n)
    elif 0 < shape < 1:
        below_one(reader, shape, out, n)
    else:
        table = ziggurat(EXPONENTIAL)
        for i in range(n):
            out[i] = read_curve(out, reader, EXPONENTIAL, table) if shape == 1 else 0


cdef size_t above_one_in_bulk(const Source *source, double shape, double *out, size_t n) noexcept nogil:
    """From n words, a multiple of GROUP. Settled values take two each, so they lie on every other bit."""
    cdef uint64_t word_memory[BLOCK + 9]
    cdef double value_memory[BLOCK + 8]
    cdef uint64_t settled[(BLOCK >> 6) + 1]
    cdef uint64_t keep[(BLOCK >> 6) + 1]
    cdef uint64_t *drawn = <uint64_t *>cache_aligned(word_memory)
    cdef double *values = <double *>cache_aligned(value_memory)
    cdef double d = shape - 1.0 / 3
    cdef uint64_t ahead, doubtful
    cdef size_t at = 0
    cdef Reader reader
    memset(settled, 0, sizeof(settled))
    memset(keep, 0, sizeof(keep))
    fill_words(source, drawn, n)
    drawn[n] = <uint64_t>-1  # the last word's uniform is not drawn yet, and this one settles nothing
    kernels().normal64(drawn, n, ziggurat(NORMAL).layers64, values, <uint8_t *>settled)
    # The margin is for the low bits of the uniform, and for rounding in NumPy's own test.
    kernels().gammas(values, drawn + 1, n, d, 1e-7 + 1e-13 * d, values, <uint8_t *>settled)
    open_reader(&reader, source, drawn, n)
    while at < n:
        ahead = 0x5555555555555555ULL << (at & 63)
        doubtful = ahead & ~settled[at // 64]
        keep[at // 64] |= ahead & (doubtful - 1) & ~doubtful
        if doubtful == 0:
            at = (at | 63) + 1 + (at & 1)
            continue
        at = at // 64 * 64 + lowest_one(doubtful)
        if at < n:
            keep[at // 64] |= 1ULL << (at & 63)
            reader.position = at
            above_one[double](&reader, shape, values + at, 1)
            at = reader.position
    n = kernels().compact64(values, n, <uint8_t *>keep, values)
    memcpy(out, values, n * sizeof(double))
    return n


cdef inline size_t fewest_words(double shape) noexcept nogil:
    return 0 if shape == 0 else 1 if shape == 1 else 2


cdef size_t gamma_block(const Source *source, Job *job) noexcept nogil:
    cdef uint64_t drawn[BLOCK]
    cdef size_t i, n = min(job.remaining, BLOCK // 2)
    cdef double shape = job.shape if job.itemsize == 8 else <float>job.shape
    cdef Reader reader
    open_reader(&reader, source, drawn, n * fewest_words(shape))
    if source.layout == OPAQUE:
        for i in range(n):
            if job.itemsize == 8:
                (<double *>job.out)[i] = npy.random_standard_gamma(source.bitgen, shape)
            else:
                (<float *>job.out)[i] = npy.random_standard_gamma_f(source.bitgen, <float>shape)
    elif job.itemsize == 8 and shape > 1 and n >= GROUP:
        return above_one_in_bulk(source, shape, <double *>job.out, 2 * n - 2 * n % GROUP)
    elif job.itemsize == 8:
        fill_words(source, drawn, reader.count)
        draw[double](&reader, shape, <double *>job.out, n)
    else:
        fill_halves(source, <uint32_t *>drawn, reader.count)
        draw[float](&reader, <float>shape, <float *>job.out, n)
    return n


cdef size_t gamma_each_block(const Source *source, Job *job) noexcept nogil:
    cdef uint64_t drawn[BLOCK]
    cdef double *out = <double *>job.out
    cdef size_t i, words = 0, n = min(job.remaining, BLOCK // 2)
    cdef Reader reader
    if source.layout == OPAQUE:
        for i in range(n):
            out[i] = npy.random_standard_gamma(source.bitgen, out[i])
        return n
    for i in range(n):
        words += fewest_words(out[i])
    fill_words(source, drawn, words)
    open_reader(&reader, source, drawn, words)
    for i in range(n):
        draw[double](&reader, out[i], out + i, 1)
    return n
