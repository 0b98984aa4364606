"""The points that a tree has evaluated, found again by their coordinates, since boxes share many of their nodes."""
import numpy as np

cimport cython
from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memcpy

cdef enum:
    AXES = 3
    FIRST_CAPACITY = 4096

cdef uint64_t GOLDEN_RATIO = 0x9E3779B97F4A7C15  # the multiplier of Fibonacci hashing (Knuth 1998, section 6.4)


@cython.final
cdef class PointTable:
    """A hash table with linear probing. A point has three coordinates and a row of values, which the caller sets."""

    def __init__(self, Py_ssize_t outputs):
        self.points = np.empty((FIRST_CAPACITY, AXES))
        self.values = np.empty((FIRST_CAPACITY, outputs))
        self.is_witness = np.zeros(FIRST_CAPACITY, np.uint8)
        self.node_of = np.zeros(FIRST_CAPACITY, np.int32)  # a mark for the caller's use
        self.slots = np.zeros(2 * FIRST_CAPACITY, np.int32)  # each holds an index plus 1, or 0 if it is free

    cdef Py_ssize_t slot_of(self, const double *point) noexcept:
        """Return the slot that has this point, or the free one where it belongs."""
        cdef uint64_t words[AXES]
        cdef uint64_t mixed = 0
        cdef Py_ssize_t axis, slot
        cdef Py_ssize_t mask = self.slots.shape[0] - 1
        cdef double *other
        memcpy(words, point, sizeof(words))
        for axis in range(AXES):
            mixed = (mixed ^ words[axis] ^ (words[axis] >> 32)) * GOLDEN_RATIO
        slot = (mixed >> 32) & mask
        while self.slots[slot]:
            other = &self.points[self.slots[slot] - 1, 0]
            if other[0] == point[0] and other[1] == point[1] and other[2] == point[2]:
                break
            slot = (slot + 1) & mask
        return slot

    cdef Py_ssize_t index_of(self, const double *point) except -1:
        """Return the point's index. If it is new, it is added at the end."""
        cdef Py_ssize_t slot
        if self.size == self.points.shape[0]:
            self.grow()
        slot = self.slot_of(point)
        if not self.slots[slot]:
            memcpy(&self.points[self.size, 0], point, AXES * sizeof(double))
            self.size += 1
            self.slots[slot] = <int32_t>self.size
        return self.slots[slot] - 1

    cdef int grow(self) except -1:
        cdef Py_ssize_t i
        extra = 3 * self.size
        self.points = np.concatenate([self.points, np.empty((extra, AXES))])
        self.values = np.concatenate([self.values, np.empty((extra, self.values.shape[1]))])
        self.is_witness = np.concatenate([self.is_witness, np.zeros(extra, np.uint8)])
        self.node_of = np.zeros(self.points.shape[0], np.int32)
        self.slots = np.zeros(2 * self.points.shape[0], np.int32)
        for i in range(self.size):
            self.slots[self.slot_of(&self.points[i, 0])] = <int32_t>(i + 1)
        return 0

    def arrays(self):
        """Return views of the points and of their values, with a row for each point."""
        return np.asarray(self.points)[: self.size], np.asarray(self.values)[: self.size]
