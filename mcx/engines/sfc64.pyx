"""Doty-Humphrey's small fast chaotic generator, with NumPy's seeding."""
import numpy as np

from mcx.engines._fields import checked_words, read_words

from libc.stdint cimport uint32_t

from mcx.engines._split cimport fill_in_registers, next_half
from mcx.engines.source cimport to_unit


cdef uint32_t half(void *core) noexcept nogil:
    return next_half(sfc64_next, core)


cdef double unit(void *core) noexcept nogil:
    return to_unit(sfc64_next(core))


cdef void fill(void *core, void *out, size_t n, bint as_doubles) noexcept nogil:
    fill_in_registers(sfc64_next, core, out, n, as_doubles)


cdef class SFC64(Engine):
    """A chaotic generator whose counter guarantees a period of at least 2**64. Fit for new work.

    The stream, seeding and `state` are those of `numpy.random.SFC64`. It cannot jump; use `spawn`. `from_state`
    takes three words and the counter, and any values will do.

    Parameters
    ----------
    seed : None, int, sequence of int or SeedSequence, optional
    """

    _period, _state_bits = "at least 2^64", 256
    _numpy_twin = True

    def __cinit__(self):
        self._attach_split(&self.core, sfc64_next, half, unit, fill)

    def _seeded(self, seed_seq):
        cdef SFCState warming
        warming.words = [*seed_seq.generate_state(3, np.uint64), 1][:]
        for _ in range(12):
            sfc64_next(&warming)
        return self._started(warming.words)

    def _started(self, words):
        return {"state": {"state": np.array(checked_words("the state", words, 4), dtype=np.uint64)}}

    def _dump(self):
        return self._started(self.core.words)

    def _load(self, fields):
        self.core.words = read_words(fields, "state.state", 4)
