/* The first pass of Marsaglia and Tsang's ziggurat, with the bits of a word used as NumPy uses them:
 *
 *                  layer    sign   fraction
 *   normal64       0-7      8      9-60
 *   exponential64  3-10            11-63
 *   normal32       0-7      8      9-31
 *   exponential32  1-8             9-31
 */

INLINE void candidates64(const uint64_t *words, size_t n, const mcx_layer64 *layers, double *out, uint8_t *settled,
                         int is_normal) {
    for (size_t i = 0; i < n; i += 8) {
        unsigned bits = 0;
        for (int k = 0; k < 8; k += N64) {
            lookup at = {(const char *)layers, (const char *)(words + i + k), 8, is_normal ? 0xff : 0x7f8,
                         is_normal ? 16 : 2};
            vu64 word = load_u64(words + i + k);
            vf64 edge, inside, fraction = is_normal ? fraction52(word >> 9) : unit_doubles(word);
            pairs64(at, &edge, &inside);
            vu64 value = bits64(fraction * edge);
            store_u64(out + i + k, is_normal ? value ^ (word << 55 & SIGN_BIT) : value);
            bits |= below64(fraction, inside) << k;
        }
        settled[i / 8] = (uint8_t)bits;
    }
}

INLINE void candidates32(const uint32_t *words, size_t n, const mcx_layer32 *layers, float *out, uint8_t *settled,
                         int is_normal) {
    for (size_t i = 0; i < n; i += 16) {
        unsigned bits = 0;
        for (int k = 0; k < 16; k += N32) {
            lookup at = {(const char *)layers, (const char *)(words + i + k), 4, is_normal ? 0xff : 0x1fe,
                         is_normal ? 8 : 4};
            vu32 word = load_u32(words + i + k);
            vf32 edge, inside, fraction = as_f32(word >> 9 | 0x3f800000u) - 1.0f;
            pairs32(at, &edge, &inside);
            vu32 value = bits32(fraction * edge);
            store_u32(out + i + k, is_normal ? value ^ (word << 23 & 0x80000000u) : value);
            bits |= below32(fraction, inside) << k;
        }
        settled[i / 8] = (uint8_t)bits, settled[i / 8 + 1] = (uint8_t)(bits >> 8);
    }
}

static void normal64(const uint64_t *words, size_t n, const mcx_layer64 *layers, double *out, uint8_t *settled) {
    candidates64(words, n, layers, out, settled, 1);
}

static void exponential64(const uint64_t *words, size_t n, const mcx_layer64 *layers, double *out, uint8_t *settled) {
    candidates64(words, n, layers, out, settled, 0);
}

static void normal32(const uint32_t *words, size_t n, const mcx_layer32 *layers, float *out, uint8_t *settled) {
    candidates32(words, n, layers, out, settled, 1);
}

static void exponential32(const uint32_t *words, size_t n, const mcx_layer32 *layers, float *out, uint8_t *settled) {
    candidates32(words, n, layers, out, settled, 0);
}
