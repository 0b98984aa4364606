"""Matsumoto and Nishimura's Mersenne Twister, with NumPy's seeding and jump."""
import numpy as np

from mcx.engines._fields import checked_words, read_integer, read_words
from mcx.engines._polynomial import Jumps

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport uint64_t

from mcx._simd.dispatch cimport kernels
from mcx.engines.source cimport PAIRED

cdef enum:
    N = 624

# The exponents of the characteristic polynomial, by the Berlekamp-Massey algorithm.
_JUMPS = Jumps([
    19937, 19314, 19087, 18860, 18691, 18633, 18406, 18237, 18179, 18068, 17952, 17841, 17783, 17725, 17498, 17445,
    17329, 17271, 17160, 17044, 16933, 16875, 16822, 16817, 16595, 16590, 16537, 16421, 16368, 16363, 16252, 16141,
    16136, 16025, 15967, 15909, 15682, 15629, 15576, 15513, 15455, 15349, 15344, 15228, 15117, 15059, 15006, 15001,
    14953, 14779, 14774, 14721, 14605, 14552, 14547, 14436, 14325, 14320, 14209, 14151, 14093, 13866, 13813, 13760,
    13697, 13639, 13533, 13528, 13412, 13301, 13243, 13190, 13185, 13137, 12963, 12958, 12905, 12789, 12736, 12731,
    12673, 12620, 12509, 12504, 12393, 12335, 12277, 11997, 11944, 11881, 11838, 11717, 11712, 11611, 11485, 11384,
    11374, 11321, 11215, 11157, 11147, 11089, 10920, 10761, 10693, 10128, 9969, 9901, 9505, 8206, 7979, 7752, 7583,
    7525, 7477, 7129, 6569, 6337, 5661, 4753, 4362, 4135, 3908, 3681, 3454, 3227, 3000, 2773, 2493, 1870, 1643,
    1585, 1416, 1189, 0,
])


cdef void mt19937_twist(MTState *s) noexcept nogil:
    kernels().mt19937_twist(s.key)
    s.position = 0


cdef uint64_t raw(void *core) noexcept nogil:
    return mt19937_next(core)


cdef inline uint64_t pair(MTState *s, int first_shift, int second_shift, int width) noexcept nogil:
    """Two outputs, each shifted down, with the first above the `width` bits of the second."""
    cdef uint64_t first, second
    if s.position < N - 1:
        first, second = mt19937_temper(s.key[s.position]), mt19937_temper(s.key[s.position + 1])
        s.position += 2
    else:
        first = mt19937_next(s)
        second = mt19937_next(s)
    return first >> first_shift << width | second >> second_shift


cdef uint64_t word(void *core) noexcept nogil:
    return pair(<MTState *>core, 0, 0, 32)


cdef double unit(void *core) noexcept nogil:
    return <long long>pair(<MTState *>core, 5, 6, 26) * (1.0 / 9007199254740992.0)


