"""Sharing a segment's chains among workers. Each chain has its own streams, so the grouping cannot change a bit."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from mcx._arguments import Floats
from mcx._runtime.sharing.sharer import Sharer
from mcx._runtime.sharing.workers import TimeSlicer
from mcx.mcmc._kernels.kernel import Info, Kernel, Segment
from mcx.mcmc._kernels.state import NamedArrays, State
from mcx.mcmc._target import Target

# How long a segment of sampling takes. These are choices.
SEGMENT_SECONDS = 0.5
REMOTE_SEGMENT_SECONDS = (1.0, 5.0)  # the least and the most. Ctrl-C does not wait for one, but loses its draws
TRIPS_PER_SEGMENT = 20  # its work, in round trips, so that they take a twentieth of the time
MAX_REMOTE_GROWTH = 256  # from one segment to the next, since a few steps tell the pace only roughly


class ChainDispatcher:
    """Advances chains here or on the workers, in segments that are long beside a round trip."""

    def __init__(self, sharer: Sharer, target: Target) -> None:
        self._sharer = sharer
        self._workers = sharer.workers
        self._target = target
        self._task = _GroupTask(target)  # one for the whole run, so that the user's data travel once
        self._work_per_step = math.inf  # seconds, summed over the groups
        self._longest_work = 0.0  # seconds of the slowest group, in the last segment

    def slicer(self, kernel: Kernel, chains: int, longest: int) -> TimeSlicer:
        """Return what cuts sampling into segments, of at most `longest` periods."""
        if self._workers.are_own_threads or not self._is_shared(kernel, chains):
            return TimeSlicer(SEGMENT_SECONDS, longest)
        return _RemoteSlicer(self, longest)

    def advance(self, kernel: Kernel, state: State, segment: Segment, out: Floats) -> tuple[State, Info]:
        """Return what `kernel.advance` would, with the chains shared out where the kernel allows it."""
        self._sharer.look_ahead(partial(kernel.advance, self._target, state, segment, out))
        if not self._is_shared(kernel, len(state.position)):
            return kernel.advance(self._target, state, segment, out)
        groups = self._groups(len(state.position))
        shared_out = out if self._workers.share_memory else None
        jobs = [_group_job(kernel, state, segment, shared_out, group) for group in groups]
        with closing(self._sharer.map(self._task, jobs, must_send=True)) as results:
            states, infos, seconds = zip(*results, strict=True)
        self._work_per_step = sum(seconds) / len(segment.steps)
        self._longest_work = max(seconds)
        if shared_out is None:
            for group, info in zip(groups, infos, strict=True):
                out[group.start : group.stop, : info.draws.shape[1]] = info.draws
        return _joined_states(states, state), _joined_infos(infos, out)

    def advance_where_quicker(self, kernel: Kernel, state: State, segment: Segment, out: Floats) -> tuple[State, Info]:
        """Return what `advance` does, but take the steps here if a round trip would cost more than it saves.

        This is for burn-in. Its stages cannot be joined, since each one's kernel depends on all the chains so far.
        """
        round_trip = self._workers.round_trip
        steps = len(segment.steps)
        if steps * self._work_per_step >= round_trip.break_even(min(self._workers.count, len(state.position))):
            return self.advance(kernel, state, segment, out)
        began = time.perf_counter()
        result = kernel.advance(self._target, state, segment, out)
        seconds = time.perf_counter() - began
        self._work_per_step = seconds / steps
        round_trip.record_work_here(seconds)
        return result

    def growth(self) -> float:
        """Return how many times longer than the last a remote segment should be, by the workers' own clocks."""
        least, most = REMOTE_SEGMENT_SECONDS
        wanted = min(max(TRIPS_PER_SEGMENT * self._workers.round_trip.seconds, least), most)
        return wanted / max(self._longest_work, wanted / MAX_REMOTE_GROWTH)

    def _is_shared(self, kernel: Kernel, chains: int) -> bool:
        if not kernel.is_separable or chains == 1:
            return False
        if self._sharer.is_slow and self._target.function.is_batched:
            return False  # the chains keep in step, and the rows of each batch are shared
        if not self._workers.share_memory:
            return True  # even with one worker or none, since a cluster may grow only when it is given work
        # With a batched density, threads would only take turns at the GIL, with smaller batches.
        return self._workers.count > 1 and not self._target.function.is_batched

    def _groups(self, chains: int) -> list[range]:
        """Return the groups of chains that advance together. Each costs a message, unless it is a thread of ours."""
        count = chains if self._workers.are_own_threads or self._sharer.is_slow else min(chains, self._workers.count)
        return [range(chains * k // count, chains * (k + 1) // count) for k in range(count)]


class _RemoteSlicer(TimeSlicer):
    """Cuts by the time of the work alone. By the caller's clock, even one step would look too slow to lengthen."""

    def __init__(self, dispatcher: ChainDispatcher, longest: int) -> None:
        super().__init__(longest=longest)
        self._dispatcher = dispatcher

    def slices(self, start: int, end: int) -> Iterator[tuple[int, int]]:
        while start < end:
            stop = min(start + self._length, end)
            yield start, stop
            self._length = min(max(int((stop - start) * self._dispatcher.growth()), 1), self._longest)
            start = stop


class _GroupJob(NamedTuple):
    """A segment of some of the chains. `out` is for their draws, or None if the workers cannot write here."""

    kernel: Kernel
    state: State
    segment: Segment
    out: Floats | None


def _group_job(kernel: Kernel, state: State, segment: Segment, out: Floats | None, group: range) -> _GroupJob:
    """Return the job of the chains in these rows of the state."""
    rows = slice(group.start, group.stop)
    extras = {name: values[rows] for name, values in state.extras.items()}
    group_state = State(state.position[rows], state.log_density[rows], extras)  # a separable kernel needs no `rng`
    group_segment = segment._replace(chains=segment.chains[rows])
    return _GroupJob(kernel, group_state, group_segment, None if out is None else out[rows])


@dataclass(frozen=True)
class _GroupTask:
    """Advances a group of the chains, and tells how many seconds that took."""

    target: Target

    def __call__(self, job: _GroupJob) -> tuple[State, Info, float]:
        began = time.perf_counter()
        kernel, state, segment, out = job
        chains, d = state.position.shape
        if out is None:
            out = np.empty((chains, len(segment.steps) // segment.thin, d))
        state, info = kernel.advance(self.target, state, segment, out)
        return state, info, time.perf_counter() - began


def _joined_states(states: Sequence[State], before: State) -> State:
    position = np.concatenate([state.position for state in states])
    log_density = np.concatenate([state.log_density for state in states])
    return State(position, log_density, _joined_arrays([state.extras for state in states]), before.rng)


def _joined_infos(infos: Sequence[Info], out: Floats) -> Info:
    """Return the groups' `Info` as one. If any failed, it is cut at the earliest failure, as one group's would be."""
    shortest = min(infos, key=lambda info: info.accepted.shape[1])
    steps = shortest.accepted.shape[1]
    accepted = np.concatenate([info.accepted[:, :steps] for info in infos])
    if shortest.failure is not None:
        return Info(out[:, : shortest.draws.shape[1]], accepted, failure=shortest.failure)
    return Info(out, accepted, _joined_arrays([info.statistics for info in infos]))


def _joined_arrays(groups: Sequence[NamedArrays]) -> NamedArrays:
    return {name: np.concatenate([group[name] for group in groups]) for name in groups[0]}
