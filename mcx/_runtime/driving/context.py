"""The services of a run: workers, random streams, the count of evaluations, the checkpoint and the progress bar."""

import itertools
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, contextmanager
from typing import Any, NamedTuple, TypeVar

import numpy as np

from mcx import generator
from mcx._runtime.calling.caller import Caller
from mcx._runtime.driving.goal import Goal
from mcx._runtime.driving.history import is_due
from mcx._runtime.driving.progress import ProgressBar, attach_partial
from mcx._runtime.saving.checkpoint import Checkpoint
from mcx._runtime.saving.identity import ProblemIdentity
from mcx._runtime.saving.journal import FinishedTraining, Journal, Snapshot
from mcx._runtime.sharing.sharer import Sharer
from mcx._runtime.sharing.workers import Workers
from mcx._runtime.streams import Streams
from mcx.generator._coerce import RngLike
from mcx.stats import Estimate
from mcx.stats._record import Stage

Job = TypeVar("Job")
Result = TypeVar("Result")

PILOT_FRACTION = 8  # a classical method's pilot takes one part in so many of what is left


class RunOptions(NamedTuple):
    """The keywords that every verb shares, as the user gave them."""

    rng: RngLike = None
    workers: Any = 1
    checkpoint: Any = None
    progress: Any = None


class StageStreams(NamedTuple):
    """The random numbers of one stage of a run, such as a pilot or a pass."""

    streams: Streams
    stage: int

    def generator(self, block: int = 0) -> generator.Generator:
        """Return a generator at the start of this block's stream."""
        return self.streams.generator(block, self.stage)


