"""What becomes of an exception that a user's function raises."""

from enum import Enum, auto
from typing import Any

import numpy as np

from mcx._arguments import choice

# How the `math` module begins its message where NumPy would give NaN, before and since Python 3.14.
DOMAIN_ERRORS = ("math domain error", "expected a positive input", "expected a nonnegative input")


class Failures(Enum):
    """Which exceptions count as a value of NaN. All others end the run. What NaN means is the verb's to say."""

    RAISE = auto()  # none: for `metropolis`, and wherever a value must be finite
    OVERFLOW = auto()  # those of one point that NumPy would give as infinity: for the integrators that choose points
    ARITHMETIC = auto()  # all that NumPy would give as infinity or NaN, and LAPACK's, even in a batch: for `sample`
    SKIP = auto()  # every exception, even in a batch: for ``on_error="skip"``

    def forgives(self, error: Exception, is_of_batch: bool = False) -> bool:
        """Return whether this counts as NaN. A batch is then halved, until the points at fault are found."""
        if self is Failures.SKIP:
            return not isinstance(error, MemoryError)  # which says nothing of the point
        is_overflow = isinstance(error, OverflowError | ZeroDivisionError)
        if self is not Failures.ARITHMETIC:
            return self is Failures.OVERFLOW and is_overflow and not is_of_batch
        is_outside_domain = isinstance(error, ValueError) and str(error).startswith(DOMAIN_ERRORS)
        return is_overflow or is_outside_domain or isinstance(error, FloatingPointError | np.linalg.LinAlgError)


def skips_failures(on_error: Any) -> bool:
    """Return what a verb's argument of that name asks for."""
    return choice("on_error", on_error, ("raise", "skip")) == "skip"
