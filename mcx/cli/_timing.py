"""Times several functions fairly."""

import time
from collections.abc import Callable, Sequence

BURST_SECONDS = 0.002
FEWEST_ROUNDS = 5


def _burst(function: Callable[[], object], calls: int) -> float:
    began = time.perf_counter()
    for _ in range(calls):
        function()
    return (time.perf_counter() - began) / calls


def race(functions: Sequence[Callable[[], object]], seconds: float) -> list[float]:
    """The seconds that a call of each takes in its best burst.

    The functions take turns, so a slow spell of the machine falls on all alike.
    """
    counts = []
    for function in functions:
        function()
        counts.append(max(int(BURST_SECONDS / max(_burst(function, 1), 1e-7)), 1))
    rounds: list[list[float]] = []
    deadline = time.perf_counter() + seconds
    while len(rounds) < FEWEST_ROUNDS or time.perf_counter() < deadline:
        rounds.append([_burst(function, calls) for function, calls in zip(functions, counts, strict=True)])
    return [min(times) for times in zip(*rounds, strict=True)]
