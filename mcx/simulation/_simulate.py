"""The mean score of any random experiment."""

import pickle
from collections.abc import Callable, Mapping
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np

from mcx._arguments import Values, flag
from mcx._doubts import Doubt
from mcx._immutable import Immutable
from mcx._runtime.blocks import Block, batches
from mcx._runtime.calling.experiment import Experiment
from mcx._runtime.calling.traits import has_ties
from mcx._runtime.driving.context import RunOptions, StageStreams, open_run
from mcx._runtime.driving.driver import measure
from mcx._runtime.driving.findings import Audit, Findings
from mcx._runtime.driving.goal import Goal
from mcx._runtime.driving.independent import IndependentEstimator
from mcx._runtime.saving.identity import FINGERPRINT_POINTS, FUNCTION, ProblemIdentity
from mcx.generator import Generator, default_rng
from mcx.generator._coerce import RngLike
from mcx.simulation._trials import OneAtATime
from mcx.stats import Estimate, Histogram
from mcx.stats._bin_sums import BinSums, add_independent, counted_histograms
from mcx.stats._monitor import MonitoredTally
from mcx.stats._warnings import ALL_EQUAL, issue_warnings

MIN_TRIALS = 2  # for an error
MORE_TRIALS = 4096  # by which a checkpoint knows an experiment whose scores often repeat
MIN_TO_COMPARE = 64  # trials, of which two batches would not agree by chance


def simulate(
    experiment: Callable[..., Any],
    n: int | float | None = None,
    *,
    rtol: float | None = None,
    atol: float | None = None,
    confidence: float | None = None,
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
    rtol, atol, confidence, args, rng, workers, checkpoint, progress : optional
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
    trials = (Experiment if flag("vectorized", vectorized) else OneAtATime)(experiment, args, histograms)
    goal = Goal.of(n, rtol, atol, MIN_TRIALS, confidence)
    with open_run(goal, _identity(trials), RunOptions(rng, workers, checkpoint, progress)) as context:
        estimate = measure(_TrialsEstimator(trials), Findings(), _Audit(trials), context)
    return issue_warnings(estimate._replace(method="simulation"))


def _identity(trials: Experiment) -> ProblemIdentity:
    def probe(first_scores: Values) -> dict[str, Any]:
        """Return the totals of more trials, which show a rare score, and what goes into the histograms."""
        batch = trials.draw(default_rng(1), MORE_TRIALS if has_ties(first_scores) else FINGERPRINT_POINTS)
        filled = [
            Histogram(each.edges)._add_to_bins(each.bins, each.weights).values.ravel()
            for each in batch.entries.values()
        ]
        summaries = [np.dot(values, np.sqrt(np.arange(1, len(values) + 1))) for values in filled]
        return {FUNCTION: np.append(np.abs(batch.values).sum(axis=-1), summaries)}

    settings = {"histograms": trials.binning.edges, "args": trials.args}
    details = {
        "arguments": trials.args,
        "experiment": trials.function if isinstance(trials.function, Immutable) else None,
    }
    return ProblemIdentity(
        "a simulation", settings, lambda: trials.draw(default_rng(0), FINGERPRINT_POINTS).values, details, probe
    )


class _Audit(Audit):
    """Doubts a score that never varied, unless it is a constant."""

    def __init__(self, trials: Experiment) -> None:
        self._trials = trials

    def warnings(self, estimate: Estimate) -> list[Doubt]:
        return [ALL_EQUAL] if np.any(estimate.error == 0) and self._may_vary else []

    @cached_property
    def _may_vary(self) -> bool:
        """Whether the experiment draws random numbers, or says only whether a trial succeeds."""
        rng = default_rng(0)
        state_before = _state(rng)
        scores, _ = self._trials.run(rng, MIN_TRIALS)
        return _state(rng) != state_before or np.asarray(scores).dtype == bool


def _tally_block(experiment: Experiment, streams: StageStreams, block: Block) -> MonitoredTally:
    """Return the tally of one block's trials, with their histograms."""
    rng = streams.generator(block.number)
    samples = MonitoredTally(block.size, block.start)
    for k, n in enumerate(batches(block.size, experiment.d)):
        is_first_of_run = block.start == 0 and k == 0
        state_before = _state(rng) if is_first_of_run else None
        batch = experiment.draw(rng, n)
        if is_first_of_run and _state(rng) == state_before:
            _refuse_repeats(batch.values, experiment.draw(rng, n).values)
        samples.add(batch.values)
        add_independent(samples.bin_sums, batch)
    return samples.flush()


class _TrialsEstimator(IndependentEstimator):
    """The bins of an experiment's histograms hold totals."""

    _task = staticmethod(_tally_block)  # type: ignore[assignment]

    def _with_histograms(self, estimate: Estimate, sums: BinSums) -> Estimate:
        histograms, doubts = counted_histograms(sums, estimate.n_eval)
        return estimate._replace(histograms=histograms, warnings=tuple(doubts))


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
