"""Turns calls for integers, bytes and choices into jobs."""
import numpy as np

cimport numpy as cnp
from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cpython.long cimport PyLong_AsUnsignedLongLongMask
from libc.stdint cimport INT64_MAX, INT64_MIN, int64_t, uint64_t

from mcx.generator._choice cimport choose_distinct, choose_weighted
from mcx.generator._driver cimport Job, new_job
from mcx.generator._integers cimport booleans_block, bytes_block, integers_block, integers_each_block
from mcx.generator._recognise cimport broadcast_output, integer_array, integer_scalar, integer_type, new_array

cnp.import_array()


cdef extern from "numpy/arrayobject.h":
    object PyArray_Scalar(void *data, cnp.dtype descr, void *base)


cdef dict LIMITS = {
    np.dtype(kind).num: (int(np.iinfo(kind).min), int(np.iinfo(kind).max))
    for kind in (np.int8, np.uint8, np.int16, np.uint16, np.int32, np.uint32, np.int64, np.uint64)
}
LIMITS[np.dtype(bool).num] = (0, 1)


cdef object between(Driver driver, low, high, size, int type_number):
    """From `low` to `high`, both included."""
    least, most = <tuple>LIMITS[type_number]
    if not least <= low <= high <= most:
        return None
    cdef cnp.dtype descr = cnp.PyArray_DescrFromType(type_number)
    cdef uint64_t single
    cdef Job job = new_job(&single, 1, cnp.PyDataType_ELSIZE(descr))
    cdef cnp.ndarray out
    job.low = PyLong_AsUnsignedLongLongMask(low)
    job.top = PyLong_AsUnsignedLongLongMask(high) - job.low
    if size is not None:
        out = new_array(size, type_number)
        if out is None:
            return None
        job.out, job.remaining = cnp.PyArray_DATA(out), cnp.PyArray_SIZE(out)
    driver.run(booleans_block if type_number == cnp.NPY_BOOL else integers_block, &job)
    return PyArray_Scalar(&single, descr, NULL) if size is None else out


cdef tuple extremes(cnp.ndarray array):
    cdef const int64_t *values = <const int64_t *>cnp.PyArray_DATA(array)
    cdef int64_t least = INT64_MAX, most = INT64_MIN
    cdef Py_ssize_t i
    for i in range(cnp.PyArray_SIZE(array)):
        least, most = min(least, values[i]), max(most, values[i])
    return least, most


cdef object between_arrays(Driver driver, low, high, size, int type_number, bint endpoint):
    dtype = cnp.PyArray_DescrFromType(type_number)
    if dtype.itemsize < 4:  # these share words between neighbours
        return None
    cdef cnp.ndarray lows = integer_array(low), highs = integer_array(high)
    if lows is None or highs is None or cnp.PyArray_NDIM(lows) + cnp.PyArray_NDIM(highs) == 0:
        return None
    least, most = <tuple>LIMITS[type_number]
    if extremes(lows)[0] < least or extremes(highs)[1] - (not endpoint) > most:
        return None
    cdef cnp.ndarray out = broadcast_output(size, cnp.NPY_INT64, lows, highs)
    if out is None or np.count_nonzero(lows > highs if endpoint else lows >= highs):
        return None
    np.subtract(highs, lows, out)  # may wrap round; the block reads it as unsigned
    if not endpoint:
        out -= 1
    cdef Job job = new_job(cnp.PyArray_DATA(out), cnp.PyArray_SIZE(out), 8)
    driver.run(integers_each_block, &job)
    out += lows
    return out.astype(dtype, copy=False)


cdef object integers(Driver driver, object low, object high, object size, object dtype, object endpoint):
    cdef int type_number = integer_type(dtype)
    if type_number == -1 or not (endpoint is True or endpoint is False):
        return None
    if high is None:
        low, high = 0, low
    first, last = integer_scalar(low), integer_scalar(high)
    if first is None or last is None:
        return between_arrays(driver, low, high, size, type_number, endpoint)
    result = between(driver, first, last if endpoint else last - 1, size, type_number)
    return dtype(result) if size is None and result is not None and (dtype is int or dtype is bool) else result


cdef object random_bytes(Driver driver, object length):
    length = integer_scalar(length)
    if length is None or not 0 < length < 2**56:
        return None
    result = PyBytes_FromStringAndSize(NULL, length)
    cdef Job job = new_job(PyBytes_AS_STRING(result), length, 1)
    driver.run(bytes_block, &job)
    return result


cdef object indices(Driver driver, object population, object size, object replace, object p, object shuffle):
    """The positions that `choice` picks: an int, or an array with at least one axis."""
    if not 0 < population <= INT64_MAX or type(replace) is not bool or type(shuffle) is not bool:
        return None
    if replace and p is None and size is None:
        return int(between(driver, 0, population - 1, None, cnp.NPY_INT64))
    if p is not None and (size is None or not replace):
        return None
    cdef cnp.ndarray out = new_array(1 if size is None else size, cnp.NPY_INT64)
    if out is None or cnp.PyArray_NDIM(out) == 0 or cnp.PyArray_SIZE(out) == 0:
        return None
    cdef Job job = new_job(cnp.PyArray_DATA(out), cnp.PyArray_SIZE(out), 8)
    if p is not None:
        # For few draws from many items, NumPy's binary search is quicker than making a table.
        return out if job.remaining >= population // 8 and choose_weighted(driver, p, population, out) else None
    if replace:
        job.top = population - 1
        driver.run(integers_block, &job)
    elif job.remaining > population:
        return None
    else:
        choose_distinct(driver, population, shuffle, out)
    return out.item() if size is None else out
