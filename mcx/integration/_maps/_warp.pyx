"""The inner loop of `SeparableMap`."""
import numpy as np

from mcx._simd.dispatch cimport kernels


def warp(double[:, ::1] points, const double[:, :, ::1] tables):
    """Map the points in place, and return the Jacobians.

    tables[j, k] holds the coefficients of a polynomial in the position within bin k of axis j: two for a line, or
    three and a spare for a parabola.
    """
    cdef Py_ssize_t j
    cdef Py_ssize_t n = points.shape[1]
    cdef Py_ssize_t bins = tables.shape[1] - 1
    cdef bint is_quadratic = tables.shape[2] == 4
    cdef double[::1] jacobians = np.ones(n)
    with nogil:
        for j in range(points.shape[0]):
            kernels().warp(&points[j, 0], &jacobians[0], n, bins, &tables[j, 0, 0], is_quadratic)
    return np.asarray(jacobians)
