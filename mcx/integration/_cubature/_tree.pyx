"""A binary tree of boxes that tile the unit cube, each with a polynomial through the function's values at its nodes.

A box's own nodes can miss a thin part of a region, or a peak that an earlier point met. So the first random points, and
the nodes of every box that proves rough, stay on as witnesses in each box that holds or touches them. A box that
cannot account for a witness takes that as its error. This is how the tree follows an edge from one box into the next.
"""
import numpy as np

from libc.math cimport copysign, fabs, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from mcx._simd.dispatch cimport TILE
from mcx.integration._cubature._box cimport (
    CUT,
    CUT_NEAR_LOWER_FACE,
    CUT_NEAR_UPPER_FACE,
    LOWER_FACE,
    RAISE_DEGREE,
    UPPER_FACE,
    Box,
    Spectrum,
    add_spectrum,
    assess,
    capped,
    holds_noise,
    is_unresolved,
    node_counts,
    note_error,
    total_nodes,
    volume,
)
from mcx.integration._cubature._crests cimport Crest, hidden_crest
from mcx.integration._cubature._interpolants cimport Interpolants
from mcx.integration._cubature._partition cimport Partition
from mcx.integration._cubature._polynomial cimport AXES, MAX_TERMS

cdef double WITNESS_WEIGHT = 0.1  # a witness that is missed by m stands for an rms error of this times m
cdef double MAX_CREST_ERROR = 0.1  # relative to the integral, since an extrapolation can be wild
cdef double HIDDEN = 30  # times the error that a box's nodes show
cdef double CREST_REACH = 10  # a ridge that was not followed may run on through so many boxes
cdef double NEAR_FACE = 0.125  # of the width, for a cut beside a singularity


