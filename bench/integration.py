"""The cost of the integrators and of quasi-random points, in 8 dimensions."""

import ctypes
from functools import partial
from typing import Any

import numpy as np
from scipy import integrate, stats

import mcx
from bench.report import setting, table, times
from bench.tools import Call, compile_c, nanoseconds

D, N, LONG, POINTS = 8, 2**20, 2**23, 2**14
TRIVIAL = """
double point(int d, double *x) { return x[0]; }
void batch(int n, int d, double *x, double *out) { for (int i = 0; i < n; i++) out[i] = x[i]; }
"""


def _numpy_draws() -> None:
    rng, out = np.random.default_rng(1), np.empty((4096, D))
    for _ in range(LONG // len(out)):
        rng.random(out=out)


def _points(engine: Any) -> Call:
    return lambda: engine.reset().random(POINTS)


def run() -> str:
    library, array = compile_c(TRIVIAL), ctypes.POINTER(ctypes.c_double)
    library.point.argtypes, library.point.restype = (ctypes.c_int, array), ctypes.c_double
    library.batch.argtypes, library.batch.restype = (ctypes.c_int, ctypes.c_int, array, array), None
    ours = partial(mcx.integrate, bounds=[(-1, 2)] * D, n=N, rng=1)
    cases: dict[str, tuple[Call, Call, int]] = {
        f'`"plain"`, a trivial compiled {form}, against NumPy only drawing the points': (
            _numpy_draws,
            partial(ours, function, method="plain", n=LONG),
            LONG,
        )
        for form, function in (("function of a point", library.point), ("function of a batch", library.batch))
    }
    cases['`"qmc"`, a Gaussian in NumPy, against `qmc_quad`'] = (
        lambda: integrate.qmc_quad(
            lambda x: np.exp(-(x * x).sum(axis=0)), [-1] * D, [2] * D, n_estimates=16, n_points=N // 16
        ),
        partial(ours, lambda x: np.exp(-(x * x).sum(axis=1)), method="qmc"),
        N,
    )
    cases["the same, with SciPy given its `Sobol`"] = (
        lambda: integrate.qmc_quad(
            lambda x: np.exp(-(x * x).sum(axis=0)),
            [-1] * D,
            [2] * D,
            n_estimates=16,
            n_points=N // 16,
            qrng=stats.qmc.Sobol(D),
        ),
        partial(ours, lambda x: np.exp(-(x * x).sum(axis=1)), method="qmc"),
        N,
    )
    for name in ("Sobol", "Halton"):
        theirs, mine = (_points(getattr(home, name)(D, rng=1)) for home in (stats.qmc, mcx.qmc))
        cases[f"16,384 scrambled `{name}` points, against SciPy's"] = (theirs, mine, POINTS)
    rows = []
    for label, (peer, call, size) in cases.items():
        slow, fast = nanoseconds([peer, call], size, 5)
        rows.append([label, f"{slow:.1f}", f"{fast:.1f}", times(slow / fast)])
    return table(["Task", "Peer, ns a point", "mcx, ns a point", "Ratio"], rows) + setting("scipy")
