"""Decides where a run's work is done, by how long the user's function takes.

A cheap function's jobs go to the workers whole, and make their own points there. A slow function's jobs stay in this
process, each on a thread that mostly waits, and their points go to the workers through one queue. The arithmetic is the
same either way, so the choice may follow the clock.
"""

import itertools
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np

from mcx._arguments import Flags, Floats, Values
from mcx._runtime.calling.caller import Caller
from mcx._runtime.calling.failures import Failures
from mcx._runtime.calling.form import Form, Returned, joined
from mcx._runtime.saving.memory import Memory
from mcx._runtime.sharing.first_look import first_batch_of, time_first_points
from mcx._runtime.sharing.pacing import Pace
from mcx._runtime.sharing.pieces import PieceQueue, Request, Ticket
from mcx._runtime.sharing.proof import FEW, MANY, Proof
from mcx._runtime.sharing.workers import Workers, cancellable_context, check_cancelled

Job = TypeVar("Job")
Result = TypeVar("Result")

# These are choices.
PAUSE_SECONDS = 0.05  # between chances to save, and to show progress
JOBS_PER_THREAD = 4  # that may be begun or finished behind one that a slow point holds up


class _Role(threading.local):
    """What a thread is doing: the number of its job, if any, and whether it was started only to wait for points."""

    job: int | None = None
    waits = False


