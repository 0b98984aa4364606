/* Arithmetic on the full product of two 64-bit words. */
#ifndef MCX_WIDE_H
#define MCX_WIDE_H

#include <stdint.h>

/* clang-cl has the type, but Microsoft's libraries lack the function that divides it. */
#if defined(__SIZEOF_INT128__) && !defined(_MSC_VER) && !defined(MCX_PLAIN_C)
#define MCX_INT128 1
#elif defined(_MSC_VER) && (defined(_M_X64) || defined(_M_ARM64))
#include <intrin.h>
#define MCX_UMULH 1
#endif

/* Returns the low word of a * b and stores the high word. */
static inline uint64_t mcx_multiply_wide(uint64_t a, uint64_t b, uint64_t *high) {
#ifdef MCX_INT128
    __uint128_t product = (__uint128_t)a * b;
    *high = (uint64_t)(product >> 64);
    return (uint64_t)product;
#elif defined(MCX_UMULH)
    *high = __umulh(a, b);
    return a * b;
#else
    /* Long multiplication in base 2^32. A product of two digits, plus a digit, fits in a word. */
    uint64_t a0 = (uint32_t)a;
    uint64_t a1 = a >> 32;
    uint64_t b0 = (uint32_t)b;
    uint64_t b1 = b >> 32;
    uint64_t middle = a1 * b0 + ((a0 * b0) >> 32);
    *high = a1 * b1 + (middle >> 32) + ((a0 * b1 + (uint32_t)middle) >> 32);
    return a * b;
#endif
}

/* Returns (a * b + c) modulo m, where all three are below m. */
static inline uint64_t mcx_remainder_wide(uint64_t a, uint64_t b, uint64_t c, uint64_t m) {
#ifdef MCX_INT128
    return (uint64_t)(((__uint128_t)a * b + c) % m);
#else
    /* Double and add. Each sum modulo m is written so that it cannot overflow. */
    for (; b; b >>= 1) {
        if (b & 1) {
            c = c >= m - a ? c - (m - a) : c + a;
        }
        a = a >= m - a ? a - (m - a) : a + a;
    }
    return c;
#endif
}

typedef struct {
    uint64_t low;
    uint64_t high;
} mcx_u128;

#ifdef MCX_INT128
static inline __uint128_t mcx_as_int128(mcx_u128 x) {
    return ((__uint128_t)x.high << 64) | x.low;
}
#endif

/* Returns a * b + c, modulo 2^128. */
static inline mcx_u128 mcx_multiply_add(mcx_u128 a, mcx_u128 b, mcx_u128 c) {
    mcx_u128 result;
#ifdef MCX_INT128
    __uint128_t sum = mcx_as_int128(a) * mcx_as_int128(b) + mcx_as_int128(c);
    result.low = (uint64_t)sum;
    result.high = (uint64_t)(sum >> 64);
#else
    result.low = mcx_multiply_wide(a.low, b.low, &result.high) + c.low;
    uint64_t carry = result.low < c.low;
    result.high += c.high + carry + a.low * b.high + a.high * b.low;
#endif
    return result;
}

#endif
