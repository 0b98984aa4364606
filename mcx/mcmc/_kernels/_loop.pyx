"""The steps of the Metropolis-Hastings kernel, which `metropolis.py` sets up and describes."""
import numpy as np

cimport numpy as cnp
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy

from mcx._runtime.calling.native cimport Native, raise_if_set

cnp.import_array()


cdef class Loop:
    """Advances `position`, `log_density` and `log_q` in place, and keeps every `thin`-th position in `draws`.

    `kept_log_density` gets the log density of each draw.

    `density` is what `quickest` returned for the `UserFunction`, which sizes each batch, and checks any result that is
    not plainly right. `propose` returns a user's proposals and their log ratios; if it is None, they are built from
    `Moves`.
    """

    cdef Native native
    cdef object density, function, propose
    cdef bint scalar
    cdef Py_ssize_t d, thin, steps_to_draw

    # The chains' state. `log_q` is the log density of an independence proposal there, or None.
    cdef double[:, ::1] position
    cdef double[::1] log_density, log_q

    # This step's proposals.
    cdef double[:, ::1] proposals
    cdef double[::1] proposed_log_density
    cdef double[::1] scratch  # a point, and room for a compiled function's arguments after it

    # The block: see `Moves`.
    cdef double[:, :, ::1] shifts
    cdef double[:, ::1] proposed_log_q, multiples, log_thresholds
    cdef int64_t[:, :, ::1] partners

    # The results.
    cdef uint8_t[:, ::1] accepted
    cdef double[:, :, :] draws  # each of whose points is contiguous
    cdef double[:, ::1] kept_log_density
    cdef readonly Py_ssize_t draws_kept, steps_done
    cdef readonly Py_ssize_t failed_chain  # that whose proposal had a log density of NaN or +inf, or -1

    def __cinit__(
        self,
        density,
        function,
        propose,
        position,
        log_density,
        log_q,
        draws,
        kept_log_density,
        Py_ssize_t thin,
    ):
        self.native = density if isinstance(density, Native) else None
        self.density = density
        self.function = function
        self.scalar = function.scalar
        self.propose = propose
        self.position = position
        self.log_density = log_density
        self.log_q = log_q
        self.draws = draws
        self.kept_log_density = kept_log_density
        self.thin = thin
        self.steps_to_draw = thin
        self.d = self.position.shape[1]
        self.failed_chain = -1
        self.proposals = np.empty_like(position)
        self.proposed_log_density = np.empty(len(position))
        self.scratch = np.empty(self.d + (0 if self.native is None else self.native.extras.shape[0]))

    def load(self, moves, log_thresholds, accepted):
        """Take the next block. Its arrays have a row for each chain and a column for each step; `accepted` is zeros."""
        self.shifts = moves.shifts
        self.proposed_log_q = moves.log_q
        self.partners = moves.partners
        self.multiples = moves.multiples
        self.log_thresholds = log_thresholds
        self.accepted = accepted

    def run(self, Py_ssize_t start, Py_ssize_t stop):
        """Take these steps of the block, or those before a failure."""
        cdef Py_ssize_t step, group
        cdef Py_ssize_t chains = self.position.shape[0]
        # An ensemble moves as two groups, each while the other is held. Other chains are all one group.
        cdef Py_ssize_t groups = 1 if self.partners is None else 2
        cdef Py_ssize_t[3] edges = [0, chains // groups, chains]
        cdef Py_ssize_t[2] rows = [self.function.size_for(edges[1]), self.function.size_for(chains - edges[1])]
        if self.native is not None and self.propose is None:
            with nogil:
                self.run_natively(start, stop, groups, edges)
            raise_if_set()
            return
        for step in range(start, stop):
            for group in range(groups):
                if self.propose is None:
                    self.build_proposals(step, edges[group], edges[group + 1])
                else:
                    proposals, log_ratios = self.propose(self.position)
                    np.asarray(self.proposals)[:] = proposals
                    np.asarray(self.log_thresholds)[:, step] -= log_ratios
                if self.native is None:
                    self.evaluate(edges[group], edges[group + 1], rows[group])
                else:
                    self.evaluate_natively(edges[group], edges[group + 1])
                    raise_if_set()
                if not self.accept_or_reject(step, edges[group], edges[group + 1]):
                    return
            self.finish_step()

    def failure(self):
        """Return the log density that was not valid, and its point."""
        return self.proposed_log_density[self.failed_chain], np.array(self.proposals[self.failed_chain])

    cdef void run_natively(
        self, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t groups, const Py_ssize_t *edges
    ) noexcept nogil:
        cdef Py_ssize_t step, group
        for step in range(start, stop):
            for group in range(groups):
                self.build_proposals(step, edges[group], edges[group + 1])
                self.evaluate_natively(edges[group], edges[group + 1])
                if not self.accept_or_reject(step, edges[group], edges[group + 1]):
                    return
            self.finish_step()

    cdef inline void build_proposals(self, Py_ssize_t step, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
        cdef Py_ssize_t chain, j
        cdef Py_ssize_t d = self.d
        cdef double multiple
        cdef double *y
        cdef const double *x
        cdef const double *shift
        cdef const double *ahead
        cdef const double *behind
        for chain in range(first, end):
            x = &self.position[chain, 0]
            y = &self.proposals[chain, 0]
            shift = &self.shifts[chain, step, 0]
            if self.proposed_log_q is not None:  # an independence proposal
                memcpy(y, shift, d * sizeof(double))
                continue
            for j in range(d):
                y[j] = x[j] + shift[j]
            if self.partners is not None:
                ahead = &self.position[self.partners[chain, step, 0], 0]
                behind = &self.position[self.partners[chain, step, 1], 0]
                multiple = self.multiples[chain, step]
                for j in range(d):
                    y[j] += multiple * (ahead[j] - behind[j])

    cdef inline void evaluate_natively(self, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
        cdef Py_ssize_t chain
        for chain in range(first, end):
            memcpy(&self.scratch[0], &self.proposals[chain, 0], self.d * sizeof(double))
            self.proposed_log_density[chain] = self.native.at(&self.scratch[0])

    cdef int evaluate(self, Py_ssize_t first, Py_ssize_t end, Py_ssize_t rows) except -1:
        """Call the Python function on a new array, which it may keep or change. Spare rows repeat the first."""
        cdef Py_ssize_t row
        cdef Py_ssize_t n = end - first
        cdef Py_ssize_t row_bytes = self.d * sizeof(double)
        cdef cnp.npy_intp[2] shape = [rows, self.d]
        cdef cnp.ndarray batch = cnp.PyArray_EMPTY(1 if self.scalar else 2, shape, cnp.NPY_DOUBLE, False)
        memcpy(cnp.PyArray_BYTES(batch), &self.proposals[first, 0], n * row_bytes)
        for row in range(n, rows):
            memcpy(cnp.PyArray_BYTES(batch) + row * row_bytes, &self.proposals[first, 0], row_bytes)
        result = self.density(batch)
        if not (
            cnp.PyArray_CheckExact(result)
            and cnp.PyArray_TYPE(result) == cnp.NPY_DOUBLE
            and cnp.PyArray_ISCARRAY_RO(result)
            and cnp.PyArray_NDIM(result) == 1
            and cnp.PyArray_DIM(result, 0) == shape[0]
        ):
            result = self.function.checked(result, shape[0])
        memcpy(&self.proposed_log_density[first], cnp.PyArray_DATA(result), n * sizeof(double))
        return 0

    cdef inline bint accept_or_reject(self, Py_ssize_t step, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
        """Move the chains that accept. Return false, at once, if a log density is NaN or +inf."""
        cdef Py_ssize_t chain
        cdef double log_ratio
        for chain in range(first, end):
            if not self.proposed_log_density[chain] < INFINITY:
                self.failed_chain = chain
                return False
            log_ratio = self.proposed_log_density[chain] - self.log_density[chain]
            if self.proposed_log_q is not None:
                log_ratio += self.log_q[chain] - self.proposed_log_q[chain, step]
            if log_ratio > self.log_thresholds[chain, step]:
                memcpy(&self.position[chain, 0], &self.proposals[chain, 0], self.d * sizeof(double))
                self.log_density[chain] = self.proposed_log_density[chain]
                self.accepted[chain, step] = True
                if self.proposed_log_q is not None:
                    self.log_q[chain] = self.proposed_log_q[chain, step]
        return True

    cdef inline void finish_step(self) noexcept nogil:
        cdef Py_ssize_t chain
        self.steps_done += 1
        self.steps_to_draw -= 1
        if self.steps_to_draw == 0:
            for chain in range(self.position.shape[0]):
                memcpy(&self.draws[chain, self.draws_kept, 0], &self.position[chain, 0], self.d * sizeof(double))
                self.kept_log_density[chain, self.draws_kept] = self.log_density[chain]
            self.draws_kept += 1
            self.steps_to_draw = self.thin
