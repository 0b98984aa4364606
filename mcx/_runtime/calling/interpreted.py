"""Callbacks that are Python functions, of one point or of a batch."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mcx._arguments import Floats, number_array, real_array
from mcx._runtime.buffers import aligned
from mcx._runtime.calling.tracing import Traced
from mcx._runtime.calling.traits import Traits
from mcx._runtime.sharing.workers import check_cancelled

# A choice: the points at which a bare number is checked one by one, before the function is taken to be constant.
CONSTANT_CHECKS = 2048

ARITHMETIC_ERRORS = (OverflowError, ZeroDivisionError)  # which Python raises where NumPy gives infinity or NaN

POINTWISE_HINT = "If it is written for one point at a time, pass vectorized=False"
_COLUMNS_HINT = "For several outputs, return np.column_stack([a, b])"


def split_quantities(result: Any) -> tuple[Any, Mapping[str, Any]]:
    """Return a function's values, and the quantities for histograms that it may have returned with them."""
    has_quantities = isinstance(result, tuple) and len(result) == 2 and isinstance(result[1], Mapping)
    return result if has_quantities else (result, {})


class _Interpreted:
    """Takes points as the columns of an array. `scalar` says that a point is a number, not an array of one."""

    def __init__(
        self, f: Callable[..., Any], name: str, args: tuple[Any, ...], scalar: bool, real: bool, traits: Traits
    ) -> None:
        self._traits = traits
        self._f = f
        self._name = name
        self._args = args
        self._scalar = scalar
        self._convert = real_array if real else number_array

    def _call(self, x: Any) -> Any:
        result = self._f(x, *self._args)
        return split_quantities(result)[0] if type(result) is tuple else result

    def _checked(self, result: Any) -> Floats:
        if not self._traits.is_settled:
            self._traits.note_type(result)
        return self._convert(f"the result of {self._name}", result)


class Pointwise(_Interpreted):
    """Calls the function once for each point."""

    def __call__(self, points: Floats) -> Floats:
        return self._stacked([self._value_at(point) for point in self._arguments(points)])

    def or_nan(self, points: Floats) -> Floats:
        """Return the values, with NaN where Python's arithmetic raises an error in place of NumPy's NaN or infinity."""
        results = []
        for point in self._arguments(points):
            try:
                results.append(self._value_at(point))
            except ARITHMETIC_ERRORS:
                results.append(None)
        shape = next((np.shape(result) for result in results if result is not None), ())
        return self._stacked([np.full(shape, np.nan) if result is None else result for result in results])

    def _arguments(self, points: Floats) -> Any:
        return points[0].tolist() if self._scalar else points.T.copy()

    def _value_at(self, point: Any) -> Any:
        check_cancelled()
        result = self._call(point)
        # Copy an array, since the function may fill the same one at its next call.
        return result if isinstance(result, float) else np.array(self._checked(result))

    def _stacked(self, results: list[Any]) -> Floats:
        values = self._checked(results)
        if values.ndim > 2:
            raise ValueError(f"{self._name} must return a number or a 1-D array, not shape {values.shape[1:]}")
        return values


