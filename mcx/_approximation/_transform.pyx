"""The map from the whole space onto a box. Unlike NumPy's functions, it rounds alike in any batch."""
import numpy as np

from libc.math cimport INFINITY, expm1, fabs, isfinite, log1p

from mcx._simd.scalar cimport portable_exp, portable_log


cdef struct Image:
    double x
    double slope  # dx / du
    double log_slope  # of its magnitude
    double log_slope_derivative


cdef inline Image onto_interval(double u, double low, double high) noexcept nogil:
    """The logistic function. It measures from the middle or the nearer end, whichever keeps more digits."""
    cdef double half_width = 0.5 * high - 0.5 * low
    cdef double odds = portable_exp(-fabs(u))
    cdef double from_end = half_width * (2 * odds / (1 + odds))
    cdef double tanh_half = -expm1(-fabs(u)) / (1 + odds) * (1 if u > 0 else -1)
    cdef double x = high - from_end if u > 0 else low + from_end
    if fabs(u) < 1:
        x = 0.5 * low + 0.5 * high + half_width * tanh_half
    cdef double log_slope = portable_log(half_width) + portable_log(2) - fabs(u) - 2 * log1p(odds)
    return Image(x=x, slope=from_end / (1 + odds), log_slope=log_slope, log_slope_derivative=-tanh_half)


cdef inline Image image_of(double u, double low, double high) noexcept nogil:
    cdef double distance
    if low == -INFINITY and high == INFINITY:
        return Image(x=u, slope=1, log_slope=0, log_slope_derivative=0)
    if low > -INFINITY and high < INFINITY:
        return onto_interval(u, low, high)
    distance = portable_exp(u)
    if high == INFINITY:
        return Image(x=low + distance, slope=distance, log_slope=u, log_slope_derivative=1)
    return Image(x=high - distance, slope=-distance, log_slope=u, log_slope_derivative=1)


def constrain(const double[:, :] u, const double[::1] low, const double[::1] high, const double[::1] fallback):
    """Return x, the log Jacobian of each row, dx / du, and the log Jacobian's gradient.

    A row that is not finite, or that rounds onto a bound, becomes `fallback`, with a log Jacobian of -inf.
    """
    cdef Py_ssize_t n = u.shape[0]
    cdef Py_ssize_t d = u.shape[1]
    x_array = np.empty((n, d))
    log_jacobian_array = np.zeros(n)
    derivatives_array = np.empty((2, n, d))
    cdef double[:, ::1] x = x_array
    cdef double[::1] log_jacobian = log_jacobian_array
    cdef double[:, :, ::1] derivatives = derivatives_array
    cdef Py_ssize_t i, j
    cdef Image image
    cdef bint is_inside
    for i in range(n):
        is_inside = True
        for j in range(d):
            image = image_of(u[i, j] if isfinite(u[i, j]) else 0, low[j], high[j])
            is_inside &= isfinite(u[i, j]) and low[j] < image.x < high[j]
            x[i, j] = image.x
            log_jacobian[i] += image.log_slope
            derivatives[0, i, j] = image.slope
            derivatives[1, i, j] = image.log_slope_derivative
        if not is_inside:
            log_jacobian[i] = -INFINITY
            for j in range(d):
                x[i, j] = fallback[j]
    return x_array, log_jacobian_array, derivatives_array[0], derivatives_array[1]
