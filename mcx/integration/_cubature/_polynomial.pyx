"""Products of Legendre polynomials on the unit cube. Terms are stored with the last axis counting fastest."""
from libc.math cimport sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy

# The recurrence of the polynomials with a mean square of 1: p[n + 1] = RISE[n] s p[n] - FALL[n] p[n - 1], on (-1, 1).
cdef double RISE[MAX_NODES]
cdef double FALL[MAX_NODES]
cdef int n
for n in range(MAX_NODES):
    RISE[n] = sqrt((2.0 * n + 1) * (2 * n + 3)) / (n + 1)
    FALL[n] = n * sqrt((2.0 * n + 3) / (2 * n - 1)) / (n + 1) if n else 0


# An axis has 3, 5, 9 or 17 nodes. Each inner loop is inlined once for each, so that the compiler can unroll it.

cdef void transform(double *terms, const int *sizes, const double **matrices) noexcept nogil:
    """Multiply the terms by a matrix along each axis, in place. A matrix's columns are MAX_NODES apart."""
    cdef double other[MAX_TERMS]
    cdef double *source = terms
    cdef double *target = other
    cdef int axis
    cdef int total = sizes[0] * sizes[1] * sizes[2]
    for axis in range(AXES):
        if sizes[axis] == 1:
            continue
        elif sizes[axis] == 3:
            transform_first_axis(source, target, matrices[axis], 3, total)
        elif sizes[axis] == 5:
            transform_first_axis(source, target, matrices[axis], 5, total)
        elif sizes[axis] == 9:
            transform_first_axis(source, target, matrices[axis], 9, total)
        else:
            transform_first_axis(source, target, matrices[axis], 17, total)
        source, target = target, source
    if source != terms:
        memcpy(terms, source, total * sizeof(double))


cdef inline void transform_first_axis(
    const double *source, double *target, const double *matrix, int size, int total
) noexcept nogil:
    """It also makes that axis the last. Once each has had its turn, they are back in order."""
    cdef double sums[MAX_NODES]
    cdef int i, j, line
    cdef int lines = total // size
    for line in range(lines):
        for i in range(size):
            sums[i] = 0
        for j in range(size):
            for i in range(size):
                sums[i] += matrix[j * MAX_NODES + i] * source[j * lines + line]
        for i in range(size):
            target[line * size + i] = sums[i]


cdef double evaluate(const double *coefficients, const int *sizes, const double *t) noexcept nogil:
    """Return the polynomial at t."""
    cdef double legendre[AXES][MAX_NODES]
    cdef int counts[AXES]
    cdef int axis
    cdef int absent = (sizes[0] == 1) + (sizes[1] == 1) + (sizes[2] == 1)
    if absent == AXES:
        return coefficients[0]
    for axis in range(AXES):  # the absent axes go first, so that the inner loop has a real one
        counts[axis] = 1 if axis < absent else sizes[axis - absent]
        fill_legendre(legendre[axis], counts[axis], 0 if axis < absent else t[axis - absent])
    if counts[2] == 3:
        return contract(coefficients, legendre, counts, 3)
    if counts[2] == 5:
        return contract(coefficients, legendre, counts, 5)
    if counts[2] == 9:
        return contract(coefficients, legendre, counts, 9)
    return contract(coefficients, legendre, counts, 17)


cdef inline void fill_legendre(double *values, int count, double t) noexcept nogil:
    cdef double s = 2 * t - 1
    cdef double previous = 0
    cdef double current = 1
    cdef int i
    for i in range(count):
        values[i] = current
        current, previous = RISE[i] * s * current - FALL[i] * previous, current


cdef inline double contract(
    const double *coefficients, double legendre[][MAX_NODES], const int *counts, int last
) noexcept nogil:
    cdef double sums[MAX_NODES]
    cdef double factor
    cdef double total = 0
    cdef int i, j, k
    for k in range(last):
        sums[k] = 0
    for i in range(counts[0]):
        for j in range(counts[1]):
            factor = legendre[0][i] * legendre[1][j]
            for k in range(last):
                sums[k] += factor * coefficients[k]
            coefficients += last
    for k in range(last):
        total += sums[k] * legendre[2][k]
    return total


def subtract(
    double[:, ::1] values,
    const double[:, ::1] points,
    const int64_t[::1] boxes,
    const int64_t[:, ::1] sizes,
    const int64_t[::1] offsets,
    const double[:, ::1] coefficients,
):
    """Take from each row of values that row's polynomial in each point's box.

    The points are in their boxes' own unit cubes. Box b has sizes[b] terms on its axes, from offsets[b] on.
    """
    cdef Py_ssize_t i, row, axis
    cdef int box_sizes[AXES]
    cdef double t[AXES]
    with nogil:
        for i in range(values.shape[1]):
            for axis in range(AXES):
                box_sizes[axis] = sizes[boxes[i], axis]
                t[axis] = points[axis, i] if axis < points.shape[0] else 0.5
            for row in range(values.shape[0]):
                values[row, i] -= evaluate(&coefficients[row, offsets[boxes[i]]], box_sizes, t)
