"""`mcx.fit` beside nautilus and dynesty, at their defaults, on fits whose evidence is known."""

import importlib
import math
import time
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

import mcx
from bench.report import setting, table
from mcx._arguments import Floats

SEEDS = 9  # of mcx, whose medians are shown; the peers are slow, and get one
MAX_EVALUATIONS = 10**6  # after which dynesty takes no new step; on the three modes one step can take millions


class Problem(NamedTuple):
    """A log likelihood of rows, whose prior is uniform on the unit cube."""

    log_likelihood: Callable[[Floats], Floats]
    d: int
    log_evidence: float


def _normal(offsets: Floats, width: float) -> Floats:
    return -np.square(offsets / width).sum(axis=1) / 2 - offsets.shape[1] * math.log(width * math.sqrt(2 * math.pi))


def _bent(x: Floats) -> Floats:
    """A shear keeps volumes, so this is normalised."""
    offsets = x - 0.5
    offsets[:, 1:] -= 6 * np.square(offsets[:, :1]) - 0.1
    return _normal(offsets[:, :1], 0.06) + _normal(offsets[:, 1:], 0.01)


def _three_modes(x: Floats) -> Floats:
    centres = np.random.default_rng(0).uniform(0.2, 0.8, (3, x.shape[1]))
    parts = [_normal(x - centre, width) for centre, width in zip(centres, (0.02, 0.03, 0.025), strict=True)]
    return special.logsumexp(parts, axis=0, b=np.array([[0.6], [0.3], [0.1]]))


PROBLEMS = {
    "a narrow peak, 5": Problem(lambda x: _normal(x - 0.4, 0.01), 5, 0.0),
    "a bent ridge, 4": Problem(_bent, 4, 0.0),
    "three modes, 6": Problem(_three_modes, 6, 0.0),
}


def _ours(log_likelihood: Any, d: int, seed: int) -> float:
    return float(mcx.fit(log_likelihood, [mcx.sampling.Uniform(0, 1)] * d, rng=seed).log_evidence.value)


def _nautilus(log_likelihood: Any, d: int, seed: int) -> float:
    sampler = importlib.import_module("nautilus").Sampler(lambda u: u, log_likelihood, d, vectorized=True, seed=seed)
    sampler.run()
    return float(sampler.log_z)


def _dynesty(log_likelihood: Any, d: int, seed: int) -> float:
    sampler = importlib.import_module("dynesty").NestedSampler(
        lambda x: log_likelihood(x[None])[0], lambda u: u, d, rstate=np.random.default_rng(seed)
    )
    sampler.run_nested(maxcall=MAX_EVALUATIONS, print_progress=False)
    return float(sampler.results.logz[-1])


def _measured(solve: Callable[[Any, int, int], float], problem: Problem, seed: int) -> tuple[float, float, float]:
    """Return the evaluations, the miss of the log evidence, and the seconds."""
    sizes = []

    def counted(x: Floats) -> Floats:
        sizes.append(len(x))
        return problem.log_likelihood(x)

    began = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):
        value = solve(counted, problem.d, seed)
    return sum(sizes), abs(value - problem.log_evidence), time.perf_counter() - began


def run() -> str:
    rows = []
    for name, problem in PROBLEMS.items():
        for library, solve, seeds in [("mcx", _ours, SEEDS), ("nautilus", _nautilus, 1), ("dynesty", _dynesty, 1)]:
            evaluations, miss, seconds = np.median([_measured(solve, problem, seed) for seed in range(seeds)], axis=0)
            rows.append([name, library, f"{evaluations:,.0f}", f"{miss:.3f}", f"{seconds:.2f}"])
    return table(["Likelihood, d", "", "Evaluations", "Miss of log Z", "Seconds"], rows) + setting(
        "nautilus-sampler", "dynesty"
    )
