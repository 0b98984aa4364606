"""L'Ecuyer's combined multiple recursive generator, with the streams of L'Ecuyer, Simard, Chen and Kelton."""
from functools import lru_cache

import numpy as np

from mcx._arguments import integer
from mcx.engines._fields import checked_words, read_words

from libc.stdint cimport uint32_t

_MODULI = (4294967087, 4294944443)
_STEPS = ([[0, 1, 0], [0, 0, 1], [-810728, 1403580, 0]], [[0, 1, 0], [0, 0, 1], [-1370589, 0, 527612]])
_SUBSTREAM = 2**76
_STREAM = 2**127

cdef uint64_t BASE = _MODULI[0]


# Outputs serve as digits in base 4294967087. With one digit to spare, no word is favoured by more than 2**-32.
cdef uint32_t half(void *core) noexcept nogil:
    cdef uint64_t first = mrg32k3a_next(core)
    return <uint32_t>(first * BASE + mrg32k3a_next(core))


cdef uint64_t word(void *core) noexcept nogil:
    cdef uint64_t first = mrg32k3a_next(core)
    cdef uint64_t second = mrg32k3a_next(core)
    return (first * BASE + second) * BASE + mrg32k3a_next(core)


cdef double unit(void *core) noexcept nogil:
    return <long long>mrg32k3a_next(core) * (1.0 / 4294967088.0)


@lru_cache(maxsize=1024)
def _power(component, steps):
    """The matrix of `steps` steps of one of the two recurrences."""
    if steps == 0:
        return np.identity(3, dtype=object)
    root = _power(component, steps // 2)
    matrix = root @ root @ np.array(_STEPS[component], dtype=object) if steps % 2 else root @ root
    return matrix % _MODULI[component]


def _advanced(words, delta):
    moved = []
    for component, m in enumerate(_MODULI):
        part = np.array(words[3 * component:3 * component + 3], dtype=object)
        moved += (_power(component, delta % (m**3 - 1)) @ part % m).tolist()
    return moved


def _read(fields, key):
    words = read_words(fields, f"state.{key}", 6)
    for part, m in zip((words[:3], words[3:]), _MODULI):
        if not 0 < max(part) < m:
            raise ValueError(f"the state words {part} must be below {m}, and not all zero")
    return words


def _fields(current, substream, stream):
    named = {"state": current, "substream": substream, "stream": stream}
    return {"state": {key: np.array(words, dtype=np.uint64) for key, words in named.items()}}


cdef class MRG32k3a(JumpableEngine):
    """The standard generator of discrete-event simulation, with streams and substreams. Fit for new work, but slow.

    The period, about 2**191, is cut into streams of 2**127 steps, and those into substreams of 2**76. A jump moves
    to the same place in the next stream. A double is the published uniform: one step, with 32 bits of resolution,
    never 0 or 1. A 32-bit word takes two steps and a 64-bit word three. `from_state` takes six words: three below
    4294967087, then three below 4294944443, with neither three all zero.

    Parameters
    ----------
    seed : None, int, sequence of int or SeedSequence, optional
    stream : int, optional
        The stream to start in, below 2**63.
    substream : int, optional
        The substream to start in, below 2**51.

    Examples
    --------
    >>> mcx.MRG32k3a.from_state(*[12345] * 6).random_raw()
    545508589
    """

    _period, _state_bits = "about 2^191", 192

    def __cinit__(self):
        self._bitgen.state = &self.core
        self._bitgen.next_uint64 = word
        self._bitgen.next_uint32 = half
        self._bitgen.next_double = unit
        self._bitgen.next_raw = mrg32k3a_next

    def __init__(self, seed=None, *, stream=0, substream=0):
        stream, substream = integer("stream", stream, 2**63), integer("substream", substream, 2**51)
        JumpableEngine.__init__(self, seed)
        if stream or substream:
            start = _advanced(self._stream_start, stream * _STREAM)
            current = _advanced(start, substream * _SUBSTREAM)
            self._restart(_fields(current, current, start))

    def _seeded(self, seed_seq):
        words = seed_seq.generate_state(6, np.uint64).tolist()
        return self._started([1 + value % (_MODULI[i // 3] - 1) for i, value in enumerate(words)])

    def _started(self, words):
        words = checked_words("the state", words, 6)
        return _fields(words, words, words)

    def _dump(self):
        return _fields(self.core.words, self._substream_start, self._stream_start)

    def _load(self, fields):
        current, substream, stream = [_read(fields, key) for key in ("state", "substream", "stream")]
        self.core.words = current
        self._substream_start, self._stream_start = substream, stream

    def _advance(self, delta):
        self.core.words = _advanced(self.core.words, delta)

    def _jump(self, jumps):
        places = [self.core.words, self._substream_start, self._stream_start]
        self._load(_fields(*[_advanced(words, jumps * _STREAM) for words in places]))

    def next_substream(self):
        """Move to the start of the next substream, and return self."""
        with self.lock:
            self._substream_start = _advanced(self._substream_start, _SUBSTREAM)
            return self.reset_substream()

    def reset_substream(self):
        """Go back to the start of the current substream, and return self."""
        with self.lock:
            self.core.words = self._substream_start
        return self

    def reset_stream(self):
        """Go back to the start of the stream's first substream, and return self."""
        with self.lock:
            self._substream_start = self._stream_start
            return self.reset_substream()
