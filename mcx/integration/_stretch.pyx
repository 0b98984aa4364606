"""The map from the unit cube to a box."""
from mcx._simd.dispatch cimport kernels


def stretch(double[:, ::1] points, const double[::1] starts, const double[::1] widths):
    """In place, with a row for each coordinate."""
    cdef Py_ssize_t j
    with nogil:
        for j in range(points.shape[0]):
            if starts[j] != 0 or widths[j] != 1:
                kernels().affine(&points[j, 0], points.shape[1], starts[j], widths[j])


def clamp(double[:, ::1] points, const double[:, ::1] margins):
    """In place, with a least and a greatest value for each of the first rows."""
    cdef Py_ssize_t j
    with nogil:
        for j in range(min(points.shape[0], margins.shape[0])):
            kernels().clamp(&points[j, 0], points.shape[1], margins[j, 0], margins[j, 1])
