/* The first pass of Marsaglia and Tsang's gamma method (ACM TOMS 26, 2000).
 *
 * With t = c x, a normal x is accepted if log u < R = 3 d (log(1 + t) - t + t^2/2 - t^3/3). The series gives
 * R >= -(3/4) d t^4 / min(1, 1 + t), and exp R >= 1 + R. That squeeze leaves little more than the true rejections. */

/* The lanes that are sure to be accepted, if `room` is 1 - u less any allowance for rounding. */
INLINE unsigned gamma_squeeze(vf64 t, vf64 room, double d) {
    vf64 need = (t * t) * (t * t) * (0.75 * d);
    return below64(need, room) & below64(need, room * (1.0 + t));
}

/* NumPy's order: the word after a normal's is its uniform. Any word may be a normal's, so all are tried. */
static void gamma64(const uint64_t *words, size_t n, double d, double c, double *values, uint8_t *settled) {
    const double margin = 1e-7 + 1e-13 * d; /* for the low bits of u, and for rounding in NumPy's own test */
    for (size_t i = 0; i < n; i += 8) {
        unsigned bits = 0;
        for (int k = 0; k < 8; k += N64) {
            vf64 t = c * load_f64(values + i + k), v = 1.0 + t;
            store_f64(values + i + k, d * (v * v * v));
            bits |= gamma_squeeze(t, (2 - margin) - as_f64(load_u64(words + i + k + 1) >> 12 | ONE_BITS), d) << k;
        }
        settled[i / 8] &= (uint8_t)bits;
    }
}
