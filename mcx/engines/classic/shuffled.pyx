"""The shuffle of Bays and Durham (1976)."""
import copy
from collections.abc import Mapping

import numpy as np

from mcx._arguments import count
from mcx.engines._fields import read_integer, read_words
from mcx.engines.classic.lcg import MinStd

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.stdint cimport uint64_t
from numpy.random cimport bitgen_t

from mcx.engines.classic.base cimport Classic, Outlet, Step, unit_of

cdef enum:
    MOST = 1024


cdef struct Deck:
    Step draw
    void *inner
    Outlet *outlet
    uint64_t size, last
    uint64_t table[MOST]


cdef uint64_t step(void *core) noexcept nogil:
    cdef Deck *deck = <Deck *>core
    cdef uint64_t *slot = &deck.table[min(<uint64_t>(unit_of(deck.outlet, deck.last) * deck.size), deck.size - 1)]
    deck.last = slot[0]
    slot[0] = deck.draw(deck.inner)
    return deck.last


def _outputs(engine, n):
    if isinstance(engine, Classic):
        return engine.random_raw(n)
    return np.random.Generator(engine).integers(2**64, size=n, dtype=np.uint64)


cdef class Shuffled(Classic):
    """Another engine's outputs in a new order. Not fit for new work: it hides a lattice, and cures nothing else.

    Each output picks the slot of a table that gives the next, and the engine refills it. The outputs are a classic
    engine's own, or any other's 64-bit words. `from_state` takes the words of that engine.

    Parameters
    ----------
    seed : None, int, sequence of int, SeedSequence or BitGenerator, optional
        An engine is copied, and shuffled from where it stands.
    engine : BitGenerator class, optional
        What to seed otherwise. By default, `MinStd`.
    size : int, optional
        Of the table, from 2 to 1,024.

    Examples
    --------
    >>> from mcx.engines.classic import RANDU, Shuffled
    >>> rng = mcx.Generator(Shuffled(RANDU.from_state(1), size=64))
    """

    cdef Deck core
    cdef object inner
    _period, _state_bits = "at least its engine's", 34 * 31

    def __cinit__(self):
        self._attach(step, &self.core)
        self.core.outlet = &self.outlet

    def __init__(self, seed=None, *, engine=MinStd, size=32):
        if isinstance(seed, np.random.BitGenerator):
            inner = copy.deepcopy(seed)
        elif isinstance(engine, type) and issubclass(engine, np.random.BitGenerator):
            inner = engine(seed)
        else:
            raise TypeError(f"engine must be a class such as MinStd, not {engine!r}; pass an instance as the seed")
        self._deal(inner, self._checked(size), inner.seed_seq)

    def _checked(self, size):
        return {"size": count("size", size, 2, MOST)}

    def _deal(self, inner, parameters, seed_seq):
        outputs = _outputs(inner, parameters["size"] + 1)
        fields = self._fields(parameters, {"last": int(outputs[-1]), "table": outputs[:-1]})
        self._restart(fields | {"engine": inner}, seed_seq or np.random.SeedSequence(outputs))

    @classmethod
    def from_state(cls, *words, engine=MinStd, size=32):
        """Shuffle ``engine.from_state(*words)``."""
        return cls(engine.from_state(*words), size=size)

    def _numbers(self):
        table = [self.core.table[k] for k in range(self.core.size)]
        return {"last": self.core.last, "table": np.array(table, np.uint64)}

    def _dump(self):
        return Classic._dump(self) | {"engine": self.inner.state}

    def _rebuilt(self, state):
        from mcx.engines import ENGINES

        name = state.get("bit_generator") if isinstance(state, Mapping) else None
        kind = {**ENGINES, type(self.inner).__name__: type(self.inner)}.get(name)
        if kind is None:
            raise ValueError(f"state entry 'engine' must be the state of an engine, not of {name!r}")
        inner = kind(0)
        inner.state = state
        return inner

    def _install(self, parameters, fields):
        given = fields.get("engine")
        inner = given if isinstance(given, np.random.BitGenerator) else self._rebuilt(given)
        last, table = read_integer(fields, "state.last", 2**64), read_words(fields, "state.table", parameters["size"])
        cdef bitgen_t *bitgen = <bitgen_t *>PyCapsule_GetPointer(inner.capsule, "BitGenerator")
        self.inner, self.core.inner, self.core.last, self.core.size = inner, bitgen.state, last, len(table)
        for k, value in enumerate(table):
            self.core.table[k] = value
        self.core.draw = bitgen.next_uint64
        self._scale(2**64, cleared=11)
        if isinstance(inner, Classic):
            self.core.draw = bitgen.next_raw
            self.outlet.modulus, self.outlet.mask = (<Classic>inner).outlet.modulus, (<Classic>inner).outlet.mask
            self.outlet.bits = (<Classic>inner).outlet.bits

    def _child(self, seed_seq):
        inner = self.inner._child(seed_seq) if isinstance(self.inner, Classic) else type(self.inner)(seed_seq)
        return type(self)(inner, size=self.core.size)

    def __reduce__(self):
        with self.lock:
            return type(self), (copy.deepcopy(self.inner),), self.__getstate__()
