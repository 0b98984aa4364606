"""The caller of an experiment: a user's function of a generator, and not of points."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from mcx._arguments import Values, number_array, require
from mcx._runtime.sharing.workers import check_cancelled
from mcx.generator import Generator
from mcx.stats._batch import Batch
from mcx.stats._binning import Binning, Quantities, split_quantities
from mcx.stats._tally import MAX_OUTPUTS

ONE_TRIAL_HINT = "If it makes one trial at a time, pass vectorized=False"


class Experiment:
    """``function(rng, size, *args)``, as the `Scores` that `IndependentEstimator` averages."""

    d = 1
    cost = 1
    factor = 1.0

    def __init__(self, function: Callable[..., Any], args: Any, histograms: Any) -> None:
        if not callable(function):
            raise TypeError(f"experiment must be a function of (rng, size), not {function!r}")
        self.function = function
        self.args = args if isinstance(args, tuple) else (args,)
        self.binning = Binning(histograms, is_of_integral=False)

    def draw(self, rng: Generator, n: int) -> Batch:
        """Return the scores of n trials, with a row for each output, and their entries."""
        result, quantities = self.run(rng, n)
        scores = _checked_scores(result, n)
        entries = self.binning.entries(quantities, scores) if self.binning.edges else {}
        return Batch(np.array(scores.T, order="C"), entries)

    def run(self, rng: Generator, n: int) -> tuple[Any, Sequence[Quantities]]:
        """Return the scores and the quantities, unchecked."""
        check_cancelled()
        try:
            scores, quantities = split_quantities(self.function(rng, n, *self.args))
        except TypeError as error:
            if _takes(self.function, 1 + len(self.args)) and not _takes(self.function, 2 + len(self.args)):
                raise TypeError(f"experiment must be a function of (rng, size). {ONE_TRIAL_HINT}") from error
            raise
        return scores, [Quantities(quantities, 0, n, n)]


def _takes(function: Callable[..., Any], count: int) -> bool:
    """Return whether a function is known to take so many arguments."""
    try:
        inspect.signature(function).bind(*range(count))
    except (TypeError, ValueError):
        return False
    return True


def _checked_scores(returned: Any, n: int) -> Values:
    if isinstance(returned, tuple):
        raise TypeError(
            f"experiment must return several scores as the columns of one array, not as a tuple. {ONE_TRIAL_HINT}"
        )
    if isinstance(returned, Mapping):
        raise TypeError("experiment returned only a dict; to fill histograms, return a pair: the scores, and the dict")
    scores = number_array("the result of experiment", returned)
    if scores.ndim not in (1, 2) or len(scores) != n or not 0 < scores.size <= n * MAX_OUTPUTS:
        raise ValueError(
            f"experiment was asked for {n} trials, and must return shape ({n},), or ({n}, k) with k up to "
            f"{MAX_OUTPUTS}, not {scores.shape}. {ONE_TRIAL_HINT}"
        )
    return require("scores", scores, np.isfinite(scores), "finite")
