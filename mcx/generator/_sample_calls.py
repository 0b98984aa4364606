"""The calls by which `_selfcheck` compares each method with NumPy's.

The sizes and parameters are chosen only to reach the branches of the fast paths, and the differences that `_releases`
lists. Odd sizes leave a remainder after the last whole vector.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

Calls = Callable[[Any], list[Any]]  # makes some calls on a generator, and returns their results

LEGACY_PREFIX = "RandomState."

_N = 10_000  # reaches every layer of a ziggurat, and its tail
_SPREAD = np.linspace(0.25, 4, 61)  # an array of parameters; as gamma shapes, they lie on both sides of 1
_WEIGHTS = _SPREAD / _SPREAD.sum()
_CHANCES = np.linspace(0.01, 0.99, 61)
_COUNTS = np.arange(61) ** 2
_COVARIANCE = 0.4 + np.diag([0.3, 1.1, 2.5])
# Binomials on which NumPy's releases differ. The first must come first: it was found by a search, as one whose first 61
# values from the self-check's seed depend on the Stirling series. In the second, 1 - p rounds as badly as it can,
# which changes about one value in a thousand.
_STIRLING = (629, 0.5)
_LOG1P = (2**40, 225_000.49 * 2.0**-53)
_FLOATS = (np.float64, np.float32)
# Upper bounds and types that take 32, 64, 16 and 8 random bits a value. The large bounds reject often.
_INTEGERS = ((1000, np.int64), (3 * 10**9, np.uint32), (3 * 2**61, np.int64), (1000, np.int16), (99, np.uint8))


def _calls(method: str, *cases: tuple[Any, ...], size: int = 601) -> dict[str, Calls]:
    """Return an entry that calls a method with each tuple of parameters, for about `size` values."""

    def make_calls(generator: Any) -> list[Any]:
        draw = getattr(generator, method)
        return [draw(*case, size=(size // 61, 61) if any(map(np.ndim, case)) else size) for case in cases]

    return {method: make_calls}


def _shuffled(generator: Any) -> list[Any]:
    all_items = [np.arange(301), np.arange(60).reshape(20, 3), list(range(61))]
    for items in all_items:
        generator.shuffle(items)
    return all_items


# Methods that both classes have, under the same name and arguments.
_SHARED: dict[str, Calls] = {
    **_calls("uniform", (0.3, 1.7), (0.1, _SPREAD)),
    **_calls("normal", (0.3, 1.7), (0.3, _SPREAD), size=_N + 1),
    **_calls("lognormal", (0.3, 1.7), (0.3, _SPREAD), size=_N + 1),
    **_calls("exponential", (1.7,), (_SPREAD,), size=_N),
    **_calls("gumbel", (0.3, 1.7), (0.3, _SPREAD)),
    **_calls("laplace", (0.3, 1.7), (0.3, _SPREAD)),
    **_calls("logistic", (0.3, 1.7), (0.3, _SPREAD)),
    **_calls("triangular", (0.1, 0.4, 1.7), (0.1, _SPREAD, 4.3)),
    **_calls("gamma", (0.3, 1.3), (1.0, 1.3), (1.7, 1.3), (_SPREAD, 1.3)),
    **_calls("beta", (0.3, 1.0), (0.3, 1.7), (2.2, 5.1), (_SPREAD, 0.7)),
    **_calls("chisquare", (0.7,), (2.0,), (5.3,), (_SPREAD,)),
    **_calls("f", (0.7, 5.3), (_SPREAD, 2.0)),
    **_calls("noncentral_chisquare", (5.3, 0.0), (_SPREAD, 1.7), (0.7, 33.3)),
    **_calls("noncentral_f", (5.3, 0.7, 0.0), (_SPREAD, 5.3, 1.7)),
    **_calls("standard_t", (5.3,), (_SPREAD,)),
    **_calls("weibull", (1.7,), (_SPREAD,)),
    **_calls("negative_binomial", (5.3, 0.3), (_SPREAD, _CHANCES)),
    **_calls("poisson", (0.0,), (3.3,), (10.0,), (777.7,), (_COUNTS / 9,)),
    **_calls("binomial", _STIRLING, _LOG1P, (0, 0.3), (20, 0.7), (100, 0.3), (_COUNTS, _CHANCES), size=_N),
    "shuffle": _shuffled,
}

_GENERATOR: dict[str, Calls] = {
    "random": lambda g: [g.random(301, dtype) for dtype in _FLOATS],
    "standard_normal": lambda g: [g.standard_normal(_N, dtype) for dtype in _FLOATS],
    "standard_exponential": lambda g: [
        g.standard_exponential(n, dtype, method) for dtype in _FLOATS for n, method in ((_N, "zig"), (301, "inv"))
    ],
    "standard_gamma": lambda g: (
        [g.standard_gamma(shape, 1000, dtype) for shape in (0.0, 0.3, 1.0, 1.7) for dtype in _FLOATS]
        + [g.standard_gamma(_SPREAD)]
    ),
    **_calls("pareto", (1.7,), (_SPREAD,)),
    **_calls("power", (1.7,), (_SPREAD,)),
    **_calls("rayleigh", (1.7,), (_SPREAD,)),
    **_calls("standard_cauchy", ()),
    **_calls("vonmises", (0.3, 1e-9), (0.3, 1e-6), (3.14, 1e7), (-7.7, _SPREAD)),
    **_calls("wald", (0.3, 1.7), (_SPREAD, 0.3)),
    **_calls("geometric", (0.1,), (0.4,), (_CHANCES,)),
    **_calls("hypergeometric", (50, 99, 9), (50, 99, 10), (999, 500, 1400), (_COUNTS, 70, np.arange(61))),
    **_calls("logseries", (0.9,), (_CHANCES,)),
    **_calls("zipf", (1.05,), (2.0,), (1 + _SPREAD,)),
    "dirichlet": lambda g: [g.dirichlet(alpha, 11) for alpha in (_SPREAD, [0.3] * 7, [0.0, 0.1], [1.7] * 7)],
    "multinomial": lambda g: [
        *[g.multinomial(n, [p, 1 - p], _N) for n, p in (_STIRLING, _LOG1P)],
        g.multinomial(5000, _WEIGHTS, 11),
        g.multinomial(_COUNTS, [0.7, 0.0, 0.3, 0.0]),
    ],
    "multivariate_hypergeometric": lambda g: [g.multivariate_hypergeometric(_COUNTS[:9], n, 61) for n in (7, 99, 150)],
    "multivariate_normal": lambda g: [
        g.multivariate_normal(_SPREAD[:3], _COVARIANCE, 61, method=method) for method in ("svd", "eigh", "cholesky")
    ],
    "integers": lambda g: (
        [g.integers(5, high, 301, dtype) for high, dtype in _INTEGERS]
        + [g.integers(2, size=77, dtype=bool), g.integers(-3, np.arange(61) ** 5)]
    ),
    "bytes": lambda g: [np.frombuffer(g.bytes(1001), np.uint8)],
    "choice": lambda g: (
        [g.choice(_SPREAD, 301), g.choice(61, 301, p=_WEIGHTS), g.choice(10_000, 600, replace=False)]
        # On both sides of the sizes at which NumPy changes its method.
        + [g.choice(10_001, n, replace=False, shuffle=n < 500) for n in (200, 201, 500, 501)]
    ),
    "permuted": lambda g: [g.permuted(np.arange(420).reshape(4, 35, 3), axis=axis) for axis in range(3)],
}

_RANDOM_STATE: dict[str, Calls] = {
    **_calls("random_sample", ()),
    **_calls("standard_normal", (), (), ()),
    **_calls("standard_exponential", ()),
    **_calls("standard_gamma", (0.0,), (0.3,), (1.0,), (1.7,), (_SPREAD,)),
    "dirichlet": lambda g: [g.dirichlet(alpha, 11) for alpha in (_SPREAD, [0.3] * 7, [1.7] * 7)],
    "multivariate_normal": lambda g: [g.multivariate_normal(_SPREAD[:3], _COVARIANCE, size) for size in (None, 61)],
    "randint": lambda g: (
        [g.randint(5, high, 301, dtype) for high, dtype in _INTEGERS] + [g.randint(2, size=77, dtype=bool)]
    ),
    "choice": lambda g: [g.choice(_SPREAD, 301), g.choice(61, 301, p=_WEIGHTS)],
}

SAMPLE_CALLS = _SHARED | _GENERATOR | {LEGACY_PREFIX + name: calls for name, calls in (_SHARED | _RANDOM_STATE).items()}
