"""Loops over weighted particles."""
import numpy as np

from libc.math cimport ceil
from libc.stdint cimport int64_t

cdef double MOST_COPIES = 64


def copies(double[::1] weights, const double[:] lows, const double[:] highs, const double[::1] uniforms):
    """How many copies of each particle go on, and how many in all. The weights become those of a copy."""
    cdef int64_t[::1] counts = np.empty(weights.shape[0], np.int64)
    cdef Py_ssize_t i, total = 0
    cdef double survivor
    with nogil:
        for i in range(weights.shape[0]):
            if weights[i] > highs[i]:
                counts[i] = <int64_t>min(ceil(weights[i] / highs[i]), MOST_COPIES)
                weights[i] /= counts[i]
            elif weights[i] < lows[i]:
                survivor = min(2 * lows[i], 0.5 * lows[i] + 0.5 * highs[i])
                counts[i] = uniforms[i] * survivor < weights[i]
                weights[i] = survivor
            else:
                counts[i] = weights[i] > 0
            total += counts[i]
    return np.asarray(counts), total


def credit(double[:, ::1] totals, const int64_t[::1] histories, const double[:, :] scores):
    """Add each particle's scores to its history's."""
    cdef Py_ssize_t i, k
    with nogil:
        for i in range(scores.shape[0]):
            for k in range(scores.shape[1]):
                totals[histories[i], k] += scores[i, k]
