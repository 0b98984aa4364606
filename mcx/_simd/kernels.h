/* The table of kernels. Every instruction set fills one in, and all give the same bits.
 *
 * This file says what each kernel takes; its source in kernels/ gives the method. A "word" is 64 random bits, and a
 * "half" is 32. In a bitmap, value i has bit i % 8 of byte i / 8. */
#ifndef MCX_KERNELS_H
#define MCX_KERNELS_H

#include <stddef.h>
#include <stdint.h>

#include "wide.h"

#if defined(__x86_64__) && defined(__GNUC__) && !defined(MCX_PLAIN_C)
#define MCX_X86 1
#endif

#ifdef _MSC_VER
#define MCX_CACHE_ALIGNED __declspec(align(64))
#else
#define MCX_CACHE_ALIGNED __attribute__((aligned(64)))
#endif

enum {
    /* The 32-bit lanes of the widest vector. Kernels with a bitmap take a multiple of this many halves or floats, or
     * of half as many words or doubles. */
    MCX_GROUP = 16,
    /* States of a 128-bit LCG that are computed from one scalar state. A choice, which makes the table 5 KiB and
     * changes no stream; `python -m bench engines` would show a better one. */
    MCX_LEAP = 128,
    /* Points that a tile kernel takes at once: two of the widest vectors. */
    MCX_TILE = 16,
    /* Of a mixture's component, each wider than the last. */
    MCX_GAUSSIAN_LAYERS = 3,
    /* Keeps a ratio of densities, and a sum or the reciprocal of them, within float64. */
    MCX_MAX_EXPONENT = 680,
    /* Of a polynomial on one axis. */
    MCX_MAX_DEGREE = 16,
    /* Of the samplers' ziggurat. A choice, on which their streams depend. */
    MCX_LAYERS = 1024,
    /* What `largest_exponent` makes of an exponent field of all ones: 2047 - 1022. */
    MCX_NOT_FINITE = 1025,
    /* The Mersenne Twister's n. */
    MCX_MT_WORDS = 624
};

/* For the recurrence s -> a s + c, the state j steps on is s + G(j) d, where d = (a - 1) s + c and
 * G(j) = 1 + a + ... + a^(j-1). G depends on the multiplier alone, so it is tabulated. Each entry is split as
 * limb0 + limb1 2^32 + top 2^64 with signed 32-bit limbs, which lets two partial products share one word. The split
 * entries start at G(1) if an output comes from the state after a step, and at G(0) if from the state before. */
typedef struct {
    MCX_CACHE_ALIGNED uint64_t limb0[MCX_LEAP]; /* the whole low word, whose low half is limb 0 */
    uint64_t limb1[MCX_LEAP];
    uint64_t top[MCX_LEAP];
    mcx_u128 sums[MCX_LEAP + 1]; /* G(0) to G(MCX_LEAP), unsplit */
    mcx_u128 multiplier_less_one;
} mcx_leap;

/* A layer of one of NumPy's ziggurats. A fraction f in [0, 1) gives the candidate f * edge. If f < inside, that lies
 * under the layer above, and so under the density. It is then "settled": accepted with no further test. */
typedef struct {
    double edge;
    double inside;
} mcx_layer64;

typedef struct {
    float edge;
    float inside;
} mcx_layer32;

/* Gaussians about one mean. A layer's exponent is a sum of squares, each times a coefficient: first the squared
 * distance from the mean, and then the squared offset along each axis. */
typedef struct {
    const double *mean;
    size_t rank;
    const double *axes;         /* rank rows of d */
    const double *coefficients; /* rank + 1 rows, with one for each layer */
} mcx_gaussian;

