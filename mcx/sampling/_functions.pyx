"""Functions of contiguous float64 arrays, in place, that give the same bits on every processor, as NumPy's do not."""
from libc.math cimport sqrt

from mcx._simd.dispatch cimport kernels

ctypedef void (*InPlace)(double *values, size_t n) noexcept nogil


cdef object apply(InPlace kernel, array):
    cdef double[::1] values = array.reshape(-1)
    if not array.flags.c_contiguous:
        raise ValueError("the array must be contiguous")
    if values.shape[0]:
        with nogil:
            kernel(&values[0], values.shape[0])
    return array


cdef void cotangents(double *values, size_t n) noexcept nogil:
    cdef double sines[512]
    cdef size_t i, count
    while n:
        count = min(n, 512)
        kernels().affine(values, count, 0, 0.5)
        kernels().turns(values, sines, count)
        for i in range(count):
            values[i] /= -sines[i]
        values += count
        n -= count


def log(array):
    """Of numbers that are not negative."""
    return apply(kernels().logarithms, array)


def exp(array):
    return apply(kernels().exponentials, array)


def normal_quantiles(array):
    return apply(kernels().normal_quantiles, array)


def cauchy_quantiles(array):
    """Of numbers strictly between 0 and 1."""
    return apply(cotangents, array)


def normalise(double[:, ::1] rows, const double[::1] extra=None):
    """Divide each row by the root of its sum of squares plus its `extra`."""
    cdef Py_ssize_t i, j
    cdef double total
    with nogil:
        for i in range(rows.shape[0]):
            total = 0 if extra is None else extra[i]
            for j in range(rows.shape[1]):
                total += rows[i, j] * rows[i, j]
            if total == 0:  # any direction will do
                rows[i, 0] = total = 1
            total = sqrt(total)
            for j in range(rows.shape[1]):
                rows[i, j] /= total
