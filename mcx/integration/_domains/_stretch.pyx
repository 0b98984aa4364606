"""Changes to points of the unit cube, in place. They have a row for each coordinate."""
from mcx._simd.dispatch cimport kernels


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
