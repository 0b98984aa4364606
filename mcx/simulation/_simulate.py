"""The mean score of any random experiment."""

import inspect
import pickle
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from os import PathLike
from typing import Any

import numpy as np

from mcx._arguments import Values, flag, number_array, require
from mcx._immutable import Immutable
from mcx._runtime.blocks import Block, batches
from mcx._runtime.calling.interpreted import split_quantities
from mcx._runtime.calling.traits import has_ties
from mcx._runtime.driving.context import RunOptions, StageStreams, open_run
from mcx._runtime.driving.driver import measure
from mcx._runtime.driving.findings import Audit, Findings
from mcx._runtime.driving.goal import Goal
from mcx._runtime.driving.independent import IndependentEstimator
from mcx._runtime.saving.identity import FINGERPRINT_POINTS, FUNCTION, ProblemIdentity
from mcx._runtime.sharing.workers import check_cancelled
from mcx.generator import Generator, default_rng
from mcx.generator._coerce import RngLike
from mcx.simulation import _histograms
from mcx.simulation._trials import OneAtATime
from mcx.stats import Estimate, Histogram
from mcx.stats._histogram import SCORE, checked_edges
from mcx.stats._monitor import MonitoredTally
from mcx.stats._tally import MAX_OUTPUTS
from mcx.stats._warnings import ALL_EQUAL, issue_warnings

MIN_TRIALS = 2  # for an error
MORE_TRIALS = 4096  # by which a checkpoint knows an experiment whose scores often repeat
MIN_TO_COMPARE = 64  # trials, of which two batches would not agree by chance

ONE_TRIAL_HINT = "If it makes one trial at a time, pass vectorized=False"


def simulate(
    experiment: Callable[..., Any],
    n: int | float | None = None,
    *,
    rtol: float | None = None,
    atol: float | None = None,
    histograms: Mapping[str, Any] | None = None,
    args: tuple[Any, ...] = (),
    vectorized: bool = True,
    rng: RngLike = None,
    workers: Any = 1,
    checkpoint: str | PathLike[str] | None = None,
    progress: bool | None = None,
) -> Estimate:
    """Estimate the mean score of a random experiment.

    Parameters
    ----------
    experiment : callable
        ``experiment(rng, size)`` makes `size` independent trials, drawing only from `rng`, and returns their scores:
        shape ``(size,)``, or ``(size, k)``. To fill histograms it returns ``(scores, quantities)``, where the latter is
        a dict that holds, for each, its values, or ``(values, weights)``. Those have at most one entry from each trial,
        or else a row of entries for each. For any other number, give ``(values, weights, trials)``, with the index in
        the batch of each entry's trial; the weights may then be None.
    n : int, optional
        The most trials: by default a million, or a billion if there is a tolerance.
    histograms : dict, optional
        The edges of each, by name, as for `Histogram`. ``"score"`` is filled with the scores, unless it is returned.
    vectorized : bool, optional
        If false, ``experiment(rng)`` makes one trial, and returns its score or a tuple of scores. If Numba compiled it,
        the loop over the trials is compiled too, and runs without the GIL. To fill histograms it returns ``(score,
        quantities)``, with a value, a list of them, or ``(values, weights)`` for each; that loop runs in Python.
    rtol, atol, args, rng, workers, checkpoint, progress : optional
        As for `integrate`.

    Returns
    -------
    Estimate
        With its ``histograms``. The error of a bin comes from the scatter of each trial's total in it.

    Examples
    --------
    >>> def two_dice(rng, size):
    ...     total = rng.integers(1, 7, (2, size)).sum(axis=0)
    ...     return total == 7, {"total": total}
    >>> result = mcx.simulate(two_dice, 360_000, histograms={"total": np.arange(1.5, 13)}, rng=1)
    >>> round(1 / result.value), (result.histograms["total"].values / 10_000).round().tolist()
    (6, [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 5.0, 4.0, 3.0, 2.0, 1.0])
    """
    trials = _Experiment(experiment, args if isinstance(args, tuple) else (args,), histograms, vectorized)
    goal = Goal.of(n, rtol, atol, MIN_TRIALS)
    with open_run(goal, _identity(trials), RunOptions(rng, workers, checkpoint, progress)) as context:
        context.present_with(_histograms.with_errors_by_trial)
        estimate = measure(IndependentEstimator(trials, task=_tally_block), Findings(), _Audit(trials), context)
    return issue_warnings(estimate._replace(method="simulation"))


