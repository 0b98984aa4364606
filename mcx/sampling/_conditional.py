"""A chain of conditional distributions. Its map from uniform numbers inverts Rosenblatt's (1952) transformation."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from mcx._arguments import Flags, Floats
from mcx._runtime.calling.form import unsquare_size
from mcx.sampling._foreign import is_distribution
from mcx.sampling._foreign.base import LARGEST
from mcx.sampling._members import Dependent, checked_members, invertible_sampler, labelled, named, positions
from mcx.sampling._pointwise import Pointwise, pointwise
from mcx.sampling._sampler import HasDensity, Sampler

TESTED_TAILS = 10.0 ** -np.array([3, 6, 8, 10, 12, 14, 16, 20, 30, 50, 100, 200, 300])  # for `_reach`
ARRAYS_NOTE = (
    "{} gets arrays, with an entry for each point, and must return a SciPy distribution with arrays of parameters, "
    "such as stats.norm(a, 1). mcx's own samplers take only single numbers."
)


class Conditional(Dependent):
    """Variables in a chain, each with a distribution that may depend on those before it.

    Parameters
    ----------
    variables : list or dict
        The first is a distribution with a ``ppf``. Each of the others is one too, or a number that is exact, or a
        function that returns a SciPy distribution with arrays of parameters, which have an entry for each point.
        In a list, a function gets the earlier variables as ``x`` of shape ``(n, j)``. In a dict it gets those that it
        names, and the function of `expect`, `probability` or `propagate` takes them all by name.

    Examples
    --------
    >>> from scipy import stats
    >>> sea = mcx.sampling.Conditional({"wind": stats.gamma(4), "wave": lambda wind: stats.norm(wind / 2, 0.1)})
    >>> round(mcx.expect(lambda wind, wave: wind * wave, sea, n=10**4, rng=1).value, 2)
    10.0
    """

    variables: tuple[Any, ...] | dict[str, Any]

    def __init__(self, variables: Sequence[Any] | Mapping[str, Any]) -> None:
        self._keep(variables=checked_members("variables", variables))

    def _prepare(self) -> None:
        self._labels = []
        self._links: list[Any] = []
        for label, member in labelled("variables", self.variables):
            is_function = callable(member) and not is_distribution(member)
            if is_function and not self._links:
                raise TypeError(f"{label} comes first, so it must be a distribution, not a function")
            self._labels.append(label)
            self._links.append(member if is_function else invertible_sampler(label, member))
        self._samplers: list[Any] = [link for link in self._links if isinstance(link, Sampler)]
        shapes = [link._shape if isinstance(link, Sampler) else () for link in self._links]
        unit_shapes = [getattr(link, "_unit_shape", ()) for link in self._links]
        self._coordinates = positions(shapes)
        self._uniforms = positions(unit_shapes)
        self._shape = (sum(map(math.prod, shapes)),)
        self._uniform_count = sum(map(math.prod, unit_shapes))
        self._columns = named(self.variables, self._coordinates)
        self._ppf_error = sum(each._ppf_error for each in self._samplers)
        self._pdf_error = sum(getattr(each, "_pdf_error", 0.0) for each in self._samplers)
        names = list(self._columns or ())
        self._arguments = {
            k: _names_taken(self._labels[k], self._links[k], names[:k])
            for k in range(len(names))
            if not isinstance(self._links[k], Sampler)
        }

    def __repr__(self) -> str:
        return f"Conditional(<{len(self._links)} variables>)"

    @property
    def _unit_shape(self) -> tuple[int, ...]:
        return (self._uniform_count,)

    def _at_scores(self, z: Floats) -> Floats:
        x = np.empty((*self._shape, len(z))).T
        if not len(z):
            return x
        if (size := self._batch_size(len(z))) > len(z):
            return self._at_scores(z[np.arange(size) % len(z)])[: len(z)]
        for k, link in enumerate(self._links):
            scores = np.ascontiguousarray(z[:, self._uniforms[k]])
            if isinstance(link, Sampler):
                with np.errstate(all="ignore"):
                    values = np.clip(self._links[k]._at_scores(scores).astype(np.float64), -LARGEST, LARGEST)
            else:
                values = self._given_earlier(k, x).at_scores(scores)
                self._require(~np.isnan(values), k, x, "a distribution whose quantile is NaN")
            x[:, self._coordinates[k]] = values
        return x

    def _batch_size(self, n: int) -> int:
        """Return how many rows to give the functions for n points. Each takes its own number of coordinates."""
        return unsquare_size(n, range(self._shape[0] + 1))

    def _given_earlier(self, k: int, x: Floats) -> Pointwise:
        """Return the distribution of variable k at each row of x, whose earlier columns are filled."""
        try:
            with np.errstate(all="ignore"):  # what comes of it is checked
                returned = self._call(k, x)
        except (TypeError, ValueError) as error:
            error.add_note(ARRAYS_NOTE.format(self._labels[k]))
            raise
        distribution = pointwise(self._labels[k], returned, len(x))
        self._require(distribution.is_valid(), k, x, "parameters that are NaN or not valid")
        return distribution

    def _call(self, k: int, x: Floats) -> Any:
        function = self._links[k]
        if self._columns is None:
            return function(x[:, : self._coordinates[k]].copy("F"))
        return function(**{name: x[:, self._columns[name]].copy() for name in self._arguments[k]})

    def _require(self, is_good: Flags, k: int, x: Floats, fault: str) -> None:
        """Raise an error that gives the earlier variables at the first point where function k is at fault."""
        if is_good.all():
            return
        point = x[np.argmin(is_good)]
        if self._columns is None:
            where = f"x = {point[: self._coordinates[k]].tolist()}"
        else:
            where = ", ".join(f"{name} = {point[self._columns[name]].tolist()}" for name in list(self._columns)[:k])
        raise ValueError(
            f"{self._labels[k]} returned {fault} at {where}; it must hold for all values of the earlier variables, "
            "however unlikely, so bound those or the parameters"
        )

    def _pdf(self, x: Floats) -> Floats:
        density = np.where(np.isfinite(x).all(axis=1), 1.0, 0.0)
        for k, link in enumerate(self._links):
            inside = np.flatnonzero(density)  # a function need not work where the earlier variables cannot be
            if not len(inside):
                break
            rows = x[np.resize(inside, self._batch_size(len(inside)))]
            values = np.ascontiguousarray(rows[:, self._coordinates[k]])
            if isinstance(link, HasDensity):
                factors = link._pdf(values)
            elif isinstance(link, Sampler) or (distribution := self._given_earlier(k, rows)).is_discrete:
                raise ValueError(f"{self._labels[k]} is discrete, or has no pdf, so there is no joint density")
            else:
                factors = distribution.density(values)
            density[inside] *= factors[: len(inside)]
            density[np.isnan(density)] = 0  # a pole of one variable, outside the support of another
        return density

    @cached_property
    def _reach(self) -> float:  # type: ignore[override]
        """The probability of the tails that are misplaced. A function's are tried at the others' medians."""
        reach = sum(each._reach for each in self._samplers)
        size = max(len(TESTED_TAILS), self._shape[0] + 1)
        tails = np.resize(TESTED_TAILS, size)
        medians = self._at_scores(np.zeros((size, self._uniform_count)))
        for k, link in enumerate(self._links):
            if isinstance(link, Sampler):
                continue
            distribution = self._given_earlier(k, medians)
            for is_upper in (False, True):
                is_right = distribution.is_right(distribution.quantiles(tails, is_upper), tails, is_upper)
                if not is_right.all():
                    reach += tails[max(int(is_right.argmin()) - 1, 0)]
        return float(reach)

    def _signature(self) -> Floats:
        signature = Sampler._signature(self)
        with suppress(ValueError):  # a function may fail further out than the run goes
            signature = super()._signature()
        return np.concatenate([signature, *(each._signature() for each in self._samplers)])


def _names_taken(label: str, function: Callable[..., Any], earlier: list[str]) -> list[str]:
    """Return which of the earlier variables a function asks for."""
    parameters = inspect.signature(function).parameters.values()
    for each in parameters:
        is_required = each.default is each.empty and each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
        if is_required and each.name not in earlier:
            raise TypeError(f"{label} takes {each.name!r}, which is not among the variables before it, {earlier}")
    if any(each.kind == each.VAR_KEYWORD for each in parameters):
        return earlier
    return [each.name for each in parameters if each.name in earlier]
