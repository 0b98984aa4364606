"""Quicker ways to the numbers of Numba's distributions, for our type of engine.

Numba builds its methods from a few functions, so replacing those speeds up the rest, such as `beta` and `lognormal`.
The usual case of each is written here, to be inlined. The rare ones go to `generator/_draws.pyx`, or back to Numba.
Where Numba departs from NumPy, these follow Numba.
"""

import math
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba.core import types
from numba.extending import register_jitable
from numba.np.random import distributions
from numba.np.random.generator_core import next_double, next_uint64

from mcx._numba.generator_type import EngineType, as_numbas
from mcx._numba.native import bitgen_of, c_function, likely
from mcx._numba.steps import inline, replaces
from mcx.generator import _draws
from mcx.generator._draws import EXPONENTIAL_LAYERS, MAX_COUNT, NORMAL_LAYERS
from mcx.generator._selfcheck import numpy_fuses

_finish_normal = c_function(_draws, "finish_normal", types.float64(types.voidptr, types.uint64))
_finish_exponential = c_function(_draws, "finish_exponential", types.float64(types.voidptr, types.uint64))
_log_gamma = c_function(_draws, "log_gamma", types.float64(types.float64))
_c_binomial = c_function(_draws, "numbas_binomial", types.int64(types.voidptr, types.int64, types.float64))
_c_inversion = c_function(_draws, "numbas_inversion", types.int64(types.int64, types.float64, types.float64))

# Numba computes with narrower numbers in their own precision, so those are left to it.
REAL = (types.float64, types.int64)
WHOLE = (types.int64,)

# As in `generator/_distributions/`, where the reasons are.
MIN_PTRS_MEAN = 10
MAX_INVERSION_MEAN = 30
STEP_MARGIN = 1e-10
RECIPROCALS = 1 / np.arange(1.0, 97)


def _for_our_engines(numbas: Callable[..., Any], *parameters: tuple[Any, ...]) -> Callable[[Any], None]:
    """Return a decorator that puts a function in the place of Numba's, if each parameter has one of these types."""

    def decorate(ours: Callable[..., Any]) -> None:
        @replaces(numbas)
        def choose(engine: Any, *given: Any) -> Any:
            are_known = all(types.unliteral(kind) in known for kind, known in zip(given, parameters, strict=True))
            return ours if isinstance(engine, EngineType) and are_known else None

    return decorate


def _copy_of(function: Any, **replaced: Any) -> Any:
    """Return a new function with the same code, in which some global names may stand for other things."""
    return FunctionType(function.__code__, function.__globals__ | replaced, None, function.__defaults__)


@_for_our_engines(distributions.random_standard_normal)
def _standard_normal(engine: Any) -> Any:
    """The sign is in the table. Numba branches on it, which mispredicts half the time."""
    word = next_uint64(engine)
    layer = NORMAL_LAYERS[word & np.uint64(511)]
    mantissa = np.int64((word << 3) >> 12)
    if likely(mantissa < layer.limit):
        return mantissa * layer.step
    return _finish_normal(bitgen_of(engine), word)


@_for_our_engines(distributions.random_standard_exponential)
def _standard_exponential(engine: Any) -> Any:
    word = next_uint64(engine)
    layer = EXPONENTIAL_LAYERS[(word >> 3) & np.uint64(255)]
    mantissa = np.int64(word >> 11)
    if likely(mantissa < layer.limit):
        return mantissa * layer.step
    return _finish_exponential(bitgen_of(engine), word)


_any_gamma = inline(_copy_of(distributions.random_standard_gamma))  # Numba's, on our engine and exponentials


@_for_our_engines(distributions.random_standard_gamma, REAL)
def _standard_gamma(engine: Any, shape: Any) -> Any:
    """By Marsaglia and Tsang (2000a), as in `gamma.pxd`, whose squeeze spares more logarithms than theirs."""
    if not likely(shape > 1):
        return _any_gamma(engine, shape)
    d = shape - 1 / 3
    c = 1 / math.sqrt(9 * d)
    max_u = 1 - (1e-7 + 1e-13 * d)
    while True:
        x = distributions.random_standard_normal(engine)
        t = c * x
        v = 1 + t
        if not likely(v > 0):
            continue
        u = next_double(engine)
        cube = v * v * v
        if likely((t * t) * (t * t) * (0.75 * d) < (max_u - u) * min(v, 1.0)):
            return d * cube
        if u < 1 - 0.0331 * (x * x) * (x * x) or math.log(u) < 0.5 * x * x + d * (1 - cube + math.log(cube)):
            return d * cube


# Numba's logarithm of the gamma function allocates a list at each call. NumPy's gives the same bits, unless it fuses.
_ptrs = inline(_copy_of(distributions.random_poisson_ptrs, **({} if numpy_fuses() else {"random_loggam": _log_gamma})))


@_for_our_engines(distributions.random_poisson, REAL)
def _poisson(engine: Any, mean: Any) -> Any:
    """As in `poisson.pyx`. Since exp(-mean) >= 1 - mean, a small mean seldom needs its exponential."""
    if mean >= MIN_PTRS_MEAN:
        return _ptrs(engine, mean)
    if mean == 0:
        return 0
    product = next_double(engine)
    if product < 1 - mean - STEP_MARGIN:
        return 0
    limit = math.exp(-mean)
    count = 0
    while product > limit:
        product *= next_double(engine)
        count += 1
    return count


@inline
def _inverted_count(n: int, p: float, u: float) -> Any:
    """Return the binomial count for a uniform, or -1 if it is rejected, as `search` in `binomial.pyx` does."""
    if u < 1 - n * (p + 2.0**-53) - STEP_MARGIN:
        return 0
    q = 1 - p
    odds = p / q
    mass = math.exp(n * math.log(q))
    rest = u
    k = 0
    while rest > mass and k < len(RECIPROCALS):
        rest -= mass
        mass *= (n - k) * odds * RECIPROCALS[k]
        k += 1
    return k if likely(STEP_MARGIN <= rest <= mass - STEP_MARGIN) else _c_inversion(n, p, u)


_any_binomial = register_jitable(forceinline=False)(_copy_of(distributions.random_binomial))


@inline
def _numpys_btpe(engine: Any, n: Any, p: Any) -> Any:
    return _c_binomial(bitgen_of(engine), n, p)


# Numba's earlier releases have a BTPE that is not quite NumPy's.
_btpe = _numpys_btpe if numba.version_info.short >= (0, 67) else _any_binomial


@_for_our_engines(distributions.random_binomial, WHOLE, REAL)
def _binomial(engine: Any, n: Any, p: Any) -> Any:
    if n == 0 or p == 0:
        return 0
    if not likely(0 < n <= MAX_COUNT and 0 < p <= 1):
        return _any_binomial(as_numbas(engine), n, p)
    rarer = min(p, 1.0 - p)
    if n * rarer > MAX_INVERSION_MEAN:
        return _btpe(engine, n, p)
    count = -1
    while count < 0:
        count = _inverted_count(n, rarer, next_double(engine))
    return n - count if p > 0.5 else count
