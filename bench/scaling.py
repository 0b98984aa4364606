"""How busy the workers are kept: by a slow function on many, and by a cheap one on two."""

import ctypes
import importlib
import math
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from statistics import median
from typing import Any
from unittest import mock

import numpy as np

import mcx
from bench.report import setting, table, times
from bench.tools import Call, compile_c
from mcx.sampling import Normal

# The workers, how many, the seconds for a point, and n.
SLOW_CASES = [("threads", 16, 0.004, 2000), ("threads", 16, 0.004, 20_000), ("threads", 256, 0.004, 100_000)]
SLOW_CASES += [("Dask", 16, 0.1, 2000)]
DASK_PROCESSES = 4
N_COMPILED = 10**7  # evaluations
N_PYTHON = 6 * 10**5
THREAD_ROUNDS = 7
CLUSTER_ROUNDS = 2

# `alone` evaluates `f` without mcx, to show how well the machine itself scales. A hash of i stands in for the points.
SOURCE = """
#include <math.h>
double f(int d, double *x) { double s = 1; for (int j = 0; j < d; j++) s *= cos(x[j]); return s; }
double alone(long n) {
    double x[8], total = 0;
    for (long i = 0; i < n; i++) {
        for (int j = 0; j < 8; j++) x[j] = (i * (2 * j + 12345) * 2654435761u & 0xffff) / 65536.0;
        total += f(8, x);
    }
    return total;
}
"""


def _cosines(x: Any) -> float:
    return math.fsum(math.cos(k * x[0]) for k in range(40))


def _seconds(calls: list[Call], rounds: int) -> list[float]:
    """Return each call's median time. They take turns, so that a busy spell slows them alike."""
    seconds = np.empty((rounds, len(calls)))
    for row in seconds:
        for k, call in enumerate(calls):
            began = time.perf_counter()
            call()
            row[k] = time.perf_counter() - began
    return np.median(seconds, axis=0).tolist()


def _thread_seconds() -> tuple[list[float], list[float]]:
    """Return the times on one thread and on two: of a compiled function's integral, and of the bare C loop."""
    library = compile_c(SOURCE)
    library.f.argtypes = (ctypes.c_int, ctypes.POINTER(ctypes.c_double))
    library.f.restype = ctypes.c_double
    integrate = partial(mcx.integrate, library.f, [(0, 1)] * 8, method="plain", n=N_COMPILED, rng=1)
    halves = [ctypes.c_long(N_COMPILED // 2)] * 2
    with ThreadPoolExecutor(2) as pool:
        calls: list[Call] = [
            integrate,
            partial(integrate, workers=2),
            lambda: list(map(library.alone, halves)),
            lambda: list(pool.map(library.alone, halves)),
        ]
        seconds = _seconds(calls, THREAD_ROUNDS)
    return seconds[:2], seconds[2:]


def _local_cluster(processes: int, threads: int) -> Any:
    """Return the client of a new Dask cluster."""
    return importlib.import_module("distributed").Client(
        n_workers=processes,
        threads_per_worker=threads,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # its status pages are served even with no dashboard
    )


def _cluster_seconds(client: Any) -> list[float]:
    """Return the times of a Python function's integral, in this process and on the cluster."""
    integrate = partial(
        mcx.integrate, _cosines, [(0, 1)] * 2, method="plain", n=N_PYTHON, vectorized=False, rng=1, progress=False
    )
    integrate(n=5000, workers=client)  # so that the workers' imports are not timed
    return _seconds([integrate, partial(integrate, workers=client)], CLUSTER_ROUNDS)


def _bump(pause: float, x: Any) -> float:
    time.sleep(pause)
    return math.exp(-8 * (x - 0.4) @ (x - 0.4))


def _margin(pause: float, x: Any) -> float:
    time.sleep(pause)
    return 9 - x.sum() - x[0] ** 2 / 10


def _trial(pause: float, rng: Any) -> float:
    time.sleep(pause)
    return rng.exponential()


def _verbs(pause: float) -> dict[str, Callable[..., Any]]:
    bump, margin = partial(_bump, pause), partial(_margin, pause)
    return {
        "`integrate`, 2 dimensions": partial(mcx.integrate, bump, [(0, 1)] * 2),
        "`integrate`, 6 dimensions": partial(mcx.integrate, bump, [(0, 1)] * 6),
        '`integrate`, `"vegas"`': partial(mcx.integrate, bump, [(0, 1)] * 6, method="vegas"),
        "`expect`": partial(mcx.expect, margin, [Normal()] * 6),
        "`probability`": partial(mcx.probability, margin, [Normal()] * 6),
        "`propagate`": partial(mcx.simulation.propagate, margin, [Normal()] * 6),
        "`simulate`": partial(mcx.simulate, partial(_trial, pause)),
    }


def _calls(run: Callable[[], Any]) -> int:
    """Return how often a run calls its function, which is less than `n_eval` if points fall outside the domain."""
    pauses: list[float] = []
    with mock.patch("time.sleep", pauses.append):
        run()
    return len(pauses)


def _speed_ups(workers: Any, pause: float, n: int) -> list[float]:
    """Return, for each verb, the time that its evaluations would take in a row, over the time that it took."""
    (seconds_each,) = _seconds([partial(time.sleep, pause)], 9)
    ratios = []
    for verb, quick in zip(_verbs(pause).values(), _verbs(0).values(), strict=True):
        run = partial(verb, n=n, vectorized=False, rng=1, progress=False)
        calls = _calls(run)
        quick(n=2000, vectorized=False, progress=False, workers=workers)  # so that no import is timed
        began = time.perf_counter()
        run(workers=workers)
        ratios.append(calls * seconds_each / (time.perf_counter() - began))
    return ratios


def _slow_table() -> str:
    columns = []
    for kind, count, pause, n in SLOW_CASES:
        if kind == "threads":
            columns.append(_speed_ups(count, pause, n))
            continue
        with _local_cluster(DASK_PROCESSES, count // DASK_PROCESSES) as client:
            columns.append(_speed_ups(client, pause, n))
    header = [f"{count} {kind}, {1e3 * pause:g} ms, n = {n:,}" for kind, count, pause, n in SLOW_CASES]
    rows = [[name, *(f"{ratio:.1f}×" for ratio in row)] for name, *row in zip(_verbs(0), *columns, strict=True)]
    return table(["Verb", *header], [*rows, ["median", *(f"{median(column):.1f}×" for column in columns)]])


def _cheap_table() -> str:
    compiled, bare = _thread_seconds()
    with _local_cluster(2, 1) as client:
        python = _cluster_seconds(client)
    cases = {
        "compiled, 8 cosines; threads": compiled,
        "the same in a bare C loop, without mcx": bare,
        "Python, a point at a time; Dask": python,
    }
    rows = [[name, f"{one:.1f}", f"{two:.1f}", times(one / two)] for name, (one, two) in cases.items()]
    return table(["Cheap function; workers", "Alone, s", "On two, s", "Ratio"], rows)


def run() -> str:
    with warnings.catch_warnings(action="ignore", category=mcx.ReliabilityWarning):
        return f"{_slow_table()}\n{_cheap_table()}{setting('distributed')}"
