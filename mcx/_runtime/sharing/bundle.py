"""What a worker does on one trip: some jobs, in order and timed."""

import time
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, Protocol


class Outcome(NamedTuple):
    """The results of a bundle's jobs, up to the first that raised `error`; and the seconds that the worker spent."""

    results: list[Any]
    error: Any
    seconds: float


def run_bundle(task: Callable[[Any], Any], jobs: Iterable[Any]) -> Outcome:
    """Return the outcome of the jobs. An exception is part of it, so that the results before it are not lost."""
    began = time.perf_counter()
    results = []
    try:
        for job in jobs:
            results.append(task(job))
    except Exception as error:
        return Outcome(results, error, time.perf_counter() - began)
    return Outcome(results, None, time.perf_counter() - began)


class Pending(Protocol):
    """A bundle that has been submitted. A future is one."""

    def result(self) -> Outcome:
        """Return its outcome, once there is one."""

    def cancel(self) -> Any:
        """Withdraw it, if it has not begun."""
