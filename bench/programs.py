"""Whole programs, as people write them for NumPy, with `mcx.patch` and without. Both give the same numbers."""

from collections.abc import Callable
from functools import partial
from statistics import geometric_mean
from typing import Any

import numpy as np
from scipy import stats

import mcx
from bench.report import setting, table, times
from bench.tools import LEVEL_NAMES, LEVELS, at_level, nanoseconds

Program = Callable[[], Any]


def asian_option() -> Any:
    """An Asian option, from 2,000 paths of 50 steps"""
    paths = 100 * np.exp(np.cumsum(0.001 + 0.03 * np.random.randn(2000, 50), axis=1))
    return np.maximum(paths.mean(axis=1) - 100, 0).mean()


def permutation_test() -> Any:
    """A permutation test of two groups of 500"""
    scores = np.linspace(0, 1, 1000)
    return [np.random.permutation(scores)[:500].mean() for _ in range(200)]


def predictive_counts() -> Any:
    """A posterior predictive check, by gamma and Poisson numbers"""
    rates = np.random.gamma(14.5, 1 / 3, 30_000)
    return np.percentile(np.random.poisson(rates), [5, 95])


def thompson_sampling() -> Any:
    """A bandit of five arms, by Thompson sampling"""
    chances = np.linspace(0.2, 0.4, 5)
    counts = np.ones((2, 5))
    for _ in range(1000):
        arm = np.random.beta(counts[0], counts[1]).argmax()
        counts[int(np.random.rand() > chances[arm]), arm] += 1
    return counts


def weather_chain() -> Any:
    """A Markov chain, by one weighted `choice` a step"""
    transitions = np.array([[0.7, 0.2, 0.1], [0.3, 0.4, 0.3], [0.2, 0.3, 0.5]])
    states = [0]
    for _ in range(1000):
        states.append(np.random.choice(3, p=transitions[states[-1]]))
    return states


def darts() -> Any:
    """Darts for π, by one `random` at a time"""
    return sum(np.random.random() ** 2 + np.random.random() ** 2 < 1 for _ in range(5000))


def genetic_drift() -> Any:
    """Genetic drift in 1,000 populations, from `default_rng`"""
    rng = np.random.default_rng(1)
    shares = np.full(1000, 0.3)
    for _ in range(30):
        shares = rng.binomial(200, shares) / 200
    return shares


def portfolio() -> Any:
    """A portfolio's value at risk, from `multivariate_normal`"""
    returns = np.random.multivariate_normal(np.zeros(8), 0.3 + 0.7 * np.eye(8), 20_000)
    return np.quantile(returns.mean(axis=1), 0.01)


def power_study() -> Any:
    """The power of a t test, from `scipy.stats` with a seed"""
    samples = stats.t.rvs(5, loc=0.3, size=(2000, 30), random_state=1)
    return np.mean(samples.mean(axis=1) > 2.05 * samples.std(axis=1, ddof=1) / np.sqrt(30))


def scipys_bootstrap() -> Any:
    """`scipy.stats.bootstrap` of a mean"""
    return stats.bootstrap((np.linspace(0, 1, 200),), np.mean, n_resamples=999, rng=1).standard_error


PROGRAMS = (
    asian_option,
    permutation_test,
    predictive_counts,
    thompson_sampling,
    weather_chain,
    darts,
    genetic_drift,
    portfolio,
    power_study,
    scipys_bootstrap,
)
DISTRIBUTIONS = {
    "expon": (0, 2),
    "gamma": (2,),
    "beta": (3, 7),
    "t": (8,),
    "chi2": (3,),
    "weibull_min": (2,),
    "binom": (12, 0.4),
    "poisson": (25,),
    "nbinom": (3, 0.5),
    "hypergeom": (52, 13, 5),
    "randint": (0, 100),
}


def _patched(program: Program) -> Any:
    with mcx.patch():
        return program()


def _seeded(program: Program) -> Any:
    np.random.seed(1)
    return program()


def _ratios(theirs: Program, ours: Program) -> list[float]:
    """Return how many times faster ours is at each level, after checking that the two agree."""
    if not np.array_equal(_seeded(theirs), _seeded(ours)):
        raise AssertionError(f"{theirs} gives other numbers with mcx")
    their_time, *our_times = nanoseconds([theirs, *(at_level(level, ours) for level in LEVELS)], 1, 2)
    return [their_time / each for each in our_times]


def _table(heading: str, ratios: dict[str, list[float]]) -> str:
    means = [geometric_mean(column) for column in zip(*ratios.values(), strict=True)]
    rows = ratios | {f"all {len(ratios)}, geometric mean": means}
    header = [heading, *(LEVEL_NAMES[level] for level in LEVELS)]
    return table(header, [[label, *map(times, row)] for label, row in rows.items()])


def run() -> str:
    programs = {str(program.__doc__): _ratios(program, partial(_patched, program)) for program in PROGRAMS}
    distributions = {}
    for name, parameters in DISTRIBUTIONS.items():
        draw = partial(getattr(stats, name)(*parameters).rvs, 100_000)
        calls = (partial(draw, random_state=library.default_rng(1)) for library in (np.random, mcx))
        distributions[f"`{name}({', '.join(map(str, parameters))})`"] = _ratios(*calls)
    return _table("Program", programs) + "\n" + _table("`scipy.stats`", distributions) + setting("scipy")
