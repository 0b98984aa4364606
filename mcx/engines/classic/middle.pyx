"""Von Neumann's middle square (1946)."""
from mcx._arguments import integer
from mcx.engines._fields import checked_words, read_integer
from mcx.engines.classic import _rules

from libc.stdint cimport uint64_t

from mcx.engines.classic.base cimport Classic


cdef struct Square:
    uint64_t x, root  # x is below the square of `root`


cdef uint64_t step(void *core) noexcept nogil:
    """By halves, so that no product passes 64 bits."""
    cdef Square *s = <Square *>core
    cdef uint64_t high = s.x // s.root, low = s.x % s.root
    s.x = (high * high % s.root * s.root + 2 * high * low + low * low // s.root) % (s.root * s.root)
    return s.x


def _is_fixed(x, digits):
    return x * x // 10**(digits // 2) % 10**digits == x


cdef class MiddleSquare(Classic):
    """Each number is the middle digits of the square of the last. Not fit for any work: it soon falls into a cycle.

    `from_state` takes the first number. `Classic` says what happens in a cycle.

    Parameters
    ----------
    seed : None, int, sequence of int or SeedSequence, optional
    digits : int, optional
        Even, from 2 to 18.

    Examples
    --------
    >>> mcx.engines.classic.MiddleSquare.from_state(6100, digits=4).random_raw(5).tolist()
    [2100, 4100, 8100, 6100, 2100]
    """

    cdef Square core
    _period, _state_bits, _verdict = "decays", 34, "nothing"

    def __cinit__(self):
        self._attach(step, &self.core)

    def __init__(self, seed=None, *, digits=10):
        self._begin(seed, digits=digits)

    def _checked(self, digits):
        if integer("digits", digits) not in range(2, 19, 2):
            raise ValueError(f"digits must be even, and from 2 to 18, but is {digits}")
        return {"digits": int(digits)}

    def _random(self, parameters, seed_seq):
        digits = parameters["digits"]
        x = _rules.big_numbers(seed_seq, 1)[0] % 10**digits
        return {"x": x + _is_fixed(x, digits)}

    def _given(self, parameters, words):
        x = checked_words("the state", words, 1)[0]
        if _is_fixed(x, parameters["digits"]):
            raise ValueError(f"the state {x} would never change, as zero does")
        return {"x": x}

    def _numbers(self):
        return {"x": self.core.x}

    def _install(self, parameters, fields):
        """Zero is let in here, since a run can reach it, and must still be saved and restored."""
        digits = parameters["digits"]
        self.core = Square(read_integer(fields, "state.x", 10**digits), 10**(digits // 2))
        self._scale(10**digits)
