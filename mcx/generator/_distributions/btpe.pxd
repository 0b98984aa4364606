"""BTPE, the binomial method of Kachitvichyanukul and Schmeiser (1988). The symbols, constants and steps are theirs.

Its envelope is a triangle, two parallelograms above that, and an exponential tail on each side. f(y) is the
probability of y over that of the mode, m. It needs p <= 1/2.
"""
from libc.math cimport fabs, floor, log, sqrt
from libc.stdint cimport int64_t

from mcx._simd.scalar cimport choose
from mcx.generator._logarithms cimport factorial_margin, log_factorial
from mcx.generator._rejection cimport LogMass, Trial, rejected
from mcx.generator._rounding cimport mul_add

cdef enum:
    MAX_EXPLICIT = 20  # how far from the mode the exact test always multiplies f out


cdef struct BTPE:
    double n
    double p
    double q
    double m
    double x_l  # the triangle's corners
    double x_r
    double c
    double lambda_l  # the tails' rates
    double lambda_r
    double p1  # the areas of the regions, added up in turn
    double p2
    double p3
    double p4
    double log_odds
    double log_mode_factorials  # log m! (n - m)!
    bint corrects_stirling


cdef inline void prepare_btpe(BTPE *s, double n, double p, bint corrects_stirling) noexcept nogil:
    """Step 0. It leaves the logarithms to `prepare_weights`."""
    cdef double q = 1 - p
    cdef double f_m = mul_add(n, p, p)
    cdef double a
    s.n = n
    s.p = p
    s.q = q
    s.m = floor(f_m)
    s.p1 = floor(mul_add(2.195, sqrt(n * p * q), -4.6 * q)) + 0.5
    s.x_l = s.m + 0.5 - s.p1
    s.x_r = s.m + 0.5 + s.p1
    s.c = 0.134 + 20.5 / (15.3 + s.m)
    a = (f_m - s.x_l) / mul_add(-s.x_l, p, f_m)
    s.lambda_l = a * (1 + a / 2)
    a = (s.x_r - f_m) / (s.x_r * q)
    s.lambda_r = a * (1 + a / 2)
    s.p2 = s.p1 * (1 + 2 * s.c)
    s.p3 = s.p2 + s.c / s.lambda_l
    s.p4 = s.p3 + s.c / s.lambda_r
    s.corrects_stirling = corrects_stirling


cdef inline void prepare_weights(BTPE *s) noexcept nogil:
    """Set what only `weigh_btpe` needs."""
    s.log_odds = log(s.p / s.q)
    s.log_mode_factorials = log_factorial(<int64_t>s.m) + log_factorial(<int64_t>(s.n - s.m))


cdef inline Trial propose_in_tail(const BTPE *s, double u, double v) noexcept nogil:
    """Steps 3 and 4. A v of 0 gives an infinite x, and is rejected."""
    cdef bint is_left = u <= s.p3
    cdef double rate = choose(is_left, s.lambda_l, s.lambda_r)
    cdef double distance = -log(v) / rate
    cdef double x = choose(is_left, s.x_l - distance, s.x_r + distance)
    if x < 0 or x >= s.n + 1:
        return rejected()
    return Trial(k=<int64_t>x, height=v * (u - choose(is_left, s.p2, s.p3)) * rate, is_sure=False)


cdef inline Trial propose_btpe(const void *setup, double u, double v) noexcept nogil:
    """Steps 1 to 4. The triangle lies under f, and accepts outright."""
    cdef const BTPE *s = <const BTPE *>setup
    u *= s.p4
    if u > s.p2:
        return propose_in_tail(s, u, v)
    cdef bint is_above_triangle = u > s.p1
    cdef double x = s.x_l + (u - s.p1) / s.c
    cdef double height = mul_add(v, s.c, 1.0) - fabs(s.m - x + 0.5) / s.p1
    x = choose(is_above_triangle, x, mul_add(-s.p1, v, s.m + 0.5) + u)
    return Trial(k=<int64_t>x, height=height, is_sure=(not is_above_triangle) | (height <= 0))


