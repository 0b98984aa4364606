/* Eight lanes of Blackman and Vigna's xoshiro256++, whatever the width of a vector. */
#include "convert.h"

INLINE size_t xoshiro_lanes(uint64_t *state, void *out, size_t n, int as_doubles) {
    enum { VECTORS = 8 / N64 };
    vu64 s[VECTORS][4];
    for (int v = 0; v < VECTORS; v++)
        for (int i = 0; i < 4; i++) s[v][i] = load_u64(state + 8 * i + v * N64);
    n -= n % 8;
    for (size_t done = 0; done < n; done += 8)
        for (int v = 0; v < VECTORS; v++) {
            vu64 a = s[v][0], b = s[v][1], c = s[v][2], d = s[v][3];
            emit(out, done + v * N64, rotate_left(a + d, 23) + a, as_doubles);
            s[v][0] = a ^ b ^ d;
            s[v][1] = a ^ b ^ c;
            s[v][2] = a ^ c ^ b << 17;
            s[v][3] = rotate_left(b ^ d, 45);
        }
    for (int v = 0; v < VECTORS; v++)
        for (int i = 0; i < 4; i++) store_u64(state + 8 * i + v * N64, s[v][i]);
    return n;
}

static size_t xoshiro256x8(uint64_t *state, void *out, size_t n, int as_doubles) {
    return as_doubles ? xoshiro_lanes(state, out, n, 1) : xoshiro_lanes(state, out, n, 0);
}
