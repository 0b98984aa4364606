"""The derivatives of NumPy's ufuncs, for the propagation of errors."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

# For each argument, the partial derivative as a function of all the arguments and then the result.
PARTIALS: dict[np.ufunc, tuple[Callable[..., Any], ...]] = {
    np.add: (lambda x, y, f: 1, lambda x, y, f: 1),
    np.subtract: (lambda x, y, f: 1, lambda x, y, f: -1),
    np.multiply: (lambda x, y, f: y, lambda x, y, f: x),
    np.divide: (lambda x, y, f: 1 / y, lambda x, y, f: -(x / y) * (1 / y)),
    np.power: (
        lambda x, y, f: np.where(y == 0, 0, y * x ** (y - 1)),
        lambda x, y, f: np.where(f == 0, 0, f * np.log(x)),
    ),
    np.positive: (lambda x, f: 1,),
    np.negative: (lambda x, f: -1,),
    np.absolute: (lambda x, f: np.where(x == 0, 1, np.conj(x) / f),),  # of which a complex shift keeps the real part
    np.square: (lambda x, f: 2 * x,),
    np.sqrt: (lambda x, f: 0.5 / f,),
    np.reciprocal: (lambda x, f: -f * f,),
    np.exp: (lambda x, f: f,),
    np.expm1: (lambda x, f: np.exp(x),),
    np.log: (lambda x, f: 1 / x,),
    np.log1p: (lambda x, f: 1 / (1 + x),),
    np.log2: (lambda x, f: 1 / x / np.log(2),),
    np.log10: (lambda x, f: 1 / x / np.log(10),),
    np.sin: (lambda x, f: np.cos(x),),
    np.cos: (lambda x, f: -np.sin(x),),
    np.tan: (lambda x, f: 1 + f * f,),
    np.arctan2: (
        lambda y, x, f: x / np.hypot(x, y) / np.hypot(x, y),
        lambda y, x, f: -y / np.hypot(x, y) / np.hypot(x, y),
    ),
    np.hypot: (lambda x, y, f: x / f, lambda x, y, f: y / f),
}

# These are level between their steps, where a first-order error would be a false 0.
STEPPED = (np.floor, np.ceil, np.trunc, np.rint, np.sign, np.floor_divide, np.heaviside)

# Any other is differenced, over a step that is small beside the error and large beside the rounding.
STEP_IN_ERRORS = 1e-4
MIN_RELATIVE_STEP = 1e-8

# The second-order term over the first, at one error from the value, past which the first alone misleads. For 1 / x it
# is the relative error of x.
MAX_CURVATURE = 0.5
ROUNDING = 1e-14  # of a result


def partial_derivative(ufunc: np.ufunc, arguments: Sequence[Any], result: Any, k: int, error: Any) -> Any:
    """Return the derivative by argument k, which has this error."""
    if ufunc in PARTIALS:
        return PARTIALS[ufunc][k](*arguments, result)
    step = np.fmax(STEP_IN_ERRORS * error, MIN_RELATIVE_STEP * np.abs(arguments[k]))
    below, above = _either_side(ufunc, arguments, k, step)
    return (above - below) / (2 * step)


def is_far_from_linear(ufunc: np.ufunc, arguments: Sequence[Any], result: Any, k: int, error: Any) -> bool:
    """Return whether the function bends, or ends, within one error of argument k."""
    if ufunc in (np.add, np.subtract, np.multiply) or np.iscomplexobj(arguments[k]):
        return False
    below, above = _either_side(ufunc, arguments, k, error)
    is_linear = np.abs(above - 2 * result + below) <= MAX_CURVATURE * np.abs(above - below) + ROUNDING * np.abs(result)
    return bool(np.any(~is_linear & np.isfinite(error) & np.isfinite(result)))


def _either_side(ufunc: np.ufunc, arguments: Sequence[Any], k: int, step: Any) -> list[Any]:
    return [ufunc(*arguments[:k], arguments[k] + sign * step, *arguments[k + 1 :]) for sign in (-1, 1)]
