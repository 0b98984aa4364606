"""The battery's loops. Uniforms are from 0 up to 1."""
import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t, uint8_t, uint64_t

from mcx._simd.scalar cimport count_ones


def tuples(int64_t[::1] counts, const double[::1] u, int d, int64_t slabs):
    """Count d values at a time, in a grid."""
    cdef Py_ssize_t i, j, cell
    for i in range(u.shape[0] // d):
        cell = 0
        for j in range(d):
            cell = cell * slabs + min(<int64_t>(u[i * d + j] * slabs), slabs - 1)
        counts[cell] += 1


def turns(const double[::1] u):
    """How often the values change from rising to falling, or back."""
    cdef Py_ssize_t i, total = 0
    for i in range(2, u.shape[0]):
        total += (u[i] > u[i - 1]) != (u[i - 1] > u[i - 2])
    return total


def hands(int64_t[::1] counts, const double[::1] u, int cards, int kinds):
    """Count hands by how many kinds they hold."""
    cdef Py_ssize_t i, j
    cdef uint64_t held
    for i in range(u.shape[0] // cards):
        held = 0
        for j in range(cards):
            held |= 1ULL << <int>(u[i * cards + j] * kinds)
        counts[count_ones(held)] += 1


def gaps(int64_t[::1] counts, const double[::1] u, double below, Py_ssize_t length):
    """Count the waits for a small value; the last entry takes all longer ones. Returns the wait that is under way."""
    cdef Py_ssize_t i
    for i in range(u.shape[0]):
        if u[i] < below:
            counts[min(length, counts.shape[0] - 1)] += 1
            length = 0
        else:
            length += 1
    return length


def ranks(int64_t[::1] counts, uint64_t[:, :, ::1] matrices):
    """Count square matrices of bits by how far they fall short of full rank, spoiling them."""
    cdef Py_ssize_t m, row, other, k, lead, missing, size = matrices.shape[1], width = matrices.shape[2]
    cdef uint64_t bit, flip
    for m in range(matrices.shape[0]):
        missing = 0
        for row in range(size):
            lead = 0
            while lead < width and matrices[m, row, lead] == 0:
                lead += 1
            if lead == width:
                missing += 1
                continue
            bit = matrices[m, row, lead] & -matrices[m, row, lead]
            for other in range(row + 1, size):
                flip = -<uint64_t>(matrices[m, other, lead] & bit != 0)
                for k in range(lead, width):
                    matrices[m, other, k] ^= matrices[m, row, k] & flip
        counts[min(missing, counts.shape[0] - 1)] += 1


cdef inline void shift_in(uint64_t *words, Py_ssize_t count, uint64_t bit) noexcept:
    cdef Py_ssize_t k
    for k in range(count - 1, 0, -1):
        words[k] = words[k] << 1 | words[k - 1] >> 63
    words[0] = words[0] << 1 | bit


def linear_complexity(const uint8_t[::1] bits):
    """The length of the shortest shift register that makes the bits, and how often it grew (Berlekamp and Massey)."""
    cdef uint64_t[:, ::1] work = np.zeros((3, bits.shape[0] // 64 + 2), np.uint64)
    cdef uint64_t *recent = &work[0, 0]  # the latest bit lowest
    cdef uint64_t *taps = &work[1, 0]
    cdef uint64_t *earlier = &work[2, 0]  # the taps before the last growth, moved up a place at each step since
    cdef uint64_t parity, old
    cdef Py_ssize_t i, k, count, length = 0, jumps = 0
    cdef bint grows
    taps[0] = earlier[0] = 1
    for i in range(bits.shape[0]):
        count, parity = (i + 1) // 64 + 1, 0
        shift_in(recent, count, bits[i])
        shift_in(earlier, count, 0)
        for k in range(length // 64 + 1):
            parity ^= recent[k] & taps[k]
        if count_ones(parity) & 1:
            grows = 2 * length <= i
            for k in range(count):
                old = taps[k]
                taps[k] ^= earlier[k]
                earlier[k] = old if grows else earlier[k]
            if grows:
                length, jumps = i + 1 - length, jumps + 1
        if i % 4096 == 0:
            PyErr_CheckSignals()
    return length, jumps
