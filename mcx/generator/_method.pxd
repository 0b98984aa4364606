cimport numpy as cnp

from mcx.generator._driver cimport Driver
from mcx.generator._job cimport MAX_PARAMETERS, Block, Finish, Job, Parameter
from mcx.generator._reader cimport CachedNormal


# The values of a parameter that a fast path takes. They lie within what NumPy takes.
cdef struct Domain:
    double low
    double high
    bint is_whole


# Returns whether a fast path takes this combination of parameters.
ctypedef bint (*Check)(const double *parameters) noexcept nogil


cdef class Method:
    cdef Block block
    cdef Finish finish
    cdef Check check
    cdef int type_number
    cdef int halves_per_trial  # as in Job; for float64
    cdef int parameter_count
    cdef Domain domains[MAX_PARAMETERS]


cdef Domain FINITE, NOT_NEGATIVE, POSITIVE, PROBABILITY, COUNT

cdef Method register(str name, Block block, int type_number, list domains)
cdef int register_alias(str name, str original) except -1
cdef Method method_named(str name)

cdef bint all_within(cnp.ndarray array, Domain domain) noexcept
cdef cnp.ndarray parameter_array(object value, Domain domain)
cdef cnp.ndarray broadcast_parameter(Parameter *parameter, cnp.ndarray array, cnp.ndarray out)
cdef Job job_for(cnp.ndarray out) noexcept
cdef object draw(Driver driver, Method method, size, a=*, b=*, c=*, CachedNormal *legacy=*)
cdef object draw_as(Driver driver, Method method, size, dtype, out, a=*)
