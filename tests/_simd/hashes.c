/* Prints a hash of each baseline kernel's output on fixed input. The input is arbitrary: only equal bits matter. */
#include <stdio.h>
#include <string.h>

#include "mcx/_simd/kernels.h"

extern const mcx_kernels mcx_baseline;
enum { N = 4096 };

/* What the kernels read. */
static uint64_t words[N];
static uint32_t halves[N];
static uint32_t rows[N];
static double units[N];
static double edges[MCX_LAYERS + 1];
static mcx_layer64 layers64[256];
static mcx_layer32 layers32[256];
static mcx_leap leap;

/* What they may write. All of it is hashed and reset after each call. */
static uint64_t state[N];
static double a[N];
static double b[N];
static uint8_t bits[N / 8];

/* Returns h after some more bytes, by the step of the 64-bit FNV-1a hash. */
static uint64_t hash(uint64_t h, const void *data, size_t size) {
    for (size_t i = 0; i < size; i++) {
        h = (h ^ ((const uint8_t *)data)[i]) * 0x100000001b3;
    }
    return h;
}

static void make_input(void) {
    uint64_t x = 1;
    for (int i = 0; i < N; i++) {
        x = x * 6364136223846793005u + 1442695040888963407u; /* the LCG of Knuth's MMIX */
        words[i] = x ^ (x >> 29);
        halves[i] = (uint32_t)(x >> 32);
        rows[i] = halves[i] % 64 * 8;
        units[i] = (double)(words[i] >> 11) * 0x1p-53;
    }
    for (int i = 0; i <= MCX_LAYERS; i++) {
        edges[i] = 4.0 * (MCX_LAYERS - i) / MCX_LAYERS;
    }
    for (int i = 0; i < 256; i++) {
        layers64[i] = (mcx_layer64){edges[i], units[i]};
        layers32[i] = (mcx_layer32){(float)edges[i], (float)units[i]};
    }
    memcpy(&leap, words, sizeof leap);
}

static void reset(void) {
    memcpy(state, words, sizeof state);
    memcpy(a, units, sizeof a);
    memcpy(b, units, sizeof b);
    memset(bits, 0, sizeof bits);
}

/* Sobol's direction numbers have 52 bits. */
static void make_directions(void) {
    for (int i = 0; i < N; i++) {
        state[i] = words[i] >> 12;
    }
}

/* Prints the kernel's name, and a hash of its result and of all that it may have written. */
static void report(const char *call, double result) {
    uint64_t h = hash(1, &result, sizeof result);
    h = hash(h, state, sizeof state);
    h = hash(h, a, sizeof a);
    h = hash(h, b, sizeof b);
    h = hash(h, bits, sizeof bits);
    printf("%.*s %016llx\n", (int)strcspn(call, "("), call, (unsigned long long)h);
    reset();
}

/* For kernels that return a value, and for those that do not. */
#define VALUE(call) report(#call, (double)mcx_baseline.call)
#define RUN(call) (mcx_baseline.call, report(#call, 0))

int main(void) {
    make_input();
    reset();
    VALUE(pcg64(&leap, (mcx_u128 *)state, leap.sums[1], a, N, 1));
    VALUE(pcg64dxsm(&leap, (mcx_u128 *)state, leap.sums[1], a, N, 1));
    VALUE(philox(state, words, a, N, 1));
    VALUE(xoshiro256x8(state, a, N, 1));
    RUN(mt19937_twist((uint32_t *)state));
    RUN(mt19937_halves(halves, (uint32_t *)state, 624));
    RUN(mt19937_words(halves, a, 312, 1));
    RUN(unit_floats(halves, (float *)a, N));
    RUN(affine(a, N, 0.1, 1.7));
    RUN(normal64(words, N, layers64, a, bits));
    RUN(exponential64(words, N, layers64, a, bits));
    RUN(normal32(halves, N, layers32, (float *)a, bits));
    RUN(exponential32(halves, N, layers32, (float *)a, bits));
    memset(bits, 255, sizeof bits);
    RUN(gammas(units, words, N, 2.1, 1e-9, a, bits));
    RUN(shares(a, units + 1, N - 1));
    RUN(product_runs(units, N - 16, 0.02, 12, state));
    RUN(ziggurat(words, N, edges, 1, a, bits));
    RUN(alias(state, N, words, 1023, 5));
    VALUE(small_alias(halves, N, halves + 9, 127, 5, state));
    RUN(quintics(a, rows, N, units));
    make_directions();
    RUN(sobol_rows(state, state + 64, 5, 3, 500, 1, a));
    make_directions();
    RUN(sobol_column(0x3ff0000000000000, state, 5, 3, N, 1, a));
    RUN(open_units(state, N));
    RUN(logarithms(a, N));
    RUN(exponentials(a, N));
    RUN(turns(a, b, N));
    RUN(normal_quantiles(a, N));
    VALUE(compact64(words, N, (const uint8_t *)halves, state));
    VALUE(compact32(halves, N, (const uint8_t *)words, state));
    VALUE(bounded64(halves, N, 7, 3000000000u, state));
    VALUE(bounded32(halves, N, 7, 3000000000u, (uint32_t *)state));
    VALUE(largest_exponent(units, N));
    VALUE(centre(units, N - 3, 1.7, 0.3, a));
    VALUE(dot(units, units + 1, N - 3));
    RUN(transpose(units, 101, 6, 101, a, 8)); /* whole vectors at this level, so no row is padded */
    VALUE(first_outside(units, N, 0.001, 0.999));
    RUN(warp(a, b, N - 1, 64, units, 1));
    RUN(clamp(a, N, 0.2, 0.7));
    for (int i = 0; i < N; i++) {
        b[i] = i;
    }
    RUN(even_slabs(a, b, N, 7));
    RUN(tile_product(units, 5, units + 25, a));
    mcx_gaussian gaussian = {units, 2, units + 5, units + 15};
    RUN(tile_gaussians(&gaussian, 5, units + 25, b, a));
    int sizes[] = {3, 5, 9};
    RUN(tile_polynomial(units, sizes, units + 135, a, MCX_TILE));
    return 0;
}
