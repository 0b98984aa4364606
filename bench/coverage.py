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
    "importance": lambda d: integration.Importance(sampling.MultivariateNormal([0.5] * d, np.eye(d) / 8)),
    "control": lambda d: integration.Control(_coordinates, [0.5] * d),
    "qmc": lambda d: "qmc",
    **{name: partial(lambda name, d: name, name) for name in ("vegas", "riwiad", "divonne", "peaks", "auto")},
}
# For the short run in the tests.
SEQUENCES = ("halton", "hammersley", "richtmyer", "korobov", "shuffled")


def trial(name: str, family: str, d: int, seed: int, n: int = N) -> list[tuple[mcx.Estimate, float]]:
    """Results, with the truth: of a fixed n, and then of a run to the error that gave."""
    case, key = genz(family, d, seed), (seed, d, list(GENZ).index(family))
    method = integration.QuasiRandom(name) if name in SEQUENCES else METHODS[name](d)
    run = partial(mcx.integrate, case.f, [(0, 1)] * d, method=method)
    with warnings.catch_warnings(action="ignore", category=mcx.ReliabilityWarning):
        fixed = run(n=n, rng=[*key, 0])
        return [(fixed, case.integral), (run(n=8 * n, atol=fixed.error or None, rng=[*key, 1]), case.integral)]


def chain_trial(proposal: str, d: int, seed: int) -> tuple[mcx.Estimate, float]:
    """The mean of a coordinate, of gammas with random shapes that a random matrix mixes."""
    rng = np.random.default_rng([seed, d])
    shapes, mixing = rng.uniform(3, 9, d), np.eye(d) + rng.normal(0, 0.3, (d, d))

    def log_density(x: Floats) -> Floats:
        z = x @ mixing
        return np.where(z.min(axis=1) > 0, (np.log(np.abs(z)) * (shapes - 1) - z).sum(axis=1), -np.inf)

    mean, count = np.linalg.solve(mixing.T, shapes), 4 if proposal == "gaussian" else 4 * d
    chains = mcx.metropolis(
        log_density, mean, (1500 if count == 4 else 3000) * d, chains=count, proposal=proposal, rng=rng
    )
    return chains.mean(lambda x: x[:, 0]), mean[0]


def _chain_outcome(proposal: str, d: int, seed: int) -> tuple[bool, bool]:
    with warnings.catch_warnings(action="ignore", category=mcx.ReliabilityWarning):
        return judged(*chain_trial(proposal, d, seed))


def chain_row(proposal: str, dimensions: tuple[int, ...]) -> list[str]:
    with ProcessPoolExecutor() as pool:
        cells = np.array([list(pool.map(partial(_chain_outcome, proposal, d), range(SEEDS))) for d in dimensions])
    return [f"`Chains.mean`, {proposal}", *_figures(cells), "", "", ""]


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
    return [name, *_figures(cells[:, :, 0]), *_figures(cells[:, :, 1])]


def _figures(cells: NDArray[np.bool_]) -> list[str]:
    (covered, warned), each = shares(cells), [shares(cell)[0] for cell in cells]
    return [f"{covered:.1%}", f"{np.nanmin(each):.0%} to {np.nanmax(each):.0%}", f"{warned:.1%}"]


def run() -> str:
    header = ["Method", "Fixed n: covered", "by cell", "warned", "Tolerance: covered", "by cell", "warned"]
    return table(header, [*map(row, METHODS), chain_row("gaussian", DIMENSIONS), chain_row("stretch", (2,))])
