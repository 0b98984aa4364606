"""What the classic engines share: uniforms and whole words from their outputs, and a way out of a short cycle.

An engine calls `_attach` in `__cinit__`, and supplies these. Its *numbers* are the entries under "state".

- `_checked(**parameters)` returns them as the state dict holds them, unless `_fixed` has them;
- `_random(parameters, seed_seq)` and `_given(parameters, words)` return numbers, and change nothing;
- `_numbers()` returns the current ones;
- `_install(parameters, fields)` checks the numbers, and only then stores everything and calls `_scale`.
"""
import warnings
from collections.abc import Mapping

import numpy as np
from numpy.random.bit_generator import ISeedSequence, SeedSequence

from mcx._arguments import integer
from mcx.engines._fields import read_integer, read_words

from libc.stdint cimport int64_t, uint32_t
from libc.string cimport memset

cdef uint64_t WINDOW = 1 << 20
STUCK = (
    "this engine is stuck in a short cycle, in which a rejection loop might never end, so from here on its draws come "
    "from SplitMix64; random_raw still gives the true sequence"
)


cdef void warn() noexcept with gil:
    warnings.warn(STUCK, RuntimeWarning)


cdef void end_window(Outlet *outlet, uint64_t output) noexcept nogil:
    """A sound engine visits every 256th of the range within a window."""
    cdef int k
    for k in range(256):
        if not outlet.seen[k] and not outlet.rescue:
            outlet.rescue = output << 1 | 1
            warn()
    outlet.draws = 0
    memset(outlet.seen, 0, 256)


cdef inline double faithful(Outlet *outlet) noexcept nogil:
    return unit_of(outlet, outlet.step(outlet.core))


cdef double watched(void *state) noexcept nogil:
    cdef Outlet *outlet = <Outlet *>state
    cdef uint64_t z
    cdef double u
    if outlet.rescue:
        outlet.rescue += 0x3C6EF372FE94F82AULL  # twice the golden ratio, so that it stays odd
        z = (outlet.rescue ^ outlet.rescue >> 30) * 0xBF58476D1CE4E5B9ULL
        z = (z ^ z >> 27) * 0x94D049BB133111EBULL
        return <int64_t>((z ^ z >> 31) >> 11) * 2.0**-53
    z = outlet.step(outlet.core)
    u = unit_of(outlet, z)
    outlet.seen[<int>(u * 256)] = True
    outlet.draws += 1
    if outlet.draws == WINDOW:
        end_window(outlet, z)
    return u


cdef inline uint32_t gathered(Outlet *outlet, bint watch) noexcept nogil:
    cdef uint64_t bits = 0
    cdef int count = 0
    while count < 32:
        bits = bits << outlet.bits | <int64_t>((watched(outlet) if watch else faithful(outlet)) * (1LL << outlet.bits))
        count += outlet.bits
    return <uint32_t>(bits >> (count - 32))


cdef uint32_t half(void *state) noexcept nogil:
    return gathered(<Outlet *>state, True)


cdef uint64_t word(void *state) noexcept nogil:
    cdef uint64_t high = half(state)
    return high << 32 | half(state)


cdef uint64_t raw(void *state) noexcept nogil:
    return (<Outlet *>state).step((<Outlet *>state).core)