class RunContext:
    """Every evaluation of a run goes through this object, which alone counts them.

    A task is a function of one job. It may run in another process, so it must pickle, and change nothing. A job's cost
    is the number of evaluations that it makes.
    """

    def __init__(self, goal: Goal, checkpoint: Checkpoint, sharer: Sharer, bar: ProgressBar) -> None:
        self._requested_goal = goal
        self._checkpoint = checkpoint
        self._sharer = sharer
        self._bar = bar
        self._journal = Journal(checkpoint, goal)
        self._goal = self._journal.first_goal
        self._streams = Streams(checkpoint.entropy)
        self._stages = 0
        self._spent = 0
        self._in_progress = 0  # evaluations of the `map` under way, which count once it is whole
        self._failed_cost = 0  # of the latest job, in case it raised an exception
        self._result_so_far: Callable[[], Estimate | None] = lambda: None
        self._present: Callable[[Estimate], Estimate] = lambda estimate: estimate
        self.training_history: list[Stage] = []
        self._began = time.perf_counter()
        self._is_measuring = False
        checkpoint.start(self._journal.contents)
        sharer.on_pause = self._pause

    @property
    def goal(self) -> Goal:
        """What to work towards. A run that is resumed sets up for its first goal, and measures for the new one."""
        return self._goal

    @property
    def spent(self) -> int:
        """The evaluations so far."""
        return self._spent

    @property
    def remaining(self) -> int:
        """The evaluations left in the budget."""
        return self._goal.budget - self._spent

    @property
    def entropy(self) -> int:
        return self._checkpoint.entropy

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    @property
    def is_remote(self) -> bool:
        """Whether the workers are in other processes."""
        return not self._sharer.workers.share_memory

    def pilot_size(self, min_size: int, max_size: int) -> int:
        """Return how many points a short run that only guides the real one should have."""
        return min(max(self.remaining // PILOT_FRACTION, min_size), max_size)

    def new_stage(self) -> StageStreams:
        """Return streams that no other stage of the run uses."""
        self._stages += 1
        return StageStreams(self._streams, self._stages - 1)

    # Evaluating

    def map(
        self, task: Callable[[Job], Result], jobs: Iterable[Job], cost: Callable[[Job], int], label: int = 0
    ) -> closing[Generator[Result, None, None]]:
        """Return the results of jobs that count as one piece of work, in order. Loop over all of them in a `with`.

        The checkpoint keeps each result, so it must be plain data, and a resumed run gets it back without the work. It
        knows them by the evaluations before them and by `label`, which tells apart work that another goal would plan.
        """
        return closing(self._all_or_nothing(task, iter(jobs), cost, self._journal.job_results(self._spent, label)))

    def map_incrementally(
        self, task: Callable[[Job], Result], jobs: Iterable[Job], cost: Callable[[Job], int]
    ) -> closing[Generator[Result, None, None]]:
        """Return the results of jobs that each count as soon as they are done, in order. Use it in a `with`.

        The checkpoint does not keep them, so the estimator must take each into its state before it asks for the next.
        """
        return closing(self._one_by_one(task, iter(jobs), cost))

    def call(self, task: Callable[[Job], Result], job: Job, cost: int) -> Result:
        """Return the result of one job, done in this thread. The checkpoint keeps only the function's values."""
        self._failed_cost = cost
        with self._saving_on_failure():
            result = task(job)
        self._spent += cost
        return result

    def discard(self, cost: int) -> None:
        """Stop counting evaluations whose results are dropped, because they are about to be made again."""
        self._spent -= cost

    def _all_or_nothing(
        self,
        task: Callable[[Job], Result],
        jobs: Iterator[Job],
        cost: Callable[[Job], int],
        kept: list[Result] | None,
    ) -> Generator[Result, None, None]:
        self._in_progress = 0
        for result, job in zip(kept or (), jobs, strict=False):
            self._in_progress += cost(job)
            yield result
        with closing(self._results(task, jobs, cost)) as results:
            for result, evaluations in results:
                if isinstance(result, np.ndarray) and not (result.real < np.inf).all():
                    # This may yet end the run, and the function then be put right. So only its sound values are kept.
                    self._journal.suspend()
                    kept = None
                if kept is not None:
                    kept.append(result)
                    self._sharer.forget_last_job()
                self._in_progress += evaluations
                yield result
        self._spent += self._in_progress
        self._in_progress = 0

    def _one_by_one(
        self, task: Callable[[Job], Result], jobs: Iterator[Job], cost: Callable[[Job], int]
    ) -> Generator[Result, None, None]:
        with closing(self._results(task, jobs, cost)) as results:
            for result, evaluations in results:
                self._spent += evaluations
                self._sharer.forget_last_job()
                yield result

    def _results(
        self, task: Callable[[Job], Result], jobs: Iterator[Job], cost: Callable[[Job], int]
    ) -> Generator[tuple[Result, int], None, None]:
        """Yield each job's result with its cost."""
        costs: deque[int] = deque()  # of the jobs that the workers have taken

        def noted(job: Job) -> Job:
            costs.append(cost(job))
            return job

        with closing(self._sharer.map(task, map(noted, jobs))) as results:
            while True:
                self._pause()
                try:
                    with self._saving_on_failure():
                        following = list(itertools.islice(results, 1))
                finally:
                    self._failed_cost = costs[0] if costs else 0
                if not following:
                    return
                yield following[0], costs.popleft()

    # Checkpoints. While the estimator waits for work, it has finished with every result so far. So its state is fit to
    # save then, and only then.

    def _pause(self) -> None:
        self._checkpoint.save_if_due()
        self.show_progress()

    @contextmanager
    def _saving_on_failure(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            self._checkpoint.save()
            raise

    def save_set_up(self) -> None:
        """Save, if there is no estimator yet whose state could be caught half changed."""
        if not self._is_measuring:
            self._checkpoint.save()

    def train_once(self, train: Callable[[], Result]) -> Result:
        """Return what `train` returns, which must be plain data; or what it returned in the run that is resumed."""
        began_at = self._spent
        if self._journal.training_at(began_at) is None:
            self._record_training(began_at, train())
        result: Result = self._take_up_training(began_at)
        return result

    def abandon_set_up(self, began_at: int, lesson: Any) -> None:
        """Count the work that an exception has just ended, so that another set-up can follow. Keep what it taught."""
        self._spent += self._in_progress + self._failed_cost
        self._in_progress = 0
        self._record_training(~began_at, lesson)  # a key that no training has

    def skip_abandoned_set_up(self) -> Any:
        """If the run that is resumed abandoned a set-up that began here, go to its end, and return its lesson."""
        return self._journal.training_at(~self._spent) and self._take_up_training(~self._spent)

    def _record_training(self, key: int, result: Any) -> None:
        history = [tuple(each) for each in self.training_history]
        self._journal.add_training(key, FinishedTraining(result, self._spent, self._stages, history))
        self._sharer.memory.forget_jobs()

    def _take_up_training(self, key: int) -> Any:
        finished = self._journal.training_at(key)
        assert finished is not None
        self._spent = finished.spent
        self._stages = finished.stages
        self.training_history = [Stage(*each) for each in finished.history]
        return finished.result

    def untrained_state(self) -> dict[str, Any] | None:
        """Return the estimator's state, if the run that is resumed went on to measure from here without training."""
        snapshot = self._journal.snapshot
        return None if snapshot is None or self._journal.training_at(self._spent) else snapshot.estimator

    def begin_measuring(self, take_snapshot: Callable[[], Snapshot] | None) -> Snapshot | None:
        """End the set-up, and return the snapshot to carry on from, if there is one. Only the driver calls this."""
        self._goal = self._requested_goal
        self._is_measuring = True
        if take_snapshot is not None:
            self._journal.follow(take_snapshot)
        snapshot = self._journal.snapshot
        if snapshot is not None:
            self._spent = snapshot.spent
        return snapshot

    def save_at_end(self) -> None:
        self._sharer.memory.withdraw_offers()
        self._checkpoint.save()

    # Reporting

    def report(self, result_so_far: Callable[[], Estimate | None]) -> None:
        """From now on, ask this function for what to show on the bar, and what to return if the run is interrupted."""
        self._result_so_far = result_so_far

    def report_training(self, result_so_far: Callable[[], Estimate], shorter: Iterable[Estimate] = ()) -> None:
        """Do the same for an estimate that training has just made, which may go into the result's history too.

        The history begins with the `shorter` ones of the first, which are from the starts of its samples.
        """
        self.report(result_so_far)
        if not self.training_history:
            before = self._spent - result_so_far().n_eval
            with np.errstate(all="ignore"):
                self.training_history = [Stage(before + each.n_eval, each.value, each.error) for each in shorter]
        if is_due(self.training_history, self._spent):
            estimate = result_so_far()
            self.training_history.append(Stage(self._spent, estimate.value, estimate.error))

    def result_so_far(self) -> Estimate | None:
        return self._result_so_far()

    def present_with(self, convert: Callable[[Estimate], Estimate]) -> None:
        """From now on, pass each estimate through this function before the user sees it."""
        self._present = convert

    def present(self, estimate: Estimate) -> Estimate:
        return self._present(estimate)

    def presented_so_far(self) -> Estimate | None:
        estimate = self._result_so_far()
        return None if estimate is None else self.present(estimate)

    def show_progress(self, now: bool = False) -> None:
        goal = self._requested_goal
        total = None if goal.is_open and goal.has_tolerance else goal.budget
        done = min(self._spent + self._in_progress + self._sharer.points_under_way, goal.budget)
        self._bar.show(done, total, lambda: str(self.presented_so_far() or ""), now)


def _estimate_so_far(context: RunContext) -> Estimate | None:
    estimate = context.presented_so_far()
    if estimate is None:
        return None
    return estimate._replace(converged=False, stop_reason="interrupted", entropy=context.entropy)


@contextmanager
def open_run(
    goal: Goal,
    identity: ProblemIdentity,
    caller: Caller | None,
    options: RunOptions,
    so_far: Callable[[RunContext], Any] = _estimate_so_far,
    unit: str = "points",
) -> Iterator[RunContext]:
    """Yield the context of a run, which serves the caller.

    An exception that ends the run gets what `so_far` returns, as its ``partial``.
    """
    sharer = Sharer(caller, Workers(options.workers), remembers=options.checkpoint is not None)
    with sharer.serving(), closing(ProgressBar(options.progress, unit)) as bar:
        sharer.require(identity.others)
        checkpoint = Checkpoint.open(options.checkpoint, identity, options.rng, sharer.memory)
        context = RunContext(goal, checkpoint, sharer, bar)
        try:
            yield context
            context.show_progress(now=True)
        except BaseException as error:
            context.save_set_up()
            attach_partial(error, so_far(context))
            raise
