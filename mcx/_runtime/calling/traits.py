"""What a callback's first results show of it: its precision, and whether its rows are independent.

`compiled.py` knows what only a compiled one can hide: that it raised, or that it needs the GIL.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from mcx._arguments import Floats, Integers, Values
from mcx._doubts import Code, Doubt
from mcx._runtime.calling.form import unsquare_size

DOUBLE = np.finfo(np.float64)
SINGLE = np.finfo(np.float32)

# Values count as float32's, whatever their type, if all fit in it and so many need its last four bits.
MIN_FULL_SINGLES = 4
LAST_SINGLE_BITS = 0b1111

# A row depends on its batch if it changes by more than these in another. Less is left to a solver's tolerance.
CHECKED_ROWS = 3  # at each end
MAX_CHANGE = 1e-2  # of the value's distance from its batch's median, or of the batch's mean distance if that is more
MAX_RELATIVE_CHANGE = 1e-4  # and of the value itself
MAX_LOG_CHANGE = 1e-2  # for a logarithm, whose own size means nothing
MAX_LOG_SHARE = 1e-3  # and of its distance from the median
MIN_LOG_SPREAD = 0.1  # of a batch, for such a change to be possible
MIN_LOG_ROWS = 12  # to check in all, since a few chains make a batch that shows little
ROUNDING_ULPS = 64
MIN_CHANGE = 1e-300  # less may be underflow

MIN_DISTINCT = 8  # values that must all differ, for a function to count as continuous
MAX_EXAMINED = 128  # values of a batch, for that, for their precision and for their rows

MAX_LEVEL_BATCHES = 64  # to look at for one whose values vary; a flat density would otherwise pay at every step
MAX_LOG_ROUNDING = 0.5  # a step in a log density, from which it distorts a deviation by a percent or more


class Traits:
    """What is known of the function that errors call `name`. It `is_log` if it returns a logarithm.

    Attributes
    ----------
    precision : numpy.finfo
        Of the type that it computes in.
    is_boolean : bool
        Whether it returns True and False.
    is_continuous : bool
        Whether it has returned a batch in which no output repeats a value, as a level or a stepped one would.
    is_settled : bool
        Whether it has returned a batch whose values vary, or many that do not, after which `learn` has nothing to do.
    """

    def __init__(self, name: str, is_log: bool = False) -> None:
        self._name = name
        self._is_log = is_log
        self._dtype: np.dtype[Any] = DOUBLE.dtype
        self._has_checked_rows = False
        self._refusal = ""
        self.is_boolean = False
        self._batches = 0
        self._varied_rows = 0
        self.is_settled = False
        self.is_continuous = False

    @property
    def precision(self) -> "np.finfo[Any]":
        return np.finfo(self._dtype)

    @property
    def has_been_seen(self) -> bool:
        """Whether it has returned a batch in this process."""
        return self._batches > 0

    def settle(self) -> None:
        """Learn no more, as of a function that an earlier run has checked."""
        self.is_settled = True

    def note_type(self, result: Any) -> None:
        """Take in the type of a result, before it is turned into float64."""
        first = result[0] if isinstance(result, list) and result else result
        dtype = np.dtype(bool) if isinstance(first, bool) else getattr(first, "dtype", None)
        if not isinstance(dtype, np.dtype):
            return
        self.is_boolean = dtype.kind == "b"
        if dtype.kind in "fc" and np.finfo(dtype).eps > self.precision.eps:
            self._dtype = np.finfo(dtype).dtype

    def learn(self, points: Floats, values: Values, evaluate: Callable[[Floats], Values] | None = None) -> None:
        """Take in a batch, which has a row for each point. A function of many points comes with `evaluate`.

        That is called twice on a few of the points: for the first batch, and for the first whose values vary.
        """
        if self._refusal:  # again, since a scan may have taken the first for a failure at its own points
            raise ValueError(self._refusal)
        self._batches += 1
        if self._batches > MAX_LEVEL_BATCHES:
            self.is_settled = True
        table = values.reshape(len(values), -1)
        rows = np.flatnonzero(np.isfinite(table).all(axis=1))
        if len(rows) < 2:
            return
        finite = table[rows]
        with np.errstate(all="ignore"):
            does_vary = np.abs(finite - finite[0]).max() > (MIN_LOG_SPREAD if self._is_log else 0)
            if evaluate is not None and (does_vary or not self._has_checked_rows) and (points != points[0]).any():
                self._check_rows(points, table, rows, evaluate)
                self._has_checked_rows = True
        if does_vary:
            few = finite[:MAX_EXAMINED]
            if self._dtype == DOUBLE.dtype and are_full_singles(few) and not _fit_in_single(points[:MAX_EXAMINED]):
                self._dtype = SINGLE.dtype
            self.is_continuous = len(few) >= MIN_DISTINCT and not has_ties(few.T)
            self._varied_rows += len(table)
            self.is_settled |= not self._is_log or self._varied_rows >= MIN_LOG_ROWS

    def _check_rows(self, points: Floats, table: Values, rows: Integers, evaluate: Callable[[Floats], Values]) -> None:
        """Refuse a function whose largest values, or smallest, change when their points make a batch of their own.

        `rows` are those of the table that are finite.
        """
        if len(rows) > MAX_EXAMINED:  # some, and the extremes, which may be all that is not 0
            extremes = np.append(table[rows].real.argmax(axis=0), table[rows].real.argmin(axis=0))
            rows = rows[np.unique(np.append(np.arange(0, len(rows), len(rows) // MAX_EXAMINED), extremes))]
        medians = np.sort(table[rows].real, axis=0)[len(rows) // 2]
        distances = np.abs(table - medians)
        mean_distances = distances[rows].mean(axis=0)
        sizes = (table[rows].real / np.where(mean_distances > 0, mean_distances, 1)).sum(axis=1)
        in_order = rows[np.argsort(sizes, kind="stable")]
        size = unsquare_size(CHECKED_ROWS, points.shape[1:])
        distinct = min(size, max(len(rows) // 4, 1))
        for chosen in (np.resize(in_order[::-1][:distinct], size), np.resize(in_order[:distinct][::-1], size)):
            apart = evaluate(points[chosen]).reshape(size, -1)
            if apart.shape[1] != table.shape[1]:  # the callers have a better error for that
                return
            allowed = self._allowed_change(table[chosen], distances[chosen], mean_distances)
            changes = np.argwhere(~(np.abs(apart - table[chosen]) <= allowed))
            if not len(changes):
                continue
            if not (_repeats(evaluate, points[chosen], apart) and _repeats(evaluate, points, table)):
                return  # it draws random numbers of its own
            k, output = changes[0]
            self._refusal = self._describe(points[chosen[k]], table[chosen[k], output], apart[k, output], len(points))
            raise ValueError(self._refusal)

    def _allowed_change(self, values: Values, distances: Floats, mean_distances: Floats) -> Floats:
        rounding = ROUNDING_ULPS * self.precision.eps * np.abs(values)
        if self._is_log:
            return np.maximum(np.maximum(MAX_LOG_SHARE * distances, MAX_LOG_CHANGE), rounding)
        by_spread = MAX_CHANGE * np.maximum(distances, mean_distances)
        return np.maximum(np.maximum(by_spread, MAX_RELATIVE_CHANGE * np.abs(values)), rounding) + MIN_CHANGE

    def _describe(self, point: Floats, in_batch: Any, apart: Any, n: int) -> str:
        shown = point.item() if point.size == 1 else point.tolist()
        return (
            f"{self._name} gave {in_batch:.6g} at x = {shown} in a batch of {n} points, and {apart:.6g} in a batch of "
            "a few. A row's value must not depend on its batch: give each sum, mean or norm its axis, as in axis=1, "
            "tighten the tolerance of any solver that takes all the rows at once, and do not seed a generator at each "
            "call; or pass vectorized=False"
        )


def _repeats(evaluate: Callable[[Floats], Values], points: Floats, before: Values) -> bool:
    """Return whether two more calls both give these values again."""
    results = (evaluate(points.copy()).reshape(len(points), -1) for _ in range(2))
    return all(np.allclose(each, before, 1e-9, 0, equal_nan=True) for each in results)


def has_ties(values: Values) -> bool:
    """Return whether any output repeats a value. The outputs are rows."""
    ordered = np.sort(values, axis=-1)
    return bool((ordered[..., 1:] == ordered[..., :-1]).any())


def _fit_in_single(values: Values) -> bool:
    with np.errstate(over="ignore"):
        return bool(np.array_equal(values.real.astype(np.float32), values.real, equal_nan=True))


def are_full_singles(values: Values) -> bool:
    """Return whether the values were float32 before a cast. Counts and halves fit in that too, but need few bits."""
    if not _fit_in_single(values):
        return False
    distinct = np.unique(values.real.astype(np.float32))
    full = np.count_nonzero(distinct.view(np.uint32) & LAST_SINGLE_BITS)
    return bool(full >= max(MIN_FULL_SINGLES, len(distinct) / 2))


def log_rounding_warning(name: str, logs: Floats, precision: "np.finfo[Any] | None" = None) -> list[Doubt]:
    """Return a warning if these values of a log density are rounded so coarsely that the density is distorted.

    Without a `precision`, they count as float32 if they all fit in it.
    """
    if precision is None:
        precision = SINGLE if _fit_in_single(logs) else DOUBLE
    smallest = logs.flat[np.abs(logs).argmin()]
    with np.errstate(all="ignore"):
        step = np.spacing(precision.dtype.type(abs(smallest)))
    if not step >= MAX_LOG_ROUNDING:
        return []
    return [
        Doubt(
            Code.COARSE_LOGARITHM,
            f"{name} is near {smallest:.3g}, where {precision.dtype} rounds in steps of {step:.2g}, which distorts the "
            "density. Compute it in float64, and leave out any large constant",
        )
    ]
