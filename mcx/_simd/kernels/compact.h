/* Closing the gaps that rejected values leave. */
#ifndef MCX_COMPACT_H
#define MCX_COMPACT_H

/* How many of a vector's lanes a bitmap names. */
INLINE unsigned count_lanes(unsigned bits) {
    return N32 <= 4 ? (unsigned)(UINT64_C(0x4332322132212110) >> 4 * bits & 7) : (unsigned)mcx_count_ones(bits);
}

static size_t compact64(const void *values, size_t n, const uint8_t *keep, void *out) {
    uint64_t *next = out;
    for (size_t i = 0; i < n; i += 8) {
        unsigned group = keep[i / 8];
        for (int k = 0; k < 8; k += N64) {
            unsigned bits = group >> k & ((1u << N64) - 1);
            keep64(next, load_u64((const uint64_t *)values + i + k), bits);
            next += count_lanes(bits);
        }
    }
    return next - (uint64_t *)out;
}

static size_t compact32(const void *values, size_t n, const uint8_t *keep, void *out) {
    uint32_t *next = out;
    for (size_t i = 0; i < n; i += 16) {
        unsigned group = keep[i / 8] | keep[i / 8 + 1] << 8;
        for (int k = 0; k < 16; k += N32) {
            unsigned bits = group >> k & ((1u << N32) - 1);
            keep32(next, load_u32((const uint32_t *)values + i + k), bits);
            next += count_lanes(bits);
        }
    }
    return next - (uint32_t *)out;
}

#endif
