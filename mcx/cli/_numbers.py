"""Turning fields of text into an array, in each notation. A field that does not fit raises a ValueError."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcx._arguments import Floats
from mcx.cli._lines import quoted
from mcx.quality._arrays import DOUBLE_BITS

REAL = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eEdD][+-]?\d+)?", re.ASCII)  # Fortran writes D for E
HEX = re.compile(r"(?:0[xX])?[0-9a-fA-F]+")
NUMBER = re.compile(f"{REAL.pattern}|{HEX.pattern}|0o[0-7]+", re.ASCII)


def _not_a_number(fields: list[str], pattern: str) -> ValueError:
    stray = next((field for field in fields if not re.fullmatch(pattern, field, re.ASCII)), fields[0])
    return ValueError(f"{quoted(stray)} is not a number like the others")


def _is_plain(fields: list[str]) -> bool:
    """Return whether the fields lack what only Python takes for numbers: 1_000, nan, inf and non-ASCII digits."""
    text = "".join(fields)
    return text.isascii() and not any(character in text for character in "_nN")


def reals(fields: list[str]) -> Floats:
    """Return decimal numbers as doubles."""
    if _is_plain(fields):
        with suppress(ValueError):
            return np.array(fields, np.float64)
        with suppress(ValueError):
            return np.array(" ".join(fields).lower().replace("d", "e").split(), np.float64)
    raise _not_a_number(fields, REAL.pattern)


def _uniforms(fields: list[str]) -> Floats:
    values = reals(fields)
    outside = values[(values < 0) | (values > 1)]
    if outside.size:
        raise ValueError(
            f"{outside[0]:g} is not from 0 to 1, and the numbers are not all integers; the battery tests uniforms, so "
            "map others through their distribution function, or pick one column of a table with --column"
        )
    return values


def _in_64_bits(integers: list[Any]) -> NDArray[Any]:
    for dtype in (np.int64, np.uint64):
        with suppress(OverflowError):
            return np.array(integers, dtype)
    raise ValueError("the integers do not fit in 64 bits")


def _integers(fields: list[str]) -> NDArray[Any]:
    if _is_plain(fields):
        with suppress(ValueError):
            return _in_64_bits(fields)
    values = reals(fields)  # R writes 100000 as 1e+05, and np.savetxt writes every integer so
    if np.any(np.abs(values) > 2**DOUBLE_BITS):
        raise ValueError(f"an integer must fit in 64 bits, or in {DOUBLE_BITS} if it has a point or an exponent")
    if np.any(values % 1):
        raise ValueError(f"{values[values % 1 > 0][0]:g} is not an integer, as the others are")
    return values.astype(np.int64)


def _in_base(base: int, pattern: str, fields: list[str]) -> NDArray[Any]:
    if not _is_plain(fields):
        raise _not_a_number(fields, pattern)
    try:
        integers = [int(field, base) for field in fields]
    except ValueError:
        raise _not_a_number(fields, pattern) from None
    return _in_64_bits(integers)


def _digits(base: int, prefix: str, fields: list[str]) -> NDArray[np.int8]:
    text = re.sub(f" {prefix}", "", " " + " ".join(fields)).replace(" ", "")
    digits = np.frombuffer(text.encode(), np.uint8) - np.uint8(ord("0"))  # any below "0" wrap round
    if np.any(digits >= base):
        raise _not_a_number(fields, f"({prefix})?[0-{base - 1}]+")
    return digits.view(np.int8)  # signed, so that each stays a value of its own


def _bytes(fields: list[str]) -> NDArray[np.uint8]:
    try:
        return np.frombuffer(bytes.fromhex((" " + " ".join(fields)).lower().replace(" 0x", " ")), np.uint8)
    except ValueError:
        raise _not_a_number(fields, "(0[xX])?([0-9a-fA-F]{2})+") from None


# What the report calls each notation, and how it is read.
NOTATIONS: dict[str, tuple[str, Callable[[list[str]], NDArray[Any]]]] = {
    "decimal": ("decimal numbers", _uniforms),
    "integers": ("integers", _integers),
    "hex": ("hexadecimal integers", partial(_in_base, 16, HEX.pattern)),
    "octal": ("octal integers", partial(_in_base, 8, "(0o)?[0-7]+")),
    "binary": ("binary integers", partial(_in_base, 2, "(0b)?[01]+")),
    "bytes": ("hexadecimal bytes", _bytes),
    "bits": ("strings of bits", partial(_digits, 2, "0b")),
    "digits": ("strings of decimal digits", partial(_digits, 10, r"\d\.")),  # such as those of pi, after its 3
}
