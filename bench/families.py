"""Families of integrals whose dimension, shape, position and rotation are drawn from a seed, with exact values.

Seeds below 1,000 are for tuning. The table reports only others.
"""

import math
import time
import warnings
from collections.abc import Callable, Iterable
from statistics import geometric_mean
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

import mcx
from bench.report import setting, table
from mcx._arguments import Floats

REPORTED_SEEDS = range(1000, 1040)
GOALS: dict[str, dict[str, Any]] = {
    "n = 2,000": {"n": 2000},
    "n = 100,000": {"n": 100_000},
    "rtol = 0.01": {"rtol": 0.01, "n": 2_000_000},
}
ROUNDING = 1e-13  # a relative miss that counts as none
SILENT = 5  # errors, by which a run that does not warn is silently wrong

Rng = np.random.Generator


class Drawn(NamedTuple):
    """A function, with its bounds or its inputs, and its integral or its mean."""

    f: Callable[[Floats], Any]
    domain: list[Any]
    value: float
    verb: Callable[..., mcx.Estimate] = mcx.integrate


def _cube(d: int) -> list[Any]:
    return [(0, 1)] * d


def _gaussian(rng: Rng, centre: Floats, widths: Floats) -> Callable[[Floats], Floats]:
    """Return a density with these widths along random axes."""
    whitening = np.linalg.qr(rng.standard_normal((len(centre),) * 2))[0] / widths
    peak = 1 / np.prod(math.sqrt(2 * math.pi) * widths)
    return lambda x: peak * np.exp(-np.square((x - centre) @ whitening).sum(axis=1) / 2)


def wave(rng: Rng) -> Drawn:
    """Genz's (1984) oscillatory function, raised so that it does not cancel."""
    d = int(rng.integers(1, 11))
    a = rng.dirichlet(np.ones(d)) * rng.uniform(2, 15)
    phase = rng.uniform(0, 2 * math.pi)
    return Drawn(
        lambda x: 1.5 + np.cos(x @ a + phase),
        _cube(d),
        1.5 + math.cos(phase + a.sum() / 2) * np.sinc(a / (2 * math.pi)).prod(),
    )


def product_peak(rng: Rng) -> Drawn:
    """Genz's too."""
    d = int(rng.integers(2, 11))
    a = rng.uniform(0.3, 1, d) * math.exp(rng.uniform(0, 2.5))
    centre = rng.random(d)
    value = np.prod((np.arctan(a * (1 - centre)) + np.arctan(a * centre)) / a)
    return Drawn(lambda x: (1 / (1 + np.square(a * (x - centre)))).prod(axis=1), _cube(d), float(value))


def kinks(rng: Rng) -> Drawn:
    """Genz's continuous function."""
    d = int(rng.integers(1, 13))
    a = rng.uniform(0.5, 5, d)
    centre = rng.random(d)
    value = np.prod((2 - np.exp(-a * centre) - np.exp(-a * (1 - centre))) / a)
    return Drawn(lambda x: np.exp(-np.abs(x - centre) @ a), _cube(d), float(value))


def poles(rng: Rng) -> Drawn:
    d = int(rng.integers(1, 9))
    a, b = rng.uniform(0.6, 2, (2, d))
    return Drawn(lambda x: (x ** (a - 1) * (1 - x) ** (b - 1)).prod(axis=1), _cube(d), special.beta(a, b).prod())


def ellipsoid(rng: Rng) -> Drawn:
    d = int(rng.integers(2, 9))
    radii = rng.uniform(0.25, 0.45, d)
    centre = rng.uniform(0.45, 0.55, d)
    whitening = np.linalg.qr(rng.standard_normal((d, d)))[0] / radii
    value = math.pi ** (d / 2) / math.gamma(d / 2 + 1) * radii.prod()
    return Drawn(lambda x: np.square((x - centre) @ whitening).sum(axis=1) < 1, _cube(d), value)


def bumps(rng: Rng) -> Drawn:
    """Gaussians of unlike widths, each over seven of them from every face."""
    d = int(rng.integers(2, 10))
    masses = rng.uniform(0.5, 1.5, rng.integers(1, 5))
    parts = [_gaussian(rng, rng.uniform(-3, 3, d), rng.uniform(0.4, 0.85) * rng.uniform(0.7, 1, d)) for _ in masses]
    return Drawn(lambda x: masses @ np.array([part(x) for part in parts]), [(-9, 9)] * d, float(masses.sum()))


def islands(rng: Rng) -> Drawn:
    """A few balls of unlike sizes, in different orthants, that together fill under a fiftieth of the cube."""
    d = int(rng.integers(4, 7))
    orthants = rng.permutation(2**d)[: rng.integers(2, 6), None] >> np.arange(d) & 1
    radii = rng.uniform(0.6, 1, len(orthants)) * (0.16, 0.21, 0.24)[d - 4]
    centres = 0.25 + 0.5 * orthants + (0.25 - radii[:, None]) * rng.uniform(-1, 1, orthants.shape)
    value = math.pi ** (d / 2) / math.gamma(d / 2 + 1) * (radii**d).sum()
    return Drawn(lambda x: (np.square(x[:, None] - centres).sum(axis=2) < radii**2).any(axis=1), _cube(d), value)


