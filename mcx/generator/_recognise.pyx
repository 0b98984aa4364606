"""Recognises the arguments that the fast paths take.

Nothing here refuses an argument. Whatever is unusual or wrong gives None (or False, or -1), and the call then goes
to NumPy, whose answer or exception is by definition the right one.
"""
import numpy as np

from libc.math cimport INFINITY, signbit

cnp.import_array()

cdef object float64 = np.float64, int64 = np.int64, as_dtype = np.dtype, empty = np.empty, asarray = np.asarray
cdef tuple INTEGER_SCALARS = (np.integer,)
cdef tuple REAL_SCALARS = (int, np.float32, np.float16, np.integer)
cdef dict FLOAT_TYPES = {np.dtype(kind): np.dtype(kind).num for kind in (np.float32, np.float64)}
cdef dict INTEGER_TYPES = {
    np.dtype(kind): np.dtype(kind).num
    for kind in (np.bool_, np.int8, np.uint8, np.int16, np.uint16, np.int32, np.uint32, np.int64, np.uint64)
}


cdef int type_among(dtype, dict types) except -2:
    try:
        return types.get(as_dtype(dtype), -1)
    except Exception:
        return -1


cdef int float_type(object dtype) except -2:
    return cnp.NPY_DOUBLE if dtype is float64 else type_among(dtype, FLOAT_TYPES)


cdef int integer_type(object dtype) except -2:
    return cnp.NPY_INT64 if dtype is int64 else type_among(dtype, INTEGER_TYPES)


cdef bint real_scalar(object value, double *number) except -1:
    if not (isinstance(value, float) or isinstance(value, REAL_SCALARS)) or cnp.is_timedelta64_object(value):
        return False
    try:
        number[0] = value
    except OverflowError:
        return False
    return True


cdef object integer_scalar(object value):
    if type(value) is int:
        return value
    return int(value) if isinstance(value, INTEGER_SCALARS) and not cnp.is_timedelta64_object(value) else None


cdef cnp.ndarray cast_safely(value, int type_number):
    """Contiguous, aligned and native. Subclasses such as masked arrays bring rules of their own, so are left."""
    if isinstance(value, cnp.ndarray) and type(value) is not cnp.ndarray:
        return None
    try:
        return cnp.PyArray_FROM_OTF(asarray(value), type_number, cnp.NPY_ARRAY_IN_ARRAY)
    except Exception:
        return None


cdef cnp.ndarray real_array(object value):
    return cast_safely(value, cnp.NPY_DOUBLE)


cdef cnp.ndarray integer_array(object value):
    return cast_safely(value, cnp.NPY_INT64)


cdef bint all_obey(const double *values, Py_ssize_t n, Rule rule) noexcept:
    cdef Py_ssize_t i
    if rule != ANY:
        for i in range(n):
            if not values[i] >= 0 or signbit(values[i]) or (rule == FINITE_NOT_NEGATIVE and values[i] == INFINITY):
                return False
    return True


cdef cnp.ndarray new_array(object size, int type_number):
    cdef cnp.npy_intp length
    try:
        if type(size) is int:
            length = size
            return cnp.PyArray_EMPTY(1, &length, type_number, 0)
        return empty(size, cnp.PyArray_DescrFromType(type_number))
    except Exception:
        return None


cdef cnp.ndarray output_array(object size, int type_number, object out):
    """`out` if it is fit to be filled in memory order, or else a new array."""
    if out is None:
        return new_array(size, type_number)
    if not isinstance(out, cnp.ndarray) or cnp.PyArray_TYPE(out) != type_number:
        return None
    if not (cnp.PyArray_ISCARRAY(out) or cnp.PyArray_ISFARRAY(out)):
        return None
    if size is None or (type(size) in (int, tuple) and out.shape == ((size,) if type(size) is int else size)):
        return out
    return None


cdef cnp.ndarray broadcast_output(object size, int type_number, cnp.ndarray first, cnp.ndarray second):
    """A new array, not empty, that both parameters broadcast to."""
    cdef cnp.ndarray out
    try:
        if size is None:
            out = new_array(cnp.PyArray_MultiIterNew2(first, second).shape, type_number)
        else:
            out = new_array(size, type_number)
            if out is None or cnp.PyArray_MultiIterNew3(out, first, second).shape != (<object>out).shape:
                return None
    except Exception:
        return None
    return out if out is not None and cnp.PyArray_SIZE(out) else None
