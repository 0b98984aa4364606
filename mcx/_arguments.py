"""Checks of arguments, with messages that name the argument and its value."""

import math
import numbers
import operator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]


def integer(name: str, value: Any, limit: int | None = None, *, signed: bool = False) -> int:
    """`value` as an int that is below `limit`, and not negative unless `signed`."""
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {value!r}") from None
    if number < 0 and not signed:
        raise ValueError(f"{name} must not be negative, but is {number}")
    if limit is not None and number >= limit:
        raise ValueError(f"{name} must be below {limit}, but is {number}")
    return number


def count(name: str, value: Any, least: int = 1) -> int:
    """`value` as an int of at least `least`. A whole float such as 1e6 will do."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    number = integer(name, value, 2**63, signed=True)
    if number < least:
        raise ValueError(f"{name} must be at least {least}, but is {number}")
    return number


def real(name: str, value: Any, least: float = -math.inf) -> float:
    """`value` as a finite float of at least `least`."""
    if getattr(value, "shape", None) == ():
        value = value.item()
    if not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, not {value!r}")
    number = float(value)
    if not math.isfinite(number):
        raise ValueError(f"{name} must be finite, but is {number}")
    if number < least:
        raise ValueError(f"{name} must be at least {least:g}, but is {number}")
    return number


def real_array(name: str, value: Any) -> Floats:
    """`value` as native float64. Complex numbers, text, None and masked entries are refused, not converted."""
    if type(value) is np.ndarray and value.dtype == np.float64:
        return value
    if np.any(getattr(value, "_mask", False)):
        raise ValueError(f"{name} has masked or missing entries; fill or drop them first")
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from None
    if array.dtype.kind == "O":
        odd = [item for item in array.flat if not hasattr(item, "__float__") or isinstance(item, complex)]
        if odd:
            raise TypeError(f"{name} must hold real numbers, not {odd[0]!r}")
    elif array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    return array.astype(np.float64, copy=False)


def check_version(what: str, version: Any, current: int) -> None:
    """Refuse stored data of a format that this release does not know."""
    if version != current:
        raise ValueError(f"this {what} has format version {version!r}, which needs a newer mcx")
