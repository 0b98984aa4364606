"""Which work is worth a trip to the workers, and how much of it should go at once.

All of this follows the clock. It decides only where and when a job runs, and so cannot change a result. The constants
are choices; `tests/_runtime/test_remote.py` counts the trips that they lead to.
"""

import itertools
import math
import sys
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

# Seconds for a point, from which a function is slow. Sending a point then costs little beside it, and below that even
# the longest job ends within the longest interval between saves.
SLOW = 2.5e-4
MAX_CALL_COST = 16  # in points. A function of batches whose every call costs more gains too little from smaller ones
MIN_EVIDENCE = 0.1  # seconds, for a function that seemed cheap to count as slow. Less may be a pause of the machine
FORGETTING = 0.99  # the weight that each call leaves to those before it
LEAST_TRIP = 5e-5  # seconds: what handing a piece to a thread takes
CROWD = 64  # threads, beyond which their wait for the GIL makes that longer in proportion
TRIP_SHARE = 0.5  # of this process's time, at most, that the trips of pieces may take


class Pace:
    """What a function takes for each point; and if it `is_batched`, for each call. Threads may race to no harm."""

    def __init__(self, is_batched: bool) -> None:
        self._is_batched = is_batched
        self._per_call = 0.0
        self._began_slow = False
        self._totals = (0.0, 0.0)  # points and seconds

    def start(self, points: int, seconds: float) -> None:
        """Take in the first look at the function."""
        self.record(points, seconds)
        self._began_slow = self.per_point >= SLOW

    def start_with_batches(self, few: tuple[int, float], more: tuple[int, float]) -> None:
        """Take in the rows and the seconds of two calls, whose difference tells what a call itself costs."""
        slope = max((more[1] - few[1]) / (more[0] - few[0]), 0)
        self._per_call = max(few[1] - slope * few[0], 0)
        self.start(*more)

    def assume_slow(self) -> None:
        """Until calls tell otherwise, take a function of one point to be slow. One of batches is better left whole."""
        if not self._is_batched:
            self.start(1, 2 * SLOW)

    def record(self, points: int, seconds: float) -> None:
        self._per_call = min(self._per_call, seconds)
        all_points, all_seconds = self._totals
        self._totals = (FORGETTING * all_points + points, FORGETTING * all_seconds + seconds - self._per_call)

    @property
    def per_point(self) -> float:
        points, seconds = self._totals
        return seconds / points if points else 0.0

    @property
    def is_slow(self) -> bool:
        has_evidence = self._began_slow or self._totals[1] > MIN_EVIDENCE
        return has_evidence and self.per_point >= max(SLOW, self._per_call / MAX_CALL_COST)

    @property
    def fewest(self) -> int:
        """The least size of a piece. A function of batches gets at least two rows; and if it is not slow, all."""
        if not self._is_batched:
            return 1
        return max(math.ceil(self._per_call / self.per_point), 2) if self.is_slow else sys.maxsize

    def points_in(self, seconds: float) -> int:
        """Return how many points take about so long, or else 1."""
        return max(int(seconds / self.per_point), 1) if self.per_point else 1


def piece_seconds(workers: int, least_trip: float) -> float:
    """Return how long a piece of points should take: as short as this process can keep up with."""
    trip = max(least_trip if least_trip < math.inf else 0, LEAST_TRIP * max(workers / CROWD, 1))
    return min(workers * trip / TRIP_SHARE, MAX_BUNDLE_SECONDS)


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
