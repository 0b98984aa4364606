"""Calls that programs often make on a generator. Most draw N values."""

import ast
from collections.abc import Callable
from typing import Any

import numpy as np

Draw = Callable[[Any], Any]
N = 100_000


def _spelt(label: str) -> Draw:
    """Return the call that a label such as "beta(2, 5)" spells, for N values."""
    method, _, rest = label.partition("(")
    arguments = ast.literal_eval(f"[{rest.removesuffix(')')}]")
    return lambda g: getattr(g, method)(*arguments, size=N)


def _sized(*labels: str) -> dict[str, Draw]:
    return {label: _spelt(label) for label in labels}


def generator_calls() -> dict[str, Draw]:
    setup = np.random.default_rng(0)
    rates = setup.uniform(0.5, 50, N)
    counts = setup.integers(1, 100, N)
    chances = setup.uniform(0.01, 0.99, N)
    weights = setup.dirichlet(np.ones(1000))
    rows = setup.normal(size=(N // 100, 100))
    covariance = 0.5 + 0.5 * np.eye(10)
    return {
        **_sized("random", "uniform(-1, 1)", "integers(0, 1000)", "standard_normal", "normal(5, 2)"),
        "normal(array, 2)": lambda g: g.normal(rates, 2),
        **_sized("exponential(2)", "lognormal(0, 0.5)", "gamma(2.5)", "gamma(0.5)", "beta(2, 5)"),
        **_sized("beta(0.5, 0.5)", "chisquare(5)", "standard_t(5)", "f(5, 10)", "standard_cauchy"),
        **_sized("laplace", "logistic", "gumbel", "weibull(1.5)", "pareto(3)", "rayleigh"),
        **_sized("triangular(0, 1, 3)", "wald(1, 2)", "vonmises(0, 2)", "poisson(4)", "poisson(100)"),
        "poisson(array)": lambda g: g.poisson(rates),
        **_sized("binomial(1, 0.3)", "binomial(20, 0.3)", "binomial(1000, 0.4)"),
        "binomial(array, array)": lambda g: g.binomial(counts, chances),
        **_sized("geometric(0.1)", "negative_binomial(5, 0.3)", "hypergeometric(50, 100, 20)", "zipf(2)"),
        "dirichlet, 10 parts": lambda g: g.dirichlet([2.0] * 10, N // 10),
        "multinomial, 10 parts": lambda g: g.multinomial(100, [0.1] * 10, N // 10),
        "multivariate_normal, 10 parts": lambda g: g.multivariate_normal(np.zeros(10), covariance, N // 10),
        "permutation": lambda g: g.permutation(N),
        "permuted, rows of 100": lambda g: g.permuted(rows, axis=1),
        "choice(array)": lambda g: g.choice(rates, N),
        "choice, 1000 weights": lambda g: g.choice(1000, N, p=weights),
        "choice, no replacement": lambda g: g.choice(10 * N, N // 10, replace=False),
        "normal, one at a time": lambda g: [g.normal() for _ in range(1000)],
        "poisson(4), one at a time": lambda g: [g.poisson(4) for _ in range(1000)],
    }


def legacy_calls() -> dict[str, Draw]:
    weights = np.random.default_rng(0).dirichlet(np.ones(1000))
    return {
        "rand": lambda g: g.rand(N),
        "randn": lambda g: g.randn(N),
        **_sized("uniform(-1, 1)", "normal(5, 2)", "randint(0, 1000)", "binomial(20, 0.3)", "poisson(100)"),
        **_sized("gamma(2.5)", "gamma(0.5)", "beta(2, 5)", "standard_t(5)"),
        "multivariate_normal, 10 parts": lambda g: g.multivariate_normal(np.zeros(10), 0.5 + np.eye(10), N // 10),
        "permutation": lambda g: g.permutation(N),
        "choice": lambda g: g.choice(N, N),
        "choice, 1000 weights": lambda g: g.choice(1000, N, p=weights),
    }
