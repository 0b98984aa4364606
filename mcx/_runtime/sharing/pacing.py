"""Which work is worth a trip to the workers, and how much of it should go at once.

All of this follows the clock. It decides only where and when a job runs, and so cannot change a result. The constants
are choices; `tests/_runtime/test_remote.py` counts the trips that they lead to.
"""

import itertools
import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import TypeVar

Item = TypeVar("Item")

MAX_ROUND_TRIP = 0.25  # seconds. A longer one was probably spent in starting the workers
PATIENCE = 4  # round trips' worth of work that stays here before the trip is timed again; then this many times more

NEGLIGIBLE_TRIP = 0.005  # seconds. Jobs go alone to workers that are nearer, as a pool on this machine is
TRIPS_PER_BUNDLE = 4  # a bundle's work, in round trips, so that a fifth of the time at most goes on the trip
MAX_BUNDLE_SECONDS = 0.25  # since a bundle that has begun cannot be called back
MAX_BUNDLE_JOBS = 64
ROUND_SHARE = 0.5  # jobs of a round, over those before it. Jobs may grow, so their times cannot be trusted far ahead


class RoundTrip:
    """The time that sharing some work out adds to it, as last measured."""

    def __init__(self) -> None:
        self._latest: deque[float] = deque(maxlen=2)  # the lesser counts, so that one delay does not mislead
        self._seconds_here = 0.0  # of work, since the last trip
        self._patience = PATIENCE

    @property
    def seconds(self) -> float:
        """It is 0 before the first trip."""
        return min(self._latest, default=0.0)

    def break_even(self, workers: int) -> float:
        """Return the seconds of work below which it is quicker done here; or 0, if it is time to try the workers.

        Work w takes t + w / p on p workers, for a round trip t. That is more than w if w < t p / (p - 1). One worker
        counts as two, since whoever gave it wants it used.
        """
        if self._is_stale():
            return 0.0
        p = max(workers, 2)
        return min(self.seconds, MAX_ROUND_TRIP) * p / (p - 1)

    def record_trip(self, seconds: float) -> None:
        if self._is_stale():
            self._patience *= PATIENCE
        self._latest.append(max(seconds, 0.0))
        self._seconds_here = 0.0

    def record_work_here(self, seconds: float) -> None:
        self._seconds_here += seconds

    def _is_stale(self) -> bool:
        return self._seconds_here > self._patience * min(self.seconds, MAX_ROUND_TRIP)


class Bundler:
    """Groups the jobs of one map into bundles, each of which makes one trip. Until a job is timed, each goes alone."""

    def __init__(self) -> None:
        self._round_trip = math.inf
        self._size = 1

    def record(self, jobs: int, work_seconds: float, seconds_away: float) -> None:
        """Take note of a bundle that has come back. Most wait in a queue, so the shortest trip is the true one."""
        self._round_trip = min(self._round_trip, seconds_away - work_seconds)
        if self._round_trip < NEGLIGIBLE_TRIP:
            self._size = 1
            return
        wanted_seconds = min(TRIPS_PER_BUNDLE * self._round_trip, MAX_BUNDLE_SECONDS)
        size = int(jobs * wanted_seconds / work_seconds) if work_seconds > 0 else MAX_BUNDLE_JOBS
        self._size = min(max(size, 1), MAX_BUNDLE_JOBS)

    def bundles(self, items: Iterator[Item], workers: Callable[[], int]) -> Iterator[list[Item]]:
        """Yield the items in order, in rounds of a bundle for each worker, so that the last are shared out too."""
        dealt = 0
        while True:
            count = workers()
            size = min(self._size, max(int(ROUND_SHARE * dealt / count), 1))
            jobs = list(itertools.islice(items, size * count if size > 1 else 1))
            if not jobs:
                return
            dealt += len(jobs)
            parts = min(count, len(jobs))
            for k in range(parts):
                yield jobs[len(jobs) * k // parts : len(jobs) * (k + 1) // parts]
