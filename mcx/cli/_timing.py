"""Times several functions fairly."""

import time
from collections.abc import Callable, Sequence

import numpy as np

BURST_SECONDS = 0.004
FEWEST_ROUNDS = 5


def _burst(function: Callable[[], object], calls: int) -> float:
    began = time.perf_counter()
    for _ in range(calls):
        function()
    return (time.perf_counter() - began) / calls


def race(functions: Sequence[Callable[[], object]], seconds: float) -> list[float]:
    """The median seconds that a call of each takes.

    The functions take turns in a shuffled order. Each round is scaled to the typical round, so that a slow spell of
    the machine cancels from the ratios.
    """
    counts = []
    for function in functions:
        function()
        counts.append(max(int(BURST_SECONDS / max(_burst(function, 1), 1e-7)), 1))
    rng = np.random.default_rng(0)
    rounds: list[list[float]] = []
    deadline = time.perf_counter() + seconds
    while len(rounds) < FEWEST_ROUNDS or time.perf_counter() < deadline:
        taken = {k: _burst(functions[k], counts[k]) for k in rng.permutation(len(functions))}
        rounds.append([taken[k] for k in sorted(taken)])
    logs = np.log(rounds)
    pace = logs.mean(axis=1, keepdims=True)
    return list(map(float, np.exp(np.median(logs - pace, axis=0) + np.median(pace))))
