"""The indices that NumPy's `choice` picks."""
import numpy as np

from libc.math cimport fabs
from libc.stdint cimport UINT32_MAX, int64_t, uint32_t, uint64_t

from mcx.engines.source cimport Source, fill_doubles
from mcx.generator._driver cimport BLOCK, Job, new_job
from mcx.generator._guide cimport Guide, look_up, new_guide, power_of_two
from mcx.generator._integers cimport draw_each
from mcx.generator._recognise cimport real_array
from mcx.generator._shuffle cimport shuffle_tail

cnp.import_array()


cdef size_t weighted_block(const Source *source, Job *job) noexcept nogil:
    cdef Guide guide = (<Guide *>job.context)[0]
    cdef double uniforms[BLOCK]
    cdef int64_t *out = <int64_t *>job.out
    cdef size_t k, n = min(job.remaining, BLOCK)
    fill_doubles(source, uniforms, n)
    for k in range(n):
        out[k] = look_up(guide, uniforms[k])
    return n


cdef bint choose_weighted(Driver driver, object p, Py_ssize_t population, cnp.ndarray out) except -1:
    """Returns False, with nothing drawn, unless p is sound."""
    cdef cnp.ndarray weights = real_array(p)
    if weights is None or cnp.PyArray_NDIM(weights) != 1 or cnp.PyArray_SIZE(weights) != population:
        return False
    if population > UINT32_MAX:
        return False
    cdef cnp.ndarray sums = np.empty(population)
    cdef double *cumulative = <double *>cnp.PyArray_DATA(sums)
    cdef const double *each = <const double *>cnp.PyArray_DATA(weights)
    cdef double total = 0, least = 0
    cdef Py_ssize_t i
    for i in range(population):
        total += each[i]
        least = min(least, each[i])
        cumulative[i] = total
    # Well inside NumPy's tolerance, the square root of p's precision; near the line NumPy decides.
    cdef double tolerance = 1e-4 if isinstance(p, cnp.ndarray) and p.dtype == np.float32 else 1e-8
    if least < 0 or not fabs(total - 1) < tolerance - 2e-16 * population:
        return False
    for i in range(population):
        cumulative[i] /= total
    cdef size_t cells = power_of_two(min(2 * population, cnp.PyArray_SIZE(out)))
    cdef cnp.ndarray starts = np.empty(cells, np.uint32)
    cdef Guide guide = new_guide(cumulative, <uint32_t *>cnp.PyArray_DATA(starts), cells)
    cdef Job job = new_job(cnp.PyArray_DATA(out), cnp.PyArray_SIZE(out), 8)
    job.context = &guide
    driver.run(weighted_block, &job)
    return True


cdef struct Seen:
    uint64_t *slots  # a member plus one, or 0
    int bits


cdef inline bint add_if_new(Seen seen, uint64_t value) noexcept nogil:
    cdef size_t slot = value * 0x9E3779B97F4A7C15ULL >> (64 - seen.bits)
    while seen.slots[slot]:
        if seen.slots[slot] == value + 1:
            return False
        slot = (slot + 1) & ((<size_t>1 << seen.bits) - 1)
    seen.slots[slot] = value + 1
    return True


cdef size_t floyd_block(const Source *source, Job *job) noexcept nogil:
    """Floyd's sampling without replacement from `job.top` items."""
    cdef Seen seen = (<Seen *>job.context)[0]
    cdef uint64_t *out = <uint64_t *>job.out
    cdef uint64_t first = job.top - job.remaining
    cdef size_t k, n = min(job.remaining, BLOCK)
    for k in range(n):
        out[k] = first + k
    draw_each(source, out, n)
    for k in range(n):
        if not add_if_new(seen, out[k]):
            out[k] = first + k
            add_if_new(seen, out[k])
    return n


cdef int choose_distinct(Driver driver, Py_ssize_t population, bint shuffle, cnp.ndarray out) except -1:
    cdef Py_ssize_t n = cnp.PyArray_SIZE(out)
    cdef cnp.ndarray scratch
    if population > 10000 and n > population // (50 if shuffle else 20):  # where NumPy changes method
        scratch = np.arange(population, dtype=np.int64)
        shuffle_tail(driver, scratch, min(n, population - 1))
        out.reshape(-1)[:] = scratch[population - n:]
        return 0
    cdef int bits = 2
    while <Py_ssize_t>1 << bits < 3 * n:
        bits += 1
    scratch = np.zeros(<Py_ssize_t>1 << bits, np.uint64)
    cdef Seen seen = Seen(<uint64_t *>cnp.PyArray_DATA(scratch), bits)
    cdef Job job = new_job(cnp.PyArray_DATA(out), n, 8)
    job.context = &seen
    job.top = population
    driver.run(floyd_block, &job)
    return shuffle_tail(driver, out, n - 1) if shuffle else 0
