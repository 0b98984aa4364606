"""The user's problem as a function on the unit cube, and the base of the functions that methods make of it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NoReturn, Self

import numpy as np

from mcx._arguments import Flags, Floats, Integers, Values
from mcx._runtime.blocks import batch_size
from mcx._runtime.buffers import aligned
from mcx._runtime.calling.failures import Failures
from mcx._runtime.calling.function import UserFunction
from mcx.generator import Generator, default_rng
from mcx.integration._domains.domain import Domain, Placed
from mcx.integration._problem.holes import judge_holes
from mcx.sampling._functions import log, normal_quantiles
from mcx.sampling._scores import EDGE
from mcx.stats._batch import Batch, times
from mcx.stats._binning import Binning
from mcx.stats._moments import all_finite
from mcx.stats._outputs import OutputSpec, real_rows

MAX_SEARCHED = 2**20  # points to try for one inside the region, before taking f to return one real number


class Integrand:
    """A function on the unit cube. The integral is `factor` times its mean. It never changes, and it pickles."""

    @property
    def problem(self) -> "Problem":
        """What it was made from."""
        raise NotImplementedError

    @property
    def d(self) -> int:
        """The dimension of the cube."""
        raise NotImplementedError

    @property
    def factor(self) -> float:
        return self.problem.domain.factor

    @property
    def cost(self) -> int:
        """How many evaluations of the user's function one point of the cube takes."""
        return 1

    @property
    def is_direct(self) -> bool:
        """Whether a point of the cube goes straight to the domain, so that a map of the cube is one of the domain."""
        return True

    def __call__(self, u: Floats) -> Batch:
        """Return the values at contiguous points of shape (d, n), which it may overwrite."""
        raise NotImplementedError

    def draw(self, rng: Generator, n: int) -> Batch:
        """Return the values at n independent points. This works even where the domain has no map from the cube."""
        return self(rng.random(out=aligned(self.d, n)))

    # The adaptive methods choose their points, and so go where a formula may fail. They give points of the cube, or if
    # `in_scores`, their normal scores. Only a `Problem` is lenient with what is not finite.

    def probe(self, points: Floats, in_scores: bool = False) -> Values:
        """Return the values, which may be NaN or infinite. It may overwrite the points."""
        return self(self.problem.domain.cube_points(points) if in_scores else points).values

    def log_probe(self, points: Floats, in_scores: bool = False) -> Floats:
        """Return log |value|, with a row for each real output. It is -inf for a value that is not finite."""
        return log_magnitudes(self.probe(points, in_scores))

    def weighted(self, points: Floats, weights: Floats | None, in_scores: bool = False) -> Batch:
        """Return the values times a map's weights. One that is not finite counts as 0 if `holes` allows."""
        return self(self.problem.domain.cube_points(points) if in_scores else points).times(weights)

    def with_problem(self, problem: "Problem") -> "Integrand":
        """Return the same thing, made from another problem."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Wrapper(Integrand):
    """An integrand that is computed from another, and has the same integral."""

    inner: Integrand

    @property
    def problem(self) -> "Problem":
        return self.inner.problem

    @property
    def d(self) -> int:
        return self.inner.d

    @property
    def cost(self) -> int:
        return self.inner.cost

    @property
    def is_direct(self) -> bool:
        return False

    def with_problem(self, problem: "Problem") -> Integrand:
        return replace(self, inner=self.inner.with_problem(problem))


@dataclass(frozen=True, eq=False)
class Problem(Integrand):
    """A function over a domain. It is not called outside `where`, nor where the domain's weight is 0.

    `function` and `where` take points as columns. `args` and `vectorized` are as the user gave them. `points` are
    places that the user or a search has marked, as rows. `binning` describes its histograms, if it has any. If it
    `may_fail`, an exception counts as NaN among its `known_values`.
    """

    function: Callable[[Floats], Values]
    domain: Domain
    where: UserFunction | None
    args: Any
    vectorized: bool
    points: Floats | None = None
    binning: Binning | None = None
    has_entries: bool = False
    may_fail: bool = False
    _cache: dict[str, OutputSpec] = field(default_factory=dict, init=False)

    @classmethod
    def of(
        cls, f: Any, domain: Domain, where: Any = None, args: Any = (), vectorized: bool = True, **kind: Any
    ) -> Self:
        """Return the problem that a user's arguments describe. It checks them, and calls nothing.

        `kind` is for `UserFunction`. By default the function may be complex, and must be finite.
        """
        shared: dict[str, Any] = {"scalar": domain.scalar, "vectorized": vectorized, "columns": domain.columns}
        kind.setdefault("real", False)
        function = UserFunction(f, domain.coordinates, args=args, **shared, **kind)
        region = None if where is None else UserFunction(where, domain.coordinates, name="where", **shared)
        return cls(function, domain, region, args, vectorized)

    def with_function(self, function: Callable[[Floats], Values]) -> Self:
        return replace(self, function=function)

    def with_histograms(self, histograms: Any) -> Self:
        """Return the problem whose measuring is to fill these histograms."""
        if self.callback.is_compiled:
            raise TypeError("a compiled function returns one number, so it cannot fill histograms; wrap it in Python")
        return replace(self, binning=Binning(histograms, is_of_integral=True))

    def for_measuring(self) -> Self:
        """Return the problem whose batches carry the entries of its histograms. Training has no use for them."""
        return replace(self, has_entries=self.binning is not None)

    def with_domain(self, domain: Domain) -> Self:
        return replace(self, domain=domain)

    def with_points(self, more: Floats) -> Self:
        """Return the problem with these marked too."""
        if not len(more):
            return self
        return replace(self, points=more if self.points is None else np.vstack([self.points, more]))

    def with_problem(self, problem: "Problem") -> Integrand:
        return problem

    @property
    def problem(self) -> "Problem":
        return self

    @property
    def d(self) -> int:
        return self.domain.d

    def __call__(self, u: Floats) -> Batch:
        return self.at(*self.domain.place(u))

    def draw(self, rng: Generator, n: int) -> Batch:
        return self.at(*self.domain.draw(rng, n))

    def at(self, x: Floats, weights: Floats | None) -> Batch:
        """Return the function at points of the domain times their weights, and 0 outside the region."""
        return self.batch(x, weights, is_checked=True).times(weights)

    def batch(self, x: Floats, weights: Floats | None, is_checked: bool) -> Batch:
        """Return the same without the weights. Unless it `is_checked`, it may hold NaN or infinity."""
        if not self.has_entries:
            return Batch(self.within_region(self.function if is_checked else self._unchecked, x, weights))
        assert self.binning is not None
        inside = self._inside(x, weights)
        if inside is None:
            return self.callback.with_entries(x, self.binning, is_checked)
        if not len(inside):
            return Batch(self._output_spec().zeros(x.shape[1]), self.binning.no_entries())
        values, entries = self.callback.with_entries(x.take(inside, axis=1), self.binning, is_checked)
        entries = {name: each._replace(owners=inside[each.owners]) for name, each in entries.items()}
        return Batch(_spread(values, inside, x.shape[1]), entries)

    @property
    def callback(self) -> UserFunction:
        """The user's function, from which `function` is made."""
        function = self.function
        while not isinstance(function, UserFunction):
            function = function.callback  # type: ignore[attr-defined]
        return function

    @property
    def is_indicator(self) -> bool:
        """Whether the function is known to give only 0 and 1."""
        return hasattr(self.function, "bound") or self.callback.traits.is_boolean

    def unweighted(self, x: Floats, weights: Floats | None) -> Values:
        """Return the function at points of the domain, and 0 outside the region. It may be NaN or infinite."""
        return self.within_region(self._unchecked, x, weights)

    def known_values(self, x: Floats, weights: Floats | None) -> Values:
        """Return values that tell this problem from another. A function made of a user's callback gives that one's."""
        function = partial(self.callback.unchecked, failures=Failures.SKIP if self.may_fail else Failures.OVERFLOW)
        with np.errstate(all="ignore"):
            return times(self.within_region(function, x, weights), weights) * self.factor

    def probe(self, points: Floats, in_scores: bool = False) -> Values:
        x, weights = self._place(points, in_scores)
        return times(self.unweighted(x, weights), weights)

    def log_probe(self, points: Floats, in_scores: bool = False) -> Floats:
        return self.logs_at(*self._place(points, in_scores))

    def logs_at(self, x: Floats, weights: Floats | None) -> Floats:
        """Return what `log_probe` does, at points of the domain. A function that is given by its logarithm keeps it."""
        if hasattr(self.function, "logs"):
            logs = real_rows(self.within_region(self.function.logs, x, weights, outside=-np.inf))
        else:
            logs = log_magnitudes(self.unweighted(x, weights))
        return logs if weights is None else logs + log_magnitudes(weights)

    def weighted(self, points: Floats, weights: Floats | None, in_scores: bool = False) -> Batch:
        x, own_weights = self._place(points, in_scores)
        if own_weights is not None:
            weights = times(own_weights, weights)
        batch = self.batch(x, weights, is_checked=False)
        rows = real_rows(batch.values)
        if batch.entries:  # the sum of a point's weights in a histogram is judged as one more output
            totals = [np.bincount(each.owners, np.abs(each.weights), batch.size) for each in batch.entries.values()]
            rows = np.vstack([rows, *totals])
        if not all_finite(rows):
            bound = getattr(self.function, "bound", None)
            hole, _ = judge_holes(x, rows, np.ones(x.shape[1]) * (1 if weights is None else weights), bound)
            if hole is not None:
                self._refuse(x, hole)
            is_finite: Any = np.isfinite(rows).all(axis=0)
            entries = {name: each.take(is_finite[each.owners]) for name, each in batch.entries.items()}
            batch = Batch(np.where(is_finite, batch.values, 0), entries)
        return batch.times(weights)

    def refuse(self, point: Floats, in_scores: bool = False) -> NoReturn:
        """Raise the error for a value that is not finite, at this one column of points."""
        self._refuse(self._place(point, in_scores)[0], 0)

    def _refuse(self, x: Floats, i: int) -> NoReturn:
        with np.errstate(all="ignore"):
            self.batch(
                x.take([i], axis=1), None, is_checked=True
            )  # it raises the function's own error, or gives the value
        raise ValueError(f"f, or its weight, is not finite at {self.describe_point(x, i)}; it must be finite")

    @property
    def _unchecked(self) -> Callable[[Floats], Values]:
        return getattr(self.function, "unchecked", self.function)

    def _place(self, points: Floats, in_scores: bool) -> Placed:
        if in_scores:
            return self.domain.place_scores(points)
        if self.domain.is_made_of_normals:
            return self.domain.place_scores(normal_quantiles(np.clip(points, EDGE, 1 - EDGE, out=points)))
        return self.domain.place(points)

    def within_region(
        self, function: Callable[[Floats], Values], x: Floats, weights: Floats | None, outside: float = 0
    ) -> Values:
        """Return the function at the points that count, and `outside` at the others."""
        inside = self._inside(x, weights)
        if inside is None:
            return function(x)
        if not len(inside):
            return self._output_spec().zeros(x.shape[1]) + outside
        return _spread(function(x.take(inside, axis=1)), inside, x.shape[1], outside)

    def is_inside(self, x: Floats, weights: Floats | None) -> Flags:
        """Return whether each point counts."""
        inside = self._inside(x, weights)
        return np.ones(x.shape[1], bool) if inside is None else np.isin(np.arange(x.shape[1]), inside)

    def _inside(self, x: Floats, weights: Floats | None) -> Integers | None:
        """Return the indices of the points that count, or None for all."""
        weighted = None if weights is None or weights.all() else np.flatnonzero(weights)
        if self.where is None or (weighted is not None and not len(weighted)):
            return weighted
        points = x if weighted is None else x.take(weighted, axis=1)
        answers = self.where.single(points)
        accepted = np.flatnonzero(answers)
        not_boolean = accepted[answers[accepted] != 1]
        if len(not_boolean):
            reason = "it must return True or False, as x[:, 0] < 1 does"
            raise self.where.refusal(points, answers, not_boolean[0], reason)
        return accepted if weighted is None else weighted[accepted]

    def _output_spec(self) -> OutputSpec:
        """Return the function's outputs, for a batch that has no point inside the region to learn them from."""
        if not self._cache:
            self._cache["spec"] = self._search_for_spec()
        return self._cache["spec"]

    def _search_for_spec(self) -> OutputSpec:
        rng = default_rng(0)
        size = batch_size(self.d)
        for _ in range(MAX_SEARCHED // size):
            x, weights = self.domain.draw(rng, size)
            inside = self._inside(x, weights)
            if inside is None or len(inside):
                first = 0 if inside is None else inside[0]
                return OutputSpec.of(self._unchecked(x.take([first], axis=1)))
        return OutputSpec((), is_complex=False)

    def describe_point(self, x: Floats, i: Any) -> str:
        """Return column i of the points, as the user would write it."""
        return f"x = {x[0, i].item() if self.domain.scalar else x[:, i].tolist()}"


def _spread(values_inside: Values, inside: Integers, n: int, outside: float = 0) -> Values:
    """Return the values at n points, of which these are the ones inside."""
    values = OutputSpec.of(values_inside).zeros(n) + outside
    values[..., inside] = values_inside
    return values


def log_magnitudes(values: Values) -> Floats:
    """Return log |value| with a row for each real output, and -inf for a value that is not finite."""
    magnitudes = np.abs(real_rows(values))
    magnitudes[~np.isfinite(magnitudes)] = 0
    return log(magnitudes)
