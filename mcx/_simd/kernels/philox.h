/* Philox4x64-10 (Salmon, Moraes, Dror and Shaw, SC 2011): one counter in each lane. */
#include "convert.h"

INLINE vu64 multiply_wide(vu64 a, uint64_t b, vu64 *high) {
    vu64 a1 = a >> 32, b0 = splat(b), b1 = splat(b >> 32);
    vu64 first = mul_unsigned(a, b0);
    vu64 second = mul_unsigned(a1, b0) + (first >> 32);
    vu64 third = mul_unsigned(a, b1) + (second & LOW_HALF);
    *high = mul_unsigned(a1, b1) + (second >> 32) + (third >> 32);
    return join_halves(first, third);
}

static size_t philox(uint64_t *counter, const uint64_t *key, void *out, size_t n, int as_doubles) {
    enum { WAYS = 2, COUNTERS = WAYS * N64 }; /* two vectors at once hide the multiplier's latency */
    size_t done = 0;
    /* A carry out of the counter's low word is left to the scalar step. */
    for (; N64 >= 4 && done + 4 * COUNTERS <= n && counter[0] <= UINT64_MAX - COUNTERS; done += 4 * COUNTERS) {
        vu64 x[WAYS][4];
        uint64_t k0 = key[0], k1 = key[1];
        for (int w = 0; w < WAYS; w++) {
            x[w][0] = lane_numbers() + (counter[0] + 1 + w * N64);
            for (int i = 1; i < 4; i++) x[w][i] = splat(counter[i]);
        }
        counter[0] += COUNTERS;
        for (int round = 0; round < 10; round++) {
            for (int w = 0; w < WAYS; w++) {
                vu64 high0, low0 = multiply_wide(x[w][0], UINT64_C(0xd2e7470ee14c6c93), &high0);
                vu64 high2, low2 = multiply_wide(x[w][2], UINT64_C(0xca5a826395121157), &high2);
                x[w][0] = high2 ^ x[w][1] ^ k0, x[w][1] = low2;
                x[w][2] = high0 ^ x[w][3] ^ k1, x[w][3] = low0;
            }
            k0 += UINT64_C(0x9e3779b97f4a7c15), k1 += UINT64_C(0xbb67ae8584caa73b);
        }
        for (int w = 0; w < WAYS; w++) {
            vu64 even[2], odd[2], ordered[4];
            zip(x[w][0], x[w][2], even, even + 1);
            zip(x[w][1], x[w][3], odd, odd + 1);
            zip(even[0], odd[0], ordered, ordered + 1);
            zip(even[1], odd[1], ordered + 2, ordered + 3);
            for (int i = 0; i < 4; i++) emit(out, done + (4 * w + i) * N64, ordered[i], as_doubles);
        }
    }
    return done;
}
