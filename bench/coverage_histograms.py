"""Results whose error bars come from histograms or from arithmetic, each with its truth."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

import mcx
from mcx._arguments import Floats

N = 2**14
BINS = 8
ROD = 12.0  # mean free paths
SURVIVAL = 0.5


def _edges(seed: int, low: float, high: float) -> Floats:
    """Return new edges for each seed, so that none lines up with a cell or with a binary fraction."""
    return low + (high - low) * (np.arange(BINS + 1) + np.random.default_rng(seed).random(BINS + 1) / 2) / (BINS + 0.5)


def _bins(histogram: mcx.Histogram, unit: float = 1) -> mcx.Estimate:
    return mcx.Estimate(histogram.values / unit, histogram.errors / unit)


def along_an_axis(method: Any, seed: int) -> tuple[mcx.Estimate, Floats]:
    """Return the parts of the integral of exp(3 x) on a line, where evenly spread points meet each edge only once."""
    edges = _edges(seed, 0, 1)
    result = mcx.integrate(
        lambda x: (np.exp(3 * x), {"x": x}), (0, 1), method=method, n=N, histograms={"x": edges}, rng=seed
    )
    return _bins((result.histograms or {})["x"]), np.diff(np.exp(3 * edges)) / 3


def by_radius(method: Any, seed: int) -> tuple[mcx.Estimate, Floats]:
    """Return the parts of the mean square of three normal numbers, by their radius."""

    def f(x: Floats) -> Any:
        squares = np.square(x).sum(axis=1)
        return squares, {"radius": np.sqrt(squares)}

    edges = _edges(seed, 0.5, 3)
    result = mcx.expect(f, [mcx.sampling.Normal()] * 3, method=method, n=N, histograms={"radius": edges}, rng=seed)
    return _bins((result.histograms or {})["radius"]), 3 * np.diff(stats.chi(5).cdf(edges))


def _source(rng: np.random.Generator, size: int) -> Floats:
    return np.tile([0.0, 1.0], (size, 1))  # a position, and a direction


def _flight(rng: np.random.Generator, particles: Floats, weights: Floats) -> Any:
    x, direction = particles.T
    lengths = rng.standard_exponential(len(x))
    collides = lengths < 1  # a longer flight takes several steps
    x = x + direction * np.minimum(lengths, 1)
    direction = np.where(collides, 2.0 * rng.integers(2, size=len(x)) - 1, direction)
    inside = weights * ((x > 0) & (x < ROD))
    new_weights = inside * np.where(collides, SURVIVAL, 1)
    return np.column_stack([x, direction]), new_weights, weights * (x >= ROD), {"depth": (x, inside * collides)}


def _window(particles: Floats) -> tuple[Floats, Floats]:
    flux = np.exp(-np.sqrt(1 - SURVIVAL) * particles[:, 0])
    return flux / 2, 2 * flux


def rod_collisions(edges: Floats, length: float = ROD) -> Floats:
    """Return the collisions in each slice of a rod, for one particle that enters it.

    The flux is a exp(-k x) + b exp(k x), for k**2 = 1 - SURVIVAL. Its part that goes inwards, which is (flux -+ its
    slope) / 2, is 1 at the near end and 0 at the far one.
    """
    k = np.sqrt(1 - SURVIVAL)
    ends = np.array([[1 + k, 1 - k], [(1 - k) * np.exp(-k * length), (1 + k) * np.exp(k * length)]]) / 2
    a, b = np.linalg.solve(ends, [1, 0])
    return np.diff(b * np.exp(k * edges) - a * np.exp(-k * edges)) / k


def flux_by_depth(seed: int) -> tuple[mcx.Estimate, Floats]:
    edges = _edges(seed, 0, ROD)
    rod = mcx.simulation.Transport(_source, _flight, _window)
    result = mcx.simulate(rod, 2000, histograms={"depth": edges}, rng=seed)
    return _bins((result.histograms or {})["depth"], result.n_eval), rod_collisions(edges)


def ratio_of_outputs(seed: int) -> tuple[mcx.Estimate, float]:
    """Return the mean of a coordinate under a density that is not normalised."""

    def f(x: Floats) -> Floats:
        density = np.exp(x.sum(axis=1))
        return np.column_stack([density * x[:, 0], density])

    result = mcx.integrate(f, [(0, 1)] * 11, n=N, rng=seed)  # too many for Gauss's rules, whose errors are bounds
    return result[0] / result[1], 1 / np.expm1(1)


def asymmetry_of_runs(seed: int) -> tuple[mcx.Estimate, float]:
    a, b = (mcx.integrate(np.exp, (0, end), method="plain", n=N, rng=[seed, end]) for end in (2, 1))
    return (a - b) / (a + b), np.e / (np.e + 2)


METHODS = ("auto", "qmc", "stratified", "vegas", "plain")
CASES: dict[str, Callable[[int], tuple[mcx.Estimate, Any]]] = {
    "a ratio of two outputs": ratio_of_outputs,
    "(a − b) / (a + b), of two runs": asymmetry_of_runs,
    **{f"bins on a line, {method}": partial(along_an_axis, method) for method in METHODS},
    **{f"bins of a radius in 3 dimensions, {method}": partial(by_radius, method) for method in METHODS},
    "`Transport`, flux by depth": flux_by_depth,
}
