"""Loops over points that are grouped into cells. `cells` gives each point's, and never falls."""
import numpy as np

from libc.math cimport sqrt
from libc.stdint cimport int64_t

from mcx._simd.dispatch cimport kernels


def scatter_evenly(double[:, ::1] points, cells, tuple shape):
    """`scatter`, for equal slabs."""
    cdef double[::1] numbers = cells.astype(np.float64)
    cdef Py_ssize_t j
    cdef double slabs
    for j in reversed(range(len(shape))):
        slabs = shape[j]
        if slabs > 1:
            kernels().even_slabs(&points[j, 0], &numbers[0], points.shape[1], slabs)


def scatter(double[:, ::1] points, const int64_t[::1] cells, tuple edges):
    """Move points of the unit cube into their cells of a grid, which are numbered with the last axis fastest."""
    cdef const double[::1] axis
    cdef Py_ssize_t i, j, slab, slabs
    cdef int64_t boundary, stride = 1
    for j in reversed(range(len(edges))):
        axis = edges[j]
        slabs = axis.shape[0] - 1
        if slabs == 1:
            continue
        with nogil:
            slab, boundary = cells[0] // stride % slabs, (cells[0] // stride + 1) * stride
            for i in range(points.shape[1]):
                while cells[i] >= boundary:
                    boundary += stride
                    slab = 0 if slab + 1 == slabs else slab + 1
                points[j, i] = axis[slab] + points[j, i] * (axis[slab + 1] - axis[slab])
        stride *= slabs


def centre(double[:, ::1] values, const int64_t[::1] counts, const double[::1] volumes):
    """Return each cell's integral. Leave residuals whose squares add up to its variance. Each count is at least 2."""
    cdef double[:, ::1] integrals = np.empty((values.shape[0], counts.shape[0]))
    cdef Py_ssize_t i, k, c, first
    cdef double origin, shift, scale
    with nogil:
        for k in range(values.shape[0]):
            first = 0
            for c in range(counts.shape[0]):
                origin, shift = values[k, first], 0
                for i in range(first + 1, first + counts[c]):
                    shift += values[k, i] - origin
                shift /= counts[c]
                integrals[k, c] = (origin + shift) * volumes[c]
                scale = volumes[c] / sqrt(<double>counts[c] * (counts[c] - 1))
                for i in range(first, first + counts[c]):
                    values[k, i] = (values[k, i] - origin - shift) * scale
                first += counts[c]
    return np.asarray(integrals)


def squares(const double[:, ::1] residuals, const int64_t[::1] counts, const double[::1] scales):
    """Their sum in each cell, over all the rows, each in its own scale."""
    cdef double[::1] sums = np.zeros(counts.shape[0])
    cdef Py_ssize_t i, k, c, first
    cdef double total, inverse
    with nogil:
        for k in range(residuals.shape[0]):
            first, inverse = 0, 1 / scales[k]
            for c in range(counts.shape[0]):
                total = 0
                for i in range(first, first + counts[c]):
                    total += (residuals[k, i] * inverse) * (residuals[k, i] * inverse)
                sums[c] += min(total, 1e280)
                first += counts[c]
    return np.asarray(sums)
