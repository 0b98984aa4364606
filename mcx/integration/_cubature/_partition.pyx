"""A binary tree of boxes that tile the unit cube, and in each leaf the witnesses that it holds or touches.

A witness is a point of the table. A leaf keeps them in two linked lists: those that it has checked, and the others.
"""
import numpy as np

from cpython.mem cimport PyMem_Free, PyMem_Realloc
from libc.math cimport isfinite
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from mcx.integration._cubature._box cimport LOWER_FACE, UPPER_FACE
from mcx.integration._cubature._polynomial cimport AXES


cdef void *resized(void *memory, size_t size) except NULL:
    memory = PyMem_Realloc(memory, size)
    if memory == NULL:
        raise MemoryError
    return memory


cdef inline bint is_on_face(const Box *box, const double *point) noexcept:
    cdef int axis
    for axis in range(AXES):
        if point[axis] == box.low[axis] or point[axis] == box.high[axis]:
            return True
    return False


cdef class Partition:
    """Adding a box may move them all, so no pointer to one outlives that."""

    def __init__(self, Py_ssize_t outputs):
        self.table = PointTable(outputs)
        self.links_used = 1  # link 0 ends a list

    def __dealloc__(self):
        PyMem_Free(self.boxes)
        PyMem_Free(self.links)

    cdef int add_box(self, const Box *box) except -1:
        if self.size == self.capacity:
            self.capacity = 2 * self.capacity + 256
            self.boxes = <Box *>resized(self.boxes, self.capacity * sizeof(Box))
        self.boxes[self.size] = box[0]
        self.size += 1
        return 0

    cdef int split(self, int index, double cut, bint is_outer) except -1:
        """Add a box's two halves, and hand its witnesses on. If `is_outer`, their nodes will keep off the cut."""
        cdef Box lower, upper
        cdef Box *half
        cdef int axis = self.boxes[index].axis
        cdef int link, following
        cdef double position
        self.recheck(&self.boxes[index])
        lower = self.boxes[index]
        lower.level = lower.kept_level
        lower.parent = index
        lower.unchecked = 0
        upper = lower
        lower.high[axis] = cut
        upper.low[axis] = cut
        if is_outer:
            lower.outer_faces[axis] |= UPPER_FACE
            upper.outer_faces[axis] |= LOWER_FACE
        else:
            lower.outer_faces[axis] &= LOWER_FACE
            upper.outer_faces[axis] &= UPPER_FACE
        self.boxes[index].halves = self.size
        self.boxes[index].cut = cut
        self.add_box(&lower)
        self.add_box(&upper)

        link = self.boxes[index].unchecked
        self.boxes[index].unchecked = 0
        while link:
            following = self.links[link].next
            position = self.table.points[self.links[link].point, axis]
            if position == cut:
                self.post_below(self.size - 2, self.links[link].point)
            half = &self.boxes[self.size - 2 + (position >= cut)]
            self.links[link].next = half.unchecked
            half.unchecked = link
            link = following
        return 0

    def add_witnesses(self, const double[:, ::1] points, const double[:, ::1] values):
        """Take points that were evaluated elsewhere. Both arrays have a row for each."""
        cdef double point[AXES]
        cdef Py_ssize_t i, axis, index
        for i in range(points.shape[0]):
            for axis in range(AXES):
                point[axis] = points[i, axis] if axis < points.shape[1] else 0.5
            index = self.table.index_of(point)
            memcpy(&self.table.values[index, 0], &values[i, 0], values.shape[1] * sizeof(double))
            self.post(index, 0)

    cdef int post(self, int point, int holder) except -1:
        """Make a point of the table a witness, if it has a value and is not one yet. `holder` is a box that has it."""
        if not self.table.is_witness[point] and isfinite(self.table.values[point, 0]):
            self.table.is_witness[point] = True
            while holder and is_on_face(&self.boxes[holder], &self.table.points[point, 0]):
                holder = self.boxes[holder].parent
            self.post_below(holder, point)
        return 0

    cdef int post_below(self, int index, int point) except -1:
        """Add a witness to each leaf under this box that holds it. One on a cut goes to both sides."""
        cdef Box *box = &self.boxes[index]
        cdef double position
        while box.halves:
            position = self.table.points[point, box.axis]
            if position == box.cut:
                self.post_below(box.halves, point)
            box = &self.boxes[box.halves + (position >= box.cut)]
        if self.links_used >= self.links_capacity:
            self.links_capacity = 2 * self.links_capacity + 4096
            self.links = <Link *>resized(self.links, self.links_capacity * sizeof(Link))
        self.links[self.links_used] = Link(point, box.unchecked)
        box.unchecked = self.links_used
        self.links_used += 1
        return 0

    cdef int next_witness(self, Box *box) noexcept:
        """Return one of a box's unchecked witnesses, which then counts as checked. It must have one."""
        cdef int link = box.unchecked
        box.unchecked = self.links[link].next
        self.links[link].next = box.checked
        box.checked = link
        return self.links[link].point

    cdef void recheck(self, Box *box) noexcept:
        """Count all its witnesses as unchecked."""
        cdef int link
        while box.checked:
            link = box.checked
            box.checked = self.links[link].next
            self.links[link].next = box.unchecked
            box.unchecked = link

    def locate(self):
        """Return for each point of the table a leaf that holds it."""
        cdef int64_t[::1] found = np.zeros(self.table.size, np.int64)
        cdef Py_ssize_t i
        cdef Box *box
        for i in range(self.table.size):
            box = self.boxes
            while box.halves:
                found[i] = box.halves + (self.table.points[i, box.axis] >= box.cut)
                box = &self.boxes[found[i]]
        return np.asarray(found)
