"""What all the forms of a user's code share: a function of a batch, of one point or in C; a trial; a toy."""

from collections.abc import Container, Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from mcx._arguments import Floats, Values
from mcx._runtime.calling.failures import Failures
from mcx.stats._binning import Quantities


class Returned(NamedTuple):
    """What a function gave for some consecutive points.

    Attributes
    ----------
    values : ndarray, shape (n,) or (n, k)
        The function may still hold this array.
    quantities
        For histograms, from each call that was made.
    first_exception
        What the first exception that was forgiven said, if there was one. Its point has values of NaN.
    """

    values: Values
    quantities: Sequence[Quantities] = ()
    first_exception: str = ""

    def copied(self) -> "Returned":
        """Return the same in arrays that the function does not hold."""
        return Returned(self.values.copy(), [each.copied() for each in self.quantities], self.first_exception)


class Form(Protocol):
    def parts(self, points: Floats, failures: Failures) -> Iterator[Returned]:
        """Yield the values at points of shape (d, n), in order. Their shape is checked, but they may not be finite.

        What is finished is yielded before any exception is raised, so that it can be kept.
        """


class ResultError(ValueError):
    """The function ran, and returned the wrong thing."""


def joined(parts: Sequence[Returned]) -> Returned:
    """Return what was returned for consecutive parts of a batch, as for the whole."""
    if len(parts) == 1:
        return parts[0]
    quantities = []
    start = 0
    for part in parts:
        quantities += [each._replace(start=start + each.start) for each in part.quantities]
        start += len(part.values)
    first_exception = next((part.first_exception for part in parts if part.first_exception), "")
    return Returned(stacked([part.values for part in parts]), quantities, first_exception)


def stacked(tables: Sequence[Values]) -> Values:
    """Return the rows of all the tables. One whose points all failed could not tell how many outputs there are."""
    if len({table.shape[1:] for table in tables}) == 1:
        return np.concatenate(tables)
    is_blank = [bool(np.isnan(table).all()) for table in tables]
    shapes = sorted({table.shape[1:] for table, blank in zip(tables, is_blank, strict=True) if not blank}) or [()]
    if len(shapes) > 1:
        raise ResultError(f"the function must always give the same number of outputs, but gave shapes {shapes}")
    pairs = zip(tables, is_blank, strict=True)
    return np.concatenate([np.full((len(table), *shapes[0]), np.nan) if blank else table for table, blank in pairs])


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


def quoted(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"
