"""What a checkpoint of Markov chains holds: a record of each segment of burn-in, and after that a snapshot of the run.

No adaptation is stored. A burn-in is resumed by running it again, with each recorded segment filled in. The warm-up of
`sample` has no segments, and records each call of the density in their place.
"""

import zlib
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from mcx import _stored
from mcx._arguments import Floats
from mcx._runtime.saving.checkpoint import Checkpoint
from mcx.generator import Generator
from mcx.mcmc._density import Density
from mcx.mcmc._kernels.kernel import NO_ARRAYS, Flags, Info, Kernel, NamedArrays, ReplayableKernel, Segment, State
from mcx.mcmc._running.trace import Settings, Trace

# Takes points, and returns a row of the user's results for each, and the number of evaluations that they cost.
Evaluate: TypeAlias = Callable[[Floats], tuple[Floats, int]]


class _Contents(NamedTuple):
    burn_in_segments: list[tuple[Any, ...]]
    snapshot: dict[str, Any] | None


class _ReplayableSegment(NamedTuple):
    accepted: Flags  # eight steps to a byte
    log_density: Floats


class _WholeSegment(NamedTuple):
    position: Floats
    log_density: Floats
    extras: NamedArrays
    rng_state: Any
    draws: Floats
    accepted: Flags
    statistics: NamedArrays


class _Evaluation(NamedTuple):
    checksum: int  # of the points
    table: Floats
    rows: int


class _Snapshot(NamedTuple):
    position: Floats
    log_density: Floats
    rng_state: Any
    accepted: Floats
    draws: Floats
    settings: tuple[Any, ...]
    scale: Any  # the kernel's `tuning()`, which for a random walk is its scale
    seconds: float
    extras: NamedArrays = NO_ARRAYS
    statistics: NamedArrays = NO_ARRAYS
    evaluations: int = 0


