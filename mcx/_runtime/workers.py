"""Runs tasks on threads and hands back their results in order."""

import contextvars
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any, TypeVar

from mcx._arguments import integer

Item = TypeVar("Item")
Result = TypeVar("Result")

MAX_THREADS = 1024
SLICE_SECONDS = 0.02  # between chances to answer Ctrl-C
_cancelled: contextvars.ContextVar[threading.Event | None] = contextvars.ContextVar("mcx_cancelled", default=None)


class _Cancelled(BaseException):
    """Ends a task whose result nobody waits for."""


def check_cancelled() -> None:
    """Tasks call this often, so that threads end soon after the run does."""
    event = _cancelled.get()
    if event is not None and event.is_set():
        raise _Cancelled


class Pace:
    """Cuts compiled work into slices. Their length follows the clock, so it must have no effect on the values."""

    def __init__(self) -> None:
        self._stride = 1

    def slices(self, start: int, end: int) -> Iterator[tuple[int, int]]:
        while start < end:
            check_cancelled()
            stop, began = min(start + self._stride, end), time.perf_counter()
            yield start, stop
            seconds = time.perf_counter() - began
            if seconds > SLICE_SECONDS:
                self._stride = max(int((stop - start) * SLICE_SECONDS / seconds), 1)
            elif seconds < SLICE_SECONDS / 4:
                self._stride = max(self._stride, 4 * (stop - start))
            start = stop


def thread_count(workers: Any) -> int:
    """The number of threads that `workers=` asks for."""
    number = integer("workers", workers, signed=True)
    if number == -1:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not 1 <= number <= MAX_THREADS:
        raise ValueError(f"workers must be from 1 to {MAX_THREADS}, or -1 for every core, but is {number}")
    return number


def in_order(task: Callable[[Item], Result], items: Iterable[Item], threads: int) -> Generator[Result, None, None]:
    """Yield `task(item)` for each item, with a bounded number in flight. Closing it ends every thread."""
    if threads == 1:
        yield from map(task, items)
        return
    from concurrent.futures import Future, ThreadPoolExecutor

    event = threading.Event()
    context = contextvars.copy_context()  # carries the caller's np.errstate to the threads
    context.run(_cancelled.set, event)
    pool = ThreadPoolExecutor(threads, thread_name_prefix="mcx")
    pending: deque[Future[Result]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(context.copy().run, task, item))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        event.set()
        pool.shutdown(cancel_futures=True)
