"""Compares each fast path with the installed NumPy when it is first used.

NumPy does not promise that a method's numbers stay the same between releases, and some builds fuse multiply-adds.
A method that disagrees is left to NumPy for the rest of the process.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from mcx.engines import PCG64

_N = 10_000  # reaches every layer of a ziggurat, and its tail
_SPREAD = np.linspace(0.25, 4, 61)
_WEIGHTS = _SPREAD / _SPREAD.sum()
_FLOATS = (np.float64, np.float32)
_INTEGERS = ((1000, np.int64), (3 * 10**9, np.uint32), (3 * 2**61, np.int64), (1000, np.int16), (99, np.uint8))


def _shuffled(rng: np.random.Generator, items: Any) -> Any:
    rng.shuffle(items)
    return items


_TRIALS: dict[str, Callable[[Any], list[Any]]] = {
    "random": lambda g: [g.random(301, dtype) for dtype in _FLOATS],
    "uniform": lambda g: [g.uniform(0.3, 1.7, 301), g.uniform(0.1, _SPREAD)],
    "standard_normal": lambda g: [g.standard_normal(_N, dtype) for dtype in _FLOATS],
    "normal": lambda g: [g.normal(0.3, 1.7, _N), g.normal(0.3, _SPREAD)],
    "lognormal": lambda g: [g.lognormal(0.3, 1.7, _N), g.lognormal(0.3, _SPREAD)],
    "standard_exponential": lambda g: [
        g.standard_exponential(n, dtype, method) for dtype in _FLOATS for n, method in ((_N, "zig"), (301, "inv"))
    ],
    "exponential": lambda g: [g.exponential(1.7, _N), g.exponential(_SPREAD)],
    "standard_gamma": lambda g: (
        [g.standard_gamma(shape, 1000, dtype) for shape in (0.0, 0.3, 1.0, 1.7) for dtype in _FLOATS]
        + [g.standard_gamma(_SPREAD)]
    ),
    "gamma": lambda g: [g.gamma(shape, 1.3, 1000) for shape in (0.3, 1.0, 1.7)] + [g.gamma(_SPREAD, 1.3)],
    "integers": lambda g: (
        [g.integers(5, high, 301, dtype) for high, dtype in _INTEGERS]
        + [g.integers(2, size=77, dtype=bool), g.integers(-3, np.arange(61) ** 5)]
    ),
    "bytes": lambda g: [np.frombuffer(g.bytes(1001), np.uint8)],
    "choice": lambda g: (
        [g.choice(61, 301), g.choice(61, 301, p=_WEIGHTS), g.choice(10_000, 600, replace=False)]
        + [g.choice(10_001, n, replace=False, shuffle=n < 500) for n in (200, 201, 500, 501)]
    ),
    "shuffle": lambda g: [_shuffled(g, x) for x in (np.arange(301), np.arange(60).reshape(20, 3), list(range(61)))],
}

METHODS = tuple(_TRIALS)
verdicts: dict[str, bool] = {}


def _numpy_generator() -> np.random.Generator:
    return np.random.Generator(np.random.PCG64(1))


def agrees(method: str, generator_class: Any) -> bool:
    """Whether the fast path of `method` gives the installed NumPy's values and final state."""
    if method not in verdicts:
        ours, theirs = generator_class(PCG64(1)), _numpy_generator()
        ours._driver.unchecked = True
        pairs = zip(_TRIALS[method](ours), _TRIALS[method](theirs), strict=True)
        verdicts[method] = (
            all(np.array_equal(a, b) for a, b in pairs) and ours.bit_generator.state == theirs.bit_generator.state
        )
    return verdicts[method]
