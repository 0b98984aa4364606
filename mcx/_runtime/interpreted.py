"""Callbacks that are Python functions, of one point or of a batch."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mcx._arguments import Floats, number_array, real_array
from mcx._runtime.buffers import aligned
from mcx._runtime.workers import check_cancelled

CONFIRMATIONS = 2048
_REMEDY = "If it is written for one point at a time, pass vectorized=False"
_STACK = "For several outputs, return np.column_stack([a, b])"


class _Interpreted:
    """Takes points as the columns of an array. `scalar` says that a point is a number, not an array of one."""

    def __init__(self, f: Callable[..., Any], name: str, args: tuple[Any, ...], scalar: bool, real: bool) -> None:
        self._f, self._name, self._args, self._scalar = f, name, args, scalar
        self._convert = real_array if real else number_array
        self._constant = (0j, 0)  # a bare number that the function returned, and at how many points that was confirmed

    def _as_given(self, points: Floats) -> Floats:
        """A column-major copy with a row for each point, which the function may change or keep."""
        copy = aligned(*points.shape)
        copy[...] = points
        return copy[0] if self._scalar else copy.T

    def _checked(self, result: Any) -> Floats:
        return self._convert(f"the result of {self._name}", result)


class Pointwise(_Interpreted):
    """Calls the function once for each point."""

    def __call__(self, points: Floats) -> Floats:
        results = []
        for point in points[0].tolist() if self._scalar else points.T.copy():
            check_cancelled()
            result = self._f(point, *self._args)
            results.append(result if isinstance(result, float) else np.array(self._checked(result)))
        values = self._checked(results)
        if values.ndim > 2:
            raise ValueError(f"{self._name} must return a number or a 1-D array, not shape {values.shape[1:]}")
        return values


class Vectorized(_Interpreted):
    """Calls the function once for each batch, and catches one that was written for a single point."""

    def __call__(self, points: Floats) -> Floats:
        d, n = points.shape
        if n == d:  # a function of one point could take a square batch and return the right shape
            if n == 1:
                return self(np.repeat(points, 2, axis=1))[:1]
            return np.concatenate([self(points[:, :1]), self(points[:, 1:])])
        x = self._as_given(points)
        shape = x.shape
        try:
            result = self._f(x, *self._args)
        except Exception as error:
            if self._takes_only_one(points[:, :1], min(n, d + 1)):
                raise TypeError(f"{self._name} failed on a batch of shape {shape}: {error}. {_REMEDY}") from error
            raise
        values = self._checked(result)
        if values.ndim == 0 and self._is_constant(points, values):
            return np.full(n, values)
        if values.ndim not in (1, 2) or len(values) != n:
            raise ValueError(
                f"{self._name} was given a batch of shape {shape} and must return shape ({n},) or ({n}, k), "
                f"but returned {f'shape {values.shape}' if values.ndim else 'one number that depends on the batch'}. "
                + (_STACK if isinstance(result, tuple | list) and values.shape[1:] == (n,) else _REMEDY)
            )
        return values

    def _works_on(self, x: Any) -> bool:
        try:
            self._f(x, *self._args)
        except Exception:
            return False
        return True

    def _takes_only_one(self, column: Floats, count: int) -> bool:
        """Whether the function works on this point, and fails on a batch of copies of it."""
        copies = np.repeat(column, count, axis=1)
        return self._works_on(self._as_given(column)[0]) and not self._works_on(self._as_given(copies))

    def _is_constant(self, points: Floats, value: Floats) -> bool:
        """A bare number may be a constant, or a sum over the batch by mistake. Only trying each point can tell."""
        x, number = self._as_given(points), complex(value)
        confirmed = self._constant[1] if number == self._constant[0] else 0
        if confirmed >= CONFIRMATIONS:
            return True
        for i in range(len(x)):
            check_cancelled()
            try:
                alone = complex(self._f(x[i : i + 1], *self._args))
            except Exception:
                return False
            if alone != number and not (np.isnan(alone) and np.isnan(number)):
                return False
        self._constant = (number, confirmed + len(x))
        return True