def banana(rng: Rng) -> Drawn:
    """A Gaussian that is bent along a parabola (Haario, Saksman and Tamminen 1999), and then turned."""
    d = int(rng.integers(4, 9))
    axes = np.linalg.qr(rng.standard_normal((d, d)))[0]
    bend = rng.uniform(0.2, 1) * np.eye(d)[1]
    f = _gaussian(rng, np.zeros(d), rng.uniform(0.7, 1.3, d))
    return Drawn(lambda x: f(x @ axes - np.outer(np.square(x @ axes[:, 0]), bend)), [(-math.inf, math.inf)] * d, 1.0)


def whole_space(rng: Rng) -> Drawn:
    d = int(rng.integers(1, 13))
    f = _gaussian(rng, rng.normal(0, 2, d), np.exp(rng.uniform(-1.5, 0.5, d)))
    return Drawn(f, [(-math.inf, math.inf)] * d, 1.0)


def payoff(rng: Rng) -> Drawn:
    """A call on a lognormal that is driven by many normals."""
    d = int(rng.integers(2, 31))
    direction = rng.standard_normal(d)
    sigma, z = rng.uniform(0.2, 1), rng.uniform(-1, 2.5)
    direction *= sigma / np.linalg.norm(direction)
    strike = math.exp(sigma * z)
    value = math.exp(sigma**2 / 2) * special.ndtr(sigma - z) - strike * special.ndtr(-z)
    return Drawn(
        lambda x: np.maximum(np.exp(x @ direction) - strike, 0), [mcx.sampling.Normal()] * d, value, mcx.expect
    )


def k_of_n(rng: Rng) -> Drawn:
    """The event that at least k of d normals exceed a level. Half the time they are turned."""
    d = int(rng.integers(3, 13))
    k = int(rng.integers(1, 4))
    level = rng.uniform(3, 4) / math.sqrt(k)
    axes = np.linalg.qr(rng.standard_normal((d, d)))[0] if rng.random() < 0.5 else np.eye(d)
    value = stats.binom.sf(k - 1, d, special.ndtr(-level))
    return Drawn(lambda x: (x @ axes > level).sum(axis=1) >= k, [mcx.sampling.Normal()] * d, value, mcx.expect)


FAMILIES = {
    each.__name__: each
    for each in (wave, product_peak, kinks, poles, ellipsoid, islands, bumps, banana, whole_space, payoff, k_of_n)
}


class Outcome(NamedTuple):
    miss: float  # relative
    evaluations: int
    seconds: float
    has_warned: bool
    is_covered: bool
    is_silently_wrong: bool


def outcome(family: str, seed: int, goal: dict[str, Any]) -> Outcome:
    f, domain, value, verb = FAMILIES[family](np.random.default_rng([seed, *family.encode()]))
    began = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):
        result = verb(f, domain, rng=seed, **goal)
    seconds = time.perf_counter() - began
    miss = max(abs(result.value - value) - ROUNDING * value, 0)
    is_covered = miss <= result.interval()[1] - result.value
    is_silently_wrong = not result.warnings and miss > SILENT * result.error
    return Outcome(
        miss / value + ROUNDING, result.n_eval, seconds, bool(result.warnings), is_covered, is_silently_wrong
    )


HEADER = ["Miss", "Evaluations", "ms", "Warned", "Covered", "Silently wrong"]


def scores(outcomes: Iterable[Outcome]) -> list[str]:
    """Return geometric means; the share that warn; that of the others which are covered; and a count."""
    misses, evaluations, seconds, warned, covered, wrong = map(np.array, zip(*outcomes, strict=True))
    return [
        f"{geometric_mean(misses):.1e}",
        f"{geometric_mean(evaluations):,.0f}",
        f"{1e3 * geometric_mean(seconds):.0f}",
        f"{warned.mean():.0%}",
        "" if warned.all() else f"{covered[~warned].mean():.0%}",
        f"{wrong.sum()} of {len(wrong)}",
    ]


def run(seeds: range = REPORTED_SEEDS) -> str:
    rows = []
    for title, goal in GOALS.items():
        outcomes = {family: [outcome(family, seed, goal) for seed in seeds] for family in FAMILIES}
        if title == "n = 100,000":
            rows += [[title, family.replace("_", " "), *scores(own)] for family, own in outcomes.items()]
        rows.append([title, "all", *scores(each for own in outcomes.values() for each in own)])
    return table(["Goal", "Family", *HEADER], rows) + setting()
