"""The calls by which `_selfcheck` compares each method with NumPy's.

The sizes and parameters are chosen only to reach the branches of the fast paths, and the differences that `_releases`
lists. Odd sizes leave a remainder after the last whole vector.

Each method also has a call at the far end of its fast path's range. A formula that NumPy rearranges, to keep more of
its digits, changes the numbers there first, and elsewhere too seldom to be seen.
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
# The largest count or Poisson mean that a fast path takes. There, a Poisson probability that kept all its digits would
# change about one value in 600.
_TOP = 2**40
_FULL_URN = (10**9 - 1,) * 3
_HUGE = 1e15  # of a real parameter that has no limit: 1 can only just be added to it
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
    **_calls("gamma", (0.3, 1.3), (1.0, 1.3), (1.7, 1.3), (_SPREAD, 1.3), (1e-3, 1.3), (_HUGE, 1.3)),
    **_calls("beta", (0.3, 1.0), (0.3, 1.7), (2.2, 5.1), (_SPREAD, 0.7), (1e-3, 1e-3), (_HUGE, _HUGE)),
    **_calls("chisquare", (0.7,), (2.0,), (5.3,), (_SPREAD,), (_HUGE,)),
    **_calls("f", (0.7, 5.3), (_SPREAD, 2.0), (_HUGE, _HUGE)),
    **_calls("noncentral_chisquare", (5.3, 0.0), (_SPREAD, 1.7), (0.7, 33.3), (0.7, _TOP), size=_N),
    **_calls("noncentral_f", (5.3, 0.7, 0.0), (_SPREAD, 5.3, 1.7), (0.7, 5.3, _TOP), size=_N),
    **_calls("standard_t", (5.3,), (_SPREAD,), (_HUGE,)),
    **_calls("weibull", (1.7,), (_SPREAD,), (_HUGE,)),
    **_calls("negative_binomial", (5.3, 0.3), (_SPREAD, _CHANCES), (0.99 * _TOP, 0.5), size=_N),
    **_calls("poisson", (0.0,), (3.3,), (10.0,), (777.7,), (_COUNTS / 9,), (_TOP,), size=_N),
    **_calls("binomial", _STIRLING, _LOG1P, (0, 0.3), (20, 0.7), (100, 0.3), (_COUNTS, _CHANCES), (_TOP, 0.3), size=_N),
    "shuffle": _shuffled,
}

_GENERATOR: dict[str, Calls] = {
    "random": lambda g: [g.random(301, dtype) for dtype in _FLOATS],
    "standard_normal": lambda g: [g.standard_normal(_N, dtype) for dtype in _FLOATS],
    "standard_exponential": lambda g: [
        g.standard_exponential(n, dtype, method) for dtype in _FLOATS for n, method in ((_N, "zig"), (301, "inv"))
    ],
    "standard_gamma": lambda g: (
        [g.standard_gamma(shape, 1000, dtype) for shape in (0.0, 0.3, 1.0, 1.7, _HUGE) for dtype in _FLOATS]
        + [g.standard_gamma(_SPREAD)]
    ),
    **_calls("pareto", (1.7,), (_SPREAD,), (_HUGE,)),
    **_calls("power", (1.7,), (_SPREAD,), (_HUGE,)),
    **_calls("rayleigh", (1.7,), (_SPREAD,)),
    **_calls("standard_cauchy", ()),
    **_calls("vonmises", (0.3, 1e-9), (0.3, 1e-6), (3.14, 1e7), (-7.7, _SPREAD), (0.3, _HUGE)),
    **_calls("wald", (0.3, 1.7), (_SPREAD, 0.3), (_HUGE, 1.7), (1.7, _HUGE)),
    **_calls("geometric", (0.1,), (0.4,), (_CHANCES,), (1e-19,)),
    **_calls("hypergeometric", (50, 99, 9), (50, 99, 10), (999, 500, 1400), (_COUNTS, 70, np.arange(61)), _FULL_URN),
    **_calls("logseries", (0.9,), (_CHANCES,), (1 - 1e-15,)),
    **_calls("zipf", (1.05,), (2.0,), (1 + _SPREAD,), (1.001,), (1000.0,)),
    "dirichlet": lambda g: [g.dirichlet(alpha, 11) for alpha in (_SPREAD, [0.3] * 7, [0.0, 0.1], [1.7] * 7)],
    "multinomial": lambda g: [
        *[g.multinomial(n, [p, 1 - p], _N) for n, p in (_STIRLING, _LOG1P, (_TOP, 0.3))],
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
    **_calls("standard_gamma", (0.0,), (0.3,), (1.0,), (1.7,), (_SPREAD,), (_HUGE,)),
    "dirichlet": lambda g: [g.dirichlet(alpha, 11) for alpha in (_SPREAD, [0.3] * 7, [1.7] * 7)],
    "multivariate_normal": lambda g: [g.multivariate_normal(_SPREAD[:3], _COVARIANCE, size) for size in (None, 61)],
    "randint": lambda g: (
        [g.randint(5, high, 301, dtype) for high, dtype in _INTEGERS] + [g.randint(2, size=77, dtype=bool)]
    ),
    "choice": lambda g: [g.choice(_SPREAD, 301), g.choice(61, 301, p=_WEIGHTS)],
}

SAMPLE_CALLS = _SHARED | _GENERATOR | {LEGACY_PREFIX + name: calls for name, calls in (_SHARED | _RANDOM_STATE).items()}
