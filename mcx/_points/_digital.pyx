"""Loops for the sequences that are made digit by digit."""
import numpy as np

from libc.stdint cimport int64_t, uint32_t, uint64_t

from mcx._simd.dispatch cimport kernels

cdef enum:
    BITS = 52
    DIGITS = 53
    TABLE = 1024


def directions(const uint32_t[::1] polynomials, const uint32_t[:, ::1] initial, Py_ssize_t d):
    """A row for each bit of an index, by Sobol's recurrence. The last is for stepping past the final point."""
    cdef uint64_t[:, ::1] v = np.zeros((BITS + 1, d), np.uint64)
    cdef Py_ssize_t j, bit, k, degree
    for j in range(d):
        degree = int(polynomials[j]).bit_length() - 1
        for bit in range(BITS):
            if degree == 0 or bit < degree:
                v[bit, j] = <uint64_t>(initial[bit, j] if degree else 1) << (BITS - 1 - bit)
            else:
                v[bit, j] = v[bit - degree, j] >> degree
                for k in range(1, degree + 1):
                    v[bit, j] ^= v[bit - k, j] * (polynomials[j] >> (degree - k) & 1)
    return np.asarray(v)


def scrambled(const uint64_t[:, ::1] v, const uint64_t[:, ::1] drawn):
    """Each bit of a direction number flips a random set of the bits below it."""
    cdef uint64_t[:, ::1] out = np.zeros((v.shape[0], v.shape[1]), np.uint64)
    cdef Py_ssize_t j, bit, k
    for bit in range(min(v.shape[0], <Py_ssize_t>BITS)):
        for k in range(bit + 1):
            for j in range(v.shape[1]):
                out[bit, j] ^= (drawn[k, j] | 1ULL << 63) >> (64 - BITS + k) & -(v[bit, j] >> (BITS - 1 - k) & 1)
    return np.asarray(out)


cdef uint64_t[::1] sobol_point(const uint64_t[:, ::1] v, const uint64_t[::1] first, uint64_t index, Py_ssize_t count):
    cdef uint64_t[::1] state = np.empty(v.shape[1], np.uint64)
    cdef Py_ssize_t j, bit
    if (index + count) >> v.shape[0]:
        raise ValueError("the sequence was not built for so many points")
    for j in range(v.shape[1]):
        state[j] = first[j] | 0x3FF0000000000000ULL
    for bit in range(v.shape[0]):
        if (index ^ index >> 1) >> bit & 1:
            for j in range(v.shape[1]):
                state[j] ^= v[bit, j]
    return state


def sobol_rows(const uint64_t[:, ::1] v, first, double one, uint64_t start, double[:, ::1] out):
    cdef uint64_t[::1] state = sobol_point(v, first, start, out.shape[0])
    with nogil:
        kernels().sobol_rows(&state[0], &v[0, 0], v.shape[1], start, out.shape[0], one, &out[0, 0])


def sobol_columns(const uint64_t[:, ::1] v, first, double one, uint64_t start, double[:, :] out):
    cdef uint64_t[::1] state = sobol_point(v, first, start, out.shape[1])
    cdef Py_ssize_t j
    with nogil:
        for j in range(v.shape[1]):
            kernels().sobol_column(state[j], &v[0, j], v.shape[1], start, out.shape[1], one, &out[j, 0])


cdef struct Radix:
    uint64_t base
    int places
    uint64_t slope[DIGITS]
    uint64_t offset[DIGITS]
    double unit[DIGITS]
    double zeros[DIGITS + 1]  # what zeros from this place on add up to


cdef void open_radix(Radix *r, uint64_t base, const uint64_t *keys) noexcept nogil:
    cdef double unit = 1.0 / base
    cdef int k
    r.base, r.places = base, 0
    while r.places < DIGITS and unit * base > 2.0**-53:
        k = r.places
        r.slope[k] = 1 + ((keys[k] >> 32) * (base - 1) >> 32) if keys else 1
        r.offset[k] = <uint32_t>keys[k] * base >> 32 if keys else 0
        r.unit[k] = unit
        unit /= base
        r.places += 1
    r.zeros[r.places] = 2.0**-55 if keys else 0
    for k in reversed(range(r.places)):
        r.zeros[k] = r.zeros[k + 1] + r.offset[k] * r.unit[k]


cdef inline double term(const Radix *r, int place, uint64_t digit) noexcept nogil:
    return <int64_t>((r.slope[place] * digit + r.offset[place]) % r.base) * r.unit[place]


cdef void radical_row(const Radix *r, uint64_t index, double *out, size_t n) noexcept nogil:
    """The lowest digits come from a table, and the others are the same for a whole run. Terms add lowest first."""
    cdef double table[TABLE]
    cdef double step
    cdef size_t i, digit, count, size = 1
    cdef uint64_t rest
    cdef int place, low = 0
    table[0] = 0
    while size * r.base <= min(<size_t>TABLE, n):
        for digit in reversed(range(r.base)):
            step = term(r, low, digit)
            for i in range(size):
                table[digit * size + i] = table[i] + step
        size *= r.base
        low += 1
    while n:
        if low:
            rest, digit, place = index // size, index % size, low
            count = min(n, size - digit)
            for i in range(count):
                out[i] = table[digit + i]
        else:
            rest, digit, place = index // r.base, index % r.base, 1
            count = min(n, r.base - digit)
            for i in range(count):
                out[i] = term(r, 0, digit + i)
        while rest or r.unit[place] * TABLE > 0.999:  # as far as any table goes, so that n cannot change the rounding
            step = term(r, place, rest % r.base)
            for i in range(count):
                out[i] += step
            rest //= r.base
            place += 1
        step = r.zeros[place]
        for i in range(count):
            out[i] = min(out[i] + step, 1 - 2.0**-53)
        out += count
        index += count
        n -= count


def radical_inverses(const int64_t[::1] bases, const uint64_t[:, ::1] keys, uint64_t start, double[:, :] out):
    """`keys` is None for no scrambling. Indices are below 2**52."""
    cdef Radix radix
    cdef Py_ssize_t j
    with nogil:
        for j in range(out.shape[0]):
            if keys is None:
                open_radix(&radix, bases[j], NULL)
            else:
                open_radix(&radix, bases[j], &keys[j, 0])
            radical_row(&radix, start, &out[j, 0], out.shape[1])
