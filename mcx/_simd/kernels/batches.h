/* Moving through batches of points and their values. */

/* Interleaving the two halves of a square of vectors, once for each bit of its size, transposes it. */
static void transpose(const double *columns, size_t stride, size_t d, size_t n, double *rows, size_t pitch) {
    size_t i = 0;
    for (; i + N64 <= n; i += N64)
        for (size_t j = 0; j < d; j += N64) {
            vu64 square[N64];
            for (size_t k = 0; k < N64; k++) square[k] = load_u64(columns + (j + k < d ? j + k : j) * stride + i);
#if N64 > 1
            for (int size = 1; size < N64; size *= 2) {
                vu64 next[N64];
                for (int k = 0; k < N64 / 2; k++) zip(square[k], square[k + N64 / 2], next + 2 * k, next + 2 * k + 1);
                for (int k = 0; k < N64; k++) square[k] = next[k];
            }
#endif
            for (size_t k = 0; k < N64; k++) store_u64(rows + (i + k) * pitch + j, square[k]);
        }
    for (; i < n; i++)
        for (size_t j = 0; j < d; j++) rows[i * pitch + j] = columns[j * stride + i];
}

static size_t first_outside(const double *values, size_t n, double low, double high) {
    size_t i = 0;
    for (; i + N64 <= n; i += N64) {
        vf64 v = load_f64(values + i);
        unsigned outside = below64(v, splat_f64(low)) | below64(splat_f64(high), v);
        if (outside) return i + mcx_lowest_one(outside);
    }
    while (i < n && !(values[i] < low || values[i] > high)) i++;
    return i;
}
