"""A compiled integrand, which runs on every core without the GIL. It needs Numba."""

import math

import numba

import mcx


@numba.cfunc("float64(intc, CPointer(float64))")
def gaussian(d, x):
    square = 0.0
    for j in range(d):
        square += x[j] ** 2
    return math.exp(-square)


result = mcx.integrate(gaussian, [(-math.inf, math.inf)] * 6, rtol=1e-4, workers=-1, rng=1)
print(f"{result}, and exactly {math.pi**3:.4f}")
