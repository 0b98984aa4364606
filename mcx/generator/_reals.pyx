"""NumPy's uniform, normal and exponential numbers, a block at a time. `job.itemsize` picks float32 or float64."""
from cython cimport floating
from libc.math cimport fabs
from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memset

from mcx._simd.dispatch cimport GROUP, kernels
from mcx._simd.scalar cimport cache_aligned, lowest_one
from mcx.engines.source cimport OPAQUE, fill_doubles, fill_halves, fill_words, unit_of
from mcx.generator cimport _npyrandom as npy
from mcx.generator._driver cimport BLOCK
from mcx.generator._layers cimport (
    EXPONENTIAL, NORMAL, Curve, Wedge, Ziggurat, fraction_of, layer_of, numpy_draw, unit_float, ziggurat,
)
from mcx.generator._reader cimport Reader, open_reader


cdef size_t uniform_block(const Source *source, Job *job) noexcept nogil:
    cdef uint64_t memory[BLOCK + 8]
    cdef uint32_t *halves = <uint32_t *>cache_aligned(memory)
    cdef size_t n = min(job.remaining, 2 * BLOCK)
    if job.itemsize == 4 and source.layout == OPAQUE:
        npy.random_standard_uniform_fill_f(source.bitgen, n, <float *>job.out)
        return n
    if job.itemsize == 4:
        fill_halves(source, halves, n)
        kernels().unit_floats(halves, <float *>job.out, n)
        return n
    if n < job.remaining:
        n -= (<size_t>job.out & 63) // 8  # so that the next block starts on a cache line
    fill_doubles(source, <double *>job.out, n)
    return n


cdef inline size_t list_unsettled(const uint64_t *settled, size_t n, uint16_t *positions) noexcept nogil:
    """Writes three positions at a time whether or not they exist, since a loop of varying length would mispredict."""
    cdef size_t start, count = 0
    cdef uint64_t bits
    for start in range(0, n, 64):
        bits = ~settled[start // 64]
        while True:
            for _ in range(3):
                positions[count] = start + lowest_one(bits | 1ULL << 63)
                count += bits != 0
                bits &= bits - 1
            if bits == 0:
                break
    return count


cdef inline void set_bit(uint64_t *bitmap, size_t position, bint value) noexcept nogil:
    bitmap[position // 64] = bitmap[position // 64] & ~(1ULL << (position & 63)) | <uint64_t>value << (position & 63)


cdef inline void settle(
    const Source *source, Curve curve, const void *drawn, size_t n, floating *values, uint64_t *keep
) noexcept nogil:
    """Resolve the unsettled words in stream order. On return `keep` marks the values that NumPy would give."""
    cdef uint16_t positions[BLOCK + 3]
    cdef const Wedge *wedges = &ziggurat(curve).wedges[0]
    cdef Wedge wedge
    cdef size_t k, at, unread = 0
    cdef uint64_t word
    cdef double t, height, clearance
    cdef Reader reader
    open_reader(&reader, source, drawn, n)
    for k in range(list_unsettled(keep, n, positions)):
        at = positions[k]
        if at < unread:  # an earlier value used this word as its uniform
            continue
        if at + 1 < n:
            if floating is double:
                word = (<const uint64_t *>drawn)[at]
                height = unit_of(source.layout, (<const uint64_t *>drawn)[at + 1])
            else:
                word = (<const uint32_t *>drawn)[at]
                height = unit_float((<const uint32_t *>drawn)[at + 1])
            wedge = wedges[layer_of(values, curve, word)]
            t = (1.0 - fraction_of(values, curve, word)) * wedge.t_per_fraction
            clearance = t + wedge.bulge * t * (1 - t) - height
            if fabs(clearance) > wedge.margin:
                set_bit(keep, at, clearance > 0)
                set_bit(keep, at + 1, False)
                unread = at + 2
                continue
        reader.position = at
        values[at] = numpy_draw(values, curve, &reader.bitgen)
        unread = min(reader.position, n)
        set_bit(keep, at, True)
        for at in range(at + 1, unread):
            set_bit(keep, at, False)


cdef inline size_t ziggurat_block(const Source *source, Curve curve, floating *out, size_t n) noexcept nogil:
    """n is a multiple of GROUP. Each value takes at least a word, so n words are never too many."""
    cdef uint64_t memory[BLOCK + 8]
    cdef uint64_t keep[BLOCK >> 6]
    cdef void *drawn = cache_aligned(memory)
    cdef const Ziggurat *table = ziggurat(curve)
    memset(keep, 255, sizeof(keep))
    if floating is double:
        fill_words(source, <uint64_t *>drawn, n)
        (kernels().normal64 if curve == NORMAL else kernels().exponential64)(
            <uint64_t *>drawn, n, table.layers64, out, <uint8_t *>keep
        )
    else:
        fill_halves(source, <uint32_t *>drawn, n)
        (kernels().normal32 if curve == NORMAL else kernels().exponential32)(
            <uint32_t *>drawn, n, table.layers32, out, <uint8_t *>keep
        )
    settle(source, curve, drawn, n, out, keep)
    return (kernels().compact64 if floating is double else kernels().compact32)(out, n, <uint8_t *>keep, out)


cdef inline size_t curve_block(const Source *source, Job *job, Curve curve) noexcept nogil:
    cdef size_t n = min(job.remaining, BLOCK)
    if job.itemsize == 4:
        if n >= GROUP and source.layout != OPAQUE:
            return ziggurat_block(source, curve, <float *>job.out, n - n % GROUP)
        (npy.random_standard_normal_fill_f if curve == NORMAL else npy.random_standard_exponential_fill_f)(
            source.bitgen, n, <float *>job.out
        )
    else:
        if n >= GROUP and source.layout != OPAQUE:
            return ziggurat_block(source, curve, <double *>job.out, n - n % GROUP)
        (npy.random_standard_normal_fill if curve == NORMAL else npy.random_standard_exponential_fill)(
            source.bitgen, n, <double *>job.out
        )
    return n


cdef size_t normal_block(const Source *source, Job *job) noexcept nogil:
    return curve_block(source, job, NORMAL)


cdef size_t exponential_block(const Source *source, Job *job) noexcept nogil:
    return curve_block(source, job, EXPONENTIAL)


cdef size_t inverse_exponential_block(const Source *source, Job *job) noexcept nogil:
    """The logarithm must be the C library's, and takes nearly all the time, so this is NumPy's loop."""
    cdef size_t n = min(job.remaining, BLOCK)
    if job.itemsize == 4:
        npy.random_standard_exponential_inv_fill_f(source.bitgen, n, <float *>job.out)
    else:
        npy.random_standard_exponential_inv_fill(source.bitgen, n, <double *>job.out)
    return n
