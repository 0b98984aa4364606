"""Evaluates a tabulated inverse distribution function: a guide table finds the panel, and its quintic gives x."""
import numpy as np

from libc.stdint cimport uint32_t
from libc.string cimport memcpy

from mcx._simd.dispatch cimport kernels
from mcx._simd.scalar cimport cache_aligned
from mcx.engines.source cimport Source
from mcx.generator._job cimport BLOCK, Job
from mcx.generator._guide cimport Guide, look_up
from mcx.sampling._basic cimport fill_uniforms, next_uniform, run, vector_part
from mcx.sampling._tables cimport Search

# A panel's row holds the cumulative probability at its start, 1 / its mass, and six coefficients: one cache line.
cdef enum:
    ROW_LENGTH = 8


cdef struct Table:
    Guide guide
    const double *rows


cdef inline double quintic(const double *row, double u) noexcept nogil:
    """Return what the kernel would for one value."""
    cdef double s = (u - row[0]) * row[1]
    cdef const double *c = row + 2
    return c[0] + s * (c[1] + s * (c[2] + s * (c[3] + s * (c[4] + s * c[5]))))


cdef void invert(Table table, double *values, size_t n) noexcept nogil:
    """Replace each of at most BLOCK values in [0, 1) by its quantile."""
    cdef uint32_t offsets[BLOCK]  # of each value's row
    cdef size_t bulk = vector_part(n)
    cdef size_t i
    for i in range(n):
        offsets[i] = ROW_LENGTH * look_up(table.guide, values[i])
    if bulk:
        kernels().quintics(values, offsets, bulk, table.rows)
    for i in range(bulk, n):
        values[i] = quintic(table.rows + offsets[i], values[i])


cdef size_t inverse_block(const Source *source, Job *job) noexcept nogil:
    cdef const Table *table = <const Table *>job.context
    cdef double *out = <double *>job.out
    cdef size_t n = min(job.remaining, BLOCK)
    cdef double u
    if n == 1:  # as compiled loops ask, for which a kernel's set-up takes longer than the draw
        u = next_uniform(source)
        out[0] = quintic(table.rows + ROW_LENGTH * look_up(table.guide, u), u)
        return 1
    fill_uniforms(source, out, n)
    invert(table[0], out, n)
    return n


cdef class Inverse:
    """A piecewise quintic inverse, for panels with these masses.

    Each panel has six coefficients, lowest power first. They give x from the share of its mass that lies below x.
    """

    cdef Table table
    cdef Search search  # this and `memory` own what `table` points to
    cdef double[::1] memory

    def __cinit__(self, masses, coefficients):
        self.search = Search(masses)
        ends = self.search.cumulative
        starts = np.concatenate([[0], ends[:-1]])
        reciprocals = 1 / np.maximum(ends - starts, 1e-300)  # a tiny mass may round to 0, and is then never picked
        cdef const double[:, ::1] rows = np.column_stack([starts, reciprocals, coefficients])
        self.memory = np.empty(rows.size + 8)  # with 64 bytes to spare, for alignment
        self.table = Table(self.search.table.guide, <double *>cache_aligned(&self.memory[0]))
        memcpy(<void *>self.table.rows, &rows[0, 0], rows.nbytes)

    def addresses(self):
        """Return those of the block function and its context, for `run_bare`."""
        return <size_t>inverse_block, <size_t>&self.table

    def fill(self, rng, out):
        run(rng, inverse_block, out, &self.table)

    def quantiles(self, u):
        """Return the quantiles at a 1-D array of u in [0, 1]."""
        out = np.minimum(u, 1 - 2.0**-53)  # the guide table takes only numbers below 1
        cdef double[::1] values = out
        cdef Py_ssize_t done = 0
        with nogil:
            while done < values.shape[0]:
                invert(self.table, &values[done], min(values.shape[0] - done, <Py_ssize_t>BLOCK))
                done += BLOCK
        return out
