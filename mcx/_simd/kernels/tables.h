/* Samplers that look a word up in a table. Each n is a multiple of 8. */

/* The low bits pick a layer, the next one the sign, and the top 52 the fraction. */
INLINE void layers(const uint64_t *words, size_t n, const double *edges, double *out, uint8_t *settled, int is_signed) {
    for (size_t i = 0; i < n; i += 8) {
        unsigned bits = 0;
        for (int k = 0; k < 8; k += N64) {
            vu64 word = load_u64(words + i + k);
            vf64 edge, inside;
            pairs64((lookup){(const char *)edges, (const char *)(words + i + k), 8, MCX_LAYERS - 1, 8}, &edge, &inside);
            vf64 size = (as_f64(word >> 12 | ONE_BITS) - (1 - 0x1p-53)) * edge;
            store_u64(out + i + k, is_signed ? bits64(size) ^ (word << 53 & SIGN_BIT) : bits64(size));
            bits |= below64(size, inside) << k;
        }
        settled[i / 8] = (uint8_t)bits;
    }
}

static void ziggurat(const uint64_t *words, size_t n, const double *edges, int is_signed, double *out, uint8_t *settled) {
    if (is_signed) layers(words, n, edges, out, settled, 1);
    else layers(words, n, edges, out, settled, 0);
}

static void alias(uint64_t *words, size_t n, const uint64_t *cells, uint32_t mask, uint64_t first) {
    for (size_t i = 0; i < n; i += N64) {
        vu64 word = load_u64(words + i);
        vu64 cell = gather64((lookup){(const char *)cells, (const char *)(words + i), 8, mask, 8});
        vu64 own = 0 - (((word >> 1 | mask) - cell) >> 63);
        store_u64(words + i, ((cell ^ ((cell ^ word) & own)) & mask) + first);
    }
}

INLINE int few_cells(const uint32_t *halves, size_t n, const uint32_t *restrict cells, uint32_t mask, uint64_t first,
                     uint64_t *restrict out) {
    vu32 ties = {0};
    uint32_t picked[N32], tied = 0;
    for (size_t i = 0; i < n; i += N32) {
        vu32 half = load_u32(halves + i), cell = pick32(cells, halves + i, mask), gap = (half >> 8) - (cell >> 8);
        ties |= (gap - 1) & ~gap;
        store_u32(picked, (cell ^ ((cell ^ half) & (0 - (gap >> 31)))) & mask);
        for (int k = 0; k < N32; k += N64) store_u64(out + i + k, load_halves(picked + k) + first);
    }
    for (int k = 0; k < N32; k++) tied |= LANE(ties, k);
    return tied >> 31;
}

static int small_alias(const uint32_t *halves, size_t n, const uint32_t *cells, uint32_t mask, uint64_t first, uint64_t *out) {
    if (mask == 63) return few_cells(halves, n, cells, 63, first, out);
    return mask == 127 ? few_cells(halves, n, cells, 127, first, out) : few_cells(halves, n, cells, 255, first, out);
}

static void quintics(double *values, const uint32_t *rows, size_t n, const double *table) {
    for (size_t i = 0; i < n; i += N64) {
        vf64 c[8];
        for (int k = 0; k < 8; k += 2)
            pairs64((lookup){(const char *)(table + k), (const char *)(rows + i), 4, UINT32_MAX, 8}, c + k, c + k + 1);
        vf64 s = (load_f64(values + i) - c[0]) * c[1];
        store_f64(values + i, c[2] + s * (c[3] + s * (c[4] + s * (c[5] + s * (c[6] + s * c[7])))));
    }
}