cdef class Classic(Engine):
    """The base of the classic engines.

    If 2**20 outputs in a row miss some 256th of the range, as in a short cycle, there is a `RuntimeWarning`, and
    SplitMix64 stands in until the engine is seeded or its state is set. `random_raw` is always the true sequence.
    """

    _fixed = None
    _verdict = "old results"

    cdef void _attach(self, Step step, void *core) noexcept:
        self.outlet.step, self.outlet.core = step, core
        self._bitgen.state = &self.outlet
        self._bitgen.next_uint64 = word
        self._bitgen.next_uint32 = half
        self._bitgen.next_double = watched
        self._bitgen.next_raw = raw

    def __init__(self, seed=None):
        self._begin(seed)

    def _begin(self, seed, **given):
        if self._bitgen.state == NULL:
            raise TypeError("Classic is a base class; use one of mcx.engines.classic")
        seed_seq = seed if isinstance(seed, ISeedSequence) else SeedSequence(seed)
        parameters = self._checked(**given) if self._fixed is None else self._fixed
        self._restart(self._fields(parameters, self._random(parameters, seed_seq)), seed_seq)

    @classmethod
    def from_state(cls, *words, **parameters):
        """Start from raw state words, to reproduce a historical sequence.

        Parameters
        ----------
        *words : int
            Each engine's docstring lists them.
        **parameters
            As for the constructor.

        Returns
        -------
        Classic
        """
        return cls(0, **parameters)._at_words(words)

    def _started(self, words):
        return self._fields(self._parameters, self._given(self._parameters, words))

    def _fields(self, parameters, numbers, draws=0, seen=bytes(256), rescue=0):
        flags = np.packbits(np.frombuffer(seen, np.uint8)).view("<u8").astype(np.uint64)
        fields = {"state": numbers, "watch": {"draws": draws, "seen": flags, "rescue": rescue}}
        if self._fixed is None:
            fields["parameters"] = {key: np.copy(v) if np.ndim(v) else v for key, v in parameters.items()}
        return fields

    def _dump(self):
        cdef bytes seen = (<char *>self.outlet.seen)[:256]
        return self._fields(self._parameters, self._numbers(), self.outlet.draws, seen, self.outlet.rescue)

    def _load(self, fields):
        draws, rescue = read_integer(fields, "watch.draws", WINDOW), read_integer(fields, "watch.rescue", 2**64)
        seen = np.unpackbits(np.array(read_words(fields, "watch.seen", 4), "<u8").view(np.uint8)).tolist()
        parameters = self._fixed
        if parameters is None:
            if not isinstance(fields.get("parameters"), Mapping):
                raise ValueError("state has no entry 'parameters'; pass a whole dict, as `state` returns it")
            parameters = self._checked(**fields["parameters"])
        self._install(parameters, fields)
        self._parameters = parameters
        self.outlet.draws, self.outlet.rescue = draws, rescue
        self.outlet.seen = seen

    def _scale(self, modulus, bits=None, cleared=0):
        """Only the leading half or so of an output is good enough for a word."""
        length = (modulus - 1).bit_length()
        self.outlet.modulus, self.outlet.mask = modulus, 2**64 - 2**cleared
        self.outlet.bits = bits or (32 if length >= 48 else 16 if length >= 28 else max(length // 2, 1))

    def _unwatched(self, Py_ssize_t n, bint as_words):
        """Uniforms or 32-bit words of the true sequence, for tests of its quality."""
        cdef double[::1] units = np.empty(0 if as_words else n)
        cdef uint32_t[::1] words = np.empty(n if as_words else 0, np.uint32)
        cdef Py_ssize_t i
        with self.lock, nogil:
            for i in range(n):
                if as_words:
                    words[i] = gathered(&self.outlet, False)
                else:
                    units[i] = faithful(&self.outlet)
        return np.asarray(words) if as_words else np.asarray(units)

    @property
    def is_stuck(self):
        """Whether SplitMix64 is standing in for a short cycle."""
        return self.outlet.rescue != 0

    def _child(self, seed_seq):
        child = type(self)(0)
        child._restart(self._fields(self._parameters, self._random(self._parameters, seed_seq)), seed_seq)
        return child

    def spawn(self, n_children):
        """Make engines with the same parameters, and seeds of their own. In a short period their streams may overlap.

        Parameters
        ----------
        n_children : int

        Returns
        -------
        list of Classic
        """
        with self.lock:
            return [self._child(seed_seq) for seed_seq in self.seed_seq.spawn(integer("n_children", n_children, 2**31))]
