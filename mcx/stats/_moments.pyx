"""Running weighted means and co-moments.

Each chunk of values is summarised in two passes, and summaries are merged by the pairwise formulas of Chan, Golub and
LeVeque (1979). For total weights W and w, whose means differ by delta, the mean moves by delta w / (W + w), and the
co-moments gain delta delta' W w / (W + w) beyond their sum.

Values and weights are held as multiples of a power of two that follows the largest seen, so that their squares
neither overflow nor vanish.
"""
import numpy as np

from cpython.mem cimport PyMem_RawCalloc, PyMem_RawFree
from libc.math cimport NAN, frexp, ldexp, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from mcx._simd.dispatch cimport NOT_FINITE, kernels
from mcx._simd.scalar cimport cache_aligned

cdef enum:
    CHUNK = 2048  # 16 KiB of one output, so that the second pass finds it in cache. It affects the rounding
    TILE = 16  # outputs whose chunks stay in a second-level cache while the others pass by. It changes no result
    MIN_EXPONENT = -1022  # of a normal double
    MAX_EXPONENT = 1023

cdef double MIN_EFFECTIVE_SIZE = 1 + 1e-9  # for a variance; nearer to 1, the difference from 1 may be mostly rounding


cdef struct Sums:
    Py_ssize_t k  # outputs
    double total  # the sum of the weights, in units of 2**weight_exponent
    int weight_exponent
    int *exponent  # output i is in units of 2**exponent[i]
    double *mean
    double *second  # the lower triangle of a k by k matrix: the sum of weight * deviation * deviation


cdef inline double times_two_to(double x, int exponent) noexcept nogil:
    """Return ldexp(x, exponent). Each co-moment needs several, and that call costs as much as a short dot product."""
    cdef uint64_t bits = <uint64_t>(exponent + MAX_EXPONENT) << 52
    cdef double power
    if not MIN_EXPONENT <= exponent <= MAX_EXPONENT:
        return x if x == 0 else ldexp(x, exponent)
    memcpy(&power, &bits, sizeof(power))
    return x * power


cdef inline int exponent_shift(const Sums *sums, const Sums *other, Py_ssize_t i) noexcept nogil:
    """Return the power of two that takes output i of `sums` to the larger of its two units."""
    return min(sums.exponent[i] - other.exponent[i], 0)


cdef void rescale(Sums *sums, const Sums *other) noexcept nogil:
    """Raise each unit of `sums` to that of `other`, where that is larger."""
    cdef Py_ssize_t i, j
    cdef int shift
    cdef int weight_shift = min(sums.weight_exponent - other.weight_exponent, 0)
    for i in range(sums.k):
        for j in range(i + 1):
            shift = weight_shift + exponent_shift(sums, other, i) + exponent_shift(sums, other, j)
            sums.second[i * sums.k + j] = times_two_to(sums.second[i * sums.k + j], shift)
    for i in range(sums.k):
        sums.mean[i] = ldexp(sums.mean[i], exponent_shift(sums, other, i))
        sums.exponent[i] = max(sums.exponent[i], other.exponent[i])
    sums.total = ldexp(sums.total, weight_shift)
    sums.weight_exponent -= weight_shift


cdef void merge_into(Sums *sums, Sums *other) noexcept nogil:
    """Add `other` to `sums`, using `other` as scratch space."""
    cdef Py_ssize_t i, j
    cdef Py_ssize_t k = sums.k
    if other.total == 0:
        return
    rescale(sums, other)
    rescale(other, sums)
    cdef double share = other.total / (sums.total + other.total)
    cdef double *delta = other.mean
    for i in range(k):
        delta[i] -= sums.mean[i]
        sums.mean[i] += share * delta[i]
        for j in range(i + 1):
            sums.second[i * k + j] += other.second[i * k + j] + sums.total * share * delta[i] * delta[j]
    sums.total += other.total


