"""The mean score of any random experiment."""

from collections.abc import Callable, Generator, Mapping
from contextlib import closing
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np

from mcx._arguments import Values, flag
from mcx._doubts import Doubt
from mcx._immutable import Immutable
from mcx._runtime.blocks import Block
from mcx._runtime.calling.experiment import Experiment
from mcx._runtime.calling.traits import has_ties
from mcx._runtime.driving.context import RunContext, RunOptions, StageStreams, open_run
from mcx._runtime.driving.driver import measure
from mcx._runtime.driving.findings import Audit, Findings
from mcx._runtime.driving.goal import Goal
from mcx._runtime.driving.independent import IndependentEstimator
from mcx._runtime.saving.identity import FINGERPRINT_POINTS, FUNCTION, ProblemIdentity
from mcx.generator import default_rng
from mcx.generator._coerce import RngLike
from mcx.simulation._trials import OneAtATime
from mcx.stats import Estimate, Histogram
from mcx.stats._bin_sums import BinSums, add_independent, counted_histograms
from mcx.stats._monitor import MonitoredTally
from mcx.stats._warnings import ALL_EQUAL, issue_warnings

MIN_TRIALS = 2  # for an error
MORE_TRIALS = 4096  # by which a checkpoint knows an experiment whose scores often repeat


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
        the batch of each entry's trial; the weights may then be None. Fit nothing to a batch, such as an exercise
        rule: its trials would no longer be independent, and the result would be biased with no warning.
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
    with open_run(goal, _identity(trials), trials.caller, RunOptions(rng, workers, checkpoint, progress)) as context:
        estimator = _TrialsEstimator(trials)
        estimate = measure(estimator, Findings(), _Audit(trials), context)
        warnings = (*estimator.randomness_doubts(context.is_remote), *estimate.warnings)
    return issue_warnings(estimate._replace(method="simulation", warnings=warnings))


def _identity(trials: Experiment) -> ProblemIdentity:
    def probe(first_scores: Values, can_afford: Callable[[int], bool]) -> dict[str, Any]:
        """Return the totals of more trials, which show a rare score, and what goes into the histograms."""
        n = MORE_TRIALS if has_ties(first_scores) else FINGERPRINT_POINTS
        if not can_afford(n):
            return {}
        batch = trials.fixed_batch(1, n)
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
    others = {} if trials.caller else {"experiment": trials.first_scores}
    return ProblemIdentity(
        "a simulation", settings, lambda: trials.fixed_batch(0, FINGERPRINT_POINTS).values, details, probe, others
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
        trials = self._trials
        if trials.watch.has_drawn:
            return True
        rng = default_rng(0)
        with trials.watch.watching(rng):
            scores, _ = trials.run(rng, MIN_TRIALS)
        return trials.watch.has_drawn or np.asarray(scores).dtype == bool


def _tally_block(experiment: Experiment, streams: StageStreams, block: Block) -> MonitoredTally:
    """Return the tally of one block's trials, with their histograms."""
    samples = MonitoredTally(block.size, block.start)
    for batch in experiment.batches(streams, block):
        samples.add(batch.values)
        add_independent(samples.bin_sums, batch)
    return samples.flush()


class _TrialsEstimator(IndependentEstimator):
    """The bins of an experiment's histograms hold totals."""

    _task = staticmethod(_tally_block)  # type: ignore[assignment]

    def __init__(self, trials: Experiment) -> None:
        super().__init__(trials)
        self._trials = trials

    def advance(self, context: RunContext) -> Generator[bool, None, None]:
        with closing(super().advance(context)) as steps:
            for k, is_last in enumerate(steps):
                if context.is_remote and (k == 0 or self._trials.watch.has_never_drawn):
                    self.randomness_doubts(is_remote=True)
                yield is_last

    def randomness_doubts(self, is_remote: bool) -> list[Doubt]:
        do_vary = bool(self._samples().ranges().any())
        return self._trials.watch.doubts(do_vary, self._trials.first_scores, is_remote)

    def _with_histograms(self, estimate: Estimate, sums: BinSums) -> Estimate:
        histograms, doubts = counted_histograms(sums, estimate.n_eval)
        return estimate._replace(histograms=histograms, warnings=tuple(doubts))
