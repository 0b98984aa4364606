"""Turns calls for integers, bytes and choices into jobs.

`is_legacy` asks for the stream of `RandomState`, which masks where `Generator` multiplies.
"""
import numpy as np

cimport numpy as cnp
from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cpython.long cimport PyLong_AsUnsignedLongLongMask
from libc.stdint cimport INT64_MAX, INT64_MIN, int64_t, uint64_t
from libc.string cimport memcpy

from mcx.generator._choice cimport choose_distinct, choose_weighted
from mcx.generator._integers cimport (
    booleans_block, bytes_block, halves_per_integer, integers_block, integers_each_block, masked_integers_block,
)
from mcx.generator._job cimport Job, new_job
from mcx.generator._recognise cimport (
    UNRECOGNISED, broadcast_output, integer_array, integer_scalar, integer_type, new_array,
)

cnp.import_array()


cdef extern from "numpy/arrayobject.h":
    object PyArray_Scalar(void *data, cnp.dtype descr, void *base)


# From NumPy's number for each type, to its smallest and largest values.
cdef dict LIMITS = {
    np.dtype(kind).num: (int(np.iinfo(kind).min), int(np.iinfo(kind).max))
    for kind in (np.int8, np.uint8, np.int16, np.uint16, np.int32, np.uint32, np.int64, np.uint64)
}
LIMITS[np.dtype(bool).num] = (0, 1)

cdef object MAX_BYTES = 2**56  # a choice, beyond any memory: NumPy is left to refuse more


cdef int run_integers(Driver driver, Job *job, bint is_legacy) except -1:
    job.halves_per_trial = halves_per_integer(job)
    if is_legacy:
        return driver.run(masked_integers_block, job)
    return driver.run(integers_block, job)


cdef object between_scalars(Driver driver, low, high, size, int type_number, bint is_legacy):
    """Return integers from `low` to `high`, both included, or None if the call is one for NumPy."""
    type_min, type_max = <tuple>LIMITS[type_number]
    if not type_min <= low <= high <= type_max:
        return None
    cdef cnp.dtype descr = cnp.PyArray_DescrFromType(type_number)
    cdef uint64_t single  # has room for one value of any type
    cdef Job job = new_job(&single, 1, cnp.PyDataType_ELSIZE(descr))
    cdef cnp.ndarray out
    if is_legacy and job.itemsize < 4 and type_number != cnp.NPY_BOOL:
        return None
    # Modulo 2^64, signed and unsigned bounds are alike.
    job.low = PyLong_AsUnsignedLongLongMask(low)
    job.max_offset = PyLong_AsUnsignedLongLongMask(high) - job.low
    if size is not None:
        out = new_array(size, type_number)
        if out is None:
            return None
        job.out = cnp.PyArray_DATA(out)
        job.remaining = cnp.PyArray_SIZE(out)
    if type_number == cnp.NPY_BOOL:
        driver.run(booleans_block, &job)
    else:
        run_integers(driver, &job, is_legacy)
    return PyArray_Scalar(&single, descr, NULL) if size is None else out


cdef tuple min_and_max(cnp.ndarray array):
    """Return the smallest and largest of contiguous int64 values."""
    cdef const int64_t *values = <const int64_t *>cnp.PyArray_DATA(array)
    cdef int64_t smallest = INT64_MAX
    cdef int64_t largest = INT64_MIN
    cdef Py_ssize_t i
    for i in range(cnp.PyArray_SIZE(array)):
        smallest = min(smallest, values[i])
        largest = max(largest, values[i])
    return smallest, largest


cdef object between_arrays(Driver driver, low, high, size, int type_number, bint endpoint):
    """Return integers between bounds of which at least one is an array, or None if the call is one for NumPy."""
    dtype = cnp.PyArray_DescrFromType(type_number)
    if dtype.itemsize < 4:  # neighbouring values share a half
        return None
    cdef cnp.ndarray lows = integer_array(low)
    cdef cnp.ndarray highs = integer_array(high)
    if lows is None or highs is None or cnp.PyArray_NDIM(lows) + cnp.PyArray_NDIM(highs) == 0:
        return None
    type_min, type_max = <tuple>LIMITS[type_number]
    max_high = type_max if endpoint else type_max + 1
    if min_and_max(lows)[0] < type_min or min_and_max(highs)[1] > max_high:
        return None
    cdef cnp.ndarray out = broadcast_output(size, cnp.NPY_INT64, [lows, highs])
    if out is None:
        return None
    if np.count_nonzero(lows > highs if endpoint else lows >= highs):
        return None

    np.subtract(highs, lows, out)  # may wrap round; the block reads it as unsigned
    if not endpoint:
        out -= 1
    cdef Job job = new_job(cnp.PyArray_DATA(out), cnp.PyArray_SIZE(out), sizeof(int64_t))
    driver.run(integers_each_block, &job)
    out += lows
    return out.astype(dtype, copy=False)


