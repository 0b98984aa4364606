"""The proof that a worker in another process computes what this one does.

A function travels by its name or its code, and not with all that it reads. So a worker may see another value of a
global variable, another file, or another version of a library, and its results would look no less precise.
"""

import time
import uuid
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mcx._arguments import Values
from mcx._runtime.calling.traits import has_ties
from mcx._runtime.saving.identity import are_close

# These are choices.
FEW = 3  # values
MANY = 64  # if some of those are equal, as an indicator's are, and so tell little
QUICK = 0.005  # seconds for the few, within which the many can be afforded
REPEATS = 3  # by a worker that disagrees, to see whether the function is noisy

CAUSES = (
    "It probably reads a global variable that differs there: one that changed after the function was defined or the "
    "workers were started, or that is set under __main__ or by an initializer. Or a file or a library differs. Pass "
    "such values in args, and restart the workers; or give workers a number of threads"
)


class Proof(NamedTuple):
    """`evaluate(n)` returns the first n of some fixed values, as rows. It gave `expected` here."""

    name: str
    evaluate: Callable[[int], Values]
    n: int
    expected: Values
    key: str

    @classmethod
    def known(cls, name: str, evaluate: Callable[[int], Values], n: int, expected: Values) -> "Proof":
        return cls(name, evaluate, n, expected, uuid.uuid4().hex)

    @classmethod
    def of(cls, name: str, evaluate: Callable[[int], Values]) -> "Proof | None":
        """Return the proof; or None, if the function gives other values at each call."""
        began = time.perf_counter()
        proof = cls.known(name, evaluate, FEW, _quietly(evaluate, FEW))
        if time.perf_counter() - began < QUICK and has_ties(proof.expected.T):
            proof = cls.known(name, evaluate, MANY, _quietly(evaluate, MANY))
        return proof if are_close(proof.expected, _quietly(evaluate, proof.n)) else None

    def check(self) -> None:
        """Refuse to go on, unless this process gets the same values, or the function is noisy."""
        try:
            values = _quietly(self.evaluate, self.n)
        except Exception as error:
            error.add_note(f"{self.name} raised this on a worker, but works in the calling process. {CAUSES}.")
            raise
        if are_close(self.expected, values):
            return
        if all(are_close(values, _quietly(self.evaluate, self.n)) for _ in range(REPEATS)):
            raise ValueError(
                f"{self.name} gives different values on a worker than in this process: "
                f"{_first_difference(values, self.expected)}. {CAUSES}"
            )


def _quietly(evaluate: Callable[[int], Values], n: int) -> Values:
    with np.errstate(all="ignore"):
        return np.array(evaluate(n)) + 0.0


def _first_difference(there: Values, here: Values) -> str:
    if there.shape != here.shape:
        return f"shape {there.shape} for {here.shape}"
    with np.errstate(invalid="ignore"):
        k = np.where(np.isfinite(here), np.nan_to_num(np.abs(there - here), nan=np.inf), 0).argmax()
    return f"{there.flat[k]:.10g} for {here.flat[k]:.10g}"
