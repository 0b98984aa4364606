"""How often a 95% interval holds the truth, on Genz's families with new parameters, and on other problems."""

import itertools
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

import mcx
from bench.integrands import GENZ, genz
from bench.problems import PROBLEMS
from bench.report import table
from mcx import integration, sampling
from mcx._arguments import Floats
from mcx.integration._methods.registry import MethodLike

DIMENSIONS = (2, 5, 10)
SEEDS = 400
N = 2**14
PROBLEM_SEEDS = 100
PROBLEM_GOALS: list[dict[str, Any]] = [{"n": N}, {"rtol": 0.003, "n": 2**21}]


def _coordinates(x: Floats) -> Floats:
    return x


# Each makes the method for d dimensions.
METHODS: dict[str, Callable[[int], MethodLike]] = {
    "plain": lambda d: "plain",
    "hit-or-miss": lambda d: "hit-or-miss",
    "antithetic": lambda d: "antithetic",
    "stratified": lambda d: "stratified",
    "stratified, Neyman": lambda d: integration.Stratified(allocation="neyman"),
    "importance": lambda d: integration.Importance(sampling.MultivariateNormal([0.5] * d, np.eye(d) / 8)),
    "control": lambda d: integration.Control(_coordinates, [0.5] * d),
    "qmc": lambda d: "qmc",
    "vegas": lambda d: "vegas",
    "riwiad": lambda d: "riwiad",
    "divonne": lambda d: "divonne",
    "peaks": lambda d: "peaks",
    "auto": lambda d: "auto",
}
# For the short run in the tests.
SEQUENCES = ("halton", "hammersley", "richtmyer", "korobov", "shuffled")


def trial(name: str, family: str, d: int, seed: int, n: int = N) -> list[tuple[mcx.Estimate, float]]:
    """Return two results, each with the truth: one of a fixed n, and one of a run to the error that the first gave."""
    case = genz(family, d, seed)
    key = (seed, d, list(GENZ).index(family))
    method = integration.QuasiRandom(name) if name in SEQUENCES else METHODS[name](d)
    integrate = partial(mcx.integrate, case.f, [(0, 1)] * d, method=method)
    with warnings.catch_warnings(action="ignore", category=mcx.ReliabilityWarning):
        fixed = integrate(n=n, rng=[*key, 0])
        to_tolerance = integrate(n=8 * n, atol=fixed.error or None, rng=[*key, 1])
    return [(fixed, case.integral), (to_tolerance, case.integral)]


def chain_trial(proposal: str, d: int, seed: int) -> tuple[mcx.Estimate, float]:
    """Return the estimated and the true mean of a coordinate, of gammas with random shapes that a matrix mixes."""
    rng = np.random.default_rng([seed, d])
    shapes = rng.uniform(3, 9, d)
    mixing = np.eye(d) + rng.normal(0, 0.3, (d, d))
    mean = np.linalg.solve(mixing.T, shapes)

    def log_density(x: Floats) -> Floats:
        z = x @ mixing
        return np.where(z.min(axis=1) > 0, (np.log(np.abs(z)) * (shapes - 1) - z).sum(axis=1), -np.inf)

    n_chains = 4 if proposal == "gaussian" else 4 * d
    draws = 1500 * d if n_chains == 4 else 3000 * d
    chains = mcx.metropolis(log_density, mean, draws, chains=n_chains, proposal=proposal, rng=rng)
    return chains.mean(lambda x: x[:, 0]), mean[0]


def judged(result: mcx.Estimate, truth: float, confidence: float = 0.95) -> tuple[bool, bool]:
    """Return a run's outcome: whether it warned, and whether its interval covered the truth."""
    low, high = result.interval(confidence)
    return bool(result.warnings), bool(low <= truth <= high)


def shares(outcomes: NDArray[np.bool_]) -> tuple[float, float]:
    """Return the share that covered, among the runs without a warning; and the share of all runs that warned."""
    warned, covered = outcomes.reshape(-1, 2).T
    coverage = np.nan if warned.all() else covered[~warned].mean()
    return coverage, warned.mean()


def _figures(cells: NDArray[np.bool_]) -> list[str]:
    """Return the overall coverage, its range over the cells, and the share that warned."""
    covered, warned = shares(cells)
    by_cell = [shares(cell)[0] for cell in cells]
    return [f"{covered:.1%}", f"{np.nanmin(by_cell):.0%} to {np.nanmax(by_cell):.0%}", f"{warned:.1%}"]


def _cell_outcomes(name: str, seeds: Iterable[int], cell: tuple[str, int]) -> NDArray[np.bool_]:
    """Return the outcomes of both runs for each seed. A cell is a family and a dimension."""
    return np.array([[judged(*run) for run in trial(name, *cell, seed)] for seed in seeds])


def row(name: str, seeds: int = SEEDS) -> list[str]:
    with ProcessPoolExecutor() as pool:
        outcomes = pool.map(partial(_cell_outcomes, name, range(seeds)), itertools.product(GENZ, DIMENSIONS))
        cells = np.array(list(outcomes))
    fixed = cells[:, :, 0]
    to_tolerance = cells[:, :, 1]
    return [name, *_figures(fixed), *_figures(to_tolerance)]


def _problem_outcomes(name: str) -> NDArray[np.bool_]:
    """Return the outcomes of both runs for each seed, as for a cell."""
    problem = PROBLEMS[name]
    with warnings.catch_warnings(action="ignore"):
        runs = [[problem.solve(**goal, rng=seed) for goal in PROBLEM_GOALS] for seed in range(PROBLEM_SEEDS)]
    return np.array([[(bool(each.warnings), problem.is_covered_by(each)) for each in pair] for pair in runs])


def problems_row() -> list[str]:
    with ProcessPoolExecutor() as pool:
        cells = np.array(list(pool.map(_problem_outcomes, PROBLEMS)))
    return ["auto, from the literature", *_figures(cells[:, :, 0]), *_figures(cells[:, :, 1])]


def _chain_outcome(proposal: str, d: int, seed: int) -> tuple[bool, bool]:
    with warnings.catch_warnings(action="ignore", category=mcx.ReliabilityWarning):
        return judged(*chain_trial(proposal, d, seed))


def chain_row(proposal: str, dimensions: tuple[int, ...]) -> list[str]:
    with ProcessPoolExecutor() as pool:
        cells = np.array([list(pool.map(partial(_chain_outcome, proposal, d), range(SEEDS))) for d in dimensions])
    return [f"`Chains.mean`, {proposal}", *_figures(cells), "", "", ""]


def run() -> str:
    header = ["Method", "Fixed n: covered", "by cell", "warned", "Tolerance: covered", "by cell", "warned"]
    rows = [row(name) for name in METHODS]
    rows.append(problems_row())
    rows.append(chain_row("gaussian", DIMENSIONS))
    rows.append(chain_row("stretch", (2,)))
    return table(header, rows)
