/* Elementary functions made of IEEE additions, multiplications and divisions, so that every platform gets the same
 * bits. Each is within a few units in the last place, and has no branch, so that loops over it vectorise. */
#ifndef MCX_ELEMENTARY_H
#define MCX_ELEMENTARY_H

#include <stdint.h>
#include <string.h>

#ifdef __GNUC__
#define MCX_INLINE static inline __attribute__((always_inline))
#else
#define MCX_INLINE static inline
#endif

#define MCX_LN2_HIGH 0x1.62e42feep-1 /* short enough for its multiples to be exact */
#define MCX_LN2_LOW 0x1.a39ef35793c76p-33
#define MCX_ROUNDER 0x1.8p52 /* adding this leaves the nearest integer in the low bits */

MCX_INLINE uint64_t mcx_bits_of(double x) { uint64_t bits; memcpy(&bits, &x, 8); return bits; }
MCX_INLINE double mcx_from_bits(uint64_t bits) { double x; memcpy(&x, &bits, 8); return x; }

/* The middle of one of 2^52 equal parts of (0, 1): never 0 or 1, and symmetric about a half. */
MCX_INLINE double mcx_open_unit(uint64_t word) {
    return mcx_from_bits(word >> 12 | UINT64_C(0x3ff0000000000000)) - (1 - 0x1p-53);
}

/* log(x 2^shift) for a positive x that is not subnormal, by the series of 2 atanh((m - 1) / (m + 1)). */
MCX_INLINE double mcx_log_shifted(double x, double shift) {
    const uint64_t root_half = UINT64_C(0x3fe6a09e667f3bcd);
    uint64_t bits = mcx_bits_of(x) + (UINT64_C(0x3ff0000000000000) - root_half);
    double k = mcx_from_bits(bits >> 52 | UINT64_C(0x4330000000000000)) - (0x1p52 + 1023 - shift);
    double f = mcx_from_bits((bits & UINT64_C(0xfffffffffffff)) + root_half) - 1;
    double s = f / (2 + f), z = s * s, w = z * z;
    double odd = 2.0 / 3 + w * (2.0 / 7 + w * (2.0 / 11 + w * (2.0 / 15 + w * (2.0 / 19))));
    double even = 2.0 / 5 + w * (2.0 / 9 + w * (2.0 / 13 + w * (2.0 / 17 + w * (2.0 / 21))));
    return k * MCX_LN2_HIGH + (f - (s * (f - (z * odd + w * even)) - k * MCX_LN2_LOW));
}

MCX_INLINE double mcx_log(double x) { return mcx_log_shifted(x, 0); }

MCX_INLINE double mcx_power_of_two(double rounded) { return mcx_from_bits((mcx_bits_of(rounded) + 1023) << 52); }

/* For any x but NaN, by Taylor's series. The power of two comes in halves, so it may overflow or vanish. */
MCX_INLINE double mcx_exp(double x) {
    x = x > -750 ? x : -750;
    x = x < 750 ? x : 750;
    double k = (x * 0x1.71547652b82fep0 + MCX_ROUNDER) - MCX_ROUNDER;
    double r = (x - k * MCX_LN2_HIGH) - k * MCX_LN2_LOW, z = r * r;
    double even = 1.0 / 2 + z * (1.0 / 24 + z * (1.0 / 720 + z * (1.0 / 40320 + z * (1.0 / 3628800 + z * (1.0 / 479001600)))));
    double odd = 1.0 / 6 + z * (1.0 / 120 + z * (1.0 / 5040 + z * (1.0 / 362880 + z * (1.0 / 39916800 + z * (1.0 / 6227020800)))));
    double half = 0.5 * k + MCX_ROUNDER, rest = (k - (half - MCX_ROUNDER)) + MCX_ROUNDER;
    return (1 + (r + z * (even + r * odd))) * mcx_power_of_two(half) * mcx_power_of_two(rest);
}

/* The cosine and sine of 2 pi t, by Taylor's series about the nearest quarter turn. */
MCX_INLINE void mcx_turn(double t, double *cosine, double *sine) {
    double rounded = 4 * t + MCX_ROUNDER;
    double r = (4 * t - (rounded - MCX_ROUNDER)) * 0x1.921fb54442d18p0, z = r * r;
    double s = -1.0 / 39916800 + z * (1.0 / 6227020800 + z * (-1.0 / 1307674368000));
    double c = 1.0 / 479001600 + z * (-1.0 / 87178291200 + z * (1.0 / 20922789888000));
    s = r + r * z * (-1.0 / 6 + z * (1.0 / 120 + z * (-1.0 / 5040 + z * (1.0 / 362880 + z * s))));
    c = 1 + z * (-1.0 / 2 + z * (1.0 / 24 + z * (-1.0 / 720 + z * (1.0 / 40320 + z * (-1.0 / 3628800 + z * c)))));
    uint64_t quarter = mcx_bits_of(rounded), swap = (mcx_bits_of(s) ^ mcx_bits_of(c)) & (0 - (quarter & 1));
    *cosine = mcx_from_bits(mcx_bits_of(c) ^ swap ^ (quarter + 1) >> 1 << 63);
    *sine = mcx_from_bits(mcx_bits_of(s) ^ swap ^ quarter >> 1 << 63);
}

#endif
