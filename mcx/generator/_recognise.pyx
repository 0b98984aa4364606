"""Recognises the arguments that the fast paths take.

Nothing here refuses an argument. Whatever is unusual or wrong gives None (or False, or UNRECOGNISED), and the call
then goes to NumPy, whose answer or exception is by definition the right one.
"""
import numpy as np

cnp.import_array()

cdef enum:
    MAX_AXES = 32  # that NumPy broadcasts

# Looked up once, to spare small calls the time.
cdef object as_dtype = np.dtype
cdef object asarray = np.asarray
cdef object empty = np.empty
cdef object float64 = np.float64
cdef object int64 = np.int64

cdef tuple INTEGER_SCALARS = (np.integer,)
cdef tuple REAL_SCALARS = (int, np.float32, np.float16, np.integer)  # besides float, which includes np.float64
cdef dict FLOAT_TYPES = {np.dtype(kind): np.dtype(kind).num for kind in (np.float32, np.float64)}
cdef dict INTEGER_TYPES = {
    np.dtype(kind): np.dtype(kind).num
    for kind in (np.bool_, np.int8, np.uint8, np.int16, np.uint16, np.int32, np.uint32, np.int64, np.uint64)
}


cdef int type_among(dtype, dict types) except -2:
    """Return NumPy's number for `dtype`, if it is one of `types`."""
    try:
        return types.get(as_dtype(dtype), UNRECOGNISED)
    except Exception:
        return UNRECOGNISED


cdef int float_type(object dtype) except -2:
    return cnp.NPY_DOUBLE if dtype is float64 else type_among(dtype, FLOAT_TYPES)


cdef int integer_type(object dtype) except -2:
    return cnp.NPY_INT64 if dtype is int64 else type_among(dtype, INTEGER_TYPES)


cdef inline bint holds_one(object value, int type_number) noexcept:
    """Return whether `value` is an array with no axes that casts safely to this type. SciPy passes parameters so."""
    if type(value) is not cnp.ndarray or cnp.PyArray_NDIM(value) > 0 or not cnp.PyArray_ISNUMBER(value):
        return False
    return cnp.PyArray_CanCastSafely(cnp.PyArray_TYPE(value), type_number)


cdef bint real_scalar(object value, double *number, bint is_count=False) except -1:
    """Return whether `value` is a single real number, and if so store it in `number`.

    NumPy takes a float as a count, but not an array that holds one.
    """
    if isinstance(value, float) or holds_one(value, cnp.NPY_INT64 if is_count else cnp.NPY_DOUBLE):
        number[0] = value
        return True
    if type(value) is not int and not isinstance(value, REAL_SCALARS):
        return False
    if cnp.is_timedelta64_object(value):  # a subclass of np.integer
        return False
    try:
        number[0] = value
    except OverflowError:
        return False
    return True


cdef object integer_scalar(object value):
    """Return `value` as an int, if it is a single integer."""
    if type(value) is int:
        return value
    if isinstance(value, INTEGER_SCALARS) and not cnp.is_timedelta64_object(value):
        return int(value)
    if holds_one(value, cnp.NPY_INT64) and cnp.PyArray_ISINTEGER(value):
        return int(value)
    return None


cdef cnp.ndarray cast_safely(value, int type_number):
    """Return `value` as a contiguous, aligned array of this type, if NumPy counts the cast as safe."""
    # Subclasses such as masked arrays bring rules of their own.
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


cdef cnp.ndarray new_array(object size, int type_number):
    """Return an uninitialised array of shape `size`."""
    cdef cnp.npy_intp length
    try:
        if type(size) is int:
            length = size
            return cnp.PyArray_EMPTY(1, &length, type_number, 0)
        return empty(size, cnp.PyArray_DescrFromType(type_number))
    except Exception:
        return None


cdef cnp.ndarray output_array(object size, int type_number, object out):
    """Return `out` if it is fit to be filled in memory order, or a new array if there is no `out`."""
    if out is None:
        return new_array(size, type_number)
    if not isinstance(out, cnp.ndarray) or cnp.PyArray_TYPE(out) != type_number:
        return None
    if not (cnp.PyArray_ISCARRAY(out) or cnp.PyArray_ISFARRAY(out)):
        return None
    if size is None:
        return out
    shape = (size,) if type(size) is int else size
    return out if type(shape) is tuple and out.shape == shape else None


cdef cnp.ndarray new_rows(object size, Py_ssize_t length, int type_number):
    """Return an uninitialised array of shape `size` + (length,)."""
    if size is None:
        return new_array(length, type_number)
    if type(size) in (tuple, list):
        return new_array((*size, length), type_number)
    size = integer_scalar(size)
    return None if size is None else new_array((size, length), type_number)


cdef bint broadcasts_to(cnp.ndarray array, cnp.ndarray out) noexcept:
    cdef int missing = cnp.PyArray_NDIM(out) - cnp.PyArray_NDIM(array)
    cdef int axis
    if missing < 0:
        return False
    for axis in range(cnp.PyArray_NDIM(array)):
        if cnp.PyArray_DIM(array, axis) not in (1, cnp.PyArray_DIM(out, missing + axis)):
            return False
    return True


cdef cnp.ndarray covering_array(list arrays, int type_number):
    """Return an uninitialised array each of whose axes, counted from the last, is as long as in any of `arrays`."""
    cdef cnp.npy_intp shape[MAX_AXES]
    cdef cnp.ndarray array
    cdef int axes = 0
    cdef int axis, place
    for place in range(MAX_AXES):
        shape[place] = 1
    for array in arrays:
        if cnp.PyArray_NDIM(array) > MAX_AXES:
            return None
        axes = max(axes, cnp.PyArray_NDIM(array))
        for axis in range(cnp.PyArray_NDIM(array)):
            place = MAX_AXES - cnp.PyArray_NDIM(array) + axis
            shape[place] = max(shape[place], cnp.PyArray_DIM(array, axis))
    try:
        return cnp.PyArray_EMPTY(axes, &shape[MAX_AXES - axes], type_number, 0)
    except Exception:
        return None


cdef cnp.ndarray broadcast_output(object size, int type_number, list arrays):
    """Return a new array, not empty, that all the parameters broadcast to."""
    cdef cnp.ndarray out = covering_array(arrays, type_number) if size is None else new_array(size, type_number)
    if out is None or cnp.PyArray_SIZE(out) == 0 or cnp.PyArray_NDIM(out) > MAX_AXES:
        return None
    for array in arrays:
        if not broadcasts_to(array, out):
            return None
    return out
