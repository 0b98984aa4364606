"""Sobol's indices from a propagation's own runs, beside SciPy's from as many new ones."""

import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from bench.report import setting, table
from mcx._arguments import Floats
from mcx.simulation import propagate

SIZES = (256, 1024)
SEEDS = range(100, 120)


class Model(NamedTuple):
    f: Callable[[Floats], Floats]
    inputs: list[Any]
    indices: Floats  # the first and the total ones, as two rows


def ishigami(a: float = 7, b: float = 0.1) -> Model:
    """Ishigami and Homma (1990)."""
    first = np.array([(1 + b * math.pi**4 / 5) ** 2 / 2, a * a / 8, 0])
    joint = 8 * b * b * math.pi**8 / 225
    return Model(
        lambda x: np.sin(x[:, 0]) * (1 + b * x[:, 2] ** 4) + a * np.sin(x[:, 1]) ** 2,
        [stats.uniform(-math.pi, 2 * math.pi)] * 3,
        np.array([first, first + joint * np.array([1, 0, 1])]) / (first.sum() + joint),
    )


def _of_product(variances: Floats) -> Floats:
    """Return the indices of a product of factors with means of 1 and these variances."""
    whole = np.prod(1 + variances)
    return np.array([variances, variances * whole / (1 + variances)]) / (whole - 1)


def sobol_g() -> Model:
    """Saltelli and Sobol (1995)."""
    a = np.array([0, 1, 4.5, 9, 99, 99, 99, 99])
    return Model(
        lambda x: ((np.abs(4 * x - 2) + a) / (1 + a)).prod(axis=1),
        [stats.uniform()] * len(a),
        _of_product(1 / (3 * (1 + a) ** 2)),
    )


def lognormal_product() -> Model:
    sigmas = np.linspace(0.3, 0.03, 10)
    return Model(lambda x: x.prod(axis=1), [stats.lognorm(s) for s in sigmas], _of_product(np.expm1(sigmas**2)))


def borehole(nodes: int = 5) -> Model:
    """Harper and Gupta (1983). The indices are by Gauss's rule on a full grid, which gives six digits."""
    low = np.array([0.05, 100, 63070, 990, 63.1, 700, 1120, 9855])
    high = np.array([0.15, 50000, 115600, 1110, 116, 820, 1680, 12045])

    def flow(x: Floats) -> Floats:
        radius, reach, upper, upper_head, lower, lower_head, length, conductivity = x.T
        resistance = np.log(reach / radius) * (1 + upper / lower) + 2 * length * upper / (radius**2 * conductivity)
        return 2 * math.pi * upper * (upper_head - lower_head) / resistance

    t, weights = np.polynomial.legendre.leggauss(nodes)
    weights /= 2
    grid = np.stack(np.meshgrid(*[(t + 1) / 2] * 8, indexing="ij"), axis=-1).reshape(-1, 8)
    y = flow(low + (high - low) * grid).reshape([nodes] * 8)

    def mean(values: Any) -> Any:
        return mean(values @ weights) if np.ndim(values) else values

    y -= mean(y)
    along = [np.moveaxis(y, j, 0) for j in range(8)]
    first = [weights @ np.square([mean(each) for each in slices]) for slices in along]
    others = [mean(np.tensordot(weights, slices, 1) ** 2) for slices in along]
    indices = np.array([first, mean(y * y) - np.array(others)]) / mean(y * y)
    return Model(flow, [stats.uniform(a, b - a) for a, b in zip(low, high, strict=True)], indices)


MODELS = {"Ishigami": ishigami, "Sobol's g": sobol_g, "borehole": borehole, "lognormal product": lognormal_product}


def outcomes(model: Model, n: int, seeds: range) -> tuple[Floats, Floats, Floats]:
    """Return each run's misses and errors, of shape (2, d), and whether it warned."""
    with warnings.catch_warnings(action="ignore"):
        runs = [propagate(model.f, model.inputs, n, rng=seed).sensitivity() for seed in seeds]
    misses = np.array([[run.first.value, run.total.value] for run in runs]) - model.indices
    errors = np.array([[run.first.error, run.total.error] for run in runs])
    return misses, errors, np.array([bool(run.warnings) for run in runs])


def _scipys_miss(model: Model, n: int, seed: int) -> float:
    """It takes a power of two times d + 2 evaluations, and gets the first such number that is at least n."""
    base = 2 ** math.ceil(math.log2(n / (len(model.inputs) + 2)))
    result = stats.sobol_indices(func=lambda x: model.f(x.T), n=base, dists=model.inputs, rng=seed)
    return float(np.abs([result.first_order, result.total_order] - model.indices).max())


def run() -> str:
    rows = []
    for name, make in MODELS.items():
        model = make()
        for n in SIZES:
            misses, errors, warned = outcomes(model, n, SEEDS)
            ours = np.median(np.abs(misses).max(axis=(1, 2)))
            theirs = np.median([_scipys_miss(model, n, seed) for seed in SEEDS])
            covered = (np.abs(misses) <= 1.96 * errors).mean(axis=(0, 2))
            shares = [f"{share:.0%}" for share in (*covered, warned.mean())]
            rows.append([f"{name}, {len(model.inputs)}", f"{n:,}", f"{ours:.1g}", f"{theirs:.1g}", *shares])
    header = ["Model, d", "Runs", "mcx", "SciPy", "First covered", "Total covered", "Warned"]
    return table(header, rows) + setting("scipy")
