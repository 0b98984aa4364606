"""Products of Legendre polynomials on the unit cube. Terms are stored with the last axis counting fastest."""
from libc.math cimport sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from mcx._simd.dispatch cimport TILE, kernels

# The pairs (a, b) for the polynomials with a mean square of 1 on (-1, 1): p[n + 1] = a s p[n] - b p[n - 1].
cdef double RECURRENCE[MAX_NODES][2]
cdef int n
for n in range(MAX_NODES):
    RECURRENCE[n][0] = sqrt((2.0 * n + 1) * (2 * n + 3)) / (n + 1)
    RECURRENCE[n][1] = n * sqrt((2.0 * n + 3) / (2 * n - 1)) / (n + 1) if n else 0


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


cdef void evaluate(const double *terms, const int *sizes, int d, double *tile, int count) noexcept nogil:
    """Set the first row of a tile of AXES rows to the polynomial at so many of its points, which fill the last d.

    The absent axes go first, so that the kernel's inner loop has a real one.
    """
    cdef int counts[AXES]
    cdef int axis
    for axis in range(AXES):
        counts[axis] = 1 if axis < AXES - d else sizes[axis - (AXES - d)]
    kernels().tile_polynomial(terms, counts, &RECURRENCE[0][0], tile, count)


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
    cdef int d = points.shape[0]
    cdef Py_ssize_t start = 0
    cdef Py_ssize_t row, box
    cdef int i, axis, count
    cdef int box_sizes[AXES]
    cdef double tile[AXES][TILE]
    memset(tile, 0, sizeof(tile))
    with nogil:
        while start < values.shape[1]:
            box = boxes[start]
            count = 1
            while count < TILE and start + count < values.shape[1] and boxes[start + count] == box:
                count += 1
            for axis in range(AXES):
                box_sizes[axis] = sizes[box, axis]
            for row in range(values.shape[0]):
                for axis in range(d):
                    for i in range(count):
                        tile[AXES - d + axis][i] = points[axis, start + i]
                evaluate(&coefficients[row, offsets[box]], box_sizes, d, &tile[0][0], count)
                for i in range(count):
                    values[row, start + i] -= tile[0][i]
            start += count
