"""Tools for data that no generator made."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcx._arguments import Floats, Integers, finite_array, real_array, require
from mcx.quality._chances import chi_squared

FEWEST = 110  # so that at least five nines are expected


class Benford(NamedTuple):
    """How leading digits fit Benford's law.

    Attributes
    ----------
    counts, expected : ndarray, shape (9,)
        For the digits 1 to 9.
    statistic, p_value : float
        Pearson's χ², and the chance of a larger one.
    """

    counts: Integers
    expected: Floats
    statistic: float
    p_value: float


def benford(data: ArrayLike) -> Benford:
    """Test whether the leading digit d has the frequency log10(1 + 1 / d), as in data that span many decades.

    Parameters
    ----------
    data : array_like
        At least 110 numbers other than zero. Zeros and signs are ignored.

    Returns
    -------
    Benford

    Examples
    --------
    >>> mcx.quality.benford(2.0 ** np.arange(1000)).counts.tolist()
    [301, 176, 125, 97, 79, 69, 56, 52, 45]
    """
    values = np.abs(finite_array("data", data)).ravel()
    values = values[values > 0]
    if len(values) < FEWEST:
        raise ValueError(f"data must have at least {FEWEST} numbers that are not zero, but has {len(values)}")
    given = np.asarray(data).dtype
    kind = given if given in (np.float16, np.float32) else np.float64
    with np.errstate(over="ignore"):  # 0.3 begins with 3, though the float is a little less
        starts = np.array([float(f"{d}e{power}") for power in range(-324, 309) for d in range(1, 10)]).astype(kind)
    counts = np.bincount((starts.searchsorted(values, "right") - 1) % 9, minlength=9)
    expected = len(values) * np.log10(1 + 1 / np.arange(1, 10))
    return Benford(counts, expected, *chi_squared(float((np.square(counts - expected) / expected).sum()), 8))


def debias(bits: Any) -> NDArray[np.uint8]:
    """Make fair bits of independent, biased ones by von Neumann's rule: 10 gives 1, 01 gives 0, the rest nothing.

    It does not remove correlation.

    Parameters
    ----------
    bits : array_like of 0 and 1, or bytes
        Bytes are read with the highest bit first.

    Returns
    -------
    ndarray of uint8

    Examples
    --------
    >>> mcx.quality.debias([1, 1, 1, 0, 0, 0, 0, 1, 1]).tolist()
    [1, 0]
    """
    if isinstance(bits, bytes | bytearray):
        flat = np.unpackbits(np.frombuffer(bits, np.uint8))
    else:
        array = bits if isinstance(bits, np.ndarray) and bits.dtype.kind in "biu" else real_array("bits", bits)
        flat = require("bits", array, (array == 0) | (array == 1), "0 or 1").astype(np.uint8).ravel()
    first, second = flat[: len(flat) // 2 * 2].reshape(-1, 2).T
    return first[first != second]
