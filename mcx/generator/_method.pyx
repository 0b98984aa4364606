"""The registry of distributions, and the one way in which a call of any of them becomes a job.

As in `_recognise`, None means that the call is one for NumPy, and that nothing has been drawn.
"""
import numpy as np

from libc.float cimport DBL_MAX, FLT_MAX
from libc.math cimport floor, signbit
from libc.stdint cimport int64_t

from mcx.generator._job cimport BLOCK, column, new_job
from mcx.generator._recognise cimport (
    UNRECOGNISED, broadcast_output, float_type, integer_array, output_array, real_array, real_scalar,
)

cnp.import_array()

FINITE = Domain(low=-DBL_MAX, high=DBL_MAX, is_whole=False)
NOT_NEGATIVE = Domain(low=0, high=DBL_MAX, is_whole=False)
POSITIVE = Domain(low=1e-300, high=DBL_MAX, is_whole=False)  # clear of underflow, so that half of one is positive too
PROBABILITY = Domain(low=0, high=1, is_whole=False)
# Beyond this, rounding in the logarithms of factorials leaves most trials in doubt, and NumPy's own loop is as quick.
COUNT = Domain(low=0, high=2.0**40, is_whole=True)

cdef dict registry = {}


cdef class Method:
    """How one distribution is drawn, and which parameters that is good for."""


cdef Method register(str name, Block block, int type_number, list domains):
    """Return a new entry of the registry, whose `finish`, `check` and `halves_per_trial` the caller may then set."""
    cdef Method method = Method()
    cdef int k
    method.block = block
    method.type_number = type_number
    method.parameter_count = len(domains)
    for k in range(method.parameter_count):
        method.domains[k] = domains[k]
    registry[name] = method
    return method


cdef int register_alias(str name, str original) except -1:
    registry[name] = registry[original]
    return 0


cdef Method method_named(str name):
    return <Method>registry[name]


cdef inline bint is_within(double value, Domain domain) noexcept:
    """Return whether a number lies in the domain. NaN does not, and as in NumPy, -0.0 counts as negative."""
    return domain.low <= value <= domain.high and not (domain.low == 0 and signbit(value))


cdef bint all_within(cnp.ndarray array, Domain domain) noexcept:
    cdef const double *values = <const double *>cnp.PyArray_DATA(array)
    cdef Py_ssize_t i
    for i in range(cnp.PyArray_SIZE(array)):
        if not is_within(values[i], domain):
            return False
    return True


cdef cnp.ndarray parameter_array(object value, Domain domain):
    """Return `value` as a contiguous float64 array, if all of it lies in the domain."""
    if domain.is_whole:
        value = integer_array(value)
    cdef cnp.ndarray array = None if value is None else real_array(value)
    return array if array is not None and all_within(array, domain) else None


cdef cnp.ndarray broadcast_parameter(Parameter *parameter, cnp.ndarray array, cnp.ndarray out):
    """Describe `array` as it broadcasts to `out`. Return the array that `parameter` points into, to be kept alive."""
    cdef int missing = cnp.PyArray_NDIM(out) - cnp.PyArray_NDIM(array)
    cdef int axis
    cdef size_t repeats = 1
    cdef size_t size = 1
    cdef size_t length
    if cnp.PyArray_SIZE(array) == 1:
        parameter.value = (<const double *>cnp.PyArray_DATA(array))[0]
        return array
    # From the last axis back come those along which a value repeats, and then those along which it varies.
    for axis in reversed(range(cnp.PyArray_NDIM(array))):
        length = cnp.PyArray_DIM(out, missing + axis)
        if cnp.PyArray_DIM(array, axis) > 1:
            size *= length
        elif size == 1:
            repeats *= length
        elif length > 1 and size < <size_t>cnp.PyArray_SIZE(array):  # repeats in the midst, as in shape (3, 1, 3)
            return broadcast_parameter(parameter, np.broadcast_to(array, (<object>out).shape).copy(), out)
    parameter.values = <const double *>cnp.PyArray_DATA(array)
    parameter.size = size
    parameter.repeats = repeats
    return array


