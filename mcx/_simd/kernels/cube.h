/* Moving one coordinate of points within the unit cube. A last, partial vector is worked on in a copy. */
#include "../elementary.h"

INLINE void warp_vector(double *u, double *jacobians, double bins, const double *table, int smooth) {
    vf64 scaled = load_f64(u) * bins, rounded = (scaled - 0.5) + MCX_ROUNDER, t = scaled - (rounded - MCX_ROUNDER);
    vf64 start, slope, bend, unused;
    uint64_t bin[N64];
    store_u64(bin, bits64(rounded));
    pairs64((lookup){(const char *)table, (const char *)bin, 8, 0xffff, smooth ? 32 : 16}, &start, &slope);
    if (smooth) pairs64((lookup){(const char *)(table + 2), (const char *)bin, 8, 0xffff, 32}, &bend, &unused);
    store_f64(u, start + t * (smooth ? slope + t * bend : slope));
    store_f64(jacobians, load_f64(jacobians) * ((smooth ? slope + (t + t) * bend : slope) * bins));
}

static void warp(double *u, double *jacobians, size_t n, size_t bins, const double *table, int smooth) {
    size_t i = 0;
    if (smooth)
        for (; i + N64 <= n; i += N64) warp_vector(u + i, jacobians + i, (double)bins, table, 1);
    else
        for (; i + N64 <= n; i += N64) warp_vector(u + i, jacobians + i, (double)bins, table, 0);
    if (i < n) {
        double last[2][N64] = {{0}};
        memcpy(last[0], u + i, 8 * (n - i)), memcpy(last[1], jacobians + i, 8 * (n - i));
        warp_vector(last[0], last[1], (double)bins, table, smooth);
        memcpy(u + i, last[0], 8 * (n - i)), memcpy(jacobians + i, last[1], 8 * (n - i));
    }
}

static void clamp(double *values, size_t n, double low, double high) {
    for (size_t i = 0; i < n; i++) {
        double value = values[i] < low ? low : values[i];
        values[i] = value > high ? high : value;
    }
}

static void even_slabs(double *restrict u, double *restrict cells, size_t n, double slabs) {
    double width = 1 / slabs;
    for (size_t i = 0; i < n; i++) {
        double rest = (((cells[i] + 0.5) * width - 0.5) + MCX_ROUNDER) - MCX_ROUNDER;
        u[i] = ((cells[i] - rest * slabs) + u[i]) * width;
        cells[i] = rest;
    }
}
