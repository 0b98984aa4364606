"""The one loop that drives any kernel and adaptation: burn-in, sampling, workers, progress, Ctrl-C and checkpoints."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from mcx._doubts import Code, Doubt
from mcx._memory import check_memory
from mcx._runtime.driving.context import RunOptions
from mcx._runtime.driving.progress import ProgressBar, attach_partial
from mcx._runtime.saving.checkpoint import Checkpoint
from mcx._runtime.saving.identity import VALUE_RTOL, ProblemIdentity, rounding_rtol
from mcx._runtime.sharing.sharer import Sharer
from mcx._runtime.sharing.workers import TimeSlicer, Workers
from mcx._runtime.streams import Streams
from mcx.generator import Generator
from mcx.mcmc._kernels.kernel import Kernel, Segment
from mcx.mcmc._kernels.state import NamedArrays
from mcx.mcmc._running.burn_in import Adaptation, BurnIn
from mcx.mcmc._running.journal import ChainJournal
from mcx.mcmc._running.parallel import ChainDispatcher
from mcx.mcmc._running.segments import FIRST_SAMPLING_BLOCK, MAX_CHAINS, ceil_divide, max_segment_steps
from mcx.mcmc._running.stopping import Goal, StoppingRule
from mcx.mcmc._running.trace import Settings, Trace
from mcx.mcmc._target import Target

Result = TypeVar("Result")
Present: TypeAlias = Callable[[Trace, tuple[Doubt, ...]], Result]  # makes the result, or an exception's ``partial``

UNFINISHED = Doubt(Code.UNFINISHED, "the run was interrupted, and has not been checked for convergence")


class Preset(NamedTuple):
    """All that tells one verb's chains from another's.

    Attributes
    ----------
    identity
        For the checkpoint.
    adaptation
    from_tuning
        Makes the adaptation's kernel again, from its `tuning()`.
    """

    identity: ProblemIdentity
    adaptation: Adaptation
    from_tuning: Callable[[Any], Kernel]


def run_chains(
    target: Target, preset: Preset, rule: StoppingRule, options: RunOptions, present: Present[Result]
) -> Result:
    """Burn in, or go on from the checkpoint; and then sample until the rule says to stop."""
    with _open_run(target, preset.identity, options) as runner:
        trace = runner.resume(preset.from_tuning, rule.goal.n) or runner.burn_in(preset.adaptation, rule.goal)
        return runner.sample(trace, rule, present)


def extend_chains(
    target: Target, trace: Trace, rule: StoppingRule, options: RunOptions, present: Present[Result]
) -> Result:
    """Sample on from the end of a trace."""
    target.function.traits.settle()
    with _open_run(target, ProblemIdentity("", {}, tuple), options._replace(rng=trace.settings.entropy)) as runner:
        return runner.sample(trace, rule, present)


@contextmanager
def _open_run(target: Target, identity: ProblemIdentity, options: RunOptions) -> Iterator["_Runner"]:
    sharer = Sharer(target.function.caller, Workers(options.workers), remembers=options.checkpoint is not None)
    with sharer.serving(), closing(ProgressBar(options.progress, "steps")) as bar:
        yield _Runner(target, Checkpoint.open(options.checkpoint, identity, options.rng, sharer.memory), sharer, bar)


class _Runner:
    """Hands a kernel its segments, and does all that lies between one and the next."""

    def __init__(self, target: Target, checkpoint: Checkpoint, sharer: Sharer, bar: ProgressBar) -> None:
        self._began = time.perf_counter()
        self._target = target
        self._checkpoint = checkpoint
        self._sharer = sharer
        self._bar = bar
        self._dispatcher = ChainDispatcher(sharer, target)
        self._streams = Streams(self._checkpoint.entropy)
        self._journal = ChainJournal(checkpoint, sharer.memory, self._new_state_rng)
        self._slicer = TimeSlicer()

    def resume(self, from_tuning: Callable[[Any], Kernel], n: int | None) -> Trace | None:
        """Start the checkpoint, and return the run that it holds, if that got past burn-in."""
        trace = self._journal.found_trace(from_tuning)
        if trace is not None:
            if n is not None and trace.n > n:
                raise self._checkpoint.refusal(f"is of a run with a larger n, of at least {trace.n}")
            self._target.function.traits.settle()
            # The fingerprint knows the density only near the start.
            log_density = trace.kernel.aimed(self._target).for_probes().at_start(trace.state.position)
            if not np.allclose(log_density, trace.state.log_density, rounding_rtol(log_density), atol=VALUE_RTOL):
                raise self._checkpoint.refusal("is from another problem: the function gives different values")
        self._checkpoint.start(self._journal.contents)
        self._sharer.on_pause = self._checkpoint.save_if_due
        return trace

    def burn_in(self, adaptation: Adaptation, goal: Goal) -> Trace:
        """Return a trace that has no draws yet. Its kernel does not depend on the goal, so a run can be made longer."""

        def note() -> None:
            self._checkpoint.save_if_due()
            self._bar.show(burn_in.steps, None, lambda: "warm-up")

        burn_in = BurnIn(self._target, self._dispatcher, self._streams, self._journal, note, goal.max_eval)
        try:
            kernel, state = adaptation(burn_in)
        except BaseException as error:
            attach_partial(error, None)
            self._checkpoint.save()
            raise
        chains, d = state.position.shape
        thin = goal.thinning(kernel, state.position.shape, self._target.evaluations)
        settings = Settings(
            self._streams.entropy, burn_in.steps, thin, self._target.function.scalar, kernel.is_ensemble
        )
        draws = np.empty((chains, 0, d))
        seconds = time.perf_counter() - self._began
        trace = Trace(settings, kernel, state, draws, np.zeros(chains), {}, seconds, self._target.evaluations)
        return self._with_failed(trace)

    def sample(self, trace: Trace, rule: StoppingRule, present: Present[Result]) -> Result:
        began = time.perf_counter() - trace.seconds
        chains, d = trace.state.position.shape
        block_size = trace.kernel.block_size(chains, d)
        most_draws = max_segment_steps(chains, d, block_size) // trace.settings.thin + 1
        slicer = self._dispatcher.slicer(trace.kernel, chains, ceil_divide(most_draws, trace.kernel.period))
        self._journal.record_trace(trace)
        try:
            while (n := rule.length(trace)) > trace.n:
                # One assignment for each segment, so that Ctrl-C always finds a trace that is whole.
                for trace in self._lengthened(trace, n, slicer, began):  # noqa: B020
                    self._report(trace, n)
            self._sharer.memory.withdraw_offers()
        except BaseException as error:
            attach_partial(error, present(trace, (UNFINISHED,)) if trace.n else None)
            raise
        finally:
            self._checkpoint.save()
        return present(trace, rule.warnings(trace))

    def _lengthened(self, trace: Trace, n: int, slicer: TimeSlicer, began: float) -> Iterator[Trace]:
        """Yield the trace after each segment, until each chain has n draws. The clock cuts the segments."""
        kernel = trace.kernel
        thin = trace.settings.thin
        chains, d = trace.state.position.shape
        block_size = kernel.block_size(chains, d)
        _check_room(trace, n)
        draws = _with_room(trace.draws, n)
        statistics = {name: _with_room(values, n) for name, values in trace.statistics.items()}
        for _, periods in slicer.slices(trace.n // kernel.period, ceil_divide(n, kernel.period)):
            start = trace.n
            stop = min(periods * kernel.period, n)
            steps = range(start * thin, stop * thin)
            segment = Segment(steps, thin, range(chains), block_size, FIRST_SAMPLING_BLOCK, self._streams, self._slicer)
            out = draws[:, start:stop]
            evaluations_before = self._target.evaluations
            state, info = self._dispatcher.advance(kernel, trace.state, segment, out)
            if info.failure is not None:
                info.failure._set_history(draws[:, : start + info.draws.shape[1]], in_burn_in=False)
                raise info.failure
            _store_statistics(statistics, info.statistics, start, n)
            trace = trace._replace(
                state=state,
                draws=draws[:, :stop],
                accepted=trace.accepted + info.accepted.sum(axis=1),
                statistics={name: values[:, :stop] for name, values in statistics.items()},
                seconds=time.perf_counter() - began,
                evaluations=trace.evaluations + self._target.evaluations - evaluations_before,
            )
            trace = self._with_failed(trace)
            yield trace

    def _with_failed(self, trace: Trace) -> Trace:
        return trace.with_failed(self._target.take_failed()) if self._target.skips_failures else trace

    def _new_state_rng(self) -> Generator:
        return self._streams.generator(0, MAX_CHAINS)

    def _report(self, trace: Trace, n: int) -> None:
        self._journal.record_trace(trace)
        self._checkpoint.save_if_due()
        self._bar.show(trace.n, n, lambda: f"acceptance {trace.mean_acceptance():.2f}", now=trace.n == n)


def _check_room(trace: Trace, n: int) -> None:
    """Refuse to lengthen a trace to n draws of each chain, if those would not fit in memory beside the old ones."""
    chains, _, d = trace.draws.shape
    statistics = sum(values.itemsize * math.prod(values.shape[2:]) for values in trace.statistics.values())
    check_room(chains, n, d, statistics_bytes=statistics)


def check_room(chains: int, n: int, d: int, working_copies: int = 2, statistics_bytes: int = 0) -> None:
    """Refuse n draws of each chain that would not fit in memory. A verb calls this before its burn-in.

    At its peak a run also holds `working_copies` of one parameter's draws, for its diagnostics.
    """
    bytes_per_draw = 8 * (d + working_copies) + max(statistics_bytes, 8)  # the log density, at least
    check_memory(f"{chains} chains of {n:,} draws", chains * n * bytes_per_draw, "ask for fewer draws")


def _with_room(values: NDArray[Any], n: int) -> NDArray[Any]:
    """Return an array with room for n draws of each chain, which begins with these."""
    longer = np.empty((len(values), n, *values.shape[2:]), values.dtype)
    longer[:, : values.shape[1]] = values
    return longer


def _store_statistics(statistics: dict[str, NDArray[Any]], new: NamedArrays, start: int, n: int) -> None:
    """Write a segment's statistics in from draw `start`. The first segment shows which arrays are needed.

    A run that an earlier release began may lack one. It is then NaN for the draws that that release made.
    """
    for name, values in new.items():
        if name not in statistics:
            statistics[name] = _with_room(values[:, :0], n)
            if start:
                statistics[name][:, :start] = np.nan
        statistics[name][:, start : start + values.shape[1]] = values
