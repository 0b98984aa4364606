/* The first pass of Marsaglia and Tsang's gamma method (ACM TOMS 26, 2000).
 *
 * With t = c x, a normal x is accepted if log u < R = 3 d (log(1 + t) - t + t^2/2 - t^3/3). The series gives
 * R >= -(3/4) d t^4 / min(1, 1 + t), and exp R >= 1 + R. That squeeze leaves little more than the true rejections. */

static void gammas(const double *normals, const uint64_t *uniforms, size_t n, double d, double margin, double *out,
                   uint8_t *settled) {
    const double c = 1 / sqrt(9 * d);
    for (size_t i = 0; i < n; i += 8) {
        unsigned bits = 0;
        for (int k = 0; k < 8; k += N64) {
            vf64 t = c * load_f64(normals + i + k), v = 1.0 + t, need = (t * t) * (t * t) * (0.75 * d);
            vf64 room = (2 - margin) - as_f64(load_u64(uniforms + i + k) >> 12 | ONE_BITS);
            store_f64(out + i + k, d * (v * v * v));
            bits |= (below64(need, room) & below64(need, room * v)) << k;
        }
        settled[i / 8] &= (uint8_t)bits;
    }
}
