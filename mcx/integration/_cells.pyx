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
    """Return the terms of the integral. Leave residuals whose squares add up to its variance. Counts are at least 2."""
    cdef double[:, ::1] terms = np.empty((values.shape[0], values.shape[1]))
    cdef Py_ssize_t i, k, c, count
    cdef double origin, shift, each, share, scale
    cdef double *row
    cdef double *out
    with nogil:
        for k in range(values.shape[0]):
            row, out = &values[k, 0], &terms[k, 0]
            for c in range(counts.shape[0]):
                count, origin, shift = counts[c], row[0], 0
                each = 1.0 / count
                share, scale = volumes[c] * each, volumes[c] * sqrt(each / (count - 1))
                for i in range(1, count):
                    shift += row[i] - origin
                shift *= each
                for i in range(count):
                    out[i], row[i] = row[i] * share, (row[i] - origin - shift) * scale
                row += count
                out += count
    return np.asarray(terms)


def blurred(double[::1] sizes, list shape):
    """In place, on each axis of a grid in turn, raise each cell to a fraction of its neighbours."""
    cdef Py_ssize_t i, slabs, block, step, stride = sizes.shape[0]
    cdef double fraction = 0.5 / max(len(shape), 1)
    cdef double *at
    for slabs in shape:
        step = stride // slabs
        for block in range(sizes.shape[0] // stride):
            at = &sizes[block * stride]
            for i in range(step, stride):
                at[i] = max(at[i], fraction * at[i - step])
            for i in reversed(range(stride - step)):
                at[i] = max(at[i], fraction * at[i + step])
        stride = step
    return np.asarray(sizes)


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
