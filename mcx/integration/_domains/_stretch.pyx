"""Changes to points of the unit cube, in place. They have a row for each coordinate."""
import numpy as np

from libc.math cimport copysign, fabs

from mcx._simd.dispatch cimport kernels

cdef double MAX_COORDINATE = 1e305  # x and dx/du stop here, short of overflow


def stretch(double[:, ::1] points, const double[::1] starts, const double[::1] widths):
    """Map the points to a box: row j becomes starts[j] + widths[j] u."""
    cdef Py_ssize_t j
    with nogil:
        for j in range(points.shape[0]):
            if starts[j] != 0 or widths[j] != 1:
                kernels().affine(&points[j, 0], points.shape[1], starts[j], widths[j])


def clamp(double[:, ::1] points, const double[:, ::1] margins):
    """Keep row j between margins[j, 0] and margins[j, 1]. Rows that have no margins are left alone."""
    cdef Py_ssize_t j
    with nogil:
        for j in range(min(points.shape[0], margins.shape[0])):
            kernels().clamp(&points[j, 0], points.shape[1], margins[j, 0], margins[j, 1])


def open_out(const double[::1] u, double centre, double scale, double growth, double start):
    """Return x and |dx/du| for an `OpenAxis`. The C library's sinh would round differently on different processors."""
    table = np.empty((2, u.shape[0]))
    cdef double[:, ::1] out = table
    cdef double span = 1 - start
    cdef double v, t, sinh, cosh, denominator, x, slope
    cdef Py_ssize_t i
    if not u.shape[0]:
        return table[0], table[1]
    with nogil:
        for i in range(u.shape[0]):
            out[0, i] = growth * fabs(start + span * u[i])
        kernels().exponentials(&out[0, 0], u.shape[0])
        for i in range(u.shape[0]):
            v = start + span * u[i]
            t = growth * fabs(v)
            cosh = (out[0, i] + 1 / out[0, i]) / 2
            sinh = copysign(small_sinh(t) if t < 0.25 else out[0, i] - cosh, v)
            denominator = span * (1 - u[i]) * (1 + start + span * u[i])  # 1 - v**2, without the cancellation
            x = centre + scale * sinh / denominator
            slope = fabs(scale) * span * (growth * cosh + 2 * v * sinh / denominator) / denominator
            out[0, i] = min(max(x, -MAX_COORDINATE), MAX_COORDINATE)
            out[1, i] = min(slope, MAX_COORDINATE)
    return table[0], table[1]


cdef inline double small_sinh(double t) noexcept nogil:
    """Taylor's series, where a difference of exponentials would cancel. Up to 1/4 it leaves out under 1e-17."""
    cdef double s = t * t
    return t + t * s * (1.0 / 6 + s * (1.0 / 120 + s * (1.0 / 5040 + s * (1.0 / 362880 + s * (1.0 / 39916800)))))
