"""Telling a table's row numbers and times from its values."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

MIN_ROWS = 4  # fewer are not taken for a table
MANY_ROWS = 30  # so many draws come in order with a chance below 1e-32


def counts_rows(table: NDArray[Any]) -> NDArray[np.bool_]:
    """Return whether each column counts the rows or times them. Draws fall as often as they rise, and these do not."""
    with np.errstate(invalid="ignore"):
        steps = np.diff(table.astype(np.float64), axis=0)
    rises = np.count_nonzero(steps > 0, axis=0)
    falls = np.count_nonzero(steps < 0, axis=0)
    # The numbering may start again, but not as often as the low bits of an LCG do.
    counts = np.maximum(rises, falls) >= MANY_ROWS * (1 + np.minimum(rises, falls))
    if len(table) >= MIN_ROWS:  # just the first column, since in a short, wide table some dice would count by chance
        counts[:1] |= np.all(steps[:, :1] == 1)
    return counts
