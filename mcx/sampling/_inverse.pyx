"""Evaluates a tabulated inverse distribution function."""
import numpy as np

from libc.stdint cimport uint32_t
from libc.string cimport memcpy

from mcx._simd.dispatch cimport kernels
from mcx._simd.scalar cimport cache_aligned
from mcx.engines.source cimport Source
from mcx.generator._driver cimport BLOCK, Job
from mcx.generator._guide cimport Guide, look_up
from mcx.sampling._basic cimport fill_units, run, whole_bytes
from mcx.sampling._tables cimport Search


cdef struct Table:
    Guide guide
    const double *rows


cdef void invert(Table table, double *values, size_t n) noexcept nogil:
    """In place, for at most BLOCK values in [0, 1)."""
    cdef uint32_t rows[BLOCK + 8]
    cdef double[8] rest = [0, 0, 0, 0, 0, 0, 0, 0]
    cdef size_t i, most = whole_bytes(n)
    for i in range(n):
        rows[i] = 8 * look_up(table.guide, values[i])
    kernels().quintics(values, rows, most, table.rows)
    if most < n:
        for i in range(n, most + 8):
            rows[i] = 0
        memcpy(rest, values + most, (n - most) * sizeof(double))
        kernels().quintics(rest, rows + most, 8, table.rows)
        memcpy(values + most, rest, (n - most) * sizeof(double))


cdef size_t block(const Source *source, Job *job) noexcept nogil:
    cdef size_t n = min(job.remaining, BLOCK)
    fill_units(source, <double *>job.out, n)
    invert((<const Table *>job.context)[0], <double *>job.out, n)
    return n


cdef class Inverse:
    """Panels with these masses. Each has six coefficients, of x in the share of its mass that lies below x."""

    cdef Table table
    cdef Search search
    cdef double[::1] memory

    def __cinit__(self, masses, coefficients):
        self.search = Search(masses)
        ends = self.search.cumulative
        starts = np.concatenate([[0], ends[:-1]])
        cdef const double[:, ::1] rows = np.column_stack([starts, 1 / np.maximum(ends - starts, 1e-300), coefficients])
        self.memory = np.empty(rows.size + 8)
        self.table = Table(self.search.guide, <double *>cache_aligned(&self.memory[0]))
        memcpy(<void *>self.table.rows, &rows[0, 0], rows.nbytes)

    def fill(self, rng, out):
        run(rng, block, out, &self.table)

    def quantiles(self, u):
        """Of a 1-D array in [0, 1]."""
        out = np.minimum(u, 1 - 2.0**-53)
        cdef double[::1] values = out
        cdef Py_ssize_t done = 0
        with nogil:
            while done < values.shape[0]:
                invert(self.table, &values[done], min(values.shape[0] - done, <Py_ssize_t>BLOCK))
                done += BLOCK
        return out
