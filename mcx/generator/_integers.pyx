"""NumPy's bounded integers, by Lemire's method on the narrowest words that the range allows."""
from libc.stdint cimport UINT32_MAX, UINT64_MAX, uint8_t, uint16_t, uint32_t
from libc.string cimport memcpy

from mcx._simd.dispatch cimport kernels
from mcx._simd.scalar cimport multiply_wide
from mcx.engines.source cimport fill_halves, fill_words
from mcx.generator cimport _npyrandom as npy
from mcx.generator._driver cimport BLOCK
from mcx.generator._reader cimport Reader, open_reader, read_half

ctypedef fused narrow_t:
    uint8_t
    uint16_t


cdef size_t constant(Job *job) noexcept nogil:
    cdef size_t i, n = min(job.remaining, 4 * BLOCK)
    cdef uint64_t low = job.low
    cdef void *out = job.out
    cdef size_t itemsize = job.itemsize
    for i in range(n):
        if itemsize == 8:
            (<uint64_t *>out)[i] = low
        elif itemsize == 4:
            (<uint32_t *>out)[i] = <uint32_t>low
        elif itemsize == 2:
            (<uint16_t *>out)[i] = <uint16_t>low
        else:
            (<uint8_t *>out)[i] = <uint8_t>low
    return n


cdef size_t from_words(const Source *source, Job *job) noexcept nogil:
    cdef uint64_t *out = <uint64_t *>job.out
    cdef uint64_t high, leftover, threshold, low = job.low, span = job.top + 1
    cdef size_t i, kept = 0, n = min(job.remaining, BLOCK)
    fill_words(source, out, n)
    if job.top == UINT64_MAX:
        for i in range(n):
            out[i] += low
        return n
    threshold = -span % span
    for i in range(n):
        leftover = multiply_wide(out[i], span, &high)
        out[kept] = low + high
        kept += leftover >= threshold
    return kept


cdef size_t from_pieces(const Source *source, Job *job, narrow_t *out) noexcept nogil:
    """Cuts 32-bit words into pieces. What is left of the last word is thrown away."""
    cdef uint32_t halves[BLOCK]
    cdef const narrow_t *pieces = <const narrow_t *>halves
    cdef size_t per_half = 4 // sizeof(narrow_t), bits = 8 * sizeof(narrow_t), wanted = job.remaining
    cdef size_t i, kept = 0, n = min((wanted + per_half - 1) // per_half, BLOCK)
    cdef uint32_t product, low = job.low, span = job.top + 1, threshold = (1U << bits) % span
    fill_halves(source, halves, n)
    if threshold == 0:
        kept = min(n * per_half, wanted)
        for i in range(kept):
            out[i] = <narrow_t>(low + (pieces[i] * span >> bits))
        return kept
    for i in range(n * per_half):
        product = pieces[i] * span
        out[kept] = <narrow_t>(low + (product >> bits))
        kept += <narrow_t>product >= threshold
        if kept == wanted:
            break
    return kept


cdef size_t integers_block(const Source *source, Job *job) noexcept nogil:
    cdef uint32_t halves[2 * BLOCK]
    cdef size_t n = min(job.remaining, 2 * BLOCK)
    if job.top == 0:
        return constant(job)
    if job.top > UINT32_MAX:
        return from_words(source, job)
    if job.itemsize == 1:
        return from_pieces(source, job, <uint8_t *>job.out)
    if job.itemsize == 2:
        return from_pieces(source, job, <uint16_t *>job.out)
    fill_halves(source, halves, n)
    if job.itemsize == 8:
        return kernels().bounded64(halves, n, job.low, job.top + 1, <uint64_t *>job.out)
    return kernels().bounded32(halves, n, job.low, job.top + 1, <uint32_t *>job.out)


cdef size_t booleans_block(const Source *source, Job *job) noexcept nogil:
    cdef uint32_t halves[BLOCK >> 2]
    cdef const uint8_t *octets = <const uint8_t *>halves
    cdef uint8_t *out = <uint8_t *>job.out
    cdef size_t i, n = min(job.remaining, 8 * BLOCK)
    cdef uint64_t spread
    if job.top == 0:
        return constant(job)
    fill_halves(source, halves, (n + 31) // 32)
    for i in range(n // 8):
        # Copy the octet to each byte, keep bit k in byte k, and carry it to that byte's top.
        spread = (octets[i] * 0x0101010101010101ULL & 0x8040201008040201ULL) + 0x7F7F7F7F7F7F7F7FULL
        spread = spread >> 7 & 0x0101010101010101ULL
        memcpy(out + 8 * i, &spread, 8)
    for i in range(n - n % 8, n):
        out[i] = octets[i // 8] >> i % 8 & 1
    return n


cdef size_t bytes_block(const Source *source, Job *job) noexcept nogil:
    cdef size_t n = min(job.remaining // 4, 8 * BLOCK)
    cdef uint32_t last
    if n:
        fill_halves(source, <uint32_t *>job.out, n)
        return 4 * n
    fill_halves(source, &last, 1)
    memcpy(job.out, &last, job.remaining)
    return job.remaining


cdef void draw_each(const Source *source, uint64_t *tops, size_t n) noexcept nogil:
    cdef uint32_t halves[BLOCK]
    cdef uint64_t span, product, all_bits = 0
    cdef size_t i, count = 0
    cdef Reader reader
    for i in range(n):
        all_bits |= tops[i]
        count += tops[i] != 0
    if all_bits > UINT32_MAX:
        for i in range(n):
            tops[i] = npy.random_bounded_uint64(source.bitgen, 0, tops[i], 0, False)
        return
    fill_halves(source, halves, count)
    open_reader(&reader, source, halves, count)
    for i in range(n):
        if tops[i]:
            span = tops[i] + 1
            product = read_half(&reader) * span
            while <uint32_t>product < span and <uint32_t>product < (1ULL << 32) % span:
                product = read_half(&reader) * span
            tops[i] = product >> 32


cdef size_t integers_each_block(const Source *source, Job *job) noexcept nogil:
    cdef size_t n = min(job.remaining, BLOCK)
    draw_each(source, <uint64_t *>job.out, n)
    return n
