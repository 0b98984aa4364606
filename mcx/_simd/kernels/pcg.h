/* O'Neill's PCG64 and PCG64DXSM: a run of consecutive states at once, by the table that kernels.h describes. */
#include "convert.h"

INLINE vu64 xsl_rr(vu64 low, vu64 high) { return rotate_right(low ^ high, high >> 58); }

INLINE vu64 dxsm(vu64 low, vu64 high) {
    high = (high ^ high >> 32) * UINT64_C(0xda942042e4dd58b5);
    return (high ^ high >> 48) * (low | 1);
}

INLINE size_t pcg(const mcx_leap *leap, mcx_u128 *state, mcx_u128 increment, void *out, size_t n, int is_dxsm,
                  int as_doubles) {
    if (N64 < 4) return 0;
    const uint64_t half = UINT64_C(1) << 31, both_halves = half << 32 | half;
    mcx_u128 s = *state;
    n -= n % N64;
    for (size_t done = 0; done < n; done += MCX_LEAP) {
        size_t count = n - done < MCX_LEAP ? n - done : MCX_LEAP;
        mcx_u128 d = mcx_multiply_add(s, leap->multiplier_less_one, increment);
        vu64 d0 = splat(d.low), d1 = splat((d.low + half) >> 32);
        vu64 d_top = splat(d.high + (d.low + both_halves < both_halves));
        /* A bias of 2^63 makes each signed partial sum positive; the next limb takes the shifted bias away. */
        vu64 s0 = splat((s.low & LOW_HALF) + SIGN_BIT), s1 = splat((s.low >> 32) - half + SIGN_BIT);
        vu64 s_top = splat(s.high - half);
        for (size_t j = 0; j < count; j += N64) {
            vu64 g0 = load_u64(leap->limb0 + j), g1 = load_u64(leap->limb1 + j), g_top = load_u64(leap->top + j);
            vu64 first = mul_signed(g0, d0) + s0;
            vu64 second = mul_signed(g0, d1) + mul_signed(g1, d0) + s1 + (first >> 32);
            vu64 high = dot_low(g0, d_top, g_top, d0) + mul_signed(g1, d1) + s_top + (second >> 32);
            vu64 low = join_halves(first, second);
            emit(out, done + j, is_dxsm ? dxsm(low, high) : xsl_rr(low, high), as_doubles);
        }
        s = mcx_multiply_add(leap->sums[count], d, s);
    }
    *state = s;
    return n;
}

static size_t pcg64(const mcx_leap *leap, mcx_u128 *state, mcx_u128 increment, void *out, size_t n, int as_doubles) {
    return as_doubles ? pcg(leap, state, increment, out, n, 0, 1) : pcg(leap, state, increment, out, n, 0, 0);
}

static size_t pcg64dxsm(const mcx_leap *leap, mcx_u128 *state, mcx_u128 increment, void *out, size_t n,
                        int as_doubles) {
    return as_doubles ? pcg(leap, state, increment, out, n, 1, 1) : pcg(leap, state, increment, out, n, 1, 0);
}
