"""The largest and smallest values of each output."""
import numpy as np

from mcx._simd.dispatch cimport kernels


cdef inline double replace_least(double *heap, Py_ssize_t size, double value) noexcept nogil:
    """Returns the new least."""
    cdef Py_ssize_t at = 0, child = 1
    while child < size:
        child += child + 1 < size and heap[child + 1] < heap[child]
        if heap[child] >= value:
            break
        heap[at] = heap[child]
        at, child = child, 2 * child + 1
    heap[at] = value
    return heap[0]


def empty(Py_ssize_t outputs, Py_ssize_t size):
    """For each output, a heap of the largest values and one of the largest negatives."""
    return np.full((outputs, 2, size), -np.inf)


def add(double[:, :, ::1] heaps, const double[:, ::1] rows):
    cdef Py_ssize_t i, k, size = heaps.shape[2], n = rows.shape[1]
    cdef const double *row
    cdef double value, high, low
    with nogil:
        for k in range(rows.shape[0]):
            high, low = heaps[k, 0, 0], -heaps[k, 1, 0]
            row, i = &rows[k, 0], 0
            while True:
                i += kernels().first_outside(row + i, n - i, low, high)
                if i == n:
                    break
                value = row[i]
                i += 1
                if value > high:
                    high = replace_least(&heaps[k, 0, 0], size, value)
                if value < low:
                    low = -replace_least(&heaps[k, 1, 0], size, -value)


def merge(double[:, :, ::1] heaps, const double[:, :, ::1] others):
    cdef Py_ssize_t i, k, side
    for k in range(heaps.shape[0]):
        for side in range(2):
            for i in range(others.shape[2]):
                if others[k, side, i] > heaps[k, side, 0]:
                    replace_least(&heaps[k, side, 0], heaps.shape[2], others[k, side, i])
