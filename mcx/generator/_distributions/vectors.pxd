from mcx.generator._driver cimport Driver
from mcx.generator._reader cimport CachedNormal


# Each returns what the NumPy method would, or None, with nothing drawn, if the call is one for NumPy.
cdef object dirichlet(Driver driver, object alpha, object size, CachedNormal *legacy)
cdef object multinomial(Driver driver, object n, object pvals, object size)
cdef object multivariate_hypergeometric(Driver driver, object colors, object nsample, object size)
