"""The one caller of a user's function of points, for every verb."""

import copy
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from mcx._arguments import Floats, Values, real_array
from mcx._runtime.calling.adapters import ByName, WithGradient
from mcx._runtime.calling.caller import Caller
from mcx._runtime.calling.compiled import Compiled, is_compiled
from mcx._runtime.calling.failures import Failures
from mcx._runtime.calling.form import ResultError, Returned
from mcx._runtime.calling.interpreted import POINTWISE_HINT, Pointwise, Vectorized
from mcx._runtime.calling.traits import Traits
from mcx._runtime.sharing.workers import check_cancelled
from mcx.stats._batch import Batch
from mcx.stats._binning import Binning
from mcx.stats._moments import all_finite
from mcx.stats._tally import MAX_OUTPUTS


class UserFunction:
    """A user's function of d coordinates. It takes points as columns, and gives a row for each output.

    Parameters
    ----------
    scalar
        Whether the function takes a point as a number, and not as an array of one.
    args, vectorized
        As the user gave them.
    name
        What errors call it.
    columns
        Where each input is in a point, if a Python function takes them by name.
    infinity
        +inf or -inf, if it may return that. It is then taken to be a logarithm.
    real
        If false, it may return complex numbers.
    is_for_chains, gradient
        A density of chains has one output, or with a gradient 1 + d. `gradient` is as `sample` takes it.

    Attributes
    ----------
    evaluations : int
        The points that it has been asked for through this object, however the batches were cut. A task in another
        process has a copy, so `RunContext` counts an integrator's points.
    caller : Caller
    """

    def __init__(
        self,
        f: Any,
        d: int,
        *,
        scalar: bool,
        args: Any = (),
        vectorized: bool = True,
        name: str = "f",
        columns: Mapping[str, int | slice] | None = None,
        infinity: float | None = None,
        real: bool = True,
        is_for_chains: bool = False,
        gradient: Any = None,
    ) -> None:
        self.d = d
        self.scalar = scalar
        self.args = args if isinstance(args, tuple) else (args,)
        self.name = name
        self.has_gradient = gradient is not None and gradient is not False
        self.traits = Traits(name, is_log=infinity is not None)
        self.evaluations = 0
        self._infinity = infinity
        self._is_for_chains = is_for_chains
        self._form: Compiled | Vectorized | Pointwise
        if not (callable(f) or is_compiled(f)):
            raise TypeError(f"{name} must be a function, not {f!r}")
        if self.has_gradient:
            f = WithGradient(f, _checked_gradient(f, gradient), d, scalar)
        if is_compiled(f):
            self._form = Compiled(f, d, self.args, name)
        else:
            width = 1 + d * self.has_gradient if is_for_chains else None
            plain = f if columns is None else ByName(f, columns)
            self._form = (Vectorized if vectorized else Pointwise)(
                plain, name, self.args, scalar, real, self.traits, width
            )
        self.caller = Caller(
            self._form,
            name,
            is_batched=self.is_batched,
            keeps_all=is_for_chains or isinstance(self._form, Pointwise),
            is_logarithm=infinity == -np.inf,
        )

    def for_run(self) -> Self:
        """Return a copy with a caller of its own, so that other threads may use this one meanwhile."""
        own = copy.copy(self)
        own.caller = copy.copy(self.caller)
        return own

    def for_probes(self) -> Self:
        """Return a copy whose evaluations leave no trace on this one."""
        probing = copy.copy(self)
        probing.traits = Traits(self.name)
        probing.traits.settle()
        return probing

    @property
    def is_compiled(self) -> bool:
        return isinstance(self._form, Compiled)

    @property
    def is_batched(self) -> bool:
        """Whether it is a Python function of many points."""
        return isinstance(self._form, Vectorized)

    def __call__(self, points: Floats) -> Values:
        """Return values of shape (n,) or (k, n), which the caller may change. Each is finite, or the `infinity`."""
        values = self._rows(self._returned(points, Failures.RAISE))
        self.check_finite(points, values)
        return values

    def unchecked(self, points: Floats, failures: Failures = Failures.OVERFLOW) -> Values:
        """Return the same values, which may be NaN or infinite, for a caller that will judge them itself."""
        with np.errstate(all="ignore"):
            return self._rows(self._returned(points, failures))

    def with_entries(self, points: Floats, binning: Binning, is_checked: bool) -> Batch:
        """Return what a call does, or else `unchecked`, with the entries that the function gave for histograms."""
        with np.errstate(all=None if is_checked else "ignore"):
            returned = self._returned(points, Failures.RAISE if is_checked else Failures.OVERFLOW)
        values = self._rows(returned)
        if is_checked:
            self.check_finite(points, values)
        return Batch(values, binning.entries(returned.quantities, returned.values, is_checked))

    def skipping(self, points: Floats) -> tuple[Values, str]:
        """Return the values, with NaN wherever it raises an exception; and what the first of those said."""
        with np.errstate(all="ignore"):
            returned = self._returned(points, Failures.SKIP)
        return self._rows(returned), returned.first_exception

    def _returned(self, points: Floats, failures: Failures) -> Returned:
        """Return what the function gives for a batch. Every evaluation comes this way, but for those of `quickest`."""
        returned = self._counted(points, failures)
        outputs = returned.values.size // len(returned.values)
        if not (1 <= outputs <= MAX_OUTPUTS or self.has_gradient):
            raise ValueError(f"{self.name} must have from 1 to {MAX_OUTPUTS} outputs, but has {outputs}")
        if self.traits.is_settled:
            return returned
        returned = returned.copied()  # the function may fill the same arrays again
        shown = np.s_[:, :1] if self.has_gradient else np.s_[:]
        again = Failures.SKIP if failures is Failures.SKIP else Failures.RAISE

        def at_rows(rows: Floats) -> Values:
            return self._counted(rows.T, again).values[shown]

        self.traits.learn(points.T, returned.values[shown], at_rows if self.is_batched else None)
        return returned

    def _counted(self, points: Floats, failures: Failures) -> Returned:
        check_cancelled()
        size = self.size_for(points.shape[1])
        returned = self.caller(points, failures)
        self.evaluations += size
        return returned

    def _rows(self, returned: Returned) -> Values:
        """Return the values with a row for each output, in an array that no Python function holds."""
        rows = returned.values.T
        if self._is_for_chains:
            return np.array(rows, ndmin=2)
        return rows if self.is_compiled else np.array(rows, order="C")

    # For a compiled loop of chains, whose steps would take several times as long by the way above.

    def quickest(self) -> Any:
        """Return a `Native`; or a function of a row-major batch of `size_for` rows, whose result needs `checked`."""
        if self._needs_the_long_way:
            return self._by_either_way
        if isinstance(self._form, Compiled) and not self._form.native.needs_gil:
            return self._form.native
        return self._form.f if isinstance(self._form, Vectorized) and not self.args else self._form.bare

    @property
    def _needs_the_long_way(self) -> bool:
        """Chains often start at one point, so only their first proposals show whether the rows are independent."""
        server = self.caller.server
        return (self.is_batched and not self.traits.is_settled) or (server is not None and server.wants_every_call)

    def _by_either_way(self, x: Floats) -> Any:
        if self._needs_the_long_way:
            return self._returned(x.reshape(len(x), -1).T, Failures.RAISE).values
        return self._form.bare(x)

    def size_for(self, n: int) -> int:
        """Return how many rows a batch of n points must have."""
        return self._form.size_for(n, self.d) if isinstance(self._form, Vectorized) else n

    def checked(self, result: Any, n: int) -> Floats:
        """Return a result for n points as a new array of shape (n,)."""
        values = real_array(f"the result of {self.name}", result)
        if values.shape not in ((n,), (n, 1)):
            raise ResultError(
                f"{self.name} was given {n} points and must return shape ({n},), but returned shape {values.shape}. "
                + POINTWISE_HINT
            )
        return values.flatten()

    # Judging what it returned.

    def reads_its_argument(self, points: Floats) -> bool:
        """Return whether its result is seen to be computed from the coordinates, which only NumPy code can show."""
        return isinstance(self._form, Vectorized) and self._form.reads_its_argument(points)

    def check_finite(self, points: Floats, values: Values) -> None:
        """Refuse the first point with a value that is neither finite nor the infinity that is allowed."""
        rows = np.atleast_2d(values)
        if all_finite(rows.view(np.float64)):
            return
        is_allowed = np.isfinite(rows)
        rule = "finite"
        if self._infinity is not None:
            is_allowed |= rows == self._infinity
            rule = f"finite or {self._infinity}"
        wrong = np.flatnonzero(~is_allowed.all(axis=0))
        if len(wrong):
            raise self.refusal(points, values.T, wrong[0], f"it must be {rule} wherever it is evaluated")

    def single(self, points: Floats) -> Floats:
        """Return the values, of shape (n,), of a function that must have one output."""
        return self.only_output(self(points))

    def only_output(self, values: Values) -> Floats:
        """Return its values with shape (n,), or refuse them if there are several outputs."""
        rows = np.atleast_2d(values)
        if len(rows) != 1:
            raise ValueError(f"{self.name} must return one number for each point, not {len(rows)}")
        return rows[0]

    def refusal(self, points: Floats, values: Floats, i: Any, reason: str) -> ValueError:
        """Return the error to raise about the value at point i."""
        value = str(values[i].tolist()).replace("nan", "NaN")
        return ValueError(f"{self.name} returned {value} at x = {self.shown(points[:, i])}; {reason}")

    def shown(self, point: Floats) -> Any:
        """Return a point as the user would write it."""
        return point.item() if self.scalar else point.tolist()


def _checked_gradient(f: Any, gradient: Any) -> Any:
    if not (gradient is True or callable(gradient)):
        raise TypeError(f"gradient must be a function, or True if log_density returns it too, not {gradient!r}")
    if is_compiled(f) or is_compiled(gradient):
        raise TypeError("a compiled function returns one number, so it cannot go with a gradient; wrap it in Python")
    return gradient
