"""Loops that Numba compiles, given `mcx.default_rng` and `np.random.default_rng`. Both give the same numbers."""

import multiprocessing
import os
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from statistics import geometric_mean
from typing import Any

import numpy as np

import mcx
from bench.models_in_numba import SIMULATIONS, STEPS, outbreak
from bench.report import setting, table, times
from bench.tools import LEVELS, nanoseconds, peer

DRAWS = (
    "random()",
    "integers(0, 100)",
    "standard_normal()",
    "exponential(2.0)",
    "gamma(2.5)",
    "gamma(0.7)",
    "poisson(4.0)",
    "poisson(100.0)",
    "binomial(20, 0.3)",
    "binomial(1000, 0.4)",
)
# What Numba is told to compile for. It compiles its own normal without a branch only if it has AVX-512.
TARGETS: dict[str, dict[str, str]] = {"This processor": {}}
if "avx512" in LEVELS:
    TARGETS["Compiled for AVX2"] = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}
TRIALS = 20_000


def _summing(draw: str) -> Callable[[Any], float]:
    namespace: dict[str, Any] = {}
    exec(f"def loop(rng):\n total = 0.0\n for _ in range({STEPS}): total += rng.{draw}\n return total", namespace)
    return namespace["loop"]


def _race(model: Callable[[Any], float]) -> float:
    loop = peer("numba").njit(model)
    theirs, ours = (partial(loop, library.default_rng(1)) for library in (np.random, mcx))
    if theirs() != ours():
        raise AssertionError(f"{model} gives other numbers with mcx")
    their_time, our_time = nanoseconds([theirs, ours], 1, 2)
    return their_time / our_time


def _ratios(environment: dict[str, str]) -> list[float]:
    """Return a column of the table. Numba reads its target once, so this runs in a new process."""
    os.environ.update(environment)
    simulations = [_race(model) for model in SIMULATIONS]
    return [*simulations, geometric_mean(simulations), *(_race(_summing(draw)) for draw in DRAWS)]


def _under_simulate() -> str:
    numba = peer("numba")
    trial = numba.njit(outbreak)
    by_hand = numba.njit(lambda rng: np.array([trial(rng) for _ in range(TRIALS)]).std())
    runs = [partial(mcx.simulate, trial, TRIALS, vectorized=False, rng=1, workers=count) for count in (1, 2)]
    their_time, one, two = nanoseconds([partial(by_hand, np.random.default_rng(1)), *runs], 1, 10)
    return (
        f"\nOver {TRIALS:,} of those epidemics, `simulate` runs at {times(their_time / one)} the speed of a loop "
        f"in Numba with NumPy's generator, and at {times(their_time / two)} with `workers=2`.\n"
    )


def run() -> str:
    columns = []
    for environment in TARGETS.values():
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as apart:
            columns.append(apart.submit(_ratios, environment).result())
    labels = [str(model.__doc__) for model in SIMULATIONS]
    labels += [f"all {len(SIMULATIONS)}, geometric mean", *(f"`{draw}` alone" for draw in DRAWS)]
    rows = [[label, *map(times, ratios)] for label, *ratios in zip(labels, *columns, strict=True)]
    return table(["Loop", *TARGETS], rows) + _under_simulate() + setting("numba")