cdef void summarise(
    Sums *sums, const double *values, Py_ssize_t stride, const double *weights, size_t n, double *scratch
) noexcept nogil:
    """Set `sums` to the moments of n values of each output. `weights` may be NULL.

    `scratch` has rows of n: one for each output, and with weights one more for each output of a tile.

    Each mean is a rough origin plus the mean deviation from that, so a large offset costs no accuracy. The kernel
    `centre(x, n, scale, origin, out)` writes x * scale - origin, and returns the sum of those.
    """
    cdef Py_ssize_t i
    cdef Py_ssize_t k = sums.k
    cdef double scale, origin, deviation_sum
    cdef const double *row
    cdef double *deviations
    sums.total = n if weights == NULL else kernels().centre(weights, n, 1, 0, scratch)
    if sums.total == 0:
        return
    for i in range(k):
        row = values + i * stride
        deviations = scratch + i * n
        sums.exponent[i] = kernels().largest_exponent(row, n)
        scale = ldexp(1, -sums.exponent[i])
        if weights == NULL:
            origin = row[0] * scale
            deviation_sum = kernels().centre(row, n, scale, origin, deviations)
        else:  # the first value may weigh nothing and lie far off, so start from a rough mean
            kernels().centre(row, n, scale, 0, deviations)
            origin = kernels().dot(deviations, weights, n) / sums.total
            kernels().centre(deviations, n, 1, origin, deviations)
            deviation_sum = kernels().dot(deviations, weights, n)
        sums.mean[i] = origin + deviation_sum / sums.total
        kernels().centre(deviations, n, 1, deviation_sum / sums.total, deviations)
    for i in range((k + TILE - 1) // TILE):
        fill_tile(sums, i * TILE, weights, n, scratch)


cdef void fill_tile(Sums *sums, Py_ssize_t first, const double *weights, size_t n, double *deviations) noexcept nogil:
    """Set TILE rows of the co-moments, from `first` on. `deviations` is the scratch space of `summarise`."""
    cdef Py_ssize_t i, j
    cdef Py_ssize_t k = sums.k
    cdef Py_ssize_t stop = min(first + TILE, k)
    cdef size_t p
    cdef double *weighted = deviations + first * n
    if weights != NULL:
        weighted = deviations + k * n
        for i in range(first, stop):
            for p in range(n):
                weighted[(i - first) * n + p] = deviations[i * n + p] * weights[p]
    for j in range(stop):
        for i in range(max(first, j), stop):
            sums.second[i * k + j] = kernels().dot(weighted + (i - first) * n, deviations + j * n, n)


cdef void *allocate(size_t count, size_t size) except NULL:
    cdef void *memory = PyMem_RawCalloc(count, size)
    if memory == NULL:
        raise MemoryError
    return memory


cdef double moved_comoment(const Sums *sums, const Sums *centre, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    """Return a co-moment of `sums`, moved to the mean of `centre` and to the units of its outputs."""
    cdef double scale_i = times_two_to(1, sums.exponent[i] - centre.exponent[i])
    cdef double scale_j = times_two_to(1, sums.exponent[j] - centre.exponent[j])
    cdef double shift_i = scale_i * sums.mean[i] - centre.mean[i]
    cdef double shift_j = scale_j * sums.mean[j] - centre.mean[j]
    return scale_i * scale_j * sums.second[i * sums.k + j] + sums.total * (shift_i * shift_j)


cpdef double bessel_correction(double size) noexcept:
    return size / (size - 1) if size > MIN_EFFECTIVE_SIZE else NAN


def all_finite(const double[:, ::1] values):
    return values.size == 0 or kernels().largest_exponent(&values[0, 0], values.shape[0] * values.shape[1]) < NOT_FINITE


cdef class Moments:
    """The moments of k outputs. They never change, so tallies may share them."""

    cdef Sums sums

    def __cinit__(self, Py_ssize_t k):
        cdef Py_ssize_t i
        self.sums.k = k
        # Start in the smallest units, which any data will replace. Weights may be squares, hence the 2.
        self.sums.weight_exponent = 2 * MIN_EXPONENT
        self.sums.exponent = <int *>allocate(k, sizeof(int))
        self.sums.mean = <double *>allocate(k, sizeof(double))
        self.sums.second = <double *>allocate(k * k, sizeof(double))
        for i in range(k):
            self.sums.exponent[i] = MIN_EXPONENT

    def __dealloc__(self):
        PyMem_RawFree(self.sums.exponent)
        PyMem_RawFree(self.sums.mean)
        PyMem_RawFree(self.sums.second)

    @staticmethod
    def of(const double[:, ::1] values, const double[::1] weights=None, int weight_exponent=0):
        """Return the moments of k rows of n finite values, each weighing ``weights * 2**weight_exponent``."""
        cdef Py_ssize_t k = values.shape[0]
        cdef Py_ssize_t n = values.shape[1]
        cdef Py_ssize_t start = 0
        cdef Py_ssize_t count
        cdef Moments whole = Moments(k)
        cdef Moments part = Moments(k)
        cdef Py_ssize_t scratch_rows = k if weights is None else k + min(k, TILE)
        cdef void *memory = allocate(scratch_rows * min(n, CHUNK) + 8, sizeof(double))  # 8 spare for alignment
        cdef double *scratch = <double *>cache_aligned(memory)
        cdef const double *chunk_weights = NULL
        with nogil:
            while start < n:
                if weights is not None:
                    chunk_weights = &weights[start]
                part.sums.weight_exponent = weight_exponent
                count = min(n - start, CHUNK)
                summarise(&part.sums, &values[0, start], n, chunk_weights, count, scratch)
                merge_into(&whole.sums, &part.sums)
                start += CHUNK
        PyMem_RawFree(memory)
        return whole

    def merged(self, Moments other not None):
        """Return the moments of both sets of values."""
        cdef Moments result = self.copy()
        if other.sums.k != self.sums.k:
            raise ValueError(f"cannot merge {other.sums.k} outputs with {self.sums.k}")
        other = other.copy()
        merge_into(&result.sums, &other.sums)
        return result

    cdef Moments copy(self):
        cdef Moments result = Moments(self.sums.k)
        cdef Py_ssize_t i
        result.sums.total = self.sums.total
        result.sums.weight_exponent = self.sums.weight_exponent
        for i in range(self.sums.k):
            result.sums.exponent[i] = self.sums.exponent[i]
            result.sums.mean[i] = self.sums.mean[i]
        for i in range(self.sums.k * self.sums.k):
            result.sums.second[i] = self.sums.second[i]
        return result

    @property
    def has_weight(self):
        return self.sums.total > 0

    def effective_size(self, Moments squared not None):
        """Return Kish's sum(w)^2 / sum(w^2). `squared` has the same values under the squares of the weights."""
        if self.sums.total == 0:
            return 0.0
        exponent = 2 * self.sums.weight_exponent - squared.sums.weight_exponent
        return ldexp(self.sums.total * self.sums.total / squared.sums.total, exponent)

    def means(self, Moments squared not None, double size, double factor):
        """Return the means times a factor, their errors, the variances of one sample, and the means' covariance.

        That is the sum of w^2 (x - mean) (x - mean) over sum(w)^2, with Bessel's correction at the effective size.
        Powers of two are applied last, since a variance may be out of range where its root is not.
        """
        cdef const Sums *sums = &self.sums
        cdef Py_ssize_t i, j
        cdef Py_ssize_t k = sums.k
        cdef int shift, exponent
        cdef double mantissa = frexp(factor, &shift)
        cdef double correction = mantissa * mantissa * bessel_correction(size)
        cdef double unit = ldexp(1 / (sums.total * sums.total), squared.sums.weight_exponent - 2 * sums.weight_exponent)
        cdef double scaled = 0
        table = np.empty((3 + k, k))
        cdef double[:, ::1] rows = table
        for i in range(k):
            exponent = sums.exponent[i] + shift
            for j in range(i + 1):
                scaled = moved_comoment(&squared.sums, sums, i, j) * (unit * correction)
                rows[3 + i, j] = rows[3 + j, i] = times_two_to(scaled, exponent + sums.exponent[j] + shift)
            rows[0, i] = ldexp(sums.mean[i] * mantissa, exponent)
            rows[1, i] = ldexp(sqrt(scaled), exponent)  # the last was on the diagonal
            rows[2, i] = ldexp(sums.second[i * k + i] * (correction / sums.total), 2 * exponent)
        return table[0].copy(), table[1].copy(), table[2].copy(), table[3:]

    def fields(self):
        """Return the total weight, its exponent, and lists of the exponents, means and rows of co-moments."""
        cdef Py_ssize_t i, j
        cdef Py_ssize_t k = self.sums.k
        return (
            self.sums.total,
            self.sums.weight_exponent,
            [self.sums.exponent[i] for i in range(k)],
            [self.sums.mean[i] for i in range(k)],
            [[self.sums.second[max(i, j) * k + min(i, j)] for j in range(k)] for i in range(k)],
        )

    @staticmethod
    def from_fields(total, weight_exponent, exponent, mean, second):
        """Return the moments that `fields` described."""
        cdef Py_ssize_t i, j
        cdef Py_ssize_t k = len(mean)
        cdef Moments result = Moments(k)
        result.sums.total = total
        result.sums.weight_exponent = weight_exponent
        for i in range(k):
            result.sums.exponent[i] = exponent[i]
            result.sums.mean[i] = mean[i]
            for j in range(i + 1):
                result.sums.second[i * k + j] = second[i][j]
        return result
