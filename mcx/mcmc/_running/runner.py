"""The one loop that drives any kernel and adaptation: burn-in, sampling, workers, progress, Ctrl-C and checkpoints."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from mcx._arguments import Floats
from mcx._memory import check_memory
from mcx._runtime.driving.progress import ProgressBar, attach_partial
from mcx._runtime.saving.checkpoint import Checkpoint
from mcx._runtime.saving.identity import VALUE_RTOL, ProblemIdentity, rounding_rtol
from mcx._runtime.sharing.workers import TimeSlicer, Workers
from mcx._runtime.streams import Streams
from mcx.generator import Generator
from mcx.generator._coerce import RngLike
from mcx.mcmc._adaptation.burn_in import Adaptation, Stage, Stages
from mcx.mcmc._density import BaseDensity, Density
from mcx.mcmc._kernels.kernel import Kernel, NamedArrays, Segment, State
from mcx.mcmc._running.journal import ChainJournal, Evaluate
from mcx.mcmc._running.parallel import ChainDispatcher
from mcx.mcmc._running.trace import Settings, Trace

Result = TypeVar("Result")
# Returns how many draws each chain should have before it is asked again; no more than the trace has, to stop.
Length: TypeAlias = Callable[[Trace], int]

PROBLEM_KIND = "Markov chains"  # checkpoints store this

# These two number the streams, so a change to either changes results.
MAX_CHAINS = 10**5  # `State.rng` is the stream of a chain of this number, which no run has
WARM_UP_CHAIN = MAX_CHAINS + 1  # likewise, for a warm-up that the verb runs itself
FIRST_SAMPLING_BLOCK = 2**40  # burn-in counts its blocks from 0, and never gets so far

# Workers meet, and a checkpoint can be saved, only between segments. The limit is a choice. It also cuts the sums of
# burn-in, and so affects their rounding.
MAX_SEGMENT_NUMBERS = 2**20  # coordinates of all the chains' steps: 8 MiB


def run_chains(
    density: Density,
    kernel: Kernel,
    adaptation: Adaptation,
    position: Floats,
    n: int,
    *,
    thin: int,
    rng: RngLike,
    workers: Workers,
    progress: bool | None,
    checkpoint_path: Any,
    problem: dict[str, Any],
    result_of: Callable[[Trace, Density, bool], Result],
    probe: Callable[[Floats], Mapping[str, Any]] | None = None,
) -> Result:
    """Burn in from `position`, or go on from the checkpoint, and return a result with n draws of each chain.

    `problem` holds the arguments, other than the density and the seed, that tell this run's checkpoint from another's.
    It must tell the kind of kernel too. `probe` is as for `ProblemIdentity`. `metropolis` shows how a verb calls this.
    `result_of(trace, density, is_finished)` makes the result, and also the ``partial`` of an exception.
    """
    began = time.perf_counter()
    state = kernel.init(density, position)
    bar = ProgressBar(progress, "steps")
    identity = ProblemIdentity(
        PROBLEM_KIND, problem, lambda: state.log_density, {"arguments": problem.get("args")}, probe
    )
    checkpoint = Checkpoint.open(checkpoint_path, identity, rng)
    runner = ChainRunner(density, workers, bar, checkpoint)
    trace = runner.resume(kernel, n)
    if trace is None:
        trace = runner.burn_in(kernel, adaptation, state, thin, began)
    return runner.sample(trace, lambda _: n, lambda trace, is_finished: result_of(trace, density, is_finished))


def extend_chains(
    density: BaseDensity,
    trace: Trace,
    n: int,
    *,
    workers: Workers,
    progress: bool | None,
    result_of: Callable[[Trace, bool], Result],
) -> Result:
    """Return a result with n more draws of each chain than `trace` has."""
    no_checkpoint = Checkpoint.open(None, ProblemIdentity(PROBLEM_KIND, {}, tuple), trace.settings.entropy)
    runner = ChainRunner(density, workers, ProgressBar(progress, "steps"), no_checkpoint)
    return runner.sample(trace, lambda _: trace.n + n, result_of)


class ChainRunner:
    """Hands a kernel its segments, and does all that lies between one and the next."""

    def __init__(self, density: Any, workers: Workers, bar: ProgressBar, checkpoint: Checkpoint) -> None:
        self._density = density
        self._workers = workers
        self._dispatcher = ChainDispatcher(workers, density)
        self._bar = bar
        self._checkpoint = checkpoint
        self.entropy = checkpoint.entropy
        self._streams = Streams(checkpoint.entropy)
        self._journal = ChainJournal(checkpoint, self._new_state_rng)
        self._slicer = TimeSlicer()
        self._burn_in_steps = 0
        self._burn_in_blocks = 0

    def resume(self, kernel: Kernel, n: int | None) -> Trace | None:
        """Start the checkpoint, and return the run that it holds, if that got past burn-in."""
        trace = self._journal.found_trace(kernel)
        if trace is not None:
            if n is not None and trace.n > n:
                raise self._checkpoint.refusal(f"is of a run with a larger n, of at least {trace.n}")
            # The fingerprint knows the density only at the start, which is often one point.
            log_density = self._density.at_start(trace.state.position)
            if not np.allclose(log_density, trace.state.log_density, rounding_rtol(log_density), atol=VALUE_RTOL):
                raise self._checkpoint.refusal("is from another problem: the function gives different values")
        self._checkpoint.start(self._journal.contents)
        return trace

    def burn_in(self, kernel: Kernel, adaptation: Adaptation, state: State, thin: int, began: float) -> Trace:
        """Run the adaptation's stages, and return a trace that has no draws yet. `began` is when the run did."""
        state = state._replace(rng=self._new_state_rng())
        untuned = kernel
        with self.warming_up():
            stages = adaptation.stages(kernel, state)
            stage = _next_stage(stages, None)
            while isinstance(stage, Stage):
                state = self._handed_over(state, kernel, stage.kernel, stage.position)
                kernel = stage.kernel
                state = self._run_stage(stage, state)
                stage = _next_stage(stages, state)
            tuned = stage
            _check_resumable(untuned, tuned)
            state = self._handed_over(state, kernel, tuned, None)
        chains, d = state.position.shape
        settings = Settings(self._streams.entropy, self._burn_in_steps, thin, self._density.scalar, tuned.is_ensemble)
        seconds = time.perf_counter() - began
        return Trace(settings, tuned, state, np.empty((chains, 0, d)), np.zeros(chains), {}, seconds)

    @contextmanager
    def warming_up(self) -> Iterator[Generator]:
        """Yield a stream for work that comes before the first draw. An exception in it has no result so far."""
        try:
            yield self._streams.generator(0, WARM_UP_CHAIN)
        except BaseException as error:
            attach_partial(error, None)
            self._close()
            raise

    def recording(self, evaluate: Evaluate, chains: int) -> Evaluate:
        """Return `evaluate`, with its results kept in the checkpoint, or taken from there, and its progress shown.

        A warm-up that calls the user's function only through this is resumed by running it again.
        """

        def recorded(points: Floats) -> tuple[Floats, int]:
            result = self._journal.replay_evaluation(points)
            if result is None:
                result = evaluate(points)
                self._journal.record_evaluation(points, *result)
                self._checkpoint.save_if_due()
            self._bar.show(self._density.evaluations // chains, None, lambda: "warm-up")
            return result

        return recorded

    def sample(self, trace: Trace, length: Length, result_of: Callable[[Trace, bool], Result]) -> Result:
        """Go on for as long as `length` asks, and return `result_of(trace, is_finished)`."""
        began = time.perf_counter() - trace.seconds
        chains, d = trace.state.position.shape
        block_size = trace.kernel.block_size(chains, d)
        most_draws = _max_segment_steps(chains, d, block_size) // trace.settings.thin + 1
        slicer = self._dispatcher.slicer(trace.kernel, chains, _ceil_divide(most_draws, trace.kernel.period))
        try:
            while (n := length(trace)) > trace.n:
                # One assignment for each segment, so that Ctrl-C always finds a trace that is whole.
                for trace in self._lengthened(trace, n, slicer, began):  # noqa: B020
                    self._report(trace, n)
        except BaseException as error:
            attach_partial(error, result_of(trace, False) if trace.n else None)
            raise
        finally:
            self._journal.record_trace(trace)
            self._close()
        return result_of(trace, True)

    def _lengthened(self, trace: Trace, n: int, slicer: TimeSlicer, began: float) -> Iterator[Trace]:
        """Yield the trace after each segment, until each chain has n draws. The clock cuts the segments."""
        kernel = trace.kernel
        thin = trace.settings.thin
        chains, d = trace.state.position.shape
        block_size = kernel.block_size(chains, d)
        _check_room(trace, n)
        draws = _with_room(trace.draws, n)
        statistics = {name: _with_room(values, n) for name, values in trace.statistics.items()}
        for _, periods in slicer.slices(trace.n // kernel.period, _ceil_divide(n, kernel.period)):
            start = trace.n
            stop = min(periods * kernel.period, n)
            segment = self._segment(range(start * thin, stop * thin), thin, chains, block_size, FIRST_SAMPLING_BLOCK)
            out = draws[:, start:stop]
            evaluations_before = self._density.evaluations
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
                evaluations=trace.evaluations + self._density.evaluations - evaluations_before,
            )
            yield trace

    def _handed_over(self, state: State, old: Kernel, new: Kernel, position: Floats | None) -> State:
        """Return the state for a new kernel to go on from. One of another class cannot use the old one's extras."""
        if position is None:
            if type(new) is type(old):
                return state
            position = state.position
        return new.init(self._density, position)._replace(rng=state.rng)

    def _run_stage(self, stage: Stage, state: State) -> State:
        """Return the state after a stage of burn-in. Every stage starts a new block, and every segment too."""
        chains, d = state.position.shape
        block_size = min(stage.kernel.block_size(chains, d), max(stage.steps, 1))  # draw no more than it will use
        block_size = _ceil_divide(block_size, stage.period) * stage.period
        segment_steps = _max_segment_steps(chains, d, block_size)
        for start in range(0, stage.steps, segment_steps):
            steps = range(start, min(start + segment_steps, stage.steps))
            segment = self._segment(steps, 1, chains, block_size, self._burn_in_blocks)
            out = np.empty((chains, len(steps), d))
            replayed = self._journal.replay_segment(stage.kernel, self._density, state, segment, out)
            if replayed is not None:
                state, info = replayed
            else:
                state, info = self._dispatcher.advance_where_quicker(stage.kernel, state, segment, out)
                if info.failure is not None:
                    info.failure._set_history(info.draws, in_burn_in=True)
                    raise info.failure
                self._journal.record_segment(stage.kernel, state, info)
                self._checkpoint.save_if_due()
            self._burn_in_steps += len(steps)
            self._bar.show(self._burn_in_steps, None, lambda: "burn-in")
            for observe in stage.observers:
                observe(info)
        self._burn_in_blocks += _ceil_divide(stage.steps, block_size)
        return state

    def _segment(self, steps: range, thin: int, chains: int, block_size: int, first_block: int) -> Segment:
        return Segment(steps, thin, range(chains), block_size, first_block, self._streams, self._slicer)

    def _new_state_rng(self) -> Generator:
        return self._streams.generator(0, MAX_CHAINS)

    def _report(self, trace: Trace, n: int) -> None:
        self._journal.record_trace(trace)
        self._checkpoint.save_if_due()
        self._bar.show(trace.n, n, lambda: f"acceptance {trace.mean_acceptance():.2f}", now=trace.n == n)

    def _close(self) -> None:
        self._workers.release()
        self._bar.close()
        self._checkpoint.save()


def _next_stage(stages: Stages[Kernel], state: Any) -> Stage | Kernel:
    """Return an adaptation's next stage, or after the last its tuned kernel. `state` is None for the first."""
    try:
        return stages.send(state)
    except StopIteration as finished:
        return finished.value


def _check_resumable(untuned: Kernel, tuned: Kernel) -> None:
    """Refuse a kernel that burn-in has changed, but whose tuning a checkpoint would lose."""
    has_tuning = type(untuned).with_tuning is not Kernel.with_tuning
    if tuned is not untuned and not has_tuning:
        raise TypeError(f"burn-in changed {type(untuned).__name__}, so it needs tuning and with_tuning")


def _max_segment_steps(chains: int, d: int, block_size: int) -> int:
    """Return the most steps of a segment: a whole number of blocks, and at least one."""
    return block_size * max(MAX_SEGMENT_NUMBERS // (chains * d * block_size), 1)


def _ceil_divide(a: int, b: int) -> int:
    return (a + b - 1) // b


def _check_room(trace: Trace, n: int) -> None:
    """Refuse to lengthen a trace to n draws of each chain, if those would not fit in memory beside the old ones."""
    chains, _, d = trace.draws.shape
    statistics = sum(values.itemsize * math.prod(values.shape[2:]) for values in trace.statistics.values())
    check_room(chains, n, d, trace.n, statistics)


def check_room(chains: int, n: int, d: int, old_draws: int = 0, statistics_bytes: int = 0) -> None:
    """Refuse n draws of each chain that would not fit in memory. A verb calls this before its burn-in."""
    bytes_per_draw = 8 * d + max(statistics_bytes, 8)  # the log density, at least
    check_memory(f"{chains} chains of {n:,} draws", chains * (old_draws + n) * bytes_per_draw, "ask for fewer draws")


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