cdef bint all_pass(Check check, Job job) noexcept:
    """Return whether every combination of the job's parameters passes."""
    cdef double scratch[MAX_PARAMETERS * BLOCK]
    cdef const double *columns[MAX_PARAMETERS]
    cdef double combination[MAX_PARAMETERS]
    cdef size_t period = 1  # after which the combinations repeat
    cdef size_t i, n
    cdef int k
    for k in range(MAX_PARAMETERS):
        period = max(period, job.parameters[k].size * job.parameters[k].repeats)
    job.scratch = scratch
    while job.done < period:
        n = min(period - job.done, BLOCK)
        for k in range(MAX_PARAMETERS):
            columns[k] = column(&job, k, n)
        for i in range(n):
            for k in range(MAX_PARAMETERS):
                combination[k] = columns[k][i]
            if not check(combination):
                return False
        job.done += n
    return True


cdef Job job_for(cnp.ndarray out) noexcept:
    """Return a job that fills the whole of an array."""
    return new_job(cnp.PyArray_DATA(out), cnp.PyArray_SIZE(out), cnp.PyArray_ITEMSIZE(out))


cdef int run(Driver driver, Method method, Job *job, CachedNormal *legacy) except -1:
    job.finish = method.finish
    job.halves_per_trial = method.halves_per_trial * job.itemsize // 8
    job.legacy = legacy
    return driver.run(method.block, job)


cdef object draw_fixed(
    Driver driver, Method method, const double *values, size, int type_number, out, CachedNormal *legacy
):
    """Return values for fixed parameters: an array if there is a `size` or an `out`, and otherwise one number."""
    cdef int64_t single  # has room for one value of any type
    cdef Job job = new_job(&single, 1, 4 if type_number == cnp.NPY_FLOAT else 8)
    cdef int k
    for k in range(method.parameter_count):
        if not is_within(values[k], method.domains[k]):
            return None
        if method.domains[k].is_whole and values[k] != floor(values[k]):
            return None
    if method.check != NULL and not method.check(values):
        return None
    if size is not None or out is not None:
        out = output_array(size, type_number, out)
        if out is None:
            return None
        job = job_for(out)
    for k in range(method.parameter_count):
        job.parameters[k].value = values[k]
    run(driver, method, &job, legacy)

    if out is not None:
        return out
    if type_number == cnp.NPY_DOUBLE:
        return (<double *>&single)[0]
    if type_number == cnp.NPY_FLOAT:
        return (<float *>&single)[0]
    return single


cdef object draw_varying(Driver driver, Method method, tuple parameters, size, CachedNormal *legacy):
    """Return values for parameters of which at least one is an array."""
    cdef list arrays = []
    cdef cnp.ndarray array
    cdef int axes = 0
    cdef int k
    for k in range(method.parameter_count):
        array = parameter_array(parameters[k], method.domains[k])
        if array is None:
            return None
        axes += cnp.PyArray_NDIM(array)
        arrays.append(array)
    if axes == 0:  # NumPy reads such arrays as numbers, by other rules
        return None
    cdef cnp.ndarray out = broadcast_output(size, method.type_number, arrays)
    if out is None:
        return None

    cdef Job job = job_for(out)
    for k in range(method.parameter_count):
        arrays[k] = broadcast_parameter(&job.parameters[k], arrays[k], out)
    if method.check != NULL and not all_pass(method.check, job):
        return None
    run(driver, method, &job, legacy)
    return out


cdef object draw(Driver driver, Method method, size, a=None, b=None, c=None, CachedNormal *legacy=NULL):
    """Return what NumPy's method would for the parameters a, b and c, of which it may take fewer."""
    cdef double values[MAX_PARAMETERS]
    cdef int count = method.parameter_count
    cdef bint are_numbers = (
        (count < 1 or real_scalar(a, &values[0], method.domains[0].is_whole))
        and (count < 2 or real_scalar(b, &values[1], method.domains[1].is_whole))
        and (count < 3 or real_scalar(c, &values[2], method.domains[2].is_whole))
    )
    if are_numbers:
        return draw_fixed(driver, method, values, size, method.type_number, None, legacy)
    return draw_varying(driver, method, (a, b, c), size, legacy)


cdef object draw_as(Driver driver, Method method, size, dtype, out, a=None):
    """The same for a method that takes `dtype` and `out`, and one parameter at most."""
    cdef int type_number = float_type(dtype)
    cdef double value = 0
    if type_number == cnp.NPY_DOUBLE and out is None:
        return draw(driver, method, size, a)
    if type_number == UNRECOGNISED:
        return None
    if method.parameter_count:
        if not real_scalar(a, &value) or value > FLT_MAX:  # as a float32, NumPy warns of the overflow
            return None
        if out is not None and not (isinstance(out, cnp.ndarray) and cnp.PyArray_IS_C_CONTIGUOUS(out)):
            return None
    return draw_fixed(driver, method, &value, size, type_number, out, NULL)
