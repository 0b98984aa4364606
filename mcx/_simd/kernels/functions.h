/* Elementary functions of arrays, in place. Compilers vectorise the plain loops for each target. */
#include "../elementary.h"

static void open_units(void *values, size_t n) {
    for (size_t i = 0; i < n; i++) ((double *)values)[i] = mcx_open_unit(((uint64_t *)values)[i]);
}

static void logarithms(double *values, size_t n) {
    for (size_t i = 0; i < n; i++) {
        double x = values[i], log = mcx_log_shifted(x * (x < 1 ? 0x1p64 : 1), x < 1 ? -64 : 0);
        values[i] = x == 0 ? -INFINITY : x == INFINITY ? x : log;
    }
}

static void exponentials(double *values, size_t n) {
    for (size_t i = 0; i < n; i++) values[i] = mcx_exp(values[i]);
}

static void turns(double *restrict values, double *restrict sines, size_t n) {
    for (size_t i = 0; i < n; i++) mcx_turn(values[i], values + i, sines + i);
}
