"""Finds out how long a function takes, from the first points that a run asks for, before any work is given out."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from mcx._arguments import Floats
from mcx._runtime.calling.caller import Caller
from mcx._runtime.calling.failures import Failures
from mcx._runtime.calling.form import Returned, joined, unsquare_size
from mcx._runtime.sharing.pacing import SLOW, Pace

# These are choices.
MAX_POINTS = 16  # one at a time; enough that neither a first call nor an early return misleads
FEW_ROWS = 2  # of a batch. NumPy adds up a single row in another order
MORE_ROWS = 6


class _Asked(BaseException):
    """Stops a job at its first batch, which is the exception's arguments."""


class _Trap:
    wants_every_call = True

    def evaluate(self, points: Floats, failures: Failures, grain: int) -> Returned:
        raise _Asked(points, failures)


def first_batch_of(work: Callable[[], Any], caller: Caller) -> tuple[Floats, Failures] | None:
    """Return the first points that this work would ask for, if any. It must change nothing until then."""
    with caller.served_by(_Trap()), suppress(Exception):  # it will be raised again, where the work is done
        try:
            work()
        except _Asked as asked:
            return asked.args[0], asked.args[1]
    return None


def time_first_points(
    caller: Caller, points: Floats, failures: Failures, pace: Pace, min_points: int
) -> Iterator[tuple[Floats, Returned]]:
    """Set the pace by a few of these points, and yield each piece that was evaluated, with its values."""
    d, n = points.shape

    def timed(start: int, size: int) -> tuple[Floats, Returned, float]:
        own = points[:, np.arange(start, start + size) % n]
        began = time.perf_counter()
        part = joined([each.copied() for each in caller.form.parts(own, failures)])
        return own, part, time.perf_counter() - began

    if caller.is_batched:
        few, more = unsquare_size(FEW_ROWS, [d]), unsquare_size(MORE_ROWS, [d])
        few_points, few_part, few_seconds = timed(0, few)
        more_points, more_part, more_seconds = timed(few, more)
        if few_seconds > more_seconds > more * SLOW:  # the first call had something to load or to compile
            few_seconds = timed(0, few)[-1]
        pace.start_with_batches((few, few_seconds), (more, more_seconds))
        yield few_points, few_part
        yield more_points, more_part
        return
    times = []
    for k in range(MAX_POINTS):
        own, part, seconds = timed(k, 1)
        times.append(seconds)
        if k < n:
            yield own, part
        if sum(times) > MAX_POINTS * SLOW and len(times) >= min(min_points, n):
            break
    times = times[1:] or times  # the first may have had something to load
    pace.start(len(times), sum(times))
