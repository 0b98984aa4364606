"""The step loop."""
import numpy as np

cimport numpy as cnp
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy

from mcx._runtime.native cimport Native

cnp.import_array()


cdef class Loop:
    """Advances chains in place, through a block of `Moves`, keeping every `thin`-th step in `draws`.

    A chain takes an offer if the log density rises by more than the step's bar. `density` is a `Native`, or a Python
    function of rows whose result `convert` checks, unless it is plainly right.
    """

    cdef double[:, ::1] x, bars, weights, multiples
    cdef double[::1] heights, held_weights, values, row
    cdef double[:, :, ::1] shifts
    cdef double[:, :, :] draws  # each of whose points is contiguous
    cdef int64_t[:, :, ::1] partners
    cdef uint8_t[:, ::1] taken
    cdef Native native
    cdef object density, convert, propose
    cdef bint scalar
    cdef Py_ssize_t d, thin, wait
    cdef double[:, ::1] offers
    cdef readonly Py_ssize_t kept, done, failed  # draws; steps; the chain whose offer had no valid density, or -1

    def __cinit__(self, density, convert, bint scalar, x, heights, draws, Py_ssize_t thin, Py_ssize_t wait):
        self.native = density if isinstance(density, Native) else None
        self.density, self.convert, self.scalar = density, convert, scalar
        self.x, self.heights, self.draws, self.thin, self.wait = x, heights, draws, thin, wait
        self.d, self.failed = self.x.shape[1], -1
        self.offers, self.values = np.empty_like(x), np.empty(len(x))
        self.row = np.empty(self.d + (0 if self.native is None else self.native.extras.shape[0]))

    def load(self, moves, bars, held_weights, propose, taken):
        """The tables have a row for each chain, and a column for each step."""
        self.shifts, self.weights = moves.shifts, moves.weights
        self.partners, self.multiples = moves.partners, moves.multiples
        self.bars, self.held_weights, self.propose, self.taken = bars, held_weights, propose, taken

    def run(self, Py_ssize_t start, Py_ssize_t stop):
        cdef Py_ssize_t step, half, count = self.x.shape[0]
        cdef Py_ssize_t[3] ends = [0, count if self.partners is None else count // 2, count]
        if self.native is not None and self.propose is None:
            with nogil:
                self.run_natively(start, stop, ends)
            return
        for step in range(start, stop):
            for half in range(1 + (ends[1] < count)):
                if self.propose is None:
                    self.offer(step, ends[half], ends[half + 1])
                else:
                    offers, ratios = self.propose(self.x)
                    np.asarray(self.offers)[:] = offers
                    np.asarray(self.bars)[:, step] -= ratios
                if self.native is None:
                    self.call(ends[half], ends[half + 1])
                else:
                    self.call_natively(ends[half], ends[half + 1])
                if not self.decide(step, ends[half], ends[half + 1]):
                    return
            self.record()

    cdef void run_natively(self, Py_ssize_t start, Py_ssize_t stop, const Py_ssize_t *ends) noexcept nogil:
        cdef Py_ssize_t step, half
        for step in range(start, stop):
            for half in range(1 + (ends[1] < ends[2])):
                self.offer(step, ends[half], ends[half + 1])
                self.call_natively(ends[half], ends[half + 1])
                if not self.decide(step, ends[half], ends[half + 1]):
                    return
            self.record()

    cdef inline void offer(self, Py_ssize_t step, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        cdef Py_ssize_t c, j, d = self.d
        cdef double multiple
        cdef double *y
        cdef const double *x
        cdef const double *shift
        cdef const double *ahead
        cdef const double *behind
        for c in range(first, last):
            x, y, shift = &self.x[c, 0], &self.offers[c, 0], &self.shifts[c, step, 0]
            if self.weights is not None:
                memcpy(y, shift, d * sizeof(double))
                continue
            for j in range(d):
                y[j] = x[j] + shift[j]
            if self.partners is not None:
                ahead, behind = &self.x[self.partners[c, step, 0], 0], &self.x[self.partners[c, step, 1], 0]
                multiple = self.multiples[c, step]
                for j in range(d):
                    y[j] += multiple * (ahead[j] - behind[j])

    cdef inline void call_natively(self, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        cdef Py_ssize_t c
        for c in range(first, last):
            memcpy(&self.row[0], &self.offers[c, 0], self.d * sizeof(double))
            self.values[c] = self.native.at(&self.row[0])

    cdef int call(self, Py_ssize_t first, Py_ssize_t last) except -1:
        """A square batch gets one more row, since a function of one point could take it and return the right shape."""
        cdef Py_ssize_t n = last - first, size = self.d * sizeof(double)
        cdef cnp.npy_intp[2] shape = [n + (n == self.d), self.d]
        cdef cnp.ndarray batch = cnp.PyArray_EMPTY(2 - self.scalar, shape, cnp.NPY_DOUBLE, False)
        memcpy(cnp.PyArray_BYTES(batch), &self.offers[first, 0], n * size)
        memcpy(cnp.PyArray_BYTES(batch) + n * size, &self.offers[first, 0], (shape[0] - n) * size)
        result = self.density(batch)
        if not (
            cnp.PyArray_CheckExact(result)
            and cnp.PyArray_TYPE(result) == cnp.NPY_DOUBLE
            and cnp.PyArray_ISCARRAY_RO(result)
            and cnp.PyArray_NDIM(result) == 1
            and cnp.PyArray_DIM(result, 0) == shape[0]
        ):
            result = self.convert(result, shape[0])
        memcpy(&self.values[first], cnp.PyArray_DATA(result), n * sizeof(double))
        return 0

    cdef inline bint decide(self, Py_ssize_t step, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        cdef Py_ssize_t c
        cdef double rise
        for c in range(first, last):
            if not self.values[c] < INFINITY:
                self.failed = c
                return False
            rise = self.values[c] - self.heights[c]
            if self.weights is not None:
                rise += self.held_weights[c] - self.weights[c, step]
            if rise > self.bars[c, step]:
                memcpy(&self.x[c, 0], &self.offers[c, 0], self.d * sizeof(double))
                self.heights[c], self.taken[c, step] = self.values[c], True
                if self.weights is not None:
                    self.held_weights[c] = self.weights[c, step]
        return True

    cdef inline void record(self) noexcept nogil:
        cdef Py_ssize_t c
        self.done += 1
        self.wait -= 1
        if self.wait == 0:
            for c in range(self.x.shape[0]):
                memcpy(&self.draws[c, self.kept, 0], &self.x[c, 0], self.d * sizeof(double))
            self.kept += 1
            self.wait = self.thin

    def failure(self):
        return self.values[self.failed], np.array(self.offers[self.failed])
