"""What the three forms of a user's function share: vectorised, of one point, or compiled."""

from collections.abc import Container, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from mcx._arguments import Floats, Values
from mcx._runtime.calling.failures import Failures
from mcx.stats._binning import Quantities


class Returned(NamedTuple):
    """What a function gave for a batch.

    Attributes
    ----------
    values : ndarray, shape (n,) or (n, k)
        The function may still hold this array.
    evaluations : int
        The points that it was given for them, with any that were repeated.
    quantities
        For histograms, from each call that was made.
    """

    values: Values
    evaluations: int
    quantities: Sequence[Quantities] = ()


def joined(parts: Sequence[Returned]) -> Returned:
    """Return what was returned for consecutive parts of a batch, as for the whole."""
    quantities = []
    start = 0
    for part in parts:
        quantities += [each._replace(start=start + each.start) for each in part.quantities]
        start += len(part.values)
    values = np.concatenate([part.values for part in parts])
    return Returned(values, sum(part.evaluations for part in parts), quantities)


class Form(Protocol):
    def __call__(self, points: Floats, failures: Failures) -> Returned:
        """Return the values at points of shape (d, n). Their shape is checked, but they may be NaN or infinite."""

    def bare(self, x: Floats) -> Any:
        """Return the result, with no check at all, for a batch that is shaped as a vectorised function takes it."""


class ResultError(ValueError):
    """The function ran, and returned the wrong thing."""


def unsquare_size(n: int, widths: Container[int]) -> int:
    """Return the least number of points, from n up, that is none of these numbers of coordinates.

    No vectorised function is given a square batch. One that was written for a single point could take it, return the
    right shape, and so give a wrong number in silence.
    """
    while n in widths:
        n += 1
    return n


def note_point(error: Exception, name: str, point: Floats) -> None:
    error.add_note(f"{name} raised this at x = {point.squeeze().tolist()}")
