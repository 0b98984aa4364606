"""Linear congruential generators (Lehmer, 1951)."""
from mcx._arguments import integer
from mcx.engines._fields import checked_words, read_integer
from mcx.engines.base import JumpableEngine
from mcx.engines.classic import _rules

from libc.stdint cimport uint64_t

from mcx.engines.classic._linear cimport Linear, linear_next
from mcx.engines.classic.base cimport Classic


cdef uint64_t step(void *core) noexcept nogil:
    return linear_next(<Linear *>core)


cdef class _Linear(Classic):
    cdef Linear core
    _cleared = 0

    def __cinit__(self):
        self._attach(step, &self.core)

    def _checked(self, a, c, m):
        return dict(zip("acm", _rules.checked(a, c, m)))

    def _recurrence(self, parameters):
        return parameters["a"], parameters["c"], parameters["m"]

    def _random(self, parameters, seed_seq):
        return {"x": _rules.start(_rules.big_numbers(seed_seq, 1)[0], *self._recurrence(parameters))}

    def _given(self, parameters, words):
        return {"x": checked_words("the state", words, 1)[0]}

    def _numbers(self):
        return {"x": self.core.x}

    def _install(self, parameters, fields):
        a, c, m = self._recurrence(parameters)
        self.core = Linear(a, c, m % 2**64, _rules.live(read_integer(fields, "state.x", m), a, c, m))
        self._scale(m, cleared=self._cleared)

    def _advance(self, delta):
        self.core.x = _rules.advanced(self.core.x, self.a, self.c, self.m, delta)

    @property
    def _jump_size(self):
        return _rules.golden_share(self.m) | 1

    @property
    def a(self):
        """The multiplier."""
        return self.core.a

    @property
    def c(self):
        """The increment."""
        return self.core.c

    @property
    def m(self):
        """The modulus."""
        return <object>self.core.m or 2**64


class LCG(_Linear, JumpableEngine):
    """x -> (a x + c) mod m, with the uniform x / m. Not fit for new work: its points lie on a lattice.

    `from_state` takes x, and the same parameters. A jump is 0.618 of m steps.

    Parameters
    ----------
    seed : None, int, sequence of int or SeedSequence, optional
    a, c, m : int, optional
        With a and c below m, and m up to 2**64. By default, Marsaglia's 69069, 1 and 2**32.

    Examples
    --------
    >>> mcx.Generator(mcx.engines.classic.LCG.from_state(1, a=5, c=3, m=8)).random(4).tolist()
    [0.0, 0.375, 0.25, 0.625]
    """

    _period, _state_bits = "2^32", 32

    def __init__(self, seed=None, *, a=69069, c=1, m=2**32):
        self._begin(seed, a=a, c=c, m=m)


class _Preset(LCG):
    def __init__(self, seed=None):
        self._begin(seed)


class MinStd(_Preset):
    """Park and Miller's minimal standard: a = 16807, m = 2**31 - 1. Not fit for new work: its period is short.

    `from_state` takes x, from 1 to m - 1.

    Parameters
    ----------
    seed : None, int, sequence of int or SeedSequence, optional
    """

    _fixed = {"a": 16807, "c": 0, "m": 2**31 - 1}
    _period, _state_bits = "2^31 - 2", 31


class Ran0(MinStd):
    """``ran0`` of Numerical Recipes: `MinStd`, whose seed is masked. Not fit for new work.

    `from_state` takes ``idum``, which may be 0, and starts from its exclusive or with 123459876.

    Parameters
    ----------
    seed : None, int, sequence of int or SeedSequence, optional
    """

    def _given(self, parameters, words):
        return {"x": checked_words("the state", words, 1)[0] ^ 123459876}


class RANDU(_Preset):
    """IBM's generator: a = 65539, m = 2**31. Not fit for any work: its triples lie on 15 planes.

    `from_state` takes x, which should be odd.

    Parameters
    ----------
    seed : None, int, sequence of int or SeedSequence, optional
    """

    _fixed = {"a": 65539, "c": 0, "m": 2**31}
    _period, _state_bits, _verdict = "2^29", 31, "nothing"


class RN32(_Preset):
    """CERN's generator: a = 69069, m = 2**31, with the low 8 bits cleared in the uniform. Not fit for new work.

    `from_state` takes x, which should be odd.

    Parameters
    ----------
    seed : None, int, sequence of int or SeedSequence, optional
    """

    _fixed = {"a": 69069, "c": 0, "m": 2**31}
    _period, _state_bits, _cleared = "2^29", 31, 8


class GoldenSection(LCG):
    """The multiplicative generator of Ahrens, Dieter and Grube for a word length. Not fit for new work.

    Its multiplier is the integer that is 5 modulo 8 and nearest to 0.618 m / 4. `from_state` takes an odd x.

    Parameters
    ----------
    seed : None, int, sequence of int or SeedSequence, optional
    bits : int, optional
        From 4 to 64. The modulus is ``2**bits``, and the period a quarter of that.

    Examples
    --------
    >>> mcx.engines.classic.GoldenSection(bits=48).a
    43490275647445
    """

    _period, _state_bits = "2^46", 48

    def __init__(self, seed=None, *, bits=48):
        self._begin(seed, bits=bits)

    def _checked(self, bits):
        if not 4 <= integer("bits", bits) <= 64:
            raise ValueError(f"bits must be from 4 to 64, but is {bits}")
        return {"bits": int(bits)}

    def _recurrence(self, parameters):
        m = 1 << parameters["bits"]
        return (_rules.golden_share(m // 4) - 1) // 8 * 8 + 5, 0, m
