"""Telling the user of reasons to doubt a result."""

import warnings
from typing import Protocol, TypeVar

from mcx._doubts import Code, Doubt

ALL_ZERO = Doubt(
    Code.ALL_ZERO,
    "all samples were zero, so the error of 0 proves nothing: a region where the function is not zero may have been "
    "missed; raise n, or put more points there, by narrower bounds or importance sampling",
)
ALL_EQUAL = Doubt(
    Code.ALL_EQUAL,
    "all samples were equal, so their scatter of 0 proves nothing: a region where they would differ may have been "
    "missed; raise n, or estimate the rare difference itself, with more points where it lies",
)


class ReliabilityWarning(UserWarning):
    """A reason to doubt a result or its error bar. The result keeps the message in its ``warnings``."""

    @property
    def code(self) -> str:
        """What kind of doubt it is, such as ``"all-zero"``. Unlike the message, it never changes."""
        return getattr(self.args[0] if self.args else None, "code", Code.OTHER.value)


class _HasWarnings(Protocol):
    @property
    def warnings(self) -> tuple[Doubt, ...]: ...


Result = TypeVar("Result", bound=_HasWarnings)


def issue_warnings(result: Result) -> Result:
    """Issue the result's warnings at the line that called our caller, and return it."""
    for message in result.warnings:
        warnings.warn(message, ReliabilityWarning, stacklevel=3)
    return result
