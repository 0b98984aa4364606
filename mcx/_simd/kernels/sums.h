/* Reductions. Each keeps SUMS partial results whatever the width of a vector, so all targets round alike. */

enum { SUMS = 16 };

INLINE double add_up(const vf64 *partial, double rest) {
    double each[SUMS];
    memcpy(each, partial, sizeof each);
    for (int width = SUMS / 2; width > 0; width /= 2)
        for (int k = 0; k < width; k++) each[k] += each[k + width];
    return each[0] + rest;
}

static int largest_exponent(const double *values, size_t n) {
    int32_t top = 0;
    for (size_t i = 0; i < n; i++) {
        uint64_t bits;
        memcpy(&bits, values + i, sizeof bits);
        int32_t exponent = (int32_t)(bits >> 52 & 0x7ff);
        top = exponent > top ? exponent : top;
    }
    return top - 1022;
}

static double centre(const double *values, size_t n, double scale, double origin, double *out) {
    vf64 partial[SUMS / N64] = {0};
    double rest = 0;
    size_t i = 0;
    for (; i + SUMS <= n; i += SUMS)
        for (int v = 0; v < SUMS / N64; v++) {
            vf64 deviation = load_f64(values + i + v * N64) * scale - origin;
            store_f64(out + i + v * N64, deviation);
            partial[v] += deviation;
        }
    for (; i < n; i++) rest += out[i] = values[i] * scale - origin;
    return add_up(partial, rest);
}

static double dot(const double *a, const double *b, size_t n) {
    vf64 partial[SUMS / N64] = {0};
    double rest = 0;
    size_t i = 0;
    for (; i + SUMS <= n; i += SUMS)
        for (int v = 0; v < SUMS / N64; v++) partial[v] += load_f64(a + i + v * N64) * load_f64(b + i + v * N64);
    for (; i < n; i++) rest += a[i] * b[i];
    return add_up(partial, rest);
}
