"""Loops for maps that treat each axis alone, by bins that are equally likely."""
import numpy as np

from libc.math cimport sqrt

from mcx._simd.dispatch cimport kernels

cdef double GRADE = 4  # the most by which a bin may be wider than the next
cdef double SURE = 9  # a squared number of standard deviations


def warp(double[:, ::1] points, const double[:, :, ::1] tables):
    """Map in place, and return the Jacobians."""
    cdef double[::1] jacobians = np.ones(points.shape[1])
    cdef Py_ssize_t j, n = points.shape[1]
    with nogil:
        for j in range(points.shape[0]):
            kernels().warp(&points[j, 0], &jacobians[0], n, tables.shape[1] - 1, &tables[j, 0, 0], tables.shape[2] == 4)
    return np.asarray(jacobians)


def accumulate(double[:, :, ::1] sums, const double[:, ::1] points, const double[::1] weights):
    """Add each weight, and its square, to its bin on every axis. Coordinates are below 1."""
    cdef Py_ssize_t i, j
    cdef double bins = sums.shape[1], weight
    cdef double *row
    cdef double *pair
    with nogil:
        for j in range(points.shape[0]):
            row = &sums[j, 0, 0]
            for i in range(points.shape[1]):
                pair, weight = row + 2 * <int>(points[j, i] * bins), weights[i]
                pair[0] += weight
                pair[1] += weight * weight


cdef void blur(const double *values, double *out, Py_ssize_t n, Py_ssize_t reach) noexcept nogil:
    cdef Py_ssize_t k, left, right
    for k in range(n):
        left = k - reach if k >= reach else reach - k - 1
        right = k + reach if k + reach < n else 2 * n - 1 - k - reach
        out[k] = 0.5 * values[k] + 0.25 * (values[left] + values[right])


def denoised(const double[:, :, ::1] sums, double count):
    """Each bin's sum over the mean, keeping only the detail that stands out from the noise. A bin has `count` samples.

    The sums are blurred over ever longer reaches. The ratio of one blur to the next is shrunk towards 1, by how much it
    exceeds its error, either there or along the whole axis, and the ratios are multiplied up again.
    """
    cdef Py_ssize_t j, k, reach, n = sums.shape[1]
    cdef double[:, ::1] out = np.ones((sums.shape[0], n)), work = np.empty((5, n))
    cdef double *fine = &work[0, 0]
    cdef double *coarse = &work[1, 0]
    cdef double *noise = &work[2, 0]
    cdef double *wide_noise = &work[3, 0]
    cdef double *squares = &work[4, 0]
    cdef double share, total, overall, kept
    with nogil:
        for j in range(sums.shape[0]):
            for k in range(n):
                fine[k] = sums[j, k, 0]
                noise[k] = max(sums[j, k, 1] - fine[k] * fine[k] / count, 1e-20 * sums[j, k, 1])
                noise[k] *= count / (count - 1)
            reach = 1
            while reach <= n:
                blur(fine, coarse, n, reach)
                blur(noise, wide_noise, n, reach)
                share, total = 0.375 if reach == 1 else 0.2 / reach, 0
                for k in range(n):
                    squares[k] = (fine[k] - coarse[k]) * (fine[k] - coarse[k]) / (share * wide_noise[k] + 1e-300)
                    total += min(squares[k], 4 * SURE)
                overall = 1 - (1 + 3 * sqrt(2.0 * reach / n)) * n / (total + 1e-300)
                for k in range(n):
                    kept = max(overall, 1 - SURE / (squares[k] + 1e-300))
                    if kept > 0 and coarse[k] > 0:
                        out[j, k] *= 1 + kept * (fine[k] / coarse[k] - 1)
                fine, coarse, noise, wide_noise = coarse, fine, wide_noise, noise
                reach *= 2
    return np.asarray(out)


cdef void divide(const double *old, const double *masses, Py_ssize_t n, double *new, Py_ssize_t count) noexcept nogil:
    """Edges of bins with equal masses."""
    cdef Py_ssize_t i, k = 0
    cdef double total = 0, below = 0, wanted
    for i in range(n):
        total += masses[i]
    for i in range(1, count):
        wanted = total * i / count
        while k < n - 1 and below + masses[k] <= wanted:
            below += masses[k]
            k += 1
        new[i] = old[k] + (old[k + 1] - old[k]) * min((wanted - below) / masses[k], 1)
    new[0], new[count] = 0, 1


cdef Py_ssize_t grade(const double *edges, Py_ssize_t n, double *out, Py_ssize_t room) noexcept nogil:
    """Cut each bin that is far wider than the one before. `out` is mirrored, so a second call does the other side."""
    cdef Py_ssize_t k, count = 0
    cdef double at, width = 1
    out[0] = edges[0]
    for k in range(n):
        at = edges[k]
        while edges[k + 1] - at > 1.001 * GRADE * width and count + n - k < room:
            width = min(GRADE * width, 0.5 * (edges[k + 1] - at))
            at += width
            count += 1
            out[count] = at
        width = max(edges[k + 1] - at, 1e-300)
        count += 1
        out[count] = edges[k + 1]
    for k in range(count // 2 + 1):
        out[k], out[count - k] = -out[count - k], -out[k]
    return count


def rebinned(const double[:, ::1] edges, const double[:, ::1] masses, Py_ssize_t count):
    """New edges, of bins with equal masses; but they widen gradually, so that the far side of a jump is sampled."""
    cdef double[:, ::1] out = np.empty((edges.shape[0], count + 1)), work = np.empty((2, 2 * count + 1))
    cdef Py_ssize_t j, k, widest, even, made
    cdef double *new
    with nogil:
        for j in range(edges.shape[0]):
            new, even = &out[j, 0], count
            while True:
                divide(&edges[j, 0], &masses[j, 0], masses.shape[1], new, even)
                made = grade(new, even, &work[0, 0], count if 2 * even <= count + 1 else 2 * count)
                made = grade(&work[0, 0], made, &work[1, 0], count if 2 * even <= count + 1 else 2 * count)
                if made <= count:
                    break
                even = max(even - (made - count), (count + 1) // 2)
            for k in range(made + 1):
                new[k] = work[1, k]
            while made < count:
                widest = 0
                for k in range(made):
                    widest = k if new[k + 1] - new[k] > new[widest + 1] - new[widest] else widest
                made += 1
                for k in range(made, widest, -1):
                    new[k] = new[k - 1]
                new[widest + 1] = 0.5 * (new[widest] + new[widest + 2])
    return np.asarray(out)