class _Experiment:
    """The user's experiment, as the `Scores` that `IndependentEstimator` averages."""

    d = 1
    cost = 1
    factor = 1.0

    def __init__(self, function: Callable[..., Any], args: tuple[Any, ...], histograms: Any, vectorized: bool) -> None:
        if not callable(function):
            raise TypeError(f"experiment must be a function of (rng, size), not {function!r}")
        self.args = args
        self.edges = checked_edges(histograms)
        self.function = function if flag("vectorized", vectorized) else OneAtATime(function, self.edges)

    def draw(self, rng: Generator, n: int, histograms: dict[str, Histogram] | None = None) -> Values:
        """Return the scores of n trials, with a row for each output, and fill the histograms with their quantities."""
        scores, quantities = self.run(rng, n)
        scores = _checked_scores(scores, n)
        if histograms is not None:
            _histograms.fill(histograms, self.edges, {SCORE: scores, **quantities}, n)
        return np.array(scores.T, order="C")

    def run(self, rng: Generator, n: int) -> tuple[Any, Mapping[str, Any]]:
        """Return the scores and the quantities, unchecked."""
        check_cancelled()
        try:
            return split_quantities(self.function(rng, n, *self.args))
        except TypeError as error:
            if _takes(self.function, 1 + len(self.args)) and not _takes(self.function, 2 + len(self.args)):
                raise TypeError(f"experiment must be a function of (rng, size). {ONE_TRIAL_HINT}") from error
            raise


def _takes(function: Callable[..., Any], count: int) -> bool:
    """Return whether a function is known to take so many arguments."""
    try:
        inspect.signature(function).bind(*range(count))
    except (TypeError, ValueError):
        return False
    return True


def _identity(trials: _Experiment) -> ProblemIdentity:
    def probe(first_scores: Values) -> dict[str, Any]:
        """Return the totals of more trials, which show a rare score, and what goes into the histograms."""
        histograms: dict[str, Histogram] = {}
        scores = trials.draw(default_rng(1), MORE_TRIALS if has_ties(first_scores) else FINGERPRINT_POINTS, histograms)
        filled = [histograms[name].values.ravel() for name in trials.edges]
        summaries = [np.dot(values, np.sqrt(np.arange(1, len(values) + 1))) for values in filled]
        return {FUNCTION: np.append(np.abs(scores).sum(axis=-1), summaries)}

    settings = {"histograms": trials.edges, "args": trials.args}
    details = {
        "arguments": trials.args,
        "experiment": trials.function if isinstance(trials.function, Immutable) else None,
    }
    return ProblemIdentity(
        "a simulation", settings, partial(trials.draw, default_rng(0), FINGERPRINT_POINTS), details, probe
    )


class _Audit(Audit):
    """Doubts a score that never varied, unless it is a constant."""

    def __init__(self, trials: _Experiment) -> None:
        self._trials = trials

    def warnings(self, estimate: Estimate) -> list[str]:
        return [ALL_EQUAL] if np.any(estimate.error == 0) and self._may_vary else []

    @cached_property
    def _may_vary(self) -> bool:
        """Whether the experiment draws random numbers, or says only whether a trial succeeds."""
        rng = default_rng(0)
        state_before = _state(rng)
        scores, _ = self._trials.run(rng, MIN_TRIALS)
        return _state(rng) != state_before or np.asarray(scores).dtype == bool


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


def _tally_block(experiment: _Experiment, streams: StageStreams, block: Block) -> MonitoredTally:
    """Return the tally of one block's trials, with their histograms."""
    rng = streams.generator(block.number)
    samples = MonitoredTally(block.size, block.start)
    for k, n in enumerate(batches(block.size, experiment.d)):
        is_first_of_run = block.start == 0 and k == 0
        state_before = _state(rng) if is_first_of_run else None
        scores = experiment.draw(rng, n, samples.histograms)
        if is_first_of_run and _state(rng) == state_before:
            _refuse_repeats(scores, experiment.draw(rng, n))
        samples.add(scores)
    return samples.flush()


def _state(rng: Generator) -> bytes:
    return pickle.dumps(rng.bit_generator)


def _refuse_repeats(scores: Values, again: Values) -> None:
    """Refuse an experiment that seeds a generator of its own, and so gives every batch the same trials."""
    do_vary = (scores != scores[..., :1]).any()
    if scores.shape[-1] >= MIN_TO_COMPARE and do_vary and np.array_equal(scores, again):
        raise ValueError(
            "experiment does not draw from the rng that it is given, and returns the same trials at every call, so "
            "the error would be false; draw from that rng"
        )