class ChainJournal:
    """The contents of a run's checkpoint: what an earlier run left there, and what this one adds.

    `new_rng` returns a generator of the kind that `State.rng` holds, for a stored state to be put into.
    """

    def __init__(self, checkpoint: Checkpoint, new_rng: Callable[[], Generator]) -> None:
        self._is_active = checkpoint.is_active
        self._new_rng = new_rng
        self._segments: list[tuple[Any, ...]] = []
        self._segments_done = 0
        self._found_snapshot: dict[str, Any] | None = None
        self._trace: Trace | None = None
        if checkpoint.found is not None:
            found = _Contents(**_stored.CHAIN_JOURNAL.unpack(checkpoint.found))
            self._found_snapshot = found.snapshot
            if checkpoint.is_same_release:
                self._segments = found.burn_in_segments

    def contents(self) -> dict[str, Any]:
        """Return what to store now."""
        snapshot = self._found_snapshot if self._trace is None else _packed_trace(self._trace)
        segments = self._segments if snapshot is None else []
        return _stored.CHAIN_JOURNAL.pack(_Contents(segments, snapshot))

    def found_trace(self, kernel: Kernel) -> Trace | None:
        """Return the earlier run, if it got past burn-in. `kernel` is the untuned one."""
        if self._found_snapshot is None:
            return None
        fields = _stored.CHAIN_SNAPSHOT.unpack(self._found_snapshot) | _stored.CHAIN_SNAPSHOT_EXTRAS.unpack(
            self._found_snapshot
        )
        found = _Snapshot(**fields)
        settings = Settings(**_stored.CHAIN_SETTINGS.unpack(found.settings))
        tuned = kernel.with_tuning(found.scale)
        return Trace(
            settings,
            tuned,
            self._state(found),
            found.draws,
            found.accepted,
            found.statistics,
            found.seconds,
            found.evaluations,
        )

    def record_trace(self, trace: Trace) -> None:
        self._trace = trace

    def replay_segment(
        self, kernel: Kernel, density: Density, state: State, segment: Segment, out: Floats
    ) -> tuple[State, Info] | None:
        """Return what the next segment of burn-in gave in the earlier run, or None if that did not get so far."""
        if self._segments_done == len(self._segments):
            return None
        stored = self._segments[self._segments_done]
        self._segments_done += 1
        if isinstance(kernel, ReplayableKernel):
            record = _ReplayableSegment(**_stored.BURN_IN_SEGMENT.unpack(stored))
            accepted = np.unpackbits(record.accepted, axis=1, count=len(segment.steps))
            return kernel.replay(density, state, segment, out, accepted, record.log_density)
        whole = _WholeSegment(**_stored.WHOLE_SEGMENT.unpack(stored))
        return self._state(whole), Info(whole.draws, whole.accepted, whole.statistics)

    def record_segment(self, kernel: Kernel, state: State, info: Info) -> None:
        """Add a new segment of burn-in, which ended in `state`."""
        if not self._is_active:
            return
        if isinstance(kernel, ReplayableKernel):
            record = _ReplayableSegment(np.packbits(info.accepted, axis=1), state.log_density)
            self._segments.append(_stored.BURN_IN_SEGMENT.pack(record))
        else:
            whole = _WholeSegment(
                **_state_fields(state), draws=info.draws, accepted=info.accepted, statistics=dict(info.statistics)
            )
            self._segments.append(_stored.WHOLE_SEGMENT.pack(whole))
        self._segments_done += 1

    def replay_evaluation(self, points: Floats) -> tuple[Floats, int] | None:
        """Return what the earlier run's next call gave, or None if it did not get so far.

        On a machine that rounds otherwise the points may differ. The rest of the record is then of no use.
        """
        if self._segments_done == len(self._segments):
            return None
        record = _Evaluation(**_stored.WARM_UP_CALL.unpack(self._segments[self._segments_done]))
        if record.checksum != zlib.crc32(points.tobytes()):
            del self._segments[self._segments_done :]
            return None
        self._segments_done += 1
        return record.table, record.rows

    def record_evaluation(self, points: Floats, table: Floats, rows: int) -> None:
        if self._is_active:
            self._segments.append(_stored.WARM_UP_CALL.pack(_Evaluation(zlib.crc32(points.tobytes()), table, rows)))
            self._segments_done += 1

    def _state(self, stored: _Snapshot | _WholeSegment) -> State:
        rng = None
        if stored.rng_state is not None:
            rng = self._new_rng()
            state = dict(stored.rng_state)
            rng.bit_generator.seed_seq.spawn(state.pop(_stored.SPAWNED_KEY, 0))  # type: ignore[attr-defined]
            rng.bit_generator.state = state
        return State(stored.position, stored.log_density, stored.extras, rng)


def _state_fields(state: State) -> dict[str, Any]:
    return {
        "position": state.position,
        "log_density": state.log_density,
        "extras": dict(state.extras),
        "rng_state": None if state.rng is None else _rng_state(state.rng),
    }


def _rng_state(rng: Generator) -> dict[str, Any]:
    """Return the engine's state, with how many children a user's proposal has spawned, if any."""
    spawned = getattr(rng.bit_generator.seed_seq, "n_children_spawned", 0)
    return dict(rng.bit_generator.state) | ({_stored.SPAWNED_KEY: spawned} if spawned else {})


def _packed_trace(trace: Trace) -> dict[str, Any]:
    snapshot = _Snapshot(
        **_state_fields(trace.state),
        accepted=trace.accepted,
        draws=trace.draws,
        settings=_stored.CHAIN_SETTINGS.pack(trace.settings),
        scale=trace.kernel.tuning(),
        seconds=trace.seconds,
        statistics=dict(trace.statistics),
        evaluations=trace.evaluations,
    )
    optional = {key: value for key, value in _stored.CHAIN_SNAPSHOT_EXTRAS.pack(snapshot).items() if value}
    return _stored.CHAIN_SNAPSHOT.pack(snapshot) | optional
