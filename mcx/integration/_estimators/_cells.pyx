"""Loops over points that are grouped into the cells of a grid, which are numbered with the last axis fastest.

`cells` gives each point's cell, and never falls. `counts` gives how many points each cell has, in the same order.
"""
import numpy as np

from libc.math cimport sqrt
from libc.stdint cimport int64_t

from mcx._simd.dispatch cimport kernels

cdef double MAX_SQUARE = 1e280  # leaves room to add up those of all the cells and passes without overflow


def scatter(double[:, ::1] points, const int64_t[::1] cells, tuple edges):
    """Move points of the unit cube into their cells, in place."""
    cdef const double[::1] axis
    cdef Py_ssize_t i, j, slab, slabs
    cdef int64_t next_slab_at  # the number of the cell at which this axis's slab next changes
    cdef int64_t stride = 1
    for j in reversed(range(len(edges))):
        axis = edges[j]
        slabs = axis.shape[0] - 1
        if slabs == 1:
            continue
        with nogil:
            # Since the cells never fall, counting finds each point's slab without a division.
            slab = cells[0] // stride % slabs
            next_slab_at = (cells[0] // stride + 1) * stride
            for i in range(points.shape[1]):
                while cells[i] >= next_slab_at:
                    next_slab_at += stride
                    slab = 0 if slab + 1 == slabs else slab + 1
                points[j, i] = axis[slab] + points[j, i] * (axis[slab + 1] - axis[slab])
        stride *= slabs


def scatter_evenly(double[:, ::1] points, cells, tuple shape):
    """Do what `scatter` does, faster, for a grid with so many equal slabs on each axis."""
    cdef double[::1] numbers = cells.astype(np.float64)  # the kernel divides each axis's digit out of these
    cdef Py_ssize_t j
    cdef double slabs
    for j in reversed(range(len(shape))):
        slabs = shape[j]
        if slabs > 1:
            kernels().even_slabs(&points[j, 0], &numbers[0], points.shape[1], slabs)


def centre(double[:, ::1] values, const int64_t[::1] counts, const double[::1] volumes):
    """Return the terms of the integral, and turn the values into residuals whose squares add up to its variance.

    In a cell of volume v with n >= 2 points, a term is v f / n, and a residual is v (f - mean) / sqrt(n (n - 1)).
    """
    cdef double[:, ::1] terms = np.empty((values.shape[0], values.shape[1]))
    cdef Py_ssize_t i, k, c, count
    cdef double origin, mean, reciprocal, term_scale, residual_scale
    cdef double *row
    cdef double *out
    with nogil:
        for k in range(values.shape[0]):
            row = &values[k, 0]
            out = &terms[k, 0]
            for c in range(counts.shape[0]):
                count = counts[c]
                reciprocal = 1.0 / count
                term_scale = volumes[c] * reciprocal
                residual_scale = volumes[c] * sqrt(reciprocal / (count - 1))
                # The mean is taken about the first value, so that a constant leaves residuals of exactly 0.
                origin = row[0]
                mean = 0
                for i in range(1, count):
                    mean += row[i] - origin
                mean *= reciprocal
                for i in range(count):
                    out[i] = row[i] * term_scale
                    row[i] = (row[i] - origin - mean) * residual_scale
                row += count
                out += count
    return np.asarray(terms)


def squares(const double[:, ::1] residuals, const int64_t[::1] counts, const double[::1] scales):
    """Return the sum of the squared residuals in each cell, over all the rows, with row k in units of scales[k]."""
    cdef double[::1] sums = np.zeros(counts.shape[0])
    cdef Py_ssize_t i, k, c, first
    cdef double total, reciprocal, scaled
    with nogil:
        for k in range(residuals.shape[0]):
            reciprocal = 1 / scales[k]
            first = 0
            for c in range(counts.shape[0]):
                total = 0
                for i in range(first, first + counts[c]):
                    scaled = residuals[k, i] * reciprocal
                    total += scaled * scaled
                sums[c] += min(total, MAX_SQUARE)
                first += counts[c]
    return np.asarray(sums)


def blurred(double[::1] spreads, list shape):
    """Return the array, after raising each cell in place to a fraction of its neighbours, on each axis in turn."""
    cdef Py_ssize_t i, slabs, block
    cdef Py_ssize_t step  # between neighbours on this axis
    cdef Py_ssize_t length = spreads.shape[0]  # of a block of cells that share their slabs on the earlier axes
    cdef double fraction = 0.5 / max(len(shape), 1)  # so that a cell adds about its own size to its 2 d neighbours
    cdef double *cell
    for slabs in shape:
        step = length // slabs
        for block in range(spreads.shape[0] // length):
            cell = &spreads[block * length]
            for i in range(step, length):
                cell[i] = max(cell[i], fraction * cell[i - step])
            for i in reversed(range(length - step)):
                cell[i] = max(cell[i], fraction * cell[i + step])
        length = step
    return np.asarray(spreads)