cdef inline LogMass weigh_btpe(const void *setup, int64_t y) noexcept nogil:
    """Return log f(y), with a margin that covers each of NumPy's releases.

    With its wrong signs, the series of step 5.3 is out by little more than (1 / (y + 1) + 1 / (n - y + 1)) / 6. That
    step is only reached within m / 2 of the mode, where this is below 1 / m.
    """
    cdef const BTPE *s = <const BTPE *>setup
    cdef double log_f = s.log_mode_factorials - log_factorial(y) - log_factorial(<int64_t>s.n - y)
    cdef double series_error = (fabs(y - s.m) > MAX_EXPLICIT) / s.m
    return LogMass(value=log_f + (y - s.m) * s.log_odds, margin=factorial_margin(s.n) + series_error)


cdef inline LogMass prepare_and_weigh(const void *setup, int64_t y) noexcept nogil:
    """The same, for a set-up that serves one value. Most trials are accepted outright, and need no weights."""
    prepare_weights(<BTPE *>setup)
    return weigh_btpe(setup, y)


cdef inline double explicit_f(const BTPE *s, int64_t y) noexcept nogil:
    """Step 5.1: f(y), by the recurrence f(i) = f(i - 1) ((n + 1) / i - 1) p / q."""
    cdef double odds = s.p / s.q
    cdef double a = odds * (s.n + 1)
    cdef double f = 1
    cdef int64_t m = <int64_t>s.m
    cdef int64_t i
    for i in range(m + 1, y + 1):
        f *= a / i - odds
    for i in range(y + 1, m + 1):
        f /= a / i - odds
    return f


cdef inline double stirling_remainder(double x, bint is_corrected) noexcept nogil:
    """Return 1 / 12x - 1 / 360x^3 + ..., over the common denominator 166320. The paper misprints 13860."""
    cdef double leading = 13860 if is_corrected else 13680
    cdef double x2 = x * x
    return (leading - (462 - (132 - (99 - 140 / x2) / x2) / x2) / x2) / x / 166320


cdef inline double stirling_log_f(const BTPE *s, int64_t y) noexcept nogil:
    """Step 5.3: log f(y), by Stirling's series for the four factorials. The paper adds all four remainders."""
    cdef double sign = -1 if s.corrects_stirling else 1
    cdef double x1 = y + 1
    cdef double f1 = s.m + 1
    cdef double z = s.n + 1 - s.m
    cdef double w = s.n - y + 1
    cdef double log_f = mul_add(s.m + 0.5, log(f1 / x1), (s.n - s.m + 0.5) * log(z / w))
    log_f = mul_add(y - s.m, log(w * s.p / (x1 * s.q)), log_f)
    log_f += stirling_remainder(f1, s.corrects_stirling)
    log_f += stirling_remainder(z, s.corrects_stirling)
    log_f += sign * stirling_remainder(x1, s.corrects_stirling)
    log_f += sign * stirling_remainder(w, s.corrects_stirling)
    return log_f


cdef inline bint exact_btpe_test(const void *setup, double u, double v) noexcept nogil:
    """Step 5, for a trial that is neither accepted nor rejected outright."""
    cdef const BTPE *s = <const BTPE *>setup
    cdef Trial trial = propose_btpe(setup, u, v)
    cdef double k = fabs(trial.k - s.m)
    cdef double variance = s.n * s.p * s.q
    if trial.height > 1:
        return False
    if k <= MAX_EXPLICIT or k >= variance / 2 - 1:
        return trial.height <= explicit_f(s, trial.k)

    # Step 5.2: log f is within rho of the normal approximation, t.
    cdef double rho = (k / variance) * (mul_add(k, k / 3 + 0.625, 1.0 / 6) / variance + 0.5)
    cdef double t = -k * k / (2 * variance)
    cdef double log_height = log(trial.height)
    if log_height < t - rho:
        return True
    if log_height > t + rho:
        return False
    return log_height <= stirling_log_f(s, trial.k)
