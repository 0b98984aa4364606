/* What `_draws.pyx` offers to code that is compiled apart from mcx. `mcx/random/distributions.h` is the public side. */
#ifndef MCX_DRAWS_H
#define MCX_DRAWS_H

#include <numpy/random/bitgen.h>
#include <stdint.h>

/* Raise it when anything in this file changes, so that an extension built for the old layout is refused. */
#define MCX_DRAWS_VERSION 1
#define MCX_DRAWS_CAPSULE "mcx_draws"

/* A layer of one of NumPy's ziggurats. A mantissa below `limit` settles a value, which is the mantissa times `step`. */
typedef struct {
    int64_t limit;
    double step;
} mcx_layer;

/* Room for a binomial's set-up. It starts as zeros. */
typedef struct {
    double room[32];
} mcx_memory;

typedef struct {
    int version;
    int is_fused;                      /* whether NumPy rounds a * b + c once */
    mcx_layer normal_layers[512];      /* by a word's low 9 bits, of which the highest is the sign */
    mcx_layer exponential_layers[256]; /* by bits 3 to 10 */
    /* These two go on from a first word that did not settle the value. */
    double (*finish_normal)(bitgen_t *bitgen, uint64_t word);
    double (*finish_exponential)(bitgen_t *bitgen, uint64_t word);
    uint64_t (*up_to)(bitgen_t *bitgen, uint64_t maximum);
    double (*standard_gamma)(bitgen_t *bitgen, double shape);
    int64_t (*poisson)(bitgen_t *bitgen, double mean);
    int64_t (*binomial)(bitgen_t *bitgen, int64_t n, double p, mcx_memory *memory);
} mcx_draws;

/* These two are by the ziggurat method (Marsaglia and Tsang 2000b), whose first test settles 98 or 99 values in 100. */

static inline double mcx_normal_from(const mcx_draws *draws, bitgen_t *bitgen) {
    uint64_t word = bitgen->next_uint64(bitgen->state);
    const mcx_layer *layer = &draws->normal_layers[word & 511];
    int64_t mantissa = (int64_t)((word << 3) >> 12);
    return mantissa < layer->limit ? (double)mantissa * layer->step : draws->finish_normal(bitgen, word);
}

static inline double mcx_exponential_from(const mcx_draws *draws, bitgen_t *bitgen) {
    uint64_t word = bitgen->next_uint64(bitgen->state);
    const mcx_layer *layer = &draws->exponential_layers[(word >> 3) & 255];
    int64_t mantissa = (int64_t)(word >> 11);
    return mantissa < layer->limit ? (double)mantissa * layer->step : draws->finish_exponential(bitgen, word);
}

#endif
