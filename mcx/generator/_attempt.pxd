from mcx.generator._driver cimport Driver


cdef Driver checked_driver(generator, str name)
cpdef add_plain_class(kind)
cdef bint is_plain(generator) except -1
cdef object attempt(generator, str name, size, a=*, b=*, c=*)
