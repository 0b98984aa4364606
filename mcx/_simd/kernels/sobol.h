/* Sobol's points in Gray-code order. A coordinate is the 52 bits of a double in [1, 2), from which `one` is taken.
 * From point i - 1 to point i, it flips by the direction number that the lowest one of i names. */
#include "../elementary.h"

static void sobol_rows(uint64_t *state, const uint64_t *directions, size_t d, uint64_t index, size_t n, double one,
                       double *out) {
    for (size_t i = 0; i < n; i++, out += d) {
        const uint64_t *flips = directions + d * mcx_lowest_one(index + i + 1);
        size_t j = 0;
        for (; j + N64 <= d; j += N64) {
            vu64 bits = load_u64(state + j);
            store_f64(out + j, as_f64(bits) - one);
            store_u64(state + j, bits ^ load_u64(flips + j));
        }
        for (; j < d; j++) out[j] = mcx_from_bits(state[j]) - one, state[j] ^= flips[j];
    }
}

/* Every aligned run of points differs from its first by the same pattern. */
static void sobol_column(uint64_t state, const uint64_t *directions, size_t d, uint64_t index, size_t n, double one,
                         double *out) {
    enum { RUN = 32 };
    uint64_t pattern[RUN] = {0};
    for (int k = 1; k < RUN && n >= RUN; k++) pattern[k] = pattern[k - 1] ^ directions[d * mcx_lowest_one(k)];
    for (size_t i = 0; i < n; state ^= directions[d * mcx_lowest_one(index + i)]) {
        if ((index + i) % RUN || i + RUN > n) {
            out[i++] = mcx_from_bits(state) - one;
            continue;
        }
        for (int k = 0; k < RUN; k += N64) store_f64(out + i + k, as_f64(load_u64(pattern + k) ^ state) - one);
        state ^= pattern[RUN - 1];
        i += RUN;
    }
}
