from mcx.generator._driver cimport Driver


# Each returns what the NumPy method would, or None, with nothing drawn, if the call is one for NumPy.
cdef object integers(Driver driver, object low, object high, object size, object dtype, object endpoint)
cdef object random_bytes(Driver driver, object length)
cdef object indices(Driver driver, object population, object size, object replace, object p, object shuffle)