typedef struct {
    const char *name;

    /* Engines write up to n words, or the doubles made of their top 53 bits, and return how many. The caller's
     * scalar step makes the rest, which is all of them where vectors would not pay. */
    size_t (*pcg64)(const mcx_leap *leap, mcx_u128 *state, mcx_u128 increment, void *out, size_t n, int as_doubles);
    size_t (*pcg64dxsm)(const mcx_leap *leap, mcx_u128 *state, mcx_u128 increment, void *out, size_t n, int as_doubles);
    size_t (*philox)(uint64_t *counter, const uint64_t *key, void *out, size_t n, int as_doubles);
    size_t (*xoshiro256x8)(uint64_t *state, void *out, size_t n, int as_doubles);
    /* The first renews the whole state, `key`. The others make n outputs from what is left of it, and do not twist. */
    void (*mt19937_twist)(uint32_t *key);
    void (*mt19937_halves)(const uint32_t *key, uint32_t *out, size_t n);
    void (*mt19937_words)(const uint32_t *key, void *out, size_t n, int as_doubles);

    /* Floats in [0, 1); and offset + scale * value, in place. */
    void (*unit_floats)(const uint32_t *halves, float *out, size_t n);
    void (*affine)(double *values, size_t n, double offset, double scale);

    /* The first pass of NumPy's ziggurats: a candidate for each word, and a bit that says whether it is settled. */
    void (*normal64)(const uint64_t *words, size_t n, const mcx_layer64 *layers, double *out, uint8_t *settled);
    void (*exponential64)(const uint64_t *words, size_t n, const mcx_layer64 *layers, double *out, uint8_t *settled);
    void (*normal32)(const uint32_t *halves, size_t n, const mcx_layer32 *layers, float *out, uint8_t *settled);
    void (*exponential32)(const uint32_t *halves, size_t n, const mcx_layer32 *layers, float *out, uint8_t *settled);
    /* Turns normals into candidate gammas of shape d + 1/3, and clears the bit of each that its uniform word,
     * raised by `margin`, might reject. `out` may be `normals`. */
    void (*gammas)(const double *normals, const uint64_t *uniforms, size_t n, double d, double margin, double *out,
                   uint8_t *settled);
    void (*shares)(double *x, const double *y, size_t n); /* x / (x + y), in place */
    /* Counts, for each i, how many of the products u[i], u[i] u[i + 1], ... of up to `depth` uniforms exceed `limit`.
     * n is a multiple of 8, and there are n + depth uniforms. */
    void (*product_runs)(const double *uniforms, size_t n, double limit, size_t depth, uint64_t *counts);

    /* The first pass of the samplers' ziggurat, whose MCX_LAYERS + 1 edges fall to 0. */
    void (*ziggurat)(const uint64_t *words, size_t n, const double *edges, int is_signed, double *out,
                     uint8_t *settled);
    /* Walker's alias method, in place, for n a multiple of 8. The bits of a word under `mask` pick a cell, whose own
     * such bits are its alias. The cell keeps the draw if `word >> 1 | mask` is less than it. `first` is added to each
     * result. */
    void (*alias)(uint64_t *words, size_t n, const uint64_t *cells, uint32_t mask, uint64_t first);
    /* The same for 64, 128 or 256 cells and n, a multiple of MCX_GROUP, halves. The top 24 bits of each are compared.
     * Returns whether any were equal, in which case the caller must decide those draws. */
    int (*small_alias)(const uint32_t *halves, size_t n, const uint32_t *cells, uint32_t mask, uint64_t first,
                       uint64_t *out);
    /* Piecewise polynomials, in place, for n a multiple of 8. A value's row starts at table[rows[i]], and holds an
     * origin, a scale, and the six coefficients of a polynomial in (value - origin) * scale, the constant first. */
    void (*quintics)(double *values, const uint32_t *rows, size_t n, const double *table);

    /* n of Sobol's points from `index` on, whose coordinates are `state`. Each bit has a row of d directions.
     * The first writes rows of d and updates `state`; the second writes one coordinate. */
    void (*sobol_rows)(uint64_t *state, const uint64_t *directions, size_t d, uint64_t index, size_t n, double one,
                       double *out);
    void (*sobol_column)(uint64_t state, const uint64_t *directions, size_t d, uint64_t index, size_t n, double one,
                         double *out);

    /* The functions of elementary.h, in place; and normal quantiles of values in [0, 1]. */
    void (*open_units)(void *words, size_t n);
    void (*logarithms)(double *values, size_t n);
    void (*exponentials)(double *values, size_t n);
    void (*turns)(double *values, double *sines, size_t n); /* t becomes cos(2 pi t) */
    void (*normal_quantiles)(double *values, size_t n);

    /* Copy the values whose bit is set, and return how many. `out` has room for n, and may be `values`. */
    size_t (*compact64)(const void *values, size_t n, const uint8_t *keep, void *out);
    size_t (*compact32)(const void *values, size_t n, const uint8_t *keep, void *out);

    /* Lemire's integers in [low, low + span) for span <= 2^32. Returns how many of the n were accepted. */
    size_t (*bounded64)(const uint32_t *halves, size_t n, uint64_t low, uint64_t span, uint64_t *out);
    size_t (*bounded32)(const uint32_t *halves, size_t n, uint64_t low, uint64_t span, uint32_t *out);

    /* The least e >= -1022 with every magnitude below 2^e; MCX_NOT_FINITE if a value is infinite or NaN. */
    int (*largest_exponent)(const double *values, size_t n);
    /* Writes values * scale - origin, and returns its sum. */
    double (*centre)(const double *values, size_t n, double scale, double origin, double *out);
    double (*dot)(const double *a, const double *b, size_t n);

    /* n points from columns that are `stride` apart to rows that are `pitch` apart. That is a multiple of 8, and what
     * lies past the d coordinates of a row is overwritten. */
    void (*transpose)(const double *columns, size_t stride, size_t d, size_t n, double *rows, size_t pitch);
    /* The index of the first value below `low` or above `high`, or n. */
    size_t (*first_outside)(const double *values, size_t n, double low, double high);

    /* Maps u from 0 to 1 in place, and multiplies the Jacobians. The table has a row for each of fewer than 2^16 equal
     * bins, and one more: the coefficients of a line in the position within the bin; or of a parabola, and a spare. */
    void (*warp)(double *u, double *jacobians, size_t n, size_t bins, const double *table, int smooth);
    void (*clamp)(double *values, size_t n, double low, double high);
    /* Moves u into the slab that is its cell's number modulo `slabs`, and leaves the quotient in `cells`. */
    void (*even_slabs)(double *u, double *cells, size_t n, double slabs);

    /* A tile has a row of MCX_TILE numbers for each of d coordinates. The matrix is d by d. */
    void (*tile_product)(const double *matrix, size_t d, const double *tile, double *out);
    /* Adds each layer's exponent to its row of `logs`, and takes the exponentials. `offsets` is a tile of scratch. */
    void (*tile_gaussians)(const mcx_gaussian *gaussian, size_t d, const double *tile, double *offsets, double *logs);
    /* Overwrites the first of t's three rows with a sum of products of orthogonal polynomials in 2 t - 1, for at least
     * n points. `recurrence` has the pairs (a, b) of p[k + 1] = a s p[k] - b p[k - 1]. */
    void (*tile_polynomial)(const double *terms, const int *sizes, const double *recurrence, double *t, size_t n);
} mcx_kernels;

/* Returns the table of one of the levels that this processor runs, slowest first; NULL past the last. */
const mcx_kernels *mcx_supported_level(int index);

#endif
