/* NumPy's distributions for C and C++, one value at a time. docs/compiled.md has an example.
 *
 * Each function returns what the method of numpy.random.Generator with its name would, and leaves the engine in the
 * same state. Only mcx_open needs the GIL. For a parameter that NumPy would refuse, a function draws nothing, and
 * returns NaN, or -1 if it makes counts. There is nothing to link. */
#ifndef MCX_DISTRIBUTIONS_H
#define MCX_DISTRIBUTIONS_H

#include <Python.h>
#include <math.h>
#include <string.h>

#include "../generator/_draws.h"

/* Draws from an engine, which the caller keeps alive, and locks if other threads may use it. It may be copied. */
typedef struct {
    bitgen_t bitgen;
    const mcx_draws *draws;
    mcx_memory memory;
} mcx_stream;

/* Makes `stream` draw from a Generator or an engine, mcx's or NumPy's. Returns 0, or -1 with an exception set. */
static inline int mcx_open(mcx_stream *stream, PyObject *rng) {
    PyObject *module = PyImport_ImportModule("mcx.generator._draws");
    if (module == NULL) {
        return -1;
    }
    PyObject *capsules = PyObject_CallMethod(module, "capsules", "Oi", rng, MCX_DRAWS_VERSION);
    Py_DECREF(module);
    if (capsules == NULL) {
        return -1;
    }
    stream->bitgen = *(bitgen_t *)PyCapsule_GetPointer(PyTuple_GetItem(capsules, 0), "BitGenerator");
    stream->draws = (const mcx_draws *)PyCapsule_GetPointer(PyTuple_GetItem(capsules, 1), MCX_DRAWS_CAPSULE);
    memset(&stream->memory, 0, sizeof stream->memory);
    Py_DECREF(capsules);
    return 0;
}

/* Returns offset + scale * x, rounded as NumPy rounds it, whatever the compiler is allowed to fuse. */
static inline double mcx_shifted_(const mcx_stream *stream, double offset, double scale, double x) {
    if (stream->draws->is_fused) {
        return fma(scale, x, offset);
    }
    volatile double product = scale * x;
    return offset + product;
}

static inline double mcx_random(mcx_stream *stream) {
    return stream->bitgen.next_double(stream->bitgen.state);
}

static inline double mcx_uniform(mcx_stream *stream, double low, double high) {
    double width = high - low;
    return width >= 0 && width < INFINITY ? mcx_shifted_(stream, low, width, mcx_random(stream)) : NAN;
}

/* From `low` to `high - 1`. If there is no such integer, it draws nothing and returns INT64_MIN.
 *
 * The top half of a product is uniform unless its bottom half is below 2^32 mod n (Lemire 2019). */
static inline int64_t mcx_integers(mcx_stream *stream, int64_t low, int64_t high) {
    uint64_t n = (uint64_t)high - (uint64_t)low;
    if (high <= low) {
        return INT64_MIN;
    }
    if (n == 1 || n > UINT32_MAX) {
        return (int64_t)((uint64_t)low + stream->draws->up_to(&stream->bitgen, n - 1));
    }
    uint64_t product;
    do {
        product = stream->bitgen.next_uint32(stream->bitgen.state) * n;
    } while ((uint32_t)product < n && (uint32_t)product < (UINT64_C(1) << 32) % n);
    return low + (int64_t)(product >> 32);
}

static inline double mcx_standard_normal(mcx_stream *stream) {
    return mcx_normal_from(stream->draws, &stream->bitgen);
}

static inline double mcx_normal(mcx_stream *stream, double loc, double scale) {
    return scale >= 0 ? mcx_shifted_(stream, loc, scale, mcx_standard_normal(stream)) : NAN;
}

static inline double mcx_standard_exponential(mcx_stream *stream) {
    return mcx_exponential_from(stream->draws, &stream->bitgen);
}

static inline double mcx_exponential(mcx_stream *stream, double scale) {
    return scale >= 0 ? scale * mcx_standard_exponential(stream) : NAN;
}

static inline double mcx_standard_gamma(mcx_stream *stream, double shape) {
    return stream->draws->standard_gamma(&stream->bitgen, shape);
}

static inline double mcx_gamma(mcx_stream *stream, double shape, double scale) {
    return scale >= 0 ? scale * mcx_standard_gamma(stream, shape) : NAN;
}

static inline int64_t mcx_poisson(mcx_stream *stream, double lam) {
    return stream->draws->poisson(&stream->bitgen, lam);
}

static inline int64_t mcx_binomial(mcx_stream *stream, int64_t n, double p) {
    return stream->draws->binomial(&stream->bitgen, n, p, &stream->memory);
}

#endif
