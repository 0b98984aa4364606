"""Makes a batch of trials, as `simulate` needs, from a function that makes one."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from mcx._arguments import number_array
from mcx._runtime.calling.experiment import Experiment
from mcx._runtime.sharing.workers import TimeSlicer, check_cancelled
from mcx.generator import Generator
from mcx.stats._binning import Quantities, split_quantities

UNEVEN_SCORES = "experiment must return the same number of scores from every trial"


class OneAtATime(Experiment):
    """An experiment whose function is ``trial(rng, *args)``, which it calls for each trial in turn."""

    def __init__(self, function: Callable[..., Any], args: Any, histograms: Any) -> None:
        super().__init__(function, args, histograms)
        self._is_numbas = type(function).__module__ == "numba.core.registry"
        self._slicer = TimeSlicer()

    def run(self, rng: Generator, n: int) -> tuple[Any, Sequence[Quantities]]:
        if self._is_numbas:
            from mcx._numba.trials import loop_over

            if loop := loop_over(self.function, rng, self.args):
                # Compiled code does not see Ctrl-C, so it must come back often.
                slices = [loop(rng, stop - start, *self.args) for start, stop in self._slicer.slices(0, n)]
                return _joined(slices), [Quantities({}, 0, n, n)]
        scores = []
        quantities = []
        for i in range(n):
            check_cancelled()
            score, own = split_quantities(self.function(rng, *self.args))
            scores.append(score if isinstance(score, float | int) else _checked_score(score))
            if own:
                quantities.append(Quantities.of_one(i, own))
        if len({getattr(score, "shape", ()) for score in scores}) > 1:
            raise ValueError(UNEVEN_SCORES)
        return scores, quantities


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


def _joined(slices: list[Any]) -> Any:
    if len({each.shape[1:] for each in slices}) > 1:
        raise ValueError(UNEVEN_SCORES)
    return np.concatenate(slices)
