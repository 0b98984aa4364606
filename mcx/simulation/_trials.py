"""Makes a batch of trials, as `simulate` needs, from a function that makes one."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mcx._arguments import number_array, real_array
from mcx._runtime.calling.interpreted import split_quantities
from mcx._runtime.sharing.workers import TimeSlicer, check_cancelled
from mcx.generator import Generator
from mcx.stats import Histogram
from mcx.stats._histogram import SCORE

UNEVEN_SCORES = "experiment must return the same number of scores from every trial"


class OneAtATime:
    """An experiment of (rng, size, *args), which calls ``trial(rng, *args)`` for each trial in turn."""

    def __init__(self, trial: Callable[..., Any], edges: Mapping[str, Any]) -> None:
        self._trial = trial
        self._edges = edges
        self._is_numbas = type(trial).__module__ == "numba.core.registry"
        self._slicer = TimeSlicer()

    def __call__(self, rng: Generator, size: int, *args: Any) -> Any:
        if self._is_numbas:
            from mcx._numba.trials import loop_over

            if loop := loop_over(self._trial, rng, args):
                # Compiled code does not see Ctrl-C, so it must come back often.
                return _joined([loop(rng, stop - start, *args) for start, stop in self._slicer.slices(0, size)])
        return self._in_python(rng, size, args)

    def _in_python(self, rng: Generator, size: int, args: tuple[Any, ...]) -> Any:
        scores = []
        entries: dict[str, list[Any]] = {name: [] for name in self._edges}
        for _ in range(size):
            check_cancelled()
            score, quantities = split_quantities(self._trial(rng, *args))
            scores.append(score if isinstance(score, float | int) else _checked_score(score))
            for name, each in entries.items():
                if name in quantities:
                    each.append(_copied_entries(name, quantities[name]))
                elif name != SCORE:
                    raise ValueError(
                        f"there is a histogram {name!r}, but a trial returned only the quantities {list(quantities)}; "
                        "for no entry, return an empty list"
                    )
        if len({getattr(score, "shape", ()) for score in scores}) > 1:
            raise ValueError(UNEVEN_SCORES)
        return scores, {name: self._labelled(name, each, size) for name, each in entries.items() if each}

    def _labelled(self, name: str, entries: list[tuple[Any, Any]], size: int) -> tuple[Any, Any, Any]:
        """Return each trial's entries in a histogram as one quantity: (values, weights, trials)."""
        if len(entries) < size:
            raise ValueError(f"only some trials returned the quantity {name!r}; return an empty list for no entry")
        point_shape = Histogram(self._edges[name])._point_shape
        values = [each.reshape(-1, *point_shape) for each, _ in entries]
        counts = [len(each) for each in values]
        weights = [np.broadcast_to(each, count) for (_, each), count in zip(entries, counts, strict=True)]
        return np.concatenate(values), np.concatenate(weights), np.repeat(np.arange(size), counts)


def _checked_score(score: Any) -> Any:
    """Return what a trial scored as a new array, since the trial may fill the same one at its next call."""
    if isinstance(score, Mapping):
        raise TypeError("experiment returned only a dict; to fill histograms, return a pair: the score, and the dict")
    checked = number_array("the result of experiment", score)
    if checked.ndim > 1:
        raise ValueError(
            f"with vectorized=False, experiment must return a number or a tuple of them, not shape {checked.shape}"
        )
    return np.array(score if np.asarray(score).dtype == bool else checked)


def _copied_entries(name: str, quantity: Any) -> tuple[Any, Any]:
    """Return one trial's values for a histogram, and their weights."""
    if isinstance(quantity, tuple) and len(quantity) != 2:
        raise ValueError(f"quantity {name!r} must be values or (values, weights)")
    values, weights = quantity if isinstance(quantity, tuple) else (quantity, 1.0)
    return real_array(f"quantity {name!r}", values).copy(), real_array(f"the weights of {name!r}", weights).copy()


def _joined(slices: list[Any]) -> Any:
    if len({each.shape[1:] for each in slices}) > 1:
        raise ValueError(UNEVEN_SCORES)
    return np.concatenate(slices)
