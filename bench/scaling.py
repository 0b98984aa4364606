"""Two workers against one, and what a task costs."""

import ctypes
import importlib
import math
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np

import mcx
from bench.report import setting, table, times
from bench.tools import Call, compile_c
from mcx._runtime.blocks import LARGE_BLOCK
from mcx._runtime.sharing.workers import Workers
from mcx.stats._monitor import MonitoredTally

N_COMPILED = 10**7  # evaluations
N_PYTHON = 6 * 10**5
THREAD_ROUNDS = 7
CLUSTER_ROUNDS = 2
IDLE_TASKS = 300
POINT_SECONDS = {"1 µs": 1e-6, "100 µs": 1e-4}  # the costs of a function for which the limit on workers is projected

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


def _slow(x: Any) -> float:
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


def _local_cluster() -> Any:
    """Return the client of a new Dask cluster of two processes."""
    return importlib.import_module("distributed").Client(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # its status pages are served even with no dashboard
    )


def _cluster_seconds(client: Any) -> list[float]:
    """Return the times of a Python function's integral, in this process and on the cluster."""
    integrate = partial(
        mcx.integrate, _slow, [(0, 1)] * 2, method="plain", n=N_PYTHON, vectorized=False, rng=1, progress=False
    )
    integrate(n=5000, workers=client)  # so that the workers' imports are not timed
    return _seconds([integrate, partial(integrate, workers=client)], CLUSTER_ROUNDS)


def _idle(result: MonitoredTally, job: int) -> MonitoredTally:
    return result


def _task_seconds(client: Any) -> float:
    """Return the processor time that a task which does nothing costs the scheduler, the client and the merge.

    All three are in this process. Each task hands back the tally of a block late in a long run.
    """
    block = MonitoredTally(LARGE_BLOCK, before=10**9)
    total = MonitoredTally()
    began = time.process_time()
    block.add(np.random.default_rng(1).random(LARGE_BLOCK))
    for result in Workers(client).map(partial(_idle, block), range(IDLE_TASKS)):
        total.merge(result)
    return (time.process_time() - began) / IDLE_TASKS


def _projection(task_seconds: float) -> str:
    """Return a sentence on how many workers one client can keep busy: a block's time over a task's overhead."""
    limits = [
        f"{LARGE_BLOCK * cost / task_seconds:,.0f} workers if a point takes {label}"
        for label, cost in POINT_SECONDS.items()
    ]
    return (
        f"\nA task costs the scheduler, the client and the merge {task_seconds * 1e3:.1f} ms together. So one client "
        f"should keep up with {', and with '.join(limits)}.\n"
    )


def run() -> str:
    compiled, bare = _thread_seconds()
    with _local_cluster() as client:
        python = _cluster_seconds(client)
        task_seconds = _task_seconds(client)
    cases = {
        "compiled, 8 cosines; threads": compiled,
        "the same in a bare C loop, without mcx": bare,
        "Python, a point at a time; Dask": python,
    }
    rows = [[name, f"{one:.1f}", f"{two:.1f}", times(one / two)] for name, (one, two) in cases.items()]
    header = ["Function; workers", "Alone, s", "On two, s", "Ratio"]
    return table(header, rows) + _projection(task_seconds) + setting("distributed")
