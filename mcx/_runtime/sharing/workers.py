"""Runs tasks on workers, and hands back their results in order."""

import contextvars
import itertools
import math
import numbers
import threading
import time
import weakref
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from mcx._arguments import cores, thread_count
from mcx._runtime.sharing.bundle import Pending, run_bundle
from mcx._runtime.sharing.pacing import Bundler, RoundTrip

if TYPE_CHECKING:
    from mcx._runtime.sharing.proof import Proof
    from mcx._runtime.sharing.remote import Cluster, Courier

Item = TypeVar("Item")
Result = TypeVar("Result")

# All of these are choices, and none can change a result. `python -m bench scaling` shows how busy the workers are kept.
JOBS_PER_THREAD = 2  # in flight, so that one is waiting when another ends
JOBS_PER_PROCESS = 4  # more, to cover the time in transit
# An adaptive Dask cluster grows only if some five seconds of work are queued for each worker. So it is shown more.
ADAPTIVE_JOBS_PER_PROCESS = 64
MAX_ADAPTIVE_JOBS = 512  # few enough to cancel well within a second
SLICE_SECONDS = 0.02  # between chances to answer Ctrl-C
SLICE_GROWTH = 8  # a slice that took less than the time over this is followed by one this many times as long
STRAY_WAIT_SECONDS = 0.5  # within the second in which Ctrl-C must be answered
STRAY_POLL_SECONDS = 0.002

SIZE_ATTRIBUTES = ("_max_workers", "max_workers", "num_workers")  # the standard library's and loky's; then others'

_cancelled: contextvars.ContextVar[threading.Event | None] = contextvars.ContextVar("mcx_cancelled", default=None)


class Cancelled(BaseException):
    """Ends a task whose result nobody waits for."""


class ClosedExecutorError(ValueError, RuntimeError):
    """A bad argument, which is also the `RuntimeError` that the executor itself raises."""


def check_cancelled() -> None:
    """End the task if its run has ended. Tasks call this often, since a thread cannot be stopped from outside."""
    event = _cancelled.get()
    if event is not None and event.is_set():
        raise Cancelled


def cancellable_context(cancelled: threading.Event) -> contextvars.Context:
    """Return a context for other threads' tasks, which has the caller's `np.errstate`, and this event to end them."""
    context = contextvars.copy_context()
    context.run(_cancelled.set, cancelled)
    return context


class TimeSlicer:
    """Cuts work into slices that take about `seconds` at most, and have at most `longest` items.

    Their length follows the clock, so it must have no effect on the values.
    """

    def __init__(self, seconds: float = SLICE_SECONDS, longest: int = 2**62) -> None:
        self._seconds = seconds
        self._longest = longest
        self._length = 1

    def slices(self, start: int, end: int) -> Iterator[tuple[int, int]]:
        """Yield the (start, stop) of each slice, timing what the caller does with it."""
        while start < end:
            check_cancelled()
            stop = min(start + self._length, end)
            began = time.perf_counter()
            yield start, stop
            seconds = time.perf_counter() - began
            done = stop - start
            if seconds > self._seconds:
                self._length = max(int(done * self._seconds / seconds), 1)
            elif seconds < self._seconds / SLICE_GROWTH:
                # A slice that `end` cut short is no reason to shrink.
                self._length = min(max(self._length, SLICE_GROWTH * done), self._longest)
            start = stop


