"""Loops over the boxes that have a corner at the origin."""
import numpy as np

from cpython.exc cimport PyErr_CheckSignals


def largest_gap_2d(const double[:, ::1] x):
    """For points in order of their first coordinate. Sweeps across, keeping the heights so far in order."""
    cdef Py_ssize_t i, k, n = x.shape[0]
    cdef double[::1] heights = np.ones(n + 1)
    cdef double right, gap = 0, share = 1.0 / n
    for i in range(n + 1):
        right = x[i, 0] if i < n else 1
        for k in range(i + 1):  # open boxes, which hold too few
            gap = max(gap, right * heights[k] - k * share)
        if i == n:
            return gap
        k = i
        while k and heights[k - 1] > x[i, 1]:
            heights[k] = heights[k - 1]
            k -= 1
        heights[k] = x[i, 1]
        for k in range(k, i + 1):  # closed ones, which hold too many
            gap = max(gap, (k + 1) * share - right * heights[k])
        PyErr_CheckSignals()


cdef inline bint beyond(double x, double side, bint closed) noexcept:
    return x > side if closed else x >= side


def climb(const double[:, ::1] x, const Py_ssize_t[:, ::1] orders, double[::1] corner, bint closed):
    """The gap of the box that three rounds of moving single sides lead to."""
    cdef Py_ssize_t i, j, k, inside, n = x.shape[0], d = x.shape[1]
    cdef int[::1] misses = np.zeros(n, np.intc)  # how many sides each point is beyond
    cdef double base, side, old, gap, best = 0
    for i in range(n):
        for j in range(d):
            misses[i] += beyond(x[i, j], corner[j], closed)
    for j in [*range(d)] * 3:
        old, base, inside = corner[j], 1, 0
        for k in range(d):
            base *= 1 if k == j else corner[k]
        for k in range(n + 1):
            side = x[orders[j, k], j] if k < n else 1
            if k == n or misses[orders[j, k]] == beyond(side, old, closed):
                gap = (inside + (k < n)) / <double>n - base * side if closed else base * side - inside / <double>n
                inside += 1
                if gap > best:
                    best, corner[j] = gap, side
        for i in range(n):
            misses[i] += beyond(x[i, j], corner[j], closed) - beyond(x[i, j], old, closed)
        PyErr_CheckSignals()
    return best


def overlaps(const double[:, ::1] sides):
    """The sum, over all ordered pairs of boxes with these sides, of the volume that they share."""
    cdef Py_ssize_t i, j, k
    cdef double volume, row, total = 0
    for i in range(sides.shape[0]):
        row = 0
        for k in range(i + 1):
            volume = 1 if k == i else 2
            for j in range(sides.shape[1]):
                volume *= min(sides[i, j], sides[k, j])
            row += volume
        total += row
        PyErr_CheckSignals()
    return total
