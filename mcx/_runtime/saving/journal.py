"""What the checkpoint of an estimate holds.

A run is the same each time, so it is resumed by running it again with what is known filled in. A point in the run is
known by the evaluations spent before it.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from mcx import _stored
from mcx._runtime.driving.goal import Goal
from mcx._runtime.saving.checkpoint import Checkpoint


class FinishedTraining(NamedTuple):
    """The result of a training, as plain data; and the evaluations, the streams and the history by its end."""

    result: Any
    spent: int
    stages: int
    history: Sequence[tuple[Any, ...]] = ()


class Snapshot(NamedTuple):
    """The measuring, part of the way through.

    Attributes
    ----------
    estimator
        Its state.
    spent, committed
        The evaluations so far; and those up to the next estimate, which is the least budget that can go on from here.
    history
        Earlier estimates, as (n_eval, value, error).
    has_stopped
        Whether the run ended here. One that is resumed then judges that estimate again before it does more work.
    """

    estimator: dict[str, Any]
    spent: int
    committed: int
    history: list[tuple[Any, ...]]
    has_stopped: bool


class _Contents(NamedTuple):
    first_goal: dict[str, Any]
    trainings: dict[int, tuple[Any, ...]]
    pilot_results: dict[str, list[Any]]
    pass_results: dict[str, list[Any]]
    snapshot: dict[str, Any] | None


class Journal:
    """Keeps what a run has done, for its checkpoint, and hands back what an earlier run did.

    Attributes
    ----------
    first_goal : Goal
        That of the run that began the file. Set-up must follow it, to retrace the same steps.
    snapshot : Snapshot or None
        Where an earlier run's measuring got to.
    """

    def __init__(self, checkpoint: Checkpoint, goal: Goal) -> None:
        self.first_goal = goal
        self.snapshot: Snapshot | None = None
        self._checkpoint = checkpoint
        self._trainings: dict[int, tuple[Any, ...]] = {}
        self._pilot_results: dict[str, list[Any]] = {}  # of jobs that no finished training or snapshot sums up
        self._pass_results: dict[str, list[Any]] = {}  # of the jobs since the estimator's state last changed
        self._take_snapshot: Callable[[], Snapshot] | None = None
        self._is_suspended = False
        if checkpoint.found is not None:
            self._load(_Contents(**_stored.JOURNAL.unpack(checkpoint.found)))
            self._check_budget(goal.budget)

    def _load(self, stored: _Contents) -> None:
        self.first_goal = Goal(**_stored.GOAL.unpack(stored.first_goal))
        if stored.snapshot:
            self.snapshot = Snapshot(**_stored.SNAPSHOT.unpack(stored.snapshot))
        self._trainings = stored.trainings
        self._pass_results = stored.pass_results
        if self._checkpoint.is_same_release or self.snapshot:  # otherwise they may be of other steps than ours
            self._pilot_results = stored.pilot_results

    def _check_budget(self, budget: int) -> None:
        """Refuse a budget that the stored run has overspent, or that its set-up may overspend."""
        can_measure = self.snapshot is not None and self.snapshot.committed <= budget
        if budget < self.first_goal.budget and not can_measure:
            raise self._checkpoint.refusal(f"is of a run with a larger n, {self.first_goal.budget}")
        if self.snapshot is not None and not can_measure:
            raise self._checkpoint.refusal(f"is of a run with a larger n, of at least {self.snapshot.committed}")

    def contents(self) -> dict[str, Any]:
        """Return what the checkpoint is to store now."""
        snapshot = self._take_snapshot() if self._take_snapshot else self.snapshot
        contents = _Contents(
            _stored.GOAL.pack(self.first_goal),
            self._trainings,
            self._pilot_results,
            self._pass_results,
            None if snapshot is None else _stored.SNAPSHOT.pack(snapshot),
        )
        return _stored.JOURNAL.pack(contents)

    def job_results(self, spent: int, label: int) -> list[Any] | None:
        """Return the list of results of the jobs that begin at `spent`, for the caller to replay and then extend.

        It is None if there is no checkpoint to keep them for, or if the journal is suspended.
        """
        if not self._checkpoint.is_active or self._is_suspended:
            return None
        key = f"{spent} {label}"
        if self._take_snapshot is None:
            return self._pilot_results.setdefault(key, [])
        self._pass_results = {key: self._pass_results.get(key, [])}  # the snapshot sums up all earlier passes
        return self._pass_results[key]

    def suspend(self) -> None:
        """Keep no more results of jobs until the training is over, since the next ones may not be asked for again."""
        self._is_suspended = True

    def training_at(self, spent: int) -> FinishedTraining | None:
        """Return the training that began at `spent`, if it has finished."""
        if spent not in self._trainings:
            return None
        return FinishedTraining(**_stored.FINISHED_TRAINING.unpack(self._trainings[spent]))

    def add_training(self, spent: int, training: FinishedTraining) -> None:
        """Keep the training that began at `spent`, in place of the jobs that led to it."""
        self._is_suspended = False
        self._trainings[spent] = _stored.FINISHED_TRAINING.pack(training)
        self._pilot_results = {
            key: results for key, results in self._pilot_results.items() if int(key.split()[0]) < spent
        }

    def follow(self, take_snapshot: Callable[[], Snapshot]) -> None:
        """From now on, store what `take_snapshot` returns, and of jobs only those of the pass under way."""
        self._take_snapshot = take_snapshot
        self._is_suspended = False
