"""What the readers are told, and what they give back."""

from typing import Any, NamedTuple

from numpy.typing import NDArray

RAW_FORMATS = (*(f"{sign}int{bits}" for sign in ("u", "") for bits in (8, 16, 32, 64)), "float32", "float64")
TEXT_FORMATS = ("decimal", "hex", "octal", "binary", "bits", "digits")
ALL_COLUMNS = 0  # as `column`: every one, even if it looks like row numbers


class Options(NamedTuple):
    """The command's options, each named after its flag. None leaves the choice to the reader."""

    n: int
    format: str | None = None
    column: int | None = None
    comma: str | None = None
    skip: int | None = None
    bits: int | None = None


class Reading(NamedTuple):
    """The values of an input, and how they were read."""

    values: NDArray[Any]
    description: str
    format: str | None = None  # the one of RAW_FORMATS or TEXT_FORMATS that was used
    bits: int | None = None  # of each value, if the input says
    columns: tuple[int, ...] = ()  # of a table, from 1, through which the values go in turn
    digits: int = 0  # in each of the strings that were cut into single digits, if they are all of one length
