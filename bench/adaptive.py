"""The adaptive methods against the vegas package, on the same NumPy functions."""

import importlib
import math
import time
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

import mcx
from bench.integrands import Case, suite
from bench.report import setting, table, times
from bench.tools import nanoseconds

N = 10**6
SEEDS = 10
SIZES = [2**k for k in range(10, 25)]

Run = Callable[[Case, int], float]


def _peer(case: Case, seed: int, layout: str = "rbatch") -> float:
    """Ten passes train with a quarter of the budget, and five measure."""
    vegas = importlib.import_module("vegas")
    f = vegas.lbatchintegrand(case.f) if layout == "lbatch" else vegas.rbatchintegrand(lambda x: case.f(x.T))
    draw = mcx.default_rng(seed).random
    integrator = vegas.Integrator([(0, 1)] * case.d, ran_array_generator=draw, min_neval_batch=2**16 // case.d)
    integrator(f, nitn=10, neval=N // 40)
    return integrator(f, nitn=5, neval=3 * N // 20).mean


def _ours(method: str, n: int, case: Case, seed: int) -> float:
    return mcx.integrate(case.f, [(0, 1)] * case.d, method=method, n=n, rng=seed).value


def _measure(runs: list[Run], cases: list[Case]) -> list[tuple[float, float]]:
    """For each run, its typical true relative error and its seconds. They take turns on each case."""
    errors, seconds = np.empty((2, len(runs), len(cases)))
    for seed, case in enumerate(cases):
        for k, call in enumerate(runs):
            began = time.perf_counter()
            errors[k, seed] = call(case, seed) / case.integral - 1
            seconds[k, seed] = time.perf_counter() - began
    # A root mean square would be one draw's, when parameters differ or a run misses a peak.
    typical = np.exp(np.log(np.abs(errors) + 1e-16).mean(axis=1))
    return list(zip(typical.tolist(), np.median(seconds, axis=1).tolist(), strict=True))


def _row(cases: list[Case]) -> tuple[float, float, int, float, float]:
    """The peer's error; Vegas's over it; and for auto to match it, the n, the seconds, and the peer's over those."""
    layouts: list[Run] = [partial(_peer, layout=layout) for layout in ("lbatch", "rbatch")]
    peer = min(zip((seconds for _, seconds in _measure(layouts, cases[:1])), range(2), strict=True))[1]
    (target, _), (error, _) = _measure([layouts[peer], partial(_ours, "vegas", N)], cases)
    n = next((n for n in SIZES if _measure([partial(_ours, "auto", n)], cases)[0][0] <= target), SIZES[-1])
    (_, slow), (_, fast) = _measure([layouts[peer], partial(_ours, "auto", n)], cases[:3])
    return target, error / target, n, fast, slow / fast


def _overhead(d: int) -> str:
    case = Case(lambda x: x[:, 0] + 1, d, 1.5)
    theirs, ours = nanoseconds([partial(_peer, case, 1), partial(_ours, "vegas", N, case, 1)], N, 3)
    return f"{ours:.0f} ns against {theirs:.0f} in {d} dimensions ({times(theirs / ours)})"


def run() -> str:
    with warnings.catch_warnings(action="ignore", category=mcx.ReliabilityWarning):
        results = {name: _row([make(seed) for seed in range(SEEDS)]) for name, make in suite().items()}
    rows = [
        [name, f"{target:.1e}", f"{ratio:.2f}", f"{n:,}", f"{seconds * 1e3:.1f}", times(gain)]
        for name, (target, ratio, n, seconds, gain) in results.items()
    ]
    ratio, gain = (math.exp(np.mean([math.log(each[k]) for each in results.values()])) for k in (1, 4))
    rows.append(["geometric mean", "", f"{ratio:.2f}", "", "", times(gain)])
    header = ["Function, d", "vegas: error", "`Vegas`: error over that", '`"auto"`: n to match', "ms", "Sooner by"]
    overheads = f"\nOn a trivial function, a point of `Vegas` takes {', '.join(map(_overhead, (4, 8, 16)))}.\n"
    return table(header, rows) + overheads + setting("vegas")
