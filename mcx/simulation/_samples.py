"""Estimates from samples that are all at hand, with a row for each."""

import math
from typing import Any

import numpy as np

from mcx._arguments import Floats
from mcx.stats import Estimate, Tally
from mcx.stats._notation import concise


def mean_of(samples: Any) -> Estimate:
    return Tally().add(samples).estimate()


def spread_of(samples: Floats) -> Estimate:
    """The error is by the delta method, from the fourth moment."""
    n, gaps = len(samples), samples - samples.mean(axis=0)
    unit = np.abs(gaps).max(axis=0) + 1e-300
    squares = np.square(gaps / unit)
    spread = np.sqrt(squares.sum(axis=0) / (n - 1))
    return _plain(spread * unit, squares.std(axis=0) / (2 * spread + 1e-300) / math.sqrt(n) * unit, n)


def quantile_of(samples: Floats, probability: float) -> Estimate:
    """The error is a quarter of the range of ranks that holds it 95% of the time; NaN if that passes an end."""
    n = len(samples)
    reach = 2 * math.sqrt(probability * (1 - probability) / n)
    low, value, high = np.quantile(
        samples, np.clip([probability - reach, probability, probability + reach], 0, 1), axis=0
    )
    return _plain(value, (high - low) / (4 if reach < min(probability, 1 - probability) else math.nan), n)


def _plain(value: Any, error: Any, n: int) -> Estimate:
    return Estimate(*(each if np.ndim(each) else float(each) for each in (value, error)), n_eval=n, method="tally")


def table(columns: dict[str, Estimate]) -> str:
    """With a row for each output."""
    cells = [[name, *map(concise, np.ravel(each.value), np.ravel(each.error))] for name, each in columns.items()]
    widths = [max(map(len, column)) for column in cells]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in zip(*cells, strict=True))
