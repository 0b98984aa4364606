cimport numpy as cnp

from mcx.generator._driver cimport Driver


# Both fill `out`, which is contiguous int64.
cdef bint choose_weighted(Driver driver, object p, Py_ssize_t population, cnp.ndarray out) except -1
cdef int choose_distinct(Driver driver, Py_ssize_t population, bint shuffle, cnp.ndarray out) except -1
