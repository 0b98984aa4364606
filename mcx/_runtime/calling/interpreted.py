"""Python functions, of one point or of a batch."""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcx._arguments import Floats, Values, number_array, real_array
from mcx._runtime.buffers import aligned
from mcx._runtime.calling.failures import Failures
from mcx._runtime.calling.form import ResultError, Returned, joined, note_point, quoted, unsquare_size
from mcx._runtime.calling.tracing import Traced
from mcx._runtime.calling.traits import Traits
from mcx._runtime.sharing.workers import check_cancelled
from mcx.stats._binning import Quantities, split_quantities

# Both are choices.
CONSTANT_CHECKS = 2048  # points at which a bare number is checked one by one, before the function counts as constant
MAX_CHAIN_ROWS = 1024  # in one call, which bounds the memory of a density that makes a row of data for each point

POINTWISE_HINT = "If it is written for one point at a time, pass vectorized=False"
_AXIS_HINT = "A sum over the coordinates or the data needs axis=1"
_COLUMNS_HINT = "For several outputs, return np.column_stack([a, b])"


@dataclass(eq=False)
class _Interpreted:
    """The fields are as `UserFunction` has them. Only a density of chains has a `width`: its number of outputs."""

    f: Callable[..., Any]
    name: str
    args: tuple[Any, ...]
    scalar: bool
    real: bool
    traits: Traits
    width: int | None

    def _checked(self, result: Any) -> Values:
        if not self.traits.is_settled:
            self.traits.note_type(result)
        is_pair = self.width == 1 and isinstance(result, tuple | list) and len(result) == 2
        if is_pair and np.shape(result[0]) != np.shape(result[1]):
            raise ResultError(f"{self.name} returned two things; if the second is its gradient, pass gradient=True")
        return (real_array if self.real else number_array)(f"the result of {self.name}", result)

    def _of_width(self, values: Values) -> Values:
        """Return a density's values with shape (n, width), and any other function's as they are."""
        if self.width is None:
            return values
        if values.size != len(values) * self.width:
            hint = f". {POINTWISE_HINT}" if isinstance(self, Vectorized) else ""
            raise ResultError(f"{self.name} must return one number for each point, not shape {values.shape[1:]}{hint}")
        return values.reshape(-1, self.width)


class Pointwise(_Interpreted):
    """Calls the function once for each point."""

    def parts(self, points: Floats, failures: Failures) -> Iterator[Returned]:
        results: list[Any] = []
        quantities = []
        first_exception = ""
        try:
            for i, point in enumerate(points[0].tolist() if self.scalar else points.T.copy()):
                check_cancelled()
                try:
                    result = self.f(point, *self.args)
                except Exception as error:
                    if isinstance(error, ResultError) or not failures.forgives(error):
                        note_point(error, self.name, points[:, i])
                        raise
                    first_exception = first_exception or quoted(error)
                    results.append(None)
                    continue
                if type(result) is tuple:
                    result, own = split_quantities(result)
                    quantities.append(Quantities.of_one(i, own))
                # Copy an array, since the function may fill the same one at its next call.
                results.append(result if isinstance(result, float) else np.array(self._checked(result)))
        except BaseException:
            if results:
                yield Returned(self._stacked(results), quantities, first_exception)
            raise
        yield Returned(self._stacked(results), quantities, first_exception)

    def bare(self, x: Floats) -> Any:
        f = self.f
        args = self.args
        results: list[Any] = []
        try:
            for point in x.tolist() if self.scalar else x:
                results.append(f(point, *args))
        except Exception as error:
            note_point(error, self.name, x[len(results)])
            raise
        return results

    def _stacked(self, results: list[Any]) -> Values:
        """Return the results as one array, with NaN in place of each None."""
        usual_shape = () if self.width is None else (self.width,)
        if any(each is None or (isinstance(each, float) and each != each) for each in results):
            # A function of several outputs may say that it failed by a single NaN.
            results = [None if np.shape(each) == () and each != each else each for each in results]
        blank = np.full(next((np.shape(each) for each in results if each is not None), usual_shape), np.nan)
        values = number_array(f"the result of {self.name}", [blank if each is None else each for each in results])
        if values.ndim > 2 and self.width is None:
            raise ResultError(f"{self.name} must return a number or a 1-D array, not shape {values.shape[1:]}")
        return self._of_width(values)


