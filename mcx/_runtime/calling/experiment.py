"""The caller of an experiment: a user's function of a generator, and not of points."""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from mcx._arguments import Values, number_array, require
from mcx._runtime.blocks import Block, batches
from mcx._runtime.calling.caller import Caller
from mcx._runtime.calling.randomness import RandomnessWatch
from mcx._runtime.driving.context import StageStreams
from mcx._runtime.sharing.workers import check_cancelled
from mcx.generator import Generator, default_rng
from mcx.stats._batch import Batch
from mcx.stats._binning import Binning, Quantities, split_quantities
from mcx.stats._tally import MAX_OUTPUTS

ONE_TRIAL_HINT = "If it makes one trial at a time, pass vectorized=False"
MIN_TO_COMPARE = 64  # trials, of which two batches would not agree by chance


class Experiment:
    """``function(rng, size, *args)``, as the `Scores` that `IndependentEstimator` averages."""

    d = 1
    cost = 1
    factor = 1.0
    caller: Caller | None = None  # the trials of a batch draw from one stream, so it cannot be cut

    def __init__(self, function: Callable[..., Any], args: Any, histograms: Any) -> None:
        if not callable(function):
            raise TypeError(f"experiment must be a function of (rng, size), not {function!r}")
        self.function = function
        self.args = args if isinstance(args, tuple) else (args,)
        self.binning = Binning(histograms, is_of_integral=False)
        self.watch = RandomnessWatch("experiment", (function, *self.args))

    def draw(self, rng: Generator, n: int) -> Batch:
        """Return the scores of n trials, with a row for each output, and their entries."""
        with self.watch.watching(rng):
            return self.checked(*self.run(rng, n), n)

    def batches(self, streams: StageStreams, block: Block) -> Iterator[Batch]:
        """Yield the trials of a block."""
        rng = streams.generator(block.number)
        for k, n in enumerate(batches(block.size, self.d)):
            batch = self.draw(rng, n)
            if block.start == k == 0 and self.watch.has_never_drawn:
                _refuse_repeats(batch.values, self.draw(rng, n).values)
            yield batch

    def fixed_batch(self, seed: int, n: int) -> Batch:
        """Return n trials that are no part of a run."""
        return self.draw(default_rng(seed), n)

    def first_scores(self, n: int) -> Values:
        """Return those of n such trials, with a row for each."""
        return self.fixed_batch(0, n).values.T

    def checked(self, result: Any, quantities: Sequence[Quantities], n: int) -> Batch:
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


def _refuse_repeats(scores: Values, again: Values) -> None:
    """Refuse an experiment that seeds a generator of its own, and so gives every batch the same trials."""
    do_vary = (scores != scores[..., :1]).any()
    if scores.shape[-1] >= MIN_TO_COMPARE and do_vary and np.array_equal(scores, again):
        raise ValueError(
            "experiment does not draw from the rng that it is given, and returns the same trials at every call, so "
            "the error would be false; draw from that rng"
        )
