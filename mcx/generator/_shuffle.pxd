cimport numpy as cnp

from mcx.generator._driver cimport Driver


cdef int shuffle_rows(Driver driver, cnp.ndarray array) except -1
cdef int shuffle_list(Driver driver, list items) except -1
cdef int shuffle_tail(Driver driver, cnp.ndarray indices, size_t swaps) except -1
