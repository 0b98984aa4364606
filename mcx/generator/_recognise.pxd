cimport numpy as cnp


cdef enum:
    UNRECOGNISED = -1  # in place of NumPy's number for a type


cdef int float_type(object dtype) except -2
cdef int integer_type(object dtype) except -2
cdef bint real_scalar(object value, double *number, bint is_count=*) except -1
cdef object integer_scalar(object value)
cdef cnp.ndarray real_array(object value)
cdef cnp.ndarray integer_array(object value)
cdef cnp.ndarray new_array(object size, int type_number)
cdef cnp.ndarray output_array(object size, int type_number, object out)
cdef cnp.ndarray new_rows(object size, Py_ssize_t length, int type_number)
cdef cnp.ndarray broadcast_output(object size, int type_number, list arrays)