cdef object integers(Driver driver, low, high, size, dtype, endpoint, bint is_legacy):
    cdef int type_number = cnp.NPY_LONG if is_legacy and dtype is int else integer_type(dtype)
    if type_number == UNRECOGNISED or not (endpoint is True or endpoint is False):
        return None
    if high is None:
        high = low
        low = 0
    scalar_low = integer_scalar(low)
    scalar_high = integer_scalar(high)
    if scalar_low is None or scalar_high is None:
        return None if is_legacy else between_arrays(driver, low, high, size, type_number, endpoint)
    if not endpoint:
        scalar_high -= 1
    result = between_scalars(driver, scalar_low, scalar_high, size, type_number, is_legacy)
    if size is None and result is not None and (dtype is int or dtype is bool):
        return dtype(result)  # NumPy gives Python's own type when asked for that
    return result


cdef object random_bytes(Driver driver, object length):
    length = integer_scalar(length)
    if length is None or not 0 < length < MAX_BYTES:
        return None
    result = PyBytes_FromStringAndSize(NULL, length)
    cdef Job job = new_job(PyBytes_AS_STRING(result), length, 1)
    driver.run(bytes_block, &job)
    return result


cdef bint pick(Driver driver, population, cnp.ndarray out, bint replace, p, bint shuffle, bint is_legacy) except -1:
    """Fill `out` with the positions that `choice` picks. Return False, with nothing drawn, to leave that to NumPy."""
    cdef size_t n = cnp.PyArray_SIZE(out)
    cdef Job job = new_job(cnp.PyArray_DATA(out), n, sizeof(int64_t))
    if p is not None:
        return replace and choose_weighted(driver, p, population, out)
    if replace:
        job.max_offset = population - 1
        run_integers(driver, &job, is_legacy)
        return True
    if is_legacy or n > population:
        return False
    choose_distinct(driver, population, shuffle, out)
    return True


cdef inline bint can_replace_positions(cnp.ndarray items):
    """Return whether the items are plain values of 8 bytes, so that each can be written over its own position."""
    return cnp.PyArray_NDIM(items) == 1 and cnp.PyArray_ITEMSIZE(items) == 8 and cnp.PyArray_ISNUMBER(items)


cdef void replace_positions(cnp.ndarray positions, cnp.ndarray items) noexcept:
    cdef int64_t *values = <int64_t *>cnp.PyArray_DATA(positions)
    cdef const char *data = cnp.PyArray_BYTES(items)
    cdef Py_ssize_t stride = cnp.PyArray_STRIDE(items, 0)
    cdef Py_ssize_t n = cnp.PyArray_SIZE(positions)
    cdef Py_ssize_t i
    for i in range(n):
        memcpy(values + i, data + values[i] * stride, 8)


cdef object choice(Driver driver, a, size, replace, p, shuffle, bint is_legacy):
    """Return the sample, along the first axis."""
    cdef bint is_array = type(a) is cnp.ndarray and cnp.PyArray_NDIM(a) > 0
    population = len(a) if is_array else integer_scalar(a)
    if population is None or not 0 < population <= INT64_MAX or type(replace) is not bool or type(shuffle) is not bool:
        return None
    if size is None and is_array and a.dtype.hasobject:  # the item might be None
        return None
    if is_legacy and (sizeof(long) != 8 or (is_array and cnp.PyArray_NDIM(a) > 1)):
        return None
    if size is None and p is None and replace:
        position = int(between_scalars(driver, 0, population - 1, None, cnp.NPY_INT64, is_legacy))
        return a.take(position, 0) if is_array else position

    cdef cnp.ndarray positions = new_array(1 if size is None else size, cnp.NPY_INT64)
    if positions is None or cnp.PyArray_NDIM(positions) == 0 or cnp.PyArray_SIZE(positions) == 0:
        return None
    out = None
    if is_array and size is not None and can_replace_positions(a):  # which spares the page faults of a second array
        out = np.empty((<object>positions).shape, a.dtype)
        positions = out.view(np.int64)
    if not pick(driver, population, positions, replace, p, shuffle, is_legacy):
        return None
    if out is not None:
        replace_positions(positions, a)
        return out
    if size is None:
        return a.take(positions.item(), 0) if is_array else positions.item()
    return a.take(positions, 0) if is_array else positions
