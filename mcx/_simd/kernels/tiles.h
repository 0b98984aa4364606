/* Mixtures and polynomials at a tile of points, which has a row of MCX_TILE numbers for each coordinate.
 *
 * Each lane is a point of its own, so no sum runs across lanes, and all targets round alike. */
#include "../elementary.h"

enum { TILE_VECTORS = MCX_TILE / N64 };

/* Sets each lane of `sums` to the scalar product of `row` with that point. */
INLINE void tile_dot(const double *row, size_t d, const double *tile, vf64 *sums) {
    for (int v = 0; v < TILE_VECTORS; v++) {
        sums[v] = splat_f64(0);
    }
    for (size_t j = 0; j < d; j++) {
        for (int v = 0; v < TILE_VECTORS; v++) {
            sums[v] += row[j] * load_f64(tile + j * MCX_TILE + v * N64);
        }
    }
}

static void tile_product(const double *matrix, size_t d, const double *tile, double *out) {
    for (size_t i = 0; i < d; i++) {
        vf64 sums[TILE_VECTORS];
        tile_dot(matrix + i * d, d, tile, sums);
        memcpy(out + i * MCX_TILE, sums, sizeof sums);
    }
}

/* Adds each layer's coefficient times the squares to its logarithms. */
INLINE void add_to_layers(const double *coefficients, const vf64 *squares, double *logs) {
    for (int layer = 0; layer < MCX_GAUSSIAN_LAYERS; layer++) {
        for (int v = 0; v < TILE_VECTORS; v++) {
            double *place = logs + layer * MCX_TILE + v * N64;
            store_f64(place, load_f64(place) + coefficients[layer] * squares[v]);
        }
    }
}

static void tile_gaussians(const mcx_gaussian *gaussian, size_t d, const double *tile, double *offsets, double *logs) {
    vf64 squares[TILE_VECTORS] = {0};
    for (size_t j = 0; j < d; j++) {
        for (int v = 0; v < TILE_VECTORS; v++) {
            vf64 offset = load_f64(tile + j * MCX_TILE + v * N64) - gaussian->mean[j];
            store_f64(offsets + j * MCX_TILE + v * N64, offset);
            squares[v] += offset * offset;
        }
    }
    add_to_layers(gaussian->coefficients, squares, logs);
    for (size_t i = 0; i < gaussian->rank; i++) {
        tile_dot(gaussian->axes + i * d, d, offsets, squares);
        for (int v = 0; v < TILE_VECTORS; v++) {
            squares[v] *= squares[v];
        }
        add_to_layers(gaussian->coefficients + (i + 1) * MCX_GAUSSIAN_LAYERS, squares, logs);
    }
    for (int i = 0; i < MCX_GAUSSIAN_LAYERS * MCX_TILE; i++) {
        double log = logs[i] < MCX_MAX_EXPONENT ? logs[i] : MCX_MAX_EXPONENT;
        logs[i] = mcx_exp(log > -MCX_MAX_EXPONENT ? log : -MCX_MAX_EXPONENT);
    }
}

/* `tile_polynomial`, for the first so many vectors of the tile. The sum is nested, with the last axis innermost. */
INLINE void polynomial_vectors(const double *terms, const int *sizes, const double *recurrence, double *t, int count) {
    vf64 basis[3][MCX_MAX_DEGREE + 1][TILE_VECTORS];
    for (int axis = 0; axis < 3; axis++) {
        for (int v = 0; v < count; v++) {
            vf64 s = 2 * load_f64(t + axis * MCX_TILE + v * N64) - 1;
            vf64 previous = splat_f64(0);
            basis[axis][0][v] = splat_f64(1);
            for (int k = 0; k + 1 < sizes[axis]; k++) {
                vf64 current = basis[axis][k][v];
                basis[axis][k + 1][v] = recurrence[2 * k] * s * current - recurrence[2 * k + 1] * previous;
                previous = current;
            }
        }
    }
    vf64 total[TILE_VECTORS] = {0};
    for (int i = 0; i < sizes[0]; i++) {
        for (int j = 0; j < sizes[1]; j++) {
            vf64 line[TILE_VECTORS] = {0};
            for (int k = 0; k < sizes[2]; k++) {
                for (int v = 0; v < count; v++) {
                    line[v] += terms[k] * basis[2][k][v];
                }
            }
            terms += sizes[2];
            for (int v = 0; v < count; v++) {
                total[v] += basis[0][i][v] * basis[1][j][v] * line[v];
            }
        }
    }
    memcpy(t, total, count * sizeof(vf64));
}

static void tile_polynomial(const double *terms, const int *sizes, const double *recurrence, double *t, size_t n) {
    if (n <= N64) {
        polynomial_vectors(terms, sizes, recurrence, t, 1);
    } else {
        polynomial_vectors(terms, sizes, recurrence, t, TILE_VECTORS);
    }
}
