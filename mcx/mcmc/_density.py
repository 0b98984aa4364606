"""The user's log density, as kernels call it."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from mcx._arguments import Floats, real_array
from mcx._runtime.calling.function import Callback
from mcx._runtime.calling.interpreted import POINTWISE_HINT


class DensityError(ValueError):
    """The log density was NaN or +inf at a point that was offered.

    Attributes
    ----------
    point : ndarray
    chain : int
    draws : ndarray, shape (chains, n, d)
        Those kept before it; or during burn-in, that stage's latest steps.
    in_burn_in : bool
    """

    point: Floats
    chain: int
    draws: Floats
    in_burn_in = False

    def _set_history(self, draws: Floats, in_burn_in: bool) -> None:
        """Add what led up to the error, which the kernel that found it does not know."""
        self.draws = draws
        if in_burn_in:
            self.in_burn_in = True


class BaseDensity(ABC):
    """What the runner needs of a density. A kernel needs more, and is given the subclass that its verb makes.

    Attributes
    ----------
    scalar : bool
        Whether the user's function takes a point as a number, and not as an array of one.
    is_batched : bool
        Whether it is a Python function of many points, so that one call serves all the chains.
    evaluations : int
        The points that the function has been given, if the subclass counts them.
    """

    scalar: bool
    is_batched: bool
    evaluations = 0

    @abstractmethod
    def at_start(self, position: Floats) -> Floats:
        """Return the log density where the chains start, after every check of the function. It must be finite."""

    def error(self, chain: int, value: float, point: Floats) -> DensityError:
        """Return the error for a value that is NaN or +inf."""
        error = DensityError(
            f"log_density returned {str(value).replace('nan', 'NaN')} at x = {self._shown(point)}, "
            f"offered to chain {chain}; it must be finite, or -inf where the density is zero"
        )
        error.point = point
        error.chain = chain
        return error

    def _shown(self, point: Floats) -> Any:
        return point.item() if self.scalar else point.tolist()


class Density(BaseDensity):
    """A log density in d dimensions: vectorised, of one point at a time, or compiled."""

    def __init__(self, f: Any, d: int, scalar: bool = False, args: Any = (), vectorized: bool = True) -> None:
        self._args = args if isinstance(args, tuple) else (args,)
        self._callback = Callback(
            f, d, scalar=scalar, args=args, vectorized=vectorized, name="log_density", infinity=-np.inf
        )
        self._f = None if self._callback.compiled else f  # a pointer does not pickle, and the callback knows what to do
        self.scalar = scalar
        self.is_batched = vectorized and not self._callback.compiled

    def __call__(self, points: Floats) -> Floats:
        """Return the log density at points of shape (chains, d), or (chains, k, d) if each chain has several.

        NaN or +inf raises a `DensityError`.
        """
        rows = points.reshape(-1, points.shape[-1])
        values = self._evaluate(rows).reshape(points.shape[:-1])
        is_valid = values < np.inf
        if not is_valid.all():
            index = np.unravel_index(is_valid.argmin(), values.shape)
            raise self.error(int(index[0]), values[index], points[index].copy())
        return values

    def or_nan(self, rows: Floats) -> Floats:
        """Return the log density at points that no chain was offered, where it may be NaN."""
        return self._callback.only_output(self._callback.unchecked(rows.T.copy()))

    def at_start(self, position: Floats) -> Floats:
        """Return the log density where the chains start, which must be finite.

        This call gets all of `Callback`'s checks, so a function that is written for one point is caught here.
        """
        log_density = self._callback.single(position.T.copy())
        is_outside = log_density == -np.inf
        if is_outside.any():
            chain = is_outside.argmax()
            raise ValueError(
                f"chain {chain} starts at x = {self._shown(position[chain])}, where the density is zero; give an x0 "
                "where log_density is finite"
            )
        return log_density

    def unchecked(self) -> Any:
        """Return what is quickest to call: a `Native`, or a function of a batch, whose result needs `checked`."""
        compiled = self._callback.compiled
        if compiled:
            return self._compiled_call if compiled.native.needs_gil else compiled.native
        if self.is_batched and not self._args and self._callback.traits.is_settled:
            return self._f
        return self._call

    @staticmethod
    def checked(result: Any, n: int) -> Floats:
        """Return the user's result for n points as a new array of shape (n,)."""
        values = real_array("the result of log_density", result)
        if values.shape not in ((n,), (n, 1)):
            raise ValueError(
                f"log_density was given {n} points and must return shape ({n},), but returned shape {values.shape}. "
                + POINTWISE_HINT
            )
        return values.flatten()

    def _evaluate(self, rows: Floats) -> Floats:
        n, d = rows.shape
        if self._callback.compiled:
            return self._compiled_call(rows)
        # A function of one point could take a square batch and return the right shape, so that gets one more row.
        needs_padding = self.is_batched and n == d
        batch = np.vstack([rows, rows[:1]]) if needs_padding else rows.copy()
        result = self._call(batch[:, 0] if self.scalar else batch)
        return self.checked(result, len(batch))[:n]

    def _compiled_call(self, batch: Floats) -> Floats:
        assert self._callback.compiled
        return self._callback.compiled(batch.reshape(len(batch), -1).T.copy())

    def _call(self, batch: Floats) -> Any:
        assert self._f is not None
        if not self.is_batched:
            points = batch.tolist() if self.scalar else batch
            return [self._f(point, *self._args) for point in points]
        if self._callback.traits.is_settled:
            return self._f(batch, *self._args)
        # The chains often start at one point, so only their first proposals show whether the rows are independent.
        rows = batch.reshape(len(batch), -1).copy()
        values = self._at_rows(rows)
        self._callback.traits.learn(rows, values, self._at_rows)
        return values

    def _at_rows(self, rows: Floats) -> Floats:
        assert self._f is not None
        return self.checked(self._f(rows[:, 0].copy() if self.scalar else rows.copy(), *self._args), len(rows))
