"""Loops for points that are put in a random order."""
import numpy as np

from libc.stdint cimport int64_t, uint32_t, uint64_t


cdef inline Py_ssize_t slot_at(uint64_t key, int64_t step, uint64_t size) noexcept nogil:
    """A hash (SplitMix64's), so that any step's choice is known at once."""
    cdef uint64_t z = key + <uint64_t>step * 0x9E3779B97F4A7C15ULL
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9ULL
    z = (z ^ z >> 27) * 0x94D049BB133111EBULL
    return (z >> 32) * size >> 32


def sources(const uint64_t[::1] keys, Py_ssize_t size, int64_t start, Py_ssize_t count):
    """For each coordinate, the indices that its buffer gives out. Looking back a few steps tells what it holds."""
    cdef int64_t[:, ::1] out = np.empty((keys.shape[0], count), np.int64)
    cdef int64_t[::1] held = np.empty(size, np.int64)
    cdef Py_ssize_t i, j, slot, unknown
    cdef int64_t step
    with nogil:
        for j in range(keys.shape[0]):
            for slot in range(size):
                held[slot] = slot
            unknown, step = size, start
            while unknown and step:
                step -= 1
                slot = slot_at(keys[j], step, size)
                if held[slot] == slot:
                    held[slot] = size + step
                    unknown -= 1
            for i in range(count):
                slot = slot_at(keys[j], start + i, size)
                out[j, i], held[slot] = held[slot], size + start + i
    return np.asarray(out)


def latin(const uint64_t[:, ::1] words):
    """A word's low half places a point in its interval, and its high half shuffles it."""
    cdef double[:, ::1] out = np.zeros((words.shape[0], words.shape[1]))
    cdef Py_ssize_t i, j, other
    cdef double width = 1.0 / words.shape[1]
    with nogil:
        for j in range(words.shape[0]):
            for i in range(words.shape[1]):
                other = (words[j, i] >> 32) * (i + 1) >> 32
                out[j, i] = out[j, other]
                out[j, other] = (i + (<uint32_t>words[j, i] + 0.5) * 2.0**-32) * width
    return np.asarray(out)
