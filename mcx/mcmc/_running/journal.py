"""What a checkpoint of Markov chains holds: a record of each part of burn-in, and after that a snapshot of the run.

No adaptation is stored. A burn-in is resumed by running it again, with what is known filled in: which offers each
segment of the compiled loop accepted; or the density's values, which the checkpoint's memory keeps.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mcx import _stored
from mcx._arguments import Floats
from mcx._runtime.calling.failed import packed_failed, unpacked_failed
from mcx._runtime.saving.checkpoint import Checkpoint
from mcx._runtime.saving.memory import Memory
from mcx.generator import Generator
from mcx.mcmc._kernels.kernel import Bytes, Info, Kernel
from mcx.mcmc._kernels.state import NO_ARRAYS, NamedArrays, State
from mcx.mcmc._running.trace import Settings, Trace


class _Contents(NamedTuple):
    burn_in_segments: list[tuple[Any, ...]]
    snapshot: dict[str, Any] | None


class _Decisions(NamedTuple):
    accepted: Bytes  # eight steps to a byte
    log_density: Floats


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
    failed: tuple[Any, ...] | None = None


class ChainJournal:
    """The contents of a run's checkpoint: what an earlier run left there, and what this one adds.

    `new_rng` returns a generator of the kind that `State.rng` holds, for a stored state to be put into.
    """

    def __init__(self, checkpoint: Checkpoint, memory: Memory, new_rng: Callable[[], Generator]) -> None:
        self._is_active = checkpoint.is_active
        self._memory = memory
        self._new_rng = new_rng
        self._records: list[tuple[Any, ...]] = []
        self._records_done = 0
        self._found_snapshot: dict[str, Any] | None = None
        self._trace: Trace | None = None
        if checkpoint.found is not None:
            found = _Contents(**_stored.CHAIN_JOURNAL.unpack(checkpoint.found))
            self._found_snapshot = found.snapshot
            if checkpoint.is_same_release:
                self._records = found.burn_in_segments

    def contents(self) -> dict[str, Any]:
        """Return what to store now."""
        snapshot = self._found_snapshot if self._trace is None else _packed_trace(self._trace)
        segments = self._records if snapshot is None else []
        return _stored.CHAIN_JOURNAL.pack(_Contents(segments, snapshot))

    def found_trace(self, from_tuning: Callable[[Any], Kernel]) -> Trace | None:
        """Return the earlier run, if it got past burn-in."""
        if self._found_snapshot is None:
            return None
        fields = _stored.CHAIN_SNAPSHOT.unpack(self._found_snapshot) | _stored.CHAIN_SNAPSHOT_EXTRAS.unpack(
            self._found_snapshot
        )
        found = _Snapshot(**fields)
        settings = Settings(**_stored.CHAIN_SETTINGS.unpack(found.settings))
        return Trace(
            settings,
            from_tuning(found.scale),
            self._state(found),
            found.draws,
            found.accepted,
            found.statistics,
            found.seconds,
            found.evaluations,
            unpacked_failed(found.failed),
        )

    def record_trace(self, trace: Trace) -> None:
        self._trace = trace
        self._forget_values()

    def replay_segment(self, steps: int) -> tuple[Bytes, Floats] | None:
        """Return which offers the earlier run's next segment took, and its last log densities; or None."""
        if self._records_done == len(self._records):
            return None
        record = _Decisions(**_stored.BURN_IN_SEGMENT.unpack(self._records[self._records_done]))
        self._records_done += 1
        return np.unpackbits(record.accepted, axis=1, count=steps), record.log_density

    def record_segment(self, state: State, info: Info) -> None:
        """Add a new segment of burn-in, which ended in `state`."""
        if self._is_active:
            record = _Decisions(np.packbits(info.accepted, axis=1), state.log_density)
            self._records.append(_stored.BURN_IN_SEGMENT.pack(record))
            self._records_done += 1
            self._forget_values()

    def _forget_values(self) -> None:
        self._memory.forget(None)
        self._memory.forget_jobs()

    def _state(self, stored: _Snapshot) -> State:
        rng = None
        if stored.rng_state is not None:
            rng = self._new_rng()
            state = dict(stored.rng_state)
            rng.bit_generator.seed_seq.spawn(state.pop(_stored.SPAWNED_KEY, 0))  # type: ignore[attr-defined]
            rng.bit_generator.state = state
        return State(stored.position, stored.log_density, stored.extras, rng)


def _rng_state(rng: Generator) -> dict[str, Any]:
    """Return the engine's state, with how many children a user's proposal has spawned, if any."""
    spawned = getattr(rng.bit_generator.seed_seq, "n_children_spawned", 0)
    return dict(rng.bit_generator.state) | ({_stored.SPAWNED_KEY: spawned} if spawned else {})


def _packed_trace(trace: Trace) -> dict[str, Any]:
    state = trace.state
    snapshot = _Snapshot(
        position=state.position,
        log_density=state.log_density,
        extras=dict(state.extras),
        rng_state=None if state.rng is None else _rng_state(state.rng),
        accepted=trace.accepted,
        draws=trace.draws,
        settings=_stored.CHAIN_SETTINGS.pack(trace.settings),
        scale=trace.kernel.tuning(),
        seconds=trace.seconds,
        statistics=dict(trace.statistics),
        evaluations=trace.evaluations,
        failed=packed_failed(trace.failed),
    )
    optional = {key: value for key, value in _stored.CHAIN_SNAPSHOT_EXTRAS.pack(snapshot).items() if value}
    return _stored.CHAIN_SNAPSHOT.pack(snapshot) | optional
