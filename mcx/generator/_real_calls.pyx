"""Turns calls for real-valued distributions into jobs."""
import numpy as np

cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from libc.float cimport FLT_MAX
from libc.math cimport exp

from mcx.generator._driver cimport AFFINE, EXP_AFFINE, Job, new_job
from mcx.generator._gamma cimport gamma_block, gamma_each_block
from mcx.generator._reals cimport uniform_block
from mcx.generator._recognise cimport (
    FINITE_NOT_NEGATIVE, NOT_NEGATIVE, Rule, all_obey, broadcast_output, float_type, output_array, real_array,
    real_scalar,
)

cnp.import_array()

cdef object errstate = np.errstate, add = np.add, subtract = np.subtract, multiply = np.multiply, copyto = np.copyto


cdef object fill(Driver driver, Block block, Job job, cnp.ndarray array):
    if array is None:
        return None
    job.out, job.remaining, job.itemsize = cnp.PyArray_DATA(array), cnp.PyArray_SIZE(array), cnp.PyArray_ITEMSIZE(array)
    driver.run(block, &job)
    return array


cdef object draw(Driver driver, Block block, Job job, size, int type_number, out):
    cdef double wide
    cdef float narrow
    if type_number == -1:
        return None
    if size is not None or out is not None:
        return fill(driver, block, job, output_array(size, type_number, out))
    job.remaining = 1
    if type_number == cnp.NPY_DOUBLE:
        job.out, job.itemsize = &wide, 8
        driver.run(block, &job)
        return wide
    job.out, job.itemsize = &narrow, 4
    driver.run(block, &job)
    return narrow


cdef inline Job plain_job() noexcept:
    return new_job(NULL, 0, 0)


cdef inline Job affine_job(Finish finish, double offset, double scale) noexcept:
    cdef Job job = plain_job()
    job.finish, job.offset, job.scale = finish, offset, scale
    return job


cdef bint obeys(cnp.ndarray array, Rule rule) noexcept:
    return array is not None and all_obey(<double *>cnp.PyArray_DATA(array), cnp.PyArray_SIZE(array), rule)


cdef bint has_axes(cnp.ndarray first, cnp.ndarray second) noexcept:
    return first is not None and second is not None and cnp.PyArray_NDIM(first) + cnp.PyArray_NDIM(second) > 0


cdef object standard(Driver driver, Block block, object size, object dtype, object out):
    return draw(driver, block, plain_job(), size, float_type(dtype), out)


cdef object scaled_by_arrays(Driver driver, Block block, Finish finish, offsets, scales, size):
    cdef cnp.ndarray out = fill(driver, block, plain_job(), broadcast_output(size, cnp.NPY_DOUBLE, offsets, scales))
    if out is None:
        return None
    with errstate(all="ignore"):  # NumPy's C loop overflows quietly
        add(multiply(out, scales, out), offsets, out)
    cdef double *values = <double *>cnp.PyArray_DATA(out)
    cdef Py_ssize_t i
    if finish == EXP_AFFINE:  # np.exp does not round as the C library's does
        for i in range(cnp.PyArray_SIZE(out)):
            values[i] = exp(values[i])
            if i & 0xFFFFF == 0:
                PyErr_CheckSignals()
    return out


cdef object scaled(Driver driver, Block block, Finish finish, object offset, object scale, object size):
    cdef double a, b
    if real_scalar(offset, &a) and real_scalar(scale, &b):
        if not all_obey(&b, 1, NOT_NEGATIVE):
            return None
        return draw(driver, block, affine_job(finish, a, b), size, cnp.NPY_DOUBLE, None)
    cdef cnp.ndarray offsets = real_array(offset), scales = real_array(scale)
    if not (has_axes(offsets, scales) and obeys(scales, NOT_NEGATIVE)):
        return None
    return scaled_by_arrays(driver, block, finish, offsets, scales, size)


cdef object uniform(Driver driver, object low, object high, object size):
    cdef double a, b
    if real_scalar(low, &a) and real_scalar(high, &b):
        b -= a
        if not all_obey(&b, 1, FINITE_NOT_NEGATIVE):
            return None
        return draw(driver, uniform_block, affine_job(AFFINE, a, b), size, cnp.NPY_DOUBLE, None)
    cdef cnp.ndarray lows = real_array(low), highs = real_array(high)
    if not has_axes(lows, highs):
        return None
    try:
        with errstate(all="ignore"):
            widths = subtract(highs, lows, order="C")
    except ValueError:
        return None
    if not obeys(widths, FINITE_NOT_NEGATIVE):
        return None
    return scaled_by_arrays(driver, uniform_block, AFFINE, lows, widths, size)


cdef object gamma(Driver driver, object shape, object scale, object size, object dtype, object out):
    """`scale` is None for `standard_gamma`."""
    cdef Job job = plain_job()
    cdef int type_number = float_type(dtype)
    if out is not None and not (isinstance(out, cnp.ndarray) and cnp.PyArray_IS_C_CONTIGUOUS(out)):
        return None
    if real_scalar(shape, &job.shape) and (scale is None or real_scalar(scale, &job.scale)):
        if not (all_obey(&job.shape, 1, NOT_NEGATIVE) and all_obey(&job.scale, 1, NOT_NEGATIVE)):
            return None
        if type_number == cnp.NPY_FLOAT and job.shape > FLT_MAX:  # NumPy warns of the overflow
            return None
        if scale is not None:
            job.finish = AFFINE
        return draw(driver, gamma_block, job, size, type_number, out)
    if type_number != cnp.NPY_DOUBLE or out is not None:
        return None
    cdef cnp.ndarray shapes = real_array(shape), scales = shapes if scale is None else real_array(scale)
    if not (has_axes(shapes, scales) and obeys(shapes, NOT_NEGATIVE) and obeys(scales, NOT_NEGATIVE)):
        return None
    out = broadcast_output(size, cnp.NPY_DOUBLE, shapes, scales)
    if out is None:
        return None
    if cnp.PyArray_SIZE(shapes) == 1:
        job.shape = (<double *>cnp.PyArray_DATA(shapes))[0]
        fill(driver, gamma_block, job, out)
    else:
        copyto(out, shapes)
        fill(driver, gamma_each_block, job, out)
    if scale is not None:
        with errstate(all="ignore"):
            multiply(out, scales, out)
    return out
