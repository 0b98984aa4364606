"""How often a 95% interval holds the truth, on Genz's families with new parameters for every seed."""

import itertools
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from numpy.typing import NDArray

import mcx
from bench.integrands import GENZ, genz
from bench.report import table
from mcx import integration, sampling
from mcx._arguments import Floats
from mcx.integration._registry import MethodLike

DIMENSIONS = (2, 5, 10)
SEEDS = 400
N = 2**14


def _coordinates(x: Floats) -> Floats:
    return x


METHODS: dict[str, Callable[[int], MethodLike]] = {
    "plain": lambda d: "plain",
    "hit-or-miss": lambda d: "hit-or-miss",
    "antithetic": lambda d: "antithetic",
    "stratified": lambda d: "stratified",
    "stratified, Neyman": lambda d: integration.Stratified(allocation="neyman"),
    "importance": lambda d: integration.Importance([sampling.Binned([1, 4, 1], [0, 0.2, 0.8, 1])] * d),
    "control": lambda d: integration.Control(_coordinates, [0.5] * d),
    "sampled Gauss rule": lambda d: integration.Quadrature("gauss", 4096, sampled=True),
    "qmc": lambda d: "qmc",
    **{
        f"qmc, {name}": partial(lambda name, d: integration.QuasiRandom(name), name)
        for name in ("halton", "hammersley", "richtmyer", "korobov", "shuffled")
    },
    **{name: partial(lambda name, d: name, name) for name in ("vegas", "riwiad", "divonne", "peaks", "auto")},
}


def trial(name: str, family: str, d: int, seed: int, n: int = N) -> list[tuple[mcx.Estimate, float]]:
    """Results, with the truth: of a fixed n, and then of a run to the error that gave."""
    case, key = genz(family, d, seed), (seed, d, list(GENZ).index(family))
    run = partial(mcx.integrate, case.f, [(0, 1)] * d, method=METHODS[name](d))
    with warnings.catch_warnings(action="ignore", category=mcx.ReliabilityWarning):
        fixed = run(n=n, rng=[*key, 0])
        return [(fixed, case.integral), (run(n=8 * n, atol=fixed.error or None, rng=[*key, 1]), case.integral)]


def judged(result: mcx.Estimate, truth: float, confidence: float = 0.95) -> tuple[bool, bool]:
    """Whether it warned, and whether it covered."""
    low, high = result.interval(confidence)
    return bool(result.warnings), bool(low <= truth <= high)


def _cell(name: str, seeds: Iterable[int], cell: tuple[str, int]) -> NDArray[np.bool_]:
    return np.array([[judged(*run) for run in trial(name, *cell, seed)] for seed in seeds])


def shares(outcomes: NDArray[np.bool_]) -> tuple[float, float]:
    """That covered, of those without a warning; and that warned."""
    warned, covered = outcomes.reshape(-1, 2).T
    return covered[~warned].mean() if not warned.all() else np.nan, warned.mean()


def row(name: str, seeds: int = SEEDS) -> list[str]:
    with ProcessPoolExecutor() as pool:
        cells = np.array(list(pool.map(partial(_cell, name, range(seeds)), itertools.product(GENZ, DIMENSIONS))))
    texts = [name]
    for goal in (0, 1):
        covered, warned = shares(cells[:, :, goal])
        each = [shares(cell[:, goal])[0] for cell in cells]
        texts += [f"{covered:.1%}", f"{np.nanmin(each):.0%} to {np.nanmax(each):.0%}", f"{warned:.1%}"]
    return texts


def run() -> str:
    header = ["Method", "Fixed n: covered", "by cell", "warned", "Tolerance: covered", "by cell", "warned"]
    return table(header, map(row, METHODS))