cdef void fill(void *core, void *out, size_t n, bint as_doubles) noexcept nogil:
    cdef MTState *s = <MTState *>core
    cdef size_t count, done = 0
    while done < n:
        if s.position == N:
            mt19937_twist(s)
        count = min(n - done, (N - s.position) // 2)
        if count:
            kernels().mt19937_words(&s.key[s.position], <uint64_t *>out + done, count, as_doubles)
            s.position += 2 * count
        elif as_doubles:  # this one straddles a twist
            (<double *>out)[done] = unit(core)
        else:
            (<uint64_t *>out)[done] = word(core)
        done += count or 1


cdef void fill_halves(void *core, uint32_t *out, size_t n) noexcept nogil:
    cdef MTState *s = <MTState *>core
    cdef size_t count, done = 0
    while done < n:
        if s.position == N:
            mt19937_twist(s)
        count = min(n - done, N - s.position)
        kernels().mt19937_halves(&s.key[s.position], out + done, count)
        s.position += count
        done += count


cdef void apply_polynomial(uint32_t *key, bytes polynomial) noexcept:
    """Add up the windows of the sequence that the polynomial names."""
    cdef uint32_t windows[2 * N]
    cdef const unsigned char *coefficients = polynomial
    cdef Py_ssize_t i, k
    for i in range(N):
        windows[N + i] = key[i]
        key[i] = 0
    for k in range(len(polynomial)):
        if k % N == 0:
            for i in range(N):
                windows[i] = windows[N + i]
            kernels().mt19937_twist(&windows[N])
        if coefficients[k]:
            for i in range(N):
                key[i] ^= windows[k % N + i]


cdef class MT19937(JumpableEngine):
    """The Mersenne Twister. Sound for most work, but it fails tests of linearity; prefer `PCG64` for new work.

    The stream, seeding, `jumped` and `state` are those of `numpy.random.MT19937`. The period is 2**19937 - 1, and
    a step is one 32-bit output. `from_state` takes the 624 words, or the one 32-bit seed of the authors' 2002 code.

    NumPy's `jumped` reads the 624 words as a ring, so drawing and then jumping does not land where jumping and then
    drawing does. ``advance(2**128)`` is the exact jump. `advance` takes 0 to 2**512 steps, and `jumped` up to
    100,000 jumps, which it makes one by one.

    Parameters
    ----------
    seed : None, int, sequence of int or SeedSequence, optional

    Examples
    --------
    >>> mcx.MT19937.from_state(5489).advance(9999).random_raw()
    4123659995
    """

    _period, _state_bits = "2^19937 - 1", 19937
    _verdict = "most work; its bits are linear"
    _numpy_twin = True

    def __cinit__(self):
        self._bitgen.state = &self.core
        self._bitgen.next_uint64 = word
        self._bitgen.next_uint32 = mt19937_next
        self._bitgen.next_double = unit
        self._bitgen.next_raw = raw
        self.source.layout = PAIRED
        self.source.fill = fill
        self.source.fill_halves = fill_halves

    def _seeded(self, seed_seq):
        key = seed_seq.generate_state(N, np.uint32)
        key[0] = 0x80000000
        return {"state": {"key": key, "pos": N - 1}}

    def _started(self, words):
        key = checked_words("the state", words, 1 if len(words) == 1 else N, 2**32)
        while len(key) < N:
            key.append((1812433253 * (key[-1] ^ key[-1] >> 30) + len(key)) % 2**32)
        return {"state": {"key": key, "pos": N}}

    def _as_dict(self, state):
        if isinstance(state, tuple) and len(state) in (3, 5):  # as from `RandomState.get_state`
            return {"bit_generator": state[0], "state": {"key": state[1], "pos": state[2]}}
        return JumpableEngine._as_dict(self, state)

    def _dump(self):
        return {"state": {"key": np.array(self.core.key, dtype=np.uint32), "pos": self.core.position}}

    def _load(self, fields):
        key = read_words(fields, "state.key", N, 2**32)
        position = read_integer(fields, "state.pos", N + 1)
        if not (key[0] >> 31 or any(key[1:])):
            raise ValueError("the state is all zeros, which would give zeros for ever; set at least one bit")
        self.core.key = key
        self.core.position = position

    def _advance(self, delta):
        if not 0 <= delta <= 2**512:
            raise ValueError(f"delta must be from 0 to 2**512 for MT19937, but is {delta}")
        target = self.core.position + delta
        twists = max(target - 1, 0) // N
        if twists:
            # A polynomial leaves 31 bits of the oldest word undefined. The last twist replaces them.
            for polynomial in _JUMPS.factors(N * (twists - 1)):
                apply_polynomial(self.core.key, polynomial)
            mt19937_twist(&self.core)
        self.core.position = target - N * twists

    def _jump(self, jumps):
        if not 0 <= jumps <= 100_000:
            raise ValueError(f"jumps must be from 0 to 100000 for MT19937, but is {jumps}; `advance` goes further")
        (polynomial,) = _JUMPS.factors(2**128)
        for _ in range(jumps):
            self.core.key = np.roll(self.core.key, -<int>self.core.position)
            apply_polynomial(self.core.key, polynomial)
            self.core.position = (self.core.position + polynomial.rindex(1)) % N
            self.core.key = np.roll(self.core.key, self.core.position)
            PyErr_CheckSignals()
