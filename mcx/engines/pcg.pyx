"""O'Neill's permuted congruential generators, with NumPy's seeding and jump."""
import numpy as np

from mcx.engines._congruential import leap
from mcx.engines._fields import checked_words, read_integer

from libc.stdint cimport uint32_t

from mcx._simd.dispatch cimport LEAP, Leap, kernels
from mcx.engines._split cimport fill_in_registers, fill_most, next_half
from mcx.engines.source cimport to_unit

_MODULUS = 2**128
_MULTIPLIER = 0x2360ED051FC65DA44385DF649FCCF645
_CHEAP_MULTIPLIER = 0xDA942042E4DD58B5


cdef u128 to_u128(value):
    return u128(value % 2**64, value >> 64 & 2**64 - 1)


cdef from_u128(u128 value):
    return <object>value.high << 64 | value.low


cdef void tabulate(Leap *table, multiplier, int first):
    """`first` is 1 if the output comes from the state after a step, and 0 if from the state before."""
    cdef uint64_t half = 0x80000000ULL, both_halves = half << 32 | half
    cdef u128 total
    cdef int j
    table.multiplier_less_one = to_u128(multiplier - 1)
    table.sums[0] = u128(0, 0)
    for j in range(LEAP):
        table.sums[j + 1] = multiply_add(table.sums[j], to_u128(multiplier), u128(1, 0))
        total = table.sums[j + first]
        table.limb0[j] = total.low
        table.limb1[j] = (total.low + half) >> 32
        table.top[j] = total.high + (total.low + both_halves < both_halves)


cdef Leap xsl_leap, dxsm_leap
tabulate(&xsl_leap, _MULTIPLIER, 1)
tabulate(&dxsm_leap, _CHEAP_MULTIPLIER, 0)


cdef class _PCG(JumpableEngine):
    _numpy_twin = True
    _jump_size = 0x9E3779B97F4A7C15F39CC0605CEDC835  # the period over the golden ratio

    def _seeded(self, seed_seq):
        words = seed_seq.generate_state(4, np.uint64).tolist()
        increment = (words[2] << 65 | words[3] << 1 | 1) % _MODULUS
        start = increment + (words[0] << 64 | words[1])
        return self._started([(start * _MULTIPLIER + increment) % _MODULUS, increment])

    def _started(self, words):
        value, increment = checked_words("the state (state, increment)", words, 2, _MODULUS)
        return {"state": {"state": value, "inc": increment}}

    def _dump(self):
        return {"state": {"state": from_u128(self.core.value), "inc": from_u128(self.core.increment)}}

    def _load(self, fields):
        value = read_integer(fields, "state.state", _MODULUS)
        increment = read_integer(fields, "state.inc", _MODULUS)
        if increment % 2 == 0:
            raise ValueError(f"the increment must be odd, or the period collapses, but is {increment}")
        self.core.value = to_u128(value)
        self.core.increment = to_u128(increment)

    def _advance(self, delta):
        a, c = leap(self._multiplier, from_u128(self.core.increment), _MODULUS, delta % _MODULUS)
        self.core.value = to_u128(a * from_u128(self.core.value) + c)


cdef uint32_t xsl_half(void *core) noexcept nogil:
    return next_half(pcg64_next, core)


cdef double xsl_unit(void *core) noexcept nogil:
    return to_unit(pcg64_next(core))


cdef size_t xsl_bulk(void *core, void *out, size_t n, bint as_doubles) noexcept nogil:
    return kernels().pcg64(&xsl_leap, &(<PCGState *>core).value, (<PCGState *>core).increment, out, n, as_doubles)


cdef void xsl_fill(void *core, void *out, size_t n, bint as_doubles) noexcept nogil:
    cdef size_t done = fill_most(pcg64_next, xsl_bulk, core, out, n, as_doubles)
    fill_in_registers(pcg64_next, core, <char *>out + 8 * done, n - done, as_doubles)


cdef class PCG64(_PCG):
    """NumPy's default engine: a 128-bit congruential generator with the XSL-RR output. Fit for new work.

    The stream, seeding, `jumped`, `advance` and `state` are those of `numpy.random.PCG64`. The period is 2**128,
    and a step is one 64-bit word. `from_state` takes the 128-bit state and the odd increment.

    Parameters
    ----------
    seed : None, int, sequence of int or SeedSequence, optional

    Examples
    --------
    >>> mcx.PCG64(42).state == np.random.PCG64(42).state
    True
    """

    _period, _state_bits = "2^128", 256
    _multiplier = _MULTIPLIER

    def __cinit__(self):
        self._attach_split(&self.core, pcg64_next, xsl_half, xsl_unit, xsl_fill)


cdef uint32_t dxsm_half(void *core) noexcept nogil:
    return next_half(pcg64dxsm_next, core)


cdef double dxsm_unit(void *core) noexcept nogil:
    return to_unit(pcg64dxsm_next(core))


cdef size_t dxsm_bulk(void *core, void *out, size_t n, bint as_doubles) noexcept nogil:
    return kernels().pcg64dxsm(&dxsm_leap, &(<PCGState *>core).value, (<PCGState *>core).increment, out, n, as_doubles)


cdef void dxsm_fill(void *core, void *out, size_t n, bint as_doubles) noexcept nogil:
    cdef size_t done = fill_most(pcg64dxsm_next, dxsm_bulk, core, out, n, as_doubles)
    fill_in_registers(pcg64dxsm_next, core, <char *>out + 8 * done, n - done, as_doubles)


cdef class PCG64DXSM(_PCG):
    """`PCG64` with a stronger output function, for very many parallel streams. Fit for new work.

    The stream, seeding, `jumped`, `advance` and `state` are those of `numpy.random.PCG64DXSM`. The period is
    2**128, and a step is one 64-bit word. `from_state` takes the 128-bit state and the odd increment.

    Parameters
    ----------
    seed : None, int, sequence of int or SeedSequence, optional
    """

    _period, _state_bits = "2^128", 256
    _multiplier = _CHEAP_MULTIPLIER

    def __cinit__(self):
        self._attach_split(&self.core, pcg64dxsm_next, dxsm_half, dxsm_unit, dxsm_fill)