class Sharer:
    """Serves a caller for one run.

    Attributes
    ----------
    memory : Memory
        What it keeps for the checkpoint, if it `remembers`.
    on_pause : callable
        Called now and then in the run's own thread, while that waits for points or evaluates them.
    """

    def __init__(self, caller: Caller | None, workers: Workers, remembers: bool) -> None:
        self.workers = workers
        self.memory = Memory()
        self.on_pause: Callable[[], None] = lambda: None
        self._is_alone = workers.are_own_threads and workers.count == 1
        self._caller = caller if remembers or not self._is_alone else None  # if None, there is nothing to serve
        self._remembers = remembers
        self._pace = Pace(caller is not None and caller.is_batched)
        self._queue = None if self._caller is None else PieceQueue(self._caller.form, workers, self._pace)
        self._has_looked = self._caller is None
        self._works_here = True
        self._owner = threading.get_ident()
        self._role = _Role()
        self._job_numbers = itertools.count()
        self._last_delivered = -1
        self._finished_points: Counter[int | None] = Counter()  # of each job that is under way
        self._numbered: _Numbered | None = None  # the latest, so that a task which is mapped again is sent once

    @contextmanager
    def serving(self) -> Iterator["Sharer"]:
        try:
            if self._caller is None:
                yield self
            else:
                with self._caller.served_by(self):
                    yield self
        finally:
            self._numbered = None
            self.on_pause = lambda: None
            if self._queue is not None:
                self._queue.close()
            self.workers.release()

    @property
    def is_slow(self) -> bool:
        return self._pace.is_slow

    @property
    def wants_every_call(self) -> bool:
        return self.is_slow or not self._has_looked

    @property
    def points_under_way(self) -> int:
        """The points that have been evaluated for jobs whose results are yet to come."""
        return sum(count for job, count in list(self._finished_points.items()) if job is not None)

    # Jobs

    def look_ahead(self, work: Callable[[], Any]) -> None:
        """Time the function, if that has not been done, on the first points that this work would ask for."""
        if self._caller is not None and not self._has_looked and (batch := first_batch_of(work, self._caller)):
            self._look(*batch)

    def map(
        self, task: Callable[[Job], Result], jobs: Iterable[Job], must_send: bool = False
    ) -> Generator[Result, None, None]:
        """Yield `task(job)` for each job. A cheap function's go by `Workers.map`; or if it `must_send`, by `send`."""
        to_workers: Any = self.workers.send if must_send else self.workers.map
        if self._caller is None:
            yield from to_workers(task, jobs)
            return
        if self._numbered is None or self._numbered.task is not task:
            self._numbered = _Numbered(task, self._caller)
        numbered_task = self._numbered
        numbered = ((next(self._job_numbers), job) for job in jobs)
        for first in numbered:  # once for each stretch in which the function is slow, or is not
            if not self._is_alone:
                self.look_ahead(partial(task, first[1]))
            is_slow = self.is_slow
            run = self._on_waiting_threads if is_slow and not self._is_alone else to_workers
            with closing(run(numbered_task, self._stretch(first, numbered, is_slow))) as results:
                for number, result, points, seconds in results:
                    if points:  # which another process evaluated
                        self._pace.record(points, seconds)
                    self._finished_points.pop(number, None)
                    self._last_delivered = number
                    yield result

    def forget_last_job(self) -> None:
        """Drop the values of the job whose result was last yielded."""
        self.memory.forget(self._last_delivered)

    def _stretch(self, first: Job, rest: Iterator[Job], is_slow: bool) -> Iterator[Job]:
        yield first
        while self.is_slow == is_slow and (following := list(itertools.islice(rest, 1))):
            yield following[0]

    def _on_waiting_threads(self, task: Callable[[Job], Result], jobs: Iterator[Job]) -> Generator[Result, None, None]:
        from concurrent.futures import Future, ThreadPoolExecutor, wait

        assert self._queue is not None
        cancelled = threading.Event()
        context = cancellable_context(cancelled)
        threads = self.workers.places
        pool = ThreadPoolExecutor(threads, "mcx-jobs", partial(setattr, self._role, "waits", True))
        pending: deque[Future[Result]] = deque()
        try:
            while True:
                for job in itertools.islice(jobs, JOBS_PER_THREAD * threads - len(pending)):
                    pending.append(pool.submit(context.copy().run, task, job))
                if not pending:
                    return
                while not wait([pending[0]], PAUSE_SECONDS).done:
                    self._pause()
                yield pending.popleft().result()
        finally:
            cancelled.set()
            with self._queue.halted():
                pool.shutdown(cancel_futures=True)
            self._finished_points.clear()

    @contextmanager
    def doing(self, job: int) -> Iterator[None]:
        """Count what this thread evaluates as that job's."""
        self._role.job = job
        try:
            yield
        finally:
            self._role.job = None

    # Points

    def evaluate(self, points: Floats, failures: Failures, grain: int) -> Returned:
        """Return what the caller's form would."""
        assert self._caller is not None
        if not self._has_looked and threading.get_ident() == self._owner:
            self._look(points, failures)
        may_cut = self.is_slow or not self._caller.is_batched
        is_kept = self._remembers and (self.is_slow or self._caller.keeps_all)
        on_part = partial(self._note_part, self._role.job, is_kept)
        recalled = self.memory.recall(points, partial(self._is_sound, failures))
        is_sent = self._is_worth_sending(points.shape[1], may_cut)
        if not (is_sent or is_kept or recalled):
            began = time.perf_counter()
            returned = joined(list(self._caller.form.parts(points, failures)))
            self._note_work_here(points.shape[1], time.perf_counter() - began)
            return returned
        for start, part in recalled.items():
            on_part(points[:, start : start + len(part.values)], part)
        request = Request(points, failures, grain, recalled, on_part)
        if request.waiting and is_sent:
            return self._from_workers(request)
        self._evaluate_here(request, in_slices=may_cut)
        return request.whole()

    def _note_part(self, job: int | None, is_kept: bool, points: Floats, part: Returned) -> None:
        self._finished_points[job] += points.shape[1]
        if is_kept:
            self.memory.keep(job, points, part)

    def _is_sound(self, failures: Failures, values: Values) -> Flags:
        assert self._caller is not None
        is_sound = np.isfinite(values)
        if failures is Failures.SKIP:
            is_sound |= np.isnan(values)
        if self._caller.is_logarithm:
            is_sound |= values == -np.inf
        return np.reshape(is_sound, (len(values), -1)).all(axis=1)  # type: ignore[return-value]

    def _is_worth_sending(self, n: int, may_cut: bool) -> bool:
        if self._role.waits or not self._works_here:
            return self._role.waits or threading.get_ident() == self._owner
        if self._is_alone or not may_cut or threading.get_ident() != self._owner:  # the last is a worker already
            return False
        return n * self._pace.per_point >= self.workers.round_trip.break_even(self.workers.count)

    def _evaluate_here(self, request: Request, in_slices: bool) -> None:
        assert self._caller is not None
        while waiting := request.waiting:
            check_cancelled()
            size = max(self._pace.points_in(PAUSE_SECONDS), self._pace.fewest) if in_slices else waiting
            piece = request.take(size, self._pace.fewest)
            self._note_work_here(piece.stop - piece.start, request.evaluate(self._caller.form, piece))

    def _note_work_here(self, points: int, seconds: float) -> None:
        if threading.get_ident() != self._owner:
            # Threads that take turns at the GIL each see a function as slower than it is.
            self._pace.record(points, seconds / self.workers.count)
            return
        self._pace.record(points, seconds)
        self.workers.round_trip.record_work_here(seconds)
        self.on_pause()

    def _from_workers(self, request: Request) -> Returned:
        assert self._queue is not None
        began = time.perf_counter()
        if self._role.waits:
            ticket = self._queue.put(request, self._role.job or 0)
            ticket.is_done.wait()
            return ticket.result()
        ticket = self._awaited(request)
        if ticket.seconds:
            least_seconds = max(sum(ticket.seconds) / self.workers.count, *ticket.seconds)
            self.workers.round_trip.record_trip(time.perf_counter() - began - least_seconds)
        self.on_pause()
        return ticket.result()

    def _awaited(self, request: Request) -> Ticket:
        assert self._queue is not None
        try:
            ticket = self._queue.put(request, 0)
            while not ticket.is_done.wait(PAUSE_SECONDS):
                self._pause()
        except BaseException:
            with self._queue.halted():
                raise
        return ticket

    def _pause(self) -> None:
        assert self._queue is not None
        self._queue.add_threads()
        self.on_pause()

    # The first points

    def require(self, functions: Mapping[str, Callable[[int], Values]]) -> None:
        """Have workers in other processes prove these too. One that does not work here is left to them."""
        for name, evaluate in () if self.workers.share_memory else functions.items():
            with suppress(Exception):
                self.workers.require(Proof.of(name, evaluate))

    def _look(self, points: Floats, failures: Failures) -> None:
        """Time the function on the first of these points, and set any workers in other processes their proof."""
        caller = self._caller
        assert caller is not None
        self._has_looked = True
        is_remote = not self.workers.share_memory
        looked: list[tuple[Floats, Returned]] = []
        try:
            looked += time_first_points(caller, points, failures, self._pace, FEW if is_remote else 1)
        except Exception:
            if self.workers.are_own_threads:
                raise
            looked.clear()
        if not self.workers.are_own_threads and all(_is_blank(part) for _, part in looked):
            # It may need what only the workers have. If it does not, they will fail in the same way.
            self._works_here = False
            self._pace.assume_slow()
            return
        if self.is_slow or (caller.keeps_all and not caller.is_batched):
            for own_points, part in looked:
                self.memory.offer(own_points, part)
        if is_remote:
            with suppress(Exception):  # at a later point, which the run will come to
                self.workers.require(self._proof(points, failures, looked))

    def _proof(self, points: Floats, failures: Failures, looked: list[tuple[Floats, Returned]]) -> Proof | None:
        assert self._caller is not None
        if not self.is_slow:
            return Proof.of(self._caller.name, _Sample.of(self._caller.form, points, failures))
        expected = joined([part for _, part in looked]).values[:FEW]
        sample = _Sample.of(self._caller.form, np.hstack([own for own, _ in looked])[:, :FEW], failures)
        return Proof.known(self._caller.name, sample, len(expected), expected)


def _is_blank(part: Returned) -> bool:
    return bool(part.first_exception) and bool(np.isnan(part.values).all())


@dataclass(frozen=True)
class _Sample:
    """Returns the values at the first n of some points."""

    form: Form
    points: Floats
    failures: Failures

    @classmethod
    def of(cls, form: Form, points: Floats, failures: Failures) -> "_Sample":
        return cls(form, points[:, :MANY].copy(), failures)

    def __call__(self, n: int) -> Values:
        return joined([part.copied() for part in self.form.parts(self.points[:, :n], self.failures)]).values


@dataclass(frozen=True, eq=False)
class _Numbered:
    """Does a job that comes with its number. Returns both; and in another process, what the function took there."""

    task: Callable[[Any], Any]
    caller: Caller

    def __call__(self, numbered: tuple[int, Any]) -> tuple[int, Any, int, float]:
        number, job = numbered
        caller = self.caller
        if isinstance(caller.server, Sharer):
            with caller.server.doing(number):
                return number, self.task(job), 0, 0.0
        points, seconds = caller.points, caller.seconds
        result = self.task(job)
        return number, result, caller.points - points, caller.seconds - seconds
