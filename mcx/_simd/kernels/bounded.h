/* Lemire's method (ACM TOMACS 29, 2019): keep the high half of word * span unless the low half is too small. */
#include "compact.h"

INLINE size_t bounded(const uint32_t *halves, size_t n, uint64_t low, uint64_t span, void *out, int wide) {
    const uint64_t threshold = (UINT64_C(1) << 32) % span;
    size_t i = 0, kept = 0;
    for (; N64 >= 4 && i + N64 <= n; i += N64) {
        vu64 words = load_halves(halves + i);
        vu64 product = span >> 32 ? words << 32 : mul_unsigned(words, splat(span));
        unsigned bits = low_half_at_least(product, splat(threshold));
        uint64_t packed[N64];
        keep64(wide ? (uint64_t *)out + kept : packed, (product >> 32) + low, bits);
        if (!wide) narrow((uint32_t *)out + kept, load_u64(packed));
        kept += count_lanes(bits);
    }
    for (; i < n; i++) {
        uint64_t product = halves[i] * span;
        if (wide) ((uint64_t *)out)[kept] = (product >> 32) + low;
        else ((uint32_t *)out)[kept] = (uint32_t)((product >> 32) + low);
        kept += (uint32_t)product >= threshold;
    }
    return kept;
}

static size_t bounded64(const uint32_t *halves, size_t n, uint64_t low, uint64_t span, uint64_t *out) {
    return bounded(halves, n, low, span, out, 1);
}

static size_t bounded32(const uint32_t *halves, size_t n, uint64_t low, uint64_t span, uint32_t *out) {
    return bounded(halves, n, low, span, out, 0);
}