class Vectorized(_Interpreted):
    """Calls the function once for each batch, and catches one that was written for a single point.

    An integrator's batches are long, so they are column-major, and a square one is cut in two, which wastes no point.
    Chains make a call at every step, so theirs are row-major, and a square one repeats a point, which wastes no call.
    """

    # A bare number that the function returned, and at how many points it was checked. Threads replace the pair at once.
    _last_constant = (0j, 0)
    _has_taken_a_batch = False

    def __call__(self, points: Floats, failures: Failures) -> Returned:
        d, n = points.shape
        if self.width is not None and n > MAX_CHAIN_ROWS:
            return self._in_parts(points, range(MAX_CHAIN_ROWS, n, MAX_CHAIN_ROWS), failures)
        size = self.size_for(n, d)
        if size > n > 1 and self.width is None:
            return self._in_parts(points, [1], failures)
        batch = points if size == n else points[:, np.arange(size) % n]
        try:
            result, quantities = split_quantities(self.f(self._as_argument(batch), *self.args))
        except Exception as error:
            if isinstance(error, ResultError) or not failures.forgives(error, is_of_batch=True):
                self._advise(error, batch)
                raise
            if n > 1:
                return self._in_parts(points, [n - n // 2], failures)
            return Returned(np.full((1, self.width) if self.width else 1, np.nan), (), quoted(error))
        values = self._for_each_point(result, batch)
        return Returned(self._of_width(values)[:n], [Quantities(quantities, 0, n, size)])

    def parts(self, points: Floats, failures: Failures) -> Iterator[Returned]:
        yield self(points, failures)

    def bare(self, x: Floats) -> Any:
        return self.f(x, *self.args)

    def size_for(self, n: int, d: int) -> int:
        """Return how many rows to give it for n points. Until it has shown that it takes a batch, one is too few."""
        if self.width is not None:
            return unsquare_size(n if self._has_taken_a_batch else max(n, 2), [d])
        return n if self.scalar and self._has_taken_a_batch else unsquare_size(n, [d])

    def reads_its_argument(self, points: Floats) -> bool:
        """Return whether the result is seen to be computed from the coordinates."""
        d, n = points.shape
        x = self._as_argument(points[:, np.arange(self.size_for(n, d)) % n])
        try:
            with np.errstate(all="ignore"):
                return isinstance(self._values(x.view(Traced)), Traced)
        except Exception:  # it takes only a plain array
            return False

    def _in_parts(self, points: Floats, cuts: Any, failures: Failures) -> Returned:
        return joined([self(part, failures).copied() for part in np.split(points, cuts, axis=1)])

    def _values(self, x: Any) -> Any:
        return split_quantities(self.f(x, *self.args))[0]

    def _as_argument(self, points: Floats) -> Floats:
        """Return a copy with a row for each point, which the function may change or keep."""
        if self.width is not None:
            return points[0].copy() if self.scalar else points.T.copy()
        copy = aligned(*points.shape)
        copy[...] = points
        return copy[0] if self.scalar else copy.T

    def _shape(self, points: Floats) -> tuple[int, ...]:
        return points.shape[1:] if self.scalar else points.shape[::-1]

    def _for_each_point(self, result: Any, points: Floats) -> Values:
        """Return the result with a row for each point."""
        n = points.shape[1]
        values = self._checked(result)
        if n == 1 and self._has_taken_a_batch and values.shape[:1] != (1,):  # it squeezed out the axis of points
            return values[None]
        if values.ndim == 0 and self._is_constant(points, values):
            return np.full(n, values)
        if values.ndim not in (1, 2) or len(values) != n:
            returned = f"shape {values.shape}" if values.ndim else "one number that depends on the batch"
            hint = POINTWISE_HINT if values.ndim else f"{_AXIS_HINT}. {POINTWISE_HINT}"
            if isinstance(result, tuple | list) and values.shape[1:] == (n,):
                hint = _COLUMNS_HINT
            wanted = f"({n},) or ({n}, k)" if self.width is None else f"({n},)"
            raise ResultError(
                f"{self.name} was given a batch of shape {self._shape(points)} and must return shape {wanted}, "
                f"but returned {returned}. {hint}"
            )
        self._has_taken_a_batch |= n > 1
        return values

    def _advise(self, error: Exception, points: Floats) -> None:
        """Raise a clearer error in place of this one, or add a note to it, if the likely mistake can be told."""
        if isinstance(error, ResultError):
            return
        d, n = points.shape
        if advice := _arguments_advice(self.f, len(self.args), d):
            raise TypeError(f"{self.name} {advice}") from error
        if self._is_pointwise(points[:, :1], copies=min(n, d + 1)):  # few, and never d
            message = f"{self.name} failed on a batch of shape {self._shape(points)}: {error}. {POINTWISE_HINT}"
            raise TypeError(message) from error
        if hint := _hint_for(error, self.scalar):
            error.add_note(f"{self.name} was given a batch of shape {self._shape(points)}. {hint}.")

    def _works_on(self, x: Any) -> bool:
        try:
            self._values(x)
        except Exception:
            return False
        return True

    def _is_pointwise(self, column: Floats, copies: int) -> bool:
        """Return whether the function works on this point, and fails on a batch of copies of it."""
        point = self._as_argument(column)[0]
        batch = self._as_argument(np.repeat(column, copies, axis=1))
        return self._works_on(point) and not self._works_on(batch)

    def _is_constant(self, points: Floats, value: Floats) -> bool:
        """Return whether it gives `value` at each point alone too. If not, it reduced the batch by mistake."""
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
                alone = complex(self._values(x[i : i + 1]))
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