class Vectorized(_Interpreted):
    """Calls the function once for each batch, and catches one that was written for a single point."""

    # A bare number that the function returned, and at how many points it was checked. Threads replace the pair at once.
    _last_constant = (0j, 0)
    _has_taken_a_batch = False

    def __call__(self, points: Floats) -> Floats:
        d, n = points.shape
        if n == d and not (self._scalar and self._has_taken_a_batch):
            # A function of one point could take a square batch, and return the right shape.
            if n == 1:
                return self(np.repeat(points, 2, axis=1))[:1]
            return np.concatenate([self(points[:, :1]), self(points[:, 1:])])
        x = self._as_argument(points)
        shape = x.shape  # now, since the function may change it
        try:
            result = self._call(x)
        except Exception as error:
            if advice := _arguments_advice(self._f, len(self._args), d):
                raise TypeError(f"{self._name} {advice}") from error
            if self._is_pointwise(points[:, :1], copies=min(n, d + 1)):  # few, and never d
                message = f"{self._name} failed on a batch of shape {shape}: {error}. {POINTWISE_HINT}"
                raise TypeError(message) from error
            if hint := _hint_for(error, self._scalar):
                error.add_note(f"{self._name} was given a batch of shape {shape}. {hint}.")
            raise
        values = self._checked(result)
        if n == 1 and self._has_taken_a_batch and values.shape[:1] != (1,):  # it squeezed out the axis of points
            return values[None]
        if values.ndim == 0 and self._is_constant(points, values):
            return np.full(n, values)
        if values.ndim not in (1, 2) or len(values) != n:
            returned = f"shape {values.shape}" if values.ndim else "one number that depends on the batch"
            is_tuple_of_outputs = isinstance(result, tuple | list) and values.shape[1:] == (n,)
            hint = _COLUMNS_HINT if is_tuple_of_outputs else POINTWISE_HINT
            raise ValueError(
                f"{self._name} was given a batch of shape {shape} and must return shape ({n},) or ({n}, k), "
                f"but returned {returned}. {hint}"
            )
        self._has_taken_a_batch |= n > 1
        return values

    def reads_its_argument(self, points: Floats) -> bool:
        """Return whether the result is seen to be computed from the coordinates."""
        if points.shape[0] == points.shape[1]:
            points = points[:, 1:]
        try:
            with np.errstate(all="ignore"):
                return isinstance(self._call(self._as_argument(points).view(Traced)), Traced)
        except Exception:  # it takes only a plain array
            return False

    def _as_argument(self, points: Floats) -> Floats:
        """Return a column-major copy with a row for each point, which the function may change or keep."""
        copy = aligned(*points.shape)
        copy[...] = points
        return copy[0] if self._scalar else copy.T

    def _works_on(self, x: Any) -> bool:
        try:
            self._call(x)
        except Exception:
            return False
        return True

    def _is_pointwise(self, column: Floats, copies: int) -> bool:
        """Return whether the function works on this point, and fails on a batch of copies of it."""
        point = self._as_argument(column)[0]
        batch = self._as_argument(np.repeat(column, copies, axis=1))
        return self._works_on(point) and not self._works_on(batch)

    def _is_constant(self, points: Floats, value: Floats) -> bool:
        """Return whether the function gives `value` at each point alone. If not, it reduced the batch by mistake."""
        x = self._as_argument(points)
        number = complex(value)
        last_number, checks = self._last_constant
        if number != last_number:
            checks = 0
        if checks >= CONSTANT_CHECKS:
            return True
        for i in range(len(x)):
            check_cancelled()
            try:
                alone = complex(self._call(x[i : i + 1]))
            except Exception:
                return False
            if alone != number and not (np.isnan(alone) and np.isnan(number)):
                return False
        self._last_constant = (number, checks + len(x))
        return True


def _hint_for(error: Exception, scalar: bool) -> str | None:
    """Return what may cure one of NumPy's errors that a function raised on a batch."""
    if isinstance(error, ValueError) and str(error).startswith("The truth value of an array"):
        return "Use np.where in place of if, and the operators & and | to combine conditions"
    if isinstance(error, IndexError) and scalar and str(error).startswith("too many indices"):
        return "With a single variable that is not in a list, each element is a point, so use x in place of x[:, 0]"
    return None


def _arguments_advice(f: Callable[..., Any], extras: int, d: int) -> str | None:
    """Return what to tell the author of a function that takes each coordinate as an argument, as `nquad`'s does."""
    try:
        parameters = inspect.signature(f).parameters.values()
    except (TypeError, ValueError):
        return None
    required = sum(each.default is each.empty and each.kind <= each.POSITIONAL_OR_KEYWORD for each in parameters)
    if d == 1 or required != d + extras:
        return None
    return (
        f"takes {required} arguments, but is given all {d} coordinates as the columns of one array; wrap it, as in "
        "lambda x: f(*x.T), or pass any extra arguments as args"
    )
