"""Loops for lattices, and figures of merit for Korobov's."""
from libc.math cimport M_PI
from libc.stdint cimport int64_t, uint64_t

from mcx._simd.scalar cimport multiply_add, open_unit, u128
from mcx.engines.source cimport to_unit


def multiples(
    const uint64_t[::1] high, const uint64_t[::1] low, const uint64_t[::1] shift, uint64_t start, double[:, :] out
):
    """`shift` may be None."""
    cdef Py_ssize_t i, j
    cdef u128 x, step
    cdef bint shifted = shift is not None
    with nogil:
        for j in range(out.shape[0]):
            step = u128(low[j], high[j])
            x = multiply_add(step, u128(start, 0), u128(0, shift[j] if shifted else 0))
            for i in range(out.shape[1]):
                out[j, i] = open_unit(x.high) if shifted else to_unit(x.high)
                x = multiply_add(step, u128(1, 0), x)


def pair_badness(uint64_t a, uint64_t n, Py_ssize_t d):
    """Coordinates k apart form a good plane lattice if the continued fraction of a^k / n has small terms (Zaremba)."""
    cdef uint64_t above, below, power = 1
    cdef double total = 0
    cdef Py_ssize_t k
    for k in range(1, min(d, 32)):
        power = power * a % n
        above, below = n, min(power, n - power)
        while below:
            total += (d - k) * <double>(above // below) * <double>(above // below)
            above, below = below, above % below
    return total


def worst_case_error(uint64_t a, int64_t n, Py_ssize_t d):
    """P2, up to constants: the error for the worst periodic function of a class in which each coordinate weighs 1/d."""
    cdef double products[512]
    cdef double x, total = 0, per_n = 1.0 / n, weight = 2 * M_PI * M_PI / d
    cdef int64_t residue, power, i, count, first = 1
    with nogil:
        while 2 * first < n:  # the other half mirrors these
            count, power = min((n + 1) // 2 - first, 512), 1
            for i in range(count):
                products[i] = 1
            for _ in range(d):
                residue = <uint64_t>first * <uint64_t>power % <uint64_t>n
                for i in range(count):
                    x = residue * per_n
                    products[i] *= 1 + weight * (x * (x - 1) + 1.0 / 6)
                    residue += power - (n if residue + power >= n else 0)
                power = <uint64_t>power * a % <uint64_t>n
            for i in range(count):
                total += products[i] - 1
            first += count
    return total
