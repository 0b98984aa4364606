"""Running weighted means and co-moments, merged by the formulas of Chan, Golub and LeVeque (1979).

Values and weights are held as multiples of a power of two that follows the largest seen, so that their squares
neither overflow nor vanish.
"""
from cpython.mem cimport PyMem_RawCalloc, PyMem_RawFree
from libc.math cimport ldexp

from mcx._simd.dispatch cimport NOT_FINITE, kernels

cdef enum:
    CHUNK = 2048
    LEAST_EXPONENT = -1022


cdef struct Sums:
    Py_ssize_t k
    double total  # the sum of the weights, in units of 2**weight_exponent
    int weight_exponent
    int *exponent  # output i is in units of 2**exponent[i]
    double *mean
    double *second  # the lower triangle of a k by k matrix: the sum of weight * deviation * deviation


cdef void rescale(Sums *sums, const Sums *other) noexcept nogil:
    """Move to units that suit both."""
    cdef Py_ssize_t i, j
    cdef int weight_shift = min(sums.weight_exponent - other.weight_exponent, 0)
    for i in range(sums.k):
        for j in range(i + 1):
            sums.second[i * sums.k + j] = ldexp(
                sums.second[i * sums.k + j],
                weight_shift + min(sums.exponent[i] - other.exponent[i], 0)
                + min(sums.exponent[j] - other.exponent[j], 0),
            )
    for i in range(sums.k):
        sums.mean[i] = ldexp(sums.mean[i], min(sums.exponent[i] - other.exponent[i], 0))
        sums.exponent[i] = max(sums.exponent[i], other.exponent[i])
    sums.total = ldexp(sums.total, weight_shift)
    sums.weight_exponent -= weight_shift


cdef void absorb(Sums *sums, Sums *other) noexcept nogil:
    """Add `other` to `sums`, and spoil it."""
    cdef Py_ssize_t i, j, k = sums.k
    if other.total == 0:
        return
    rescale(sums, other)
    rescale(other, sums)
    cdef double share = other.total / (sums.total + other.total)
    cdef double *gap = other.mean
    for i in range(k):
        gap[i] -= sums.mean[i]
        sums.mean[i] += share * gap[i]
        for j in range(i + 1):
            sums.second[i * k + j] += other.second[i * k + j] + sums.total * share * gap[i] * gap[j]
    sums.total += other.total


cdef void summarise(
    Sums *sums, const double *values, Py_ssize_t stride, const double *weights, size_t n, double *scratch
) noexcept nogil:
    """Two passes over n values of each output. `scratch` holds k + 1 rows of n."""
    cdef Py_ssize_t i, j, k = sums.k
    cdef size_t p
    cdef double scale, origin, shift
    cdef double *row
    cdef double *weighted = scratch + k * n
    sums.total = n if weights == NULL else kernels().centre(weights, n, 1, 0, weighted)
    if sums.total == 0:
        return
    for i in range(k):
        row = scratch + i * n
        sums.exponent[i] = kernels().largest_exponent(values + i * stride, n)
        scale = ldexp(1, -sums.exponent[i])
        origin = values[i * stride] * scale if weights == NULL else 0
        shift = kernels().centre(values + i * stride, n, scale, origin, row)
        if weights != NULL:  # the first value may weigh nothing and lie far off, so start from a rough mean
            origin = kernels().dot(row, weights, n) / sums.total
            kernels().centre(row, n, 1, origin, row)
            shift = kernels().dot(row, weights, n)
        sums.mean[i] = origin + shift / sums.total
        kernels().centre(row, n, 1, shift / sums.total, row)
        if weights != NULL:
            for p in range(n):
                weighted[p] = row[p] * weights[p]
        for j in range(i + 1):
            sums.second[i * k + j] = kernels().dot(row if weights == NULL else weighted, scratch + j * n, n)


cdef void *allocate(size_t count, size_t size) except NULL:
    cdef void *memory = PyMem_RawCalloc(count, size)
    if memory == NULL:
        raise MemoryError
    return memory


def all_finite(const double[:, ::1] values):
    return values.size == 0 or kernels().largest_exponent(&values[0, 0], values.shape[0] * values.shape[1]) < NOT_FINITE


cdef class Moments:
    """The moments of k outputs."""

    cdef Sums sums

    def __cinit__(self, Py_ssize_t k):
        cdef Py_ssize_t i
        self.sums.k = k
        self.sums.weight_exponent = 2 * LEAST_EXPONENT
        self.sums.exponent = <int *>allocate(k, sizeof(int))
        self.sums.mean = <double *>allocate(k, sizeof(double))
        self.sums.second = <double *>allocate(k * k, sizeof(double))
        for i in range(k):
            self.sums.exponent[i] = LEAST_EXPONENT

    def __dealloc__(self):
        PyMem_RawFree(self.sums.exponent)
        PyMem_RawFree(self.sums.mean)
        PyMem_RawFree(self.sums.second)

    @staticmethod
    def of(const double[:, ::1] values, const double[::1] weights=None, int weight_exponent=0):
        """The moments of k rows of n finite values, each weighing ``weights * 2**weight_exponent``."""
        cdef Py_ssize_t count, start = 0, k = values.shape[0], n = values.shape[1]
        cdef Moments whole = Moments(k), part = Moments(k)
        cdef double *scratch = <double *>allocate((k + 1) * min(n, CHUNK) + 1, sizeof(double))
        cdef const double *each = NULL
        with nogil:
            while start < n:
                if weights is not None:
                    each = &weights[start]
                part.sums.weight_exponent = weight_exponent
                count = min(n - start, CHUNK)
                summarise(&part.sums, &values[0, start], n, each, count, scratch)
                absorb(&whole.sums, &part.sums)
                start += CHUNK
        PyMem_RawFree(scratch)
        return whole

    def merged(self, Moments other not None):
        """The moments of both sets of values."""
        cdef Moments result = self.copy()
        if other.sums.k != self.sums.k:
            raise ValueError(f"cannot merge {other.sums.k} outputs with {self.sums.k}")
        other = other.copy()
        absorb(&result.sums, &other.sums)
        return result

    cdef Moments copy(self):
        cdef Moments result = Moments(self.sums.k)
        cdef Py_ssize_t i
        result.sums.total, result.sums.weight_exponent = self.sums.total, self.sums.weight_exponent
        for i in range(self.sums.k):
            result.sums.exponent[i], result.sums.mean[i] = self.sums.exponent[i], self.sums.mean[i]
        for i in range(self.sums.k * self.sums.k):
            result.sums.second[i] = self.sums.second[i]
        return result

    def fields(self):
        """The total weight, its exponent, and lists of the exponents, means and rows of co-moments."""
        cdef Py_ssize_t i, j, k = self.sums.k
        return (
            self.sums.total,
            self.sums.weight_exponent,
            [self.sums.exponent[i] for i in range(k)],
            [self.sums.mean[i] for i in range(k)],
            [[self.sums.second[max(i, j) * k + min(i, j)] for j in range(k)] for i in range(k)],
        )

    @staticmethod
    def from_fields(total, weight_exponent, exponent, mean, second):
        cdef Py_ssize_t i, j, k = len(mean)
        cdef Moments result = Moments(k)
        result.sums.total, result.sums.weight_exponent = total, weight_exponent
        for i in range(k):
            result.sums.exponent[i], result.sums.mean[i] = exponent[i], mean[i]
            for j in range(i + 1):
                result.sums.second[i * k + j] = second[i][j]
        return result