class Workers:
    """What `workers=` asks for: a number of threads, an executor, or a Dask client.

    Attributes
    ----------
    share_memory : bool
        Whether tasks run in this process, and so can write into the caller's arrays.
    round_trip : RoundTrip
    """

    def __init__(self, workers: Any) -> None:
        is_executor = hasattr(workers, "submit") and not isinstance(workers, type)
        if not is_executor and not hasattr(workers, "__index__"):
            raise TypeError(f"workers must be a number of threads, an Executor or a Dask Client, not {workers!r}")
        self._executor = workers if is_executor else None  # the user's, which we never shut down
        self._threads = 0 if is_executor else thread_count(workers)
        self._cluster = _cluster_of(workers) if is_executor else None
        self._sent_task: Callable[[], Any] = lambda: None  # returns the last remote task, if that still lives
        self._courier: Courier | None = None  # of that task
        self._proofs: list[Proof] = []
        self._last_work = math.inf  # the seconds that the jobs of the last map took in all
        self.share_memory = not is_executor or _is_thread_pool(workers)
        self.round_trip = RoundTrip()

    @property
    def count(self) -> int:
        """How many jobs can run at once, just now. A cluster with no workers counts as one, whose jobs wait."""
        if self._cluster is not None:
            return max(len(self._cluster.threads()), 1)
        return self._threads or _size_of(self._executor)

    @property
    def are_own_threads(self) -> bool:
        """Whether `workers` was a number. Anything else may be slow to reach."""
        return self._executor is None

    @property
    def places(self) -> int:
        """How many pieces of points should be in flight. Any that must travel needs another waiting behind it."""
        if self._cluster is not None and self._cluster.is_adaptive:
            return self._bundles_ahead()
        return self.count if self.are_own_threads else JOBS_PER_THREAD * self.count

    def require(self, proof: "Proof | None") -> None:
        """Have each worker in another process pass this before its first task."""
        if proof is not None:
            self._proofs.append(proof)

    def submitter(self, task: Callable[[Item], Any]) -> Callable[[list[Item]], Pending]:
        """Return a function by which any thread may give the executor some jobs."""
        if self.share_memory:
            return partial(_submitted, partial(_to_thread_pool, self._executor, task))
        return partial(_submitted, self._new_courier(task).submit)

    def map(self, task: Callable[[Item], Result], items: Iterable[Item]) -> Generator[Result, None, None]:
        """Yield `task(item)` for each item, with a bounded number in flight. Closing it ends every thread of ours.

        Small maps come in runs, as in training or a step of `sample`. So after one that was not worth a round trip the
        next begins in this thread, and the workers get only what is left of it when a round trip's time has passed.
        """
        if self._threads == 1:
            yield from map(task, items)
            return
        jobs = iter(items)
        break_even = self.round_trip.break_even(self.count)
        begins_here = self._last_work < break_even
        self._last_work = 0.0
        if begins_here:
            yield from self._here(task, jobs, break_even)
        for first in itertools.islice(jobs, 1):
            yield from self.send(task, itertools.chain([first], jobs))

    def send(self, task: Callable[[Item], Result], items: Iterable[Item]) -> Generator[Result, None, None]:
        """Yield what `map` does, but with every job done by the workers."""
        if self.share_memory:
            yield from self._on_threads(task, items)
        else:
            yield from self._in_other_processes(task, items)

    def release(self) -> None:
        """Free the last task's copy on a cluster. The workers can still be used."""
        self._sent_task = lambda: None
        courier = self._courier
        self._courier = None
        if courier is not None:
            courier.release()

    def _here(self, task: Callable[[Item], Result], jobs: Iterator[Item], seconds: float) -> Iterator[Result]:
        """Yield the results of jobs done in this thread, until they have taken so many seconds."""
        for job in jobs:
            began = time.perf_counter()
            result = task(job)
            work = time.perf_counter() - began
            self._last_work += work
            self.round_trip.record_work_here(work)
            yield result
            if self._last_work > seconds:
                return

    def _in_other_processes(self, task: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        began = time.perf_counter()
        courier = self._courier_of(task)
        try:
            yield from self._in_order(courier.submit, items, time.perf_counter() - began)
        except BaseException:
            self.release()  # a traceback would keep the task alive, and a notebook keeps the last traceback
            raise

    def _courier_of(self, task: Callable[..., Any]) -> "Courier":
        """Return what sends a task's jobs. It lasts as long as the task, so one that is mapped again is sent once."""
        courier = self._courier
        if courier is not None and self._sent_task() is task:
            return courier
        self.release()
        courier = self._new_courier(task)
        self._courier = courier
        try:
            self._sent_task = weakref.ref(task, lambda _: self.release())
        except TypeError:  # a ufunc, say, has no weak references
            self._sent_task = lambda: task
        return courier

    def _new_courier(self, task: Callable[..., Any]) -> "Courier":
        from mcx._runtime.sharing.remote import DaskCourier, ExecutorCourier

        if self._cluster is not None and self._cluster.client is self._executor:
            return DaskCourier(task, self._proofs, self._cluster)
        return ExecutorCourier(task, self._proofs, self._executor, self.count)

    def _on_threads(self, task: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        from concurrent.futures import ThreadPoolExecutor

        cancelled = threading.Event()
        context = cancellable_context(cancelled)
        prefix = f"mcx-{id(cancelled):x}"
        pool = ThreadPoolExecutor(self._threads, prefix) if self._executor is None else self._executor

        def unless_cancelled(job: Item) -> Result:
            check_cancelled()
            return task(job)

        def submit(jobs: list[Item]) -> Pending:
            return context.run(lambda: _to_thread_pool(pool, unless_cancelled, jobs))

        try:
            yield from self._in_order(submit, items)
        finally:
            cancelled.set()
            if self._executor is None:
                pool.shutdown()
                _wait_for_stray_threads(f"{prefix}_")

    def _bundles_ahead(self) -> int:
        """Return how many bundles should be in flight behind the one that is awaited."""
        count = self.count
        if self.share_memory:
            return JOBS_PER_THREAD * count
        if self._cluster is not None and self._cluster.is_adaptive:
            return max(JOBS_PER_PROCESS * count, min(ADAPTIVE_JOBS_PER_PROCESS * count, MAX_ADAPTIVE_JOBS))
        return JOBS_PER_PROCESS * count

    def _in_order(
        self, submit: Callable[[list[Item]], Pending], items: Iterable[Item], set_up_seconds: float = 0.0
    ) -> Iterator[Any]:
        """Yield each item's result, with some later bundles already submitted. Closing it cancels those."""
        bundler = Bundler()
        bundles = bundler.bundles(iter(items), lambda: self.count)
        pending: deque[tuple[Pending, float]] = deque()
        waited = set_up_seconds
        work = 0.0
        longest = 0.0
        try:
            while True:
                began = time.perf_counter()
                while len(pending) <= self._bundles_ahead() and (jobs := next(bundles, None)):
                    sent_at = time.perf_counter()
                    pending.append((_submitted(submit, jobs), sent_at))
                if not pending:
                    break
                outcome = pending[0][0].result()  # it stays in the queue meanwhile, so that Ctrl-C cancels it too
                _, sent_at = pending.popleft()
                now = time.perf_counter()
                waited += now - began
                work += outcome.seconds
                longest = max(longest, outcome.seconds)
                self._last_work += outcome.seconds
                if not self.are_own_threads:
                    bundler.record(len(outcome.results), outcome.seconds, now - sent_at)
                yield from outcome.results
                if outcome.error is not None:
                    raise outcome.error
        finally:
            for bundle, _ in pending:
                bundle.cancel()
        self.round_trip.record_trip(waited - max(work / self.count, longest))


def _to_thread_pool(pool: Any, task: Callable[[Item], Any], jobs: list[Item]) -> Pending:
    """Submit a bundle, in a copy of this thread's context."""
    return pool.submit(contextvars.copy_context().run, run_bundle, task, jobs)


def _submitted(submit: Callable[[list[Item]], Pending], jobs: list[Item]) -> Pending:
    """Return `submit(jobs)`. That an executor is closed shows only in the `RuntimeError` that this raises."""
    try:
        return submit(jobs)
    except RuntimeError as error:
        if "after shutdown" not in str(error):
            raise
        raise ClosedExecutorError("workers is an executor that has been shut down; give one that is open") from error


def _cluster_of(executor: Any) -> "Cluster | None":
    """Return the Dask cluster behind a client, or behind the executor that its `get_executor` returns."""
    from mcx._runtime.sharing.remote import Cluster

    for client in (executor, getattr(executor, "_client", None)):
        if hasattr(client, "nthreads"):
            return Cluster(client)
    return None


def _is_thread_pool(executor: Any) -> bool:
    """Return whether an executor's workers share our objects. Python 3.14's subclass of a thread pool pickles them."""
    import concurrent.futures

    interpreter_pool = getattr(concurrent.futures, "InterpreterPoolExecutor", ())
    return isinstance(executor, concurrent.futures.ThreadPoolExecutor) and not isinstance(executor, interpreter_pool)


def _size_of(executor: Any) -> int:
    """Return how many workers an executor has, or else our cores. `Executor` has no standard way to ask."""
    for name in SIZE_ATTRIBUTES:
        size = getattr(executor, name, None)
        if isinstance(size, numbers.Integral) and int(size) > 0:
            return int(size)
    return cores()


def _wait_for_stray_threads(prefix: str) -> None:
    """Wait briefly until no thread's name has this prefix.

    Ctrl-C can come between a thread's start and the pool's record of it, and `shutdown` then misses that thread. It may
    not be joinable yet, so this polls.
    """
    deadline = time.monotonic() + STRAY_WAIT_SECONDS
    while time.monotonic() < deadline and any(thread.name.startswith(prefix) for thread in threading.enumerate()):
        time.sleep(STRAY_POLL_SECONDS)
