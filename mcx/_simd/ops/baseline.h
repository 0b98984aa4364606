/* Primitives in portable C; types.h says what each does. */
#include "../vectors.h"

#if MCX_HAS_VECTORS
#define N64 2
#else
#define N64 1
#endif
#include "types.h"

#include "portable.h"

INLINE vu64 rotate_right(vu64 v, vu64 count) {
    return (v >> count) | (v << ((0 - count) & 63));
}

/* The top 52 bits make a double in [1, 2). Take away 1, or, if the 53rd bit is set, the double just below 1. */
INLINE vf64 unit_doubles(vu64 v) {
    return one_to_two(v) - as_f64(MCX_ONE_BITS - ((v >> 11) & 1));
}

#if N64 > 1 && defined(__SSE2__)
#include <emmintrin.h>

INLINE vu64 mul_unsigned(vu64 a, vu64 b) {
    return (vu64)_mm_mul_epu32((__m128i)a, (__m128i)b);
}

INLINE unsigned less_than64(vf64 a, vf64 b) {
    return _mm_movemask_pd(_mm_cmplt_pd(a, b));
}

INLINE unsigned less_than32(vf32 a, vf32 b) {
    return _mm_movemask_ps(_mm_cmplt_ps(a, b));
}
#else
INLINE vu64 mul_unsigned(vu64 a, vu64 b) {
    return (a & LOW_HALF) * (b & LOW_HALF);
}

INLINE unsigned less_than64(vf64 a, vf64 b) {
    unsigned bits = 0;
    for (int k = 0; k < N64; k++) {
        bits |= (unsigned)(LANE(a, k) < LANE(b, k)) << k;
    }
    return bits;
}

INLINE unsigned less_than32(vf32 a, vf32 b) {
    unsigned bits = 0;
    for (int k = 0; k < N32; k++) {
        bits |= (unsigned)(LANE(a, k) < LANE(b, k)) << k;
    }
    return bits;
}
#endif

/* Returns each lane's low half, read as a signed number. */
INLINE vu64 extend_sign(vu64 v) {
    return ((v & LOW_HALF) ^ SIGN_BIT32) - SIGN_BIT32;
}

INLINE vu64 mul_signed(vu64 a, vu64 b) {
    return extend_sign(a) * extend_sign(b);
}

INLINE vu64 dot_low(vu64 a, vu64 b, vu64 c, vu64 d) {
    return a * b + c * d;
}

INLINE vu64 join_halves(vu64 low, vu64 high) {
    return (low & LOW_HALF) | (high << 32);
}

INLINE unsigned low_half_at_least(vu64 v, vu64 bound) {
    unsigned bits = 0;
    for (int k = 0; k < N64; k++) {
        bits |= (unsigned)((uint32_t)LANE(v, k) >= LANE(bound, k)) << k;
    }
    return bits;
}

INLINE void zip(vu64 a, vu64 b, vu64 *first, vu64 *second) {
    uint64_t both[2 * N64];
    for (int k = 0; k < N64; k++) {
        both[2 * k] = LANE(a, k);
        both[2 * k + 1] = LANE(b, k);
    }
    *first = load_u64(both);
    *second = load_u64(both + N64);
}

INLINE vu64 load_halves(const uint32_t *p) {
    vu64 v = {0};
    for (int k = 0; k < N64; k++) {
        LANE(v, k) = p[k];
    }
    return v;
}

INLINE void store_halves(uint32_t *p, vu64 v) {
    for (int k = 0; k < N64; k++) {
        p[k] = (uint32_t)LANE(v, k);
    }
}

INLINE vu64 gather64(lookup at) {
    vu64 v = {0};
    for (int k = 0; k < N64; k++) {
        LANE(v, k) = *(const uint64_t *)entry(at, k);
    }
    return v;
}

INLINE void gather_pairs64(lookup at, vf64 *first, vf64 *second) {
    vf64 a = {0};
    vf64 b = {0};
    for (int k = 0; k < N64; k++) {
        const double *pair = entry(at, k);
        LANE(a, k) = pair[0];
        LANE(b, k) = pair[1];
    }
    *first = a;
    *second = b;
}

INLINE void gather_pairs32(lookup at, vf32 *first, vf32 *second) {
    vf32 a = {0};
    vf32 b = {0};
    for (int k = 0; k < N32; k++) {
        const float *pair = entry(at, k);
        LANE(a, k) = pair[0];
        LANE(b, k) = pair[1];
    }
    *first = a;
    *second = b;
}

/* These store every lane, and move on only past those that are wanted, so there is no branch to mispredict. */

INLINE void compress64(void *out, vu64 v, unsigned bits) {
    uint64_t *next = out;
    for (int k = 0; k < N64; k++) {
        *next = LANE(v, k);
        next += (bits >> k) & 1;
    }
}

INLINE void compress32(void *out, vu32 v, unsigned bits) {
    uint32_t *next = out;
    for (int k = 0; k < N32; k++) {
        *next = LANE(v, k);
        next += (bits >> k) & 1;
    }
}
