from libc.stdint cimport uint64_t

from mcx.engines.base cimport Engine
from mcx.engines.source cimport Source


cdef enum:
    BLOCK = 1024  # words drawn at a time: with their values and a table, they fit the first-level cache


cdef enum Finish:
    AS_DRAWN
    AFFINE  # offset + scale * value
    EXP_AFFINE  # and then its exponential


cdef struct Job:
    void *out  # where the next value goes
    size_t remaining
    size_t itemsize
    Finish finish
    double offset
    double scale
    bint keep_gil
    # What these mean is up to the block function.
    double shape
    uint64_t low
    uint64_t top
    void *context


# Writes at most `job.remaining` values at `job.out`, in about a block's work, and returns how many.
ctypedef size_t (*Block)(const Source *source, Job *job) noexcept nogil


cdef class Driver:
    cdef Source source
    cdef object engine
    cdef object acquire
    cdef object release
    cdef object twin_class
    cdef Engine twin
    cdef public bint unchecked

    cdef int run(self, Block block, Job *job) except -1


cdef inline Job new_job(void *out, size_t n, size_t itemsize) noexcept nogil:
    return Job(out, n, itemsize, AS_DRAWN, 0, 1, False, 0, 0, 0, NULL)