cdef class Tree(Partition):
    """It starts as one box. Steps add nodes to the table; once the caller has set their values, it calls `fit`.

    `integrals`, `masses` and `errors` have a row for each box and a column for each output. They are the box's volume
    times the mean of f, that of |f|, and the rms of what its polynomial misses; or 0, for a box that has been cut.
    """

    cdef int d, max_level
    cdef Py_ssize_t outputs
    cdef double taper
    cdef list unfitted
    cdef double[:, ::1] _integrals
    cdef double[:, ::1] _errors
    cdef double[:, ::1] _masses
    cdef double[::1] first_cuts
    cdef double[:, ::1] resolutions
    cdef Interpolants interpolants

    def __init__(self, Py_ssize_t outputs, first_cuts, resolutions, double taper, levels):
        """An axis is first cut at first_cuts[j], and never narrower than a + b u, for (a, b) = resolutions[j].

        `taper` is as for `hidden_crest`. `levels` are the first box's, and the highest for any.
        """
        cdef Box root
        cdef int axis
        super().__init__(outputs)
        self.d = len(first_cuts)
        self.outputs = outputs
        self.first_cuts = first_cuts
        self.resolutions = resolutions
        self.taper = taper
        first_level, self.max_level = levels
        self.interpolants = Interpolants(self.table)
        self._integrals = np.zeros((0, outputs))
        self._errors = np.zeros((0, outputs))
        self._masses = np.zeros((0, outputs))
        memset(&root, 0, sizeof(Box))
        root.parent_error = np.inf
        root.least_error = np.inf
        for axis in range(AXES):
            root.high[axis] = 1
        for axis in range(self.d):
            root.level[axis] = first_level
            root.kept_level[axis] = 2
            root.outer_faces[axis] = LOWER_FACE | UPPER_FACE
        self.add_box(&root)
        self.unfitted = [0]

    @property
    def integrals(self):
        return np.asarray(self._integrals)[: self.size]

    @property
    def errors(self):
        return np.asarray(self._errors)[: self.size]

    @property
    def masses(self):
        return np.asarray(self._masses)[: self.size]

    cdef int add_box(self, const Box *box) except -1:
        Partition.add_box(self, box)
        if self._errors.shape[0] < self.capacity:
            padding = np.zeros((self.capacity - self._errors.shape[0], self.outputs))
            self._integrals = np.concatenate([self._integrals, padding])
            self._errors = np.concatenate([self._errors, padding])
            self._masses = np.concatenate([self._masses, padding])
        return 0

    # Errors

    def fit(self, const double[::1] scales):
        """Work out the errors and the next step of each new box. `scales` are the sizes of the outputs' integrals."""
        for index in self.unfitted:
            self.fit_box(index, scales)
        self.unfitted = []

    cdef int fit_box(self, int index, const double[::1] scales) except -1:
        cdef Box *box = &self.boxes[index]
        cdef double values[MAX_TERMS]
        cdef int sizes[AXES]
        cdef double mean, deviation, magnitude
        cdef Py_ssize_t output
        cdef int i
        node_counts(box, sizes)
        self.read_spectrum(index, scales)
        for output in range(self.outputs):
            mean = self.interpolants.coefficients(box, output)[0]
            magnitude = fabs(mean)
            deviation = self._masses[index, output]
            if not box.has_polynomial:
                self.interpolants.gather(box, output, values)
                self._errors[index, output] = capped(box, values, sizes, deviation)
                if self._errors[index, output] < deviation:
                    magnitude = deviation = self._errors[index, output]
            self._errors[index, output] *= volume(box)
            self._integrals[index, output] = copysign(magnitude, mean) * volume(box)
            self._masses[index, output] = max(magnitude, deviation / 2) * volume(box)
        note_error(box, self.relative_error(index, scales))
        if not box.has_polynomial:
            self.check_crests(index, scales)
        if not box.is_smooth:
            for i in range(total_nodes(box)):
                self.post(self.interpolants.indices(box)[i], index)
        return 0

    cdef void read_spectrum(self, int index, const double[::1] scales) noexcept:
        """Interpolate and assess a box. Leave the rms of what it misses in `errors`, and its deviation in `masses`."""
        cdef Box *box = &self.boxes[index]
        cdef double scaled[MAX_TERMS]
        cdef int sizes[AXES]
        cdef const double *terms
        cdef double deviation, unit, largest_term, missed
        cdef double largest = 1e-300
        cdef Spectrum spectrum
        cdef Py_ssize_t output
        cdef int i
        # Squares are taken in units of the largest term, so that they neither overflow nor vanish.
        for output in range(self.outputs):
            self.interpolants.interpolate(box, output)
            terms = self.interpolants.coefficients(box, output)
            largest_term = 0
            for i in range(total_nodes(box)):
                largest_term = max(largest_term, fabs(terms[i]))
            largest = max(largest, min(largest_term / scales[output], 1e300))
        node_counts(box, sizes)
        memset(&spectrum, 0, sizeof(Spectrum))
        for output in range(self.outputs):
            unit = max(largest * scales[output], 1e-300)
            terms = self.interpolants.coefficients(box, output)
            for i in range(total_nodes(box)):
                scaled[i] = terms[i] * (1 / unit)
            self._errors[index, output] = add_spectrum(&spectrum, scaled, sizes, &deviation) * unit
            self._masses[index, output] = deviation * unit
        missed = assess(box, &spectrum, self.d, self.max_level)
        for output in range(self.outputs):
            self._errors[index, output] *= missed

    cdef void check_crests(self, int index, const double[::1] scales) noexcept:
        """Raise a box's errors, if its values imply far higher ones between its nodes."""
        cdef Box *box = &self.boxes[index]
        cdef const double *nodes[AXES]
        cdef double values[MAX_TERMS]
        cdef double error
        cdef Crest crest
        cdef Py_ssize_t output
        cdef int axis
        for axis in range(AXES):
            nodes[axis] = self.interpolants.nodes(box, axis)
        for output in range(self.outputs):
            self.interpolants.gather(box, output, values)
            crest = hidden_crest(box, values, nodes, self.taper)
            error = min(WITNESS_WEIGHT * volume(box) * crest.height, MAX_CREST_ERROR * scales[output])
            if error > self._errors[index, output]:
                box.has_crest = error > HIDDEN * self._errors[index, output]
                self._errors[index, output] = error
                box.step = CUT
                box.axis = crest.axis

    # Witnesses

    def check_witnesses(self, const double[::1] scales, double below):
        """Raise the errors of leaves that miss a witness. One with a relative error over `below` is left for later."""
        cdef int index
        for index in range(self.size):
            if self.boxes[index].unchecked and self.relative_error(index, scales) <= below:
                self.check_box(index)

    cdef double relative_error(self, int index, const double[::1] scales) noexcept:
        cdef Py_ssize_t output
        cdef double worst = 0
        for output in range(self.outputs):
            worst = max(worst, self._errors[index, output] / scales[output])
        return worst

    cdef void check_box(self, int index) noexcept:
        cdef Box *box = &self.boxes[index]
        cdef const int *indices = self.interpolants.indices(box)
        cdef int points[TILE]
        cdef int i, count
        for i in range(total_nodes(box)):
            self.table.node_of[indices[i]] = index + 1
        while box.unchecked:
            count = 0
            while box.unchecked and count < TILE:
                points[count] = self.next_witness(box)
                count += self.table.node_of[points[count]] != index + 1  # its own nodes are in its error already
            self.answer_for(index, points, count)

    cdef void answer_for(self, int index, const int *witnesses, int count) noexcept:
        cdef Box *box = &self.boxes[index]
        cdef double weight = WITNESS_WEIGHT * volume(box)
        cdef double misses[TILE]
        cdef double error
        cdef Py_ssize_t output
        cdef int i
        for output in range(self.outputs):
            self.interpolants.misses(box, witnesses, count, output, misses)
            for i in range(count):
                error = weight * misses[i]
                if error > self._errors[index, output]:
                    self._errors[index, output] = error
                    self._masses[index, output] = max(self._masses[index, output], error)
                    box.is_smooth = False
                    box.step = CUT
                    box.axis = self.axis_towards(box, witnesses[i])

    cdef int axis_towards(self, const Box *box, int point) noexcept:
        """Return the axis to cut so that nodes come nearer to this point."""
        cdef int axis
        cdef int best = 0
        for axis in range(1, self.d):
            if self.interpolants.gap(box, point, axis) > self.interpolants.gap(box, point, best):
                best = axis
        return best

    # Steps

    def add_nodes(self):
        """Add the first boxes' nodes to the table."""
        for index in self.unfitted:
            self.interpolants.place_nodes(&self.boxes[<int>index])

    def cut_through(self, const double[::1] point):
        """Make a point a corner of outer faces, before anything is fitted."""
        cdef int axis, j
        cdef Box *box
        for axis in range(self.d):
            for index in list(self.unfitted):
                box = &self.boxes[<int>index]
                holds_point = all([box.low[j] <= point[j] <= box.high[j] for j in range(self.d)])
                room = min(point[axis] - box.low[axis], box.high[axis] - point[axis])
                if holds_point and room > self.resolution(box, axis):
                    self.unfitted.remove(index)
                    box.axis = axis
                    self.halve(index, point[axis], True)

    cdef double resolution(self, const Box *box, int axis) noexcept:
        return self.resolutions[axis, 0] + self.resolutions[axis, 1] * box.high[axis]

    cdef bint is_stuck(self, const Box *box) noexcept:
        """Return whether its next cut would be finer than float64 can tell apart."""
        cdef double width = box.high[box.axis] - box.low[box.axis]
        return box.step != RAISE_DEGREE and (width < self.resolution(box, box.axis) or volume(box) < 1e-290)

    def candidates(self, const double[::1] scales):
        """Return each box's relative error, or 0 if no step could lower it; the largest error of those; and the root of
        the sum of the squares of the others that are unresolved.
        """
        cdef double[::1] errors = np.empty(self.size)
        cdef double beyond_help = 0
        cdef double unresolved = 0
        cdef Box *box
        cdef int index
        for index in range(self.size):
            box = &self.boxes[index]
            errors[index] = self.relative_error(index, scales)
            if errors[index] and (holds_noise(box, errors[index]) or self.is_stuck(box)):
                beyond_help = max(beyond_help, errors[index])
                errors[index] = 0
            elif errors[index] and is_unresolved(box, errors[index]):
                unresolved += errors[index] * errors[index]
        return np.asarray(errors), beyond_help, sqrt(unresolved)

    def refine(self, const int64_t[::1] chosen, const double[::1] scales, Py_ssize_t max_points):
        """Take the next step in each of these boxes in turn, until the table might pass its limit. Return how many."""
        cdef Py_ssize_t done
        cdef int index, first_new
        cdef Box *box
        for done in range(chosen.shape[0]):
            index = chosen[done]
            box = &self.boxes[index]
            if self.table.size + 2 * total_nodes(box) > max_points:
                return done
            box.parent_error = self.relative_error(index, scales)
            if box.step == RAISE_DEGREE:
                box.level[box.axis] += 1
                self.recheck(box)
                self.interpolants.place_nodes(box)
                self.unfitted.append(index)
            else:
                first_new = self.size
                self.halve(index, self.next_cut(box), False)
                self.interpolants.place_nodes(&self.boxes[first_new])
                self.interpolants.place_nodes(&self.boxes[first_new + 1])
        return chosen.shape[0]

    cdef double next_cut(self, const Box *box) noexcept:
        cdef double t = 0.5  # where the box already has nodes
        if box.step == CUT_NEAR_LOWER_FACE:
            t = NEAR_FACE
        elif box.step == CUT_NEAR_UPPER_FACE:
            t = 1 - NEAR_FACE
        elif box.high[box.axis] - box.low[box.axis] == 1:
            t = self.first_cuts[box.axis]
        return (1 - t) * box.low[box.axis] + t * box.high[box.axis]

    cdef int halve(self, int index, double cut, bint is_outer) except -1:
        self.unfitted += [self.size, self.size + 1]
        self.split(index, cut, is_outer)
        self._integrals[index, :] = 0
        self._errors[index, :] = 0
        self._masses[index, :] = 0
        return 0

    # The result

    def settle_crests(self):
        """Cut down the errors of any crests that are left, which were guesses, to a multiple of the worst known one."""
        has_crest = np.array([self.boxes[i].has_crest for i in range(self.size)], bool)
        errors = self.errors
        if not has_crest.all():
            errors[has_crest] = np.minimum(errors[has_crest], CREST_REACH * errors[~has_crest].max(axis=0))

    def leaves(self, const double[::1] scales):
        """Return the indices of the leaves; their lows and highs; and whether each is smooth, unresolved and noisy."""
        cdef int i, axis
        cdef int[::1] indices = np.array([i for i in range(self.size) if not self.boxes[i].halves], np.intc)
        cdef double[:, :, ::1] corners = np.empty((2, indices.shape[0], self.d))
        cdef unsigned char[:, ::1] flags = np.empty((3, indices.shape[0]), np.uint8)
        cdef Box *box
        for i in range(indices.shape[0]):
            box = &self.boxes[indices[i]]
            for axis in range(self.d):
                corners[0, i, axis] = box.low[axis]
                corners[1, i, axis] = box.high[axis]
            flags[0, i] = box.is_smooth
            error = self.relative_error(indices[i], scales)
            flags[1, i] = is_unresolved(box, error) or self.is_stuck(box)
            flags[2, i] = holds_noise(box, error)
        return np.asarray(indices), *np.asarray(corners), *np.asarray(flags).view(bool)

    def polynomials(self, const int[::1] leaves):
        """Return each leaf's terms on each axis, and all the coefficients, with a row for each output.

        A leaf with no polynomial has one term, which is its mean.
        """
        cdef int[:, ::1] sizes = np.ones((leaves.shape[0], AXES), np.intc)
        cdef Py_ssize_t i, output
        cdef Py_ssize_t offset = 0
        cdef Box *box
        for i in range(leaves.shape[0]):
            if self.boxes[leaves[i]].has_polynomial:
                node_counts(&self.boxes[leaves[i]], &sizes[i, 0])
        cdef double[:, ::1] coefficients = np.zeros((self.outputs, np.asarray(sizes).prod(axis=1).sum()))
        for i in range(leaves.shape[0]):
            box = &self.boxes[leaves[i]]
            for output in range(self.outputs):
                if box.has_polynomial:
                    terms = self.interpolants.coefficients(box, output)
                    memcpy(&coefficients[output, offset], terms, total_nodes(box) * sizeof(double))
                else:
                    coefficients[output, offset] = self._integrals[leaves[i], output] / volume(box)
            offset += total_nodes(box) if box.has_polynomial else 1
        return np.asarray(sizes, np.int64), np.asarray(coefficients)
