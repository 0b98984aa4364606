"""Calls the user's log density and its gradient on a batch of points, and checks the shapes that come back."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcx._arguments import Floats, real_array
from mcx._runtime.calling.compiled import Compiled, is_compiled, picklable
from mcx._runtime.calling.interpreted import POINTWISE_HINT
from mcx._runtime.calling.traits import Traits
from mcx._runtime.sharing.workers import Workers, check_cancelled

MAX_ROWS = 1024  # in one call: a choice, which bounds the memory of a function that makes a row of data for each point
JOBS_PER_WORKER = 2  # a choice: more even out points that differ in cost, and fewer spare messages

_AXIS_HINT = "A sum over the coordinates or the data needs axis=1"


def _stands_for_nan(error: Exception) -> bool:
    """Return whether the error is how Python or LAPACK reports what NumPy would give as NaN or infinity."""
    if isinstance(error, OverflowError | FloatingPointError | np.linalg.LinAlgError):
        return True
    words = ("math domain error", "expected a positive input", "expected a nonnegative input", "float division by zero")
    return isinstance(error, ValueError | ZeroDivisionError) and str(error).startswith(words)


@dataclass(eq=False)
class UserFunction:
    """The arguments of `sample` that describe the function.

    A *table* has a row for each point: the log density, and then its gradient if there is one.
    """

    log_density: Any
    gradient: Callable[..., Any] | bool | None  # True if `log_density` returns both
    args: tuple[Any, ...]
    vectorized: bool
    scalar: bool  # whether a point is a number, and not an array of one

    def __post_init__(self) -> None:
        self._traits: Traits | None = None
        if not isinstance(self.args, tuple):
            self.args = (self.args,)
        if self.gradient is False:
            self.gradient = None
        if not (callable(self.log_density) or is_compiled(self.log_density)):
            raise TypeError(f"log_density must be a function, not {self.log_density!r}")
        if not (self.gradient is None or self.gradient is True or callable(self.gradient)):
            raise TypeError(
                f"gradient must be a function, or True if log_density returns it too, not {self.gradient!r}"
            )
        if self.gradient is not None and (is_compiled(self.log_density) or is_compiled(self.gradient)):
            raise TypeError(
                "a compiled function returns one number, so it cannot go with a gradient; wrap it in Python"
            )

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"log_density": picklable(self.log_density)}

    @property
    def is_batched(self) -> bool:
        return self.vectorized and not is_compiled(self.log_density)

    def check_rows(self) -> None:
        """Have the next batches show that a row's value does not depend on the others. That takes a few more rows."""
        self._traits = Traits("log_density", is_log=True)

    def first_table(self, x: Floats) -> tuple[Floats, int]:
        """Return the table at the start, and the rows evaluated. Every exception is raised, with advice if it fits."""
        if not self.is_batched:
            return self._by_points(x, is_strict=True), len(x)
        batch = _padded(x, minimum=2)
        try:
            return self._of_batch(batch)[: len(x)], len(batch)
        except _BadResultError:
            raise
        except Exception as error:
            if self._works_on_a_point(x[0]):
                message = f"log_density failed on a batch of shape {self._argument(batch).shape}: {error}"
                raise TypeError(f"{message}. {POINTWISE_HINT}") from error
            raise

    def table(self, x: Floats, workers: Workers) -> tuple[Floats, int]:
        """Return the table, with NaN where the arithmetic failed, and how many rows the function was given."""
        if self.is_batched:
            parts = [self._of_batch_or_nan(x[start : start + MAX_ROWS]) for start in range(0, len(x), MAX_ROWS)]
            return _joined(parts)
        jobs = np.array_split(x, min(len(x), JOBS_PER_WORKER * workers.count if workers.count > 1 else 1))
        with closing(workers.map(self, jobs)) as tables:
            return np.concatenate(list(tables)), len(x)

    def __call__(self, x: Floats) -> Floats:
        """Return the table for one worker's points."""
        with np.errstate(all="ignore"):
            return self._by_points(x, is_strict=False)

    def _by_points(self, x: Floats, is_strict: bool) -> Floats:
        if is_compiled(self.log_density):
            compiled = Compiled(self.log_density, x.shape[1], self.args, "log_density")
            return (compiled if is_strict else compiled.or_nan)(x.T.copy()).reshape(-1, 1)
        table = self._undefined(x)
        for row, point in zip(table, x, strict=True):
            check_cancelled()
            try:
                row[:] = self._of_point(point)
            except Exception as error:
                if is_strict or not _stands_for_nan(error):
                    raise
        return table

    def _of_batch_or_nan(self, x: Floats) -> tuple[Floats, int]:
        """A batch whose arithmetic fails is halved, until the points at fault are found."""
        batch = _padded(x)
        try:
            table = self._of_batch(batch)
            return table[: len(x)], len(batch) + self._learn(batch, table)
        except Exception as error:
            if not _stands_for_nan(error):
                raise
        if len(x) == 1:
            return self._undefined(x), len(batch)
        table, rows = _joined([self._of_batch_or_nan(half) for half in np.array_split(x, 2)])
        return table, rows + len(batch)

    def _learn(self, batch: Floats, table: Floats) -> int:
        """Return how many rows it took to check this batch, if that is still to do."""
        if self._traits is None or self._traits.is_settled:
            return 0
        sizes = []

        def evaluate(rows: Floats) -> Floats:
            sizes.append(len(rows))
            return self._of_batch(rows)[:, 0]

        self._traits.learn(batch, table[:, 0], evaluate)
        return sum(sizes)

    def _of_batch(self, x: Floats) -> Floats:
        n, d = x.shape
        value, gradient = self._results(lambda: self._argument(x))
        if value.shape not in ((n,), (n, 1)):
            hint = POINTWISE_HINT if value.ndim else f"{_AXIS_HINT}. {POINTWISE_HINT}"
            raise _BadResultError(
                f"log_density was given {n} points and must return shape ({n},), but returned shape {value.shape}. "
                + hint
            )
        if gradient is None:
            return value.reshape(n, 1).copy()
        if gradient.shape != (n, d) and not (d == 1 and gradient.shape == (n,)):
            raise _BadResultError(f"the gradient at {n} points must have shape ({n}, {d}), not {gradient.shape}")
        return np.concatenate([value.reshape(n, 1), gradient.reshape(n, d)], axis=1)

    def _of_point(self, point: Floats) -> Any:
        value, gradient = self._results(point.item if self.scalar else point.copy)
        if value.size != 1:
            raise _BadResultError(f"log_density must return one number for a point, not shape {value.shape}")
        if gradient is None:
            return value.item()
        if gradient.size != point.size:
            raise _BadResultError(f"the gradient at a point must have shape {point.shape}, not {gradient.shape}")
        return np.append(value, gradient)

    def _results(self, argument: Callable[[], Any]) -> tuple[Floats, Floats | None]:
        """Return the value and the gradient. Each function gets an argument of its own, which it may change."""
        value = self.log_density(argument(), *self.args)
        is_pair = isinstance(value, tuple | list) and len(value) == 2
        if self.gradient is None:
            if is_pair and np.shape(value[0]) != np.shape(value[1]):
                raise _BadResultError(
                    "log_density returned two things; if the second is its gradient, pass gradient=True"
                )
            return real_array("the result of log_density", value), None
        if callable(self.gradient):
            value = real_array("the result of log_density", value).copy()  # the gradient may reuse its array
            gradient = self.gradient(argument(), *self.args)
        elif is_pair:
            value, gradient = value
        else:
            raise _BadResultError("with gradient=True, log_density must return a pair: its values, and their gradient")
        return real_array("the result of log_density", value), real_array("the gradient", gradient)

    def _argument(self, x: Floats) -> Floats:
        return x[:, 0].copy() if self.scalar else x.copy()

    def _works_on_a_point(self, point: Floats) -> bool:
        try:
            self._of_point(point)
        except Exception:
            return False
        return True

    def _undefined(self, x: Floats) -> Floats:
        return np.full((len(x), 1 if self.gradient is None else 1 + x.shape[1]), np.nan)


class _BadResultError(ValueError):
    """The function ran, and returned the wrong shape."""


def _padded(x: Floats, minimum: int = 1) -> Floats:
    """Return the batch, with rows repeated until it is not square: a function of one point might get that right."""
    while len(x) < minimum or len(x) == x.shape[1]:
        x = np.vstack([x, x[:1]])
    return x


def _joined(parts: list[tuple[Floats, int]]) -> tuple[Floats, int]:
    if len(parts) == 1:
        return parts[0]
    return np.concatenate([table for table, _ in parts]), sum(rows for _, rows in parts)
