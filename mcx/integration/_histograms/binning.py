"""The user's function with its entries as extra outputs, and the way back from those to bins.

An entry of weight w in bin number b becomes the outputs w and w (b + 1). Every map and domain multiplies all of a
point's outputs by one weight, so their ratio still gives the bin, and none of them needs to know of histograms.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mcx._arguments import Floats, Integers, Values, number_array, real_array
from mcx._runtime.calling.function import Callback
from mcx._runtime.calling.interpreted import split_quantities
from mcx.stats import Histogram
from mcx.stats._histogram import SCORE, checked_edges
from mcx.stats._outputs import OutputSpec

MAX_BINS = 10**6  # in all; each replicate keeps a sum for every one


class Entries(NamedTuple):
    """Those of a batch that have any weight: the point that each belongs to, its bin, and its weighted value."""

    points: Integers
    bins: Integers
    weights: Floats


class Binning:
    """The bins of all the histograms, numbered in one run. Each histogram ends in one for what falls outside it."""

    def __init__(self, histograms: Any) -> None:
        self.edges = checked_edges(histograms)
        self._empty = {name: Histogram(edges) for name, edges in self.edges.items()}
        sizes = [each._sums.size + 1 for each in self._empty.values()]
        self._starts = dict(zip(self.edges, np.cumsum([0, *sizes]).tolist(), strict=False))
        self.size = sum(sizes)
        if self.size - len(sizes) > MAX_BINS:
            raise ValueError(f"histograms has {self.size - len(sizes):,} bins in all, and the limit is {MAX_BINS:,}")

    def histograms(self, sums: Floats, errors: Floats, count: int) -> dict[str, Histogram]:
        """Return the user's histograms, from a sum and an error for each numbered bin."""
        filled = {}
        for name, empty in self._empty.items():
            start = self._starts[name]
            stop = start + empty._sums.size
            filled[name] = Histogram(empty.edges)._accumulate(sums[start:stop], errors[start:stop], count, sums[stop])
        return filled

    def columns(self, values: Values, quantities: Mapping[str, Any]) -> list[Floats]:
        """Return the extra outputs of a batch, whose own values have a row for each point."""
        columns = []
        for name in self.edges:
            if name not in quantities and name != SCORE:
                raise ValueError(
                    f"there is a histogram {name!r}, but f returned the quantities {list(quantities)}; it must return "
                    f"(values, {{{name!r}: ...}})"
                )
            places, weights = self._entries(name, quantities.get(name, values), values)
            is_lost = np.isnan(places).any(axis=2)
            if np.any(is_lost & np.isfinite(weights) & (weights != 0)):
                raise ValueError(f"quantity {name!r} is NaN at a point where f is not 0")
            bins = self._starts[name] + self._empty[name]._bin_indices(places.reshape(-1, places.shape[2]))
            with np.errstate(all="ignore"):
                columns.append(np.stack([weights, weights * (bins.reshape(weights.shape) + 1)], axis=2))
        return [each.reshape(len(values), -1) for each in columns]

    def _entries(self, name: str, quantity: Any, values: Values) -> tuple[Floats, Floats]:
        """Return a quantity as places of shape (points, entries, d), and their weights."""
        n = len(values)
        if isinstance(quantity, tuple) and len(quantity) != 2:
            raise ValueError(f"quantity {name!r} must be values, or (values, weights), with a row for each point")
        given, weights = quantity if isinstance(quantity, tuple) else (quantity, None)
        places = real_array(f"quantity {name!r}", given)
        point_shape = self._empty[name]._point_shape
        entry_axes = places.ndim - 1 - len(point_shape)
        if entry_axes not in (0, 1) or len(places) != n or places.shape[1 + entry_axes :] != point_shape:
            raise ValueError(
                f"quantity {name!r} must have shape {(n, *point_shape)}, or a second axis for several entries a point, "
                f"not {places.shape}. To leave a point out, give it a weight of 0"
            )
        places = places.reshape(n, -1, *point_shape or (1,))
        if weights is None:
            if values.size != n or np.iscomplexobj(values):
                raise ValueError(f"f has several outputs, or is complex, so {name!r} must be a pair (values, weights)")
            weights = values
        weights = real_array(f"the weights of {name!r}", weights)
        if weights.size not in (1, n, n * places.shape[1]):
            raise ValueError(f"the weights of {name!r} must be one for each point or entry, not {weights.shape}")
        return places, np.broadcast_to(weights.reshape(n if weights.size > 1 else 1, -1), places.shape[:2])


@dataclass(frozen=True)
class WithEntries:
    """The user's function, as one that returns its outputs and then those of its entries."""

    f: Callable[..., Any]
    binning: Binning
    vectorized: bool

    def __call__(self, x: Any, *args: Any) -> Values:
        n = len(x) if self.vectorized else 1
        result, quantities = split_quantities(self.f(x, *args))
        values = number_array("the result of f", result)
        if not self.vectorized:
            quantities = {name: _as_batch(quantity) for name, quantity in quantities.items()}
        values = values[None] if not self.vectorized else np.broadcast_to(values, (n, *values.shape[1:]))
        table = np.column_stack([values, *self.binning.columns(values, quantities)])
        return table if self.vectorized else table[0]


def _as_batch(quantity: Any) -> Any:
    """Return one point's quantity as that of a batch of one."""
    return tuple(map(_as_batch, quantity)) if isinstance(quantity, tuple) else np.asarray(quantity)[None]


@dataclass(frozen=True)
class BinnedFunction:
    """What a `Problem` evaluates while it is measured. `spec` is that of the function's own outputs."""

    callback: Callback  # of `WithEntries`
    binning: Binning
    spec: OutputSpec

    @cached_property
    def _own_rows(self) -> int:
        return int(np.prod(self.spec.shape))

    def __call__(self, x: Floats) -> Values:
        rows = self.callback.unchecked(x)
        self.callback.check_finite(x, np.ascontiguousarray(self._own(rows)))  # so that an error quotes only those
        self.callback.check_finite(x, rows)
        return rows

    def unchecked(self, x: Floats) -> Values:
        return self.callback.unchecked(x)

    def _own(self, rows: Values) -> Values:
        return rows[: self._own_rows].reshape(*self.spec.shape, -1)

    def split(self, rows: Values) -> tuple[Values, Entries]:
        """Return the function's own weighted values, and the entries, from all the weighted rows."""
        rows = np.atleast_2d(rows)
        weights = rows[self._own_rows :: 2].real
        has_weight = weights != 0
        _, points = np.nonzero(has_weight)
        weights = weights[has_weight]
        numbers = rows[self._own_rows + 1 :: 2].real[has_weight] / weights
        bins = np.clip(np.rint(numbers) - 1, 0, self.binning.size - 1).astype(np.int64)
        return self._own(rows), Entries(points, bins, weights)

    def mean_of_pair(self, first: Values, second: Values) -> Values:
        """Return the mean of two points' rows, which has the entries of both."""
        first, second = 0.5 * np.atleast_2d(first), 0.5 * np.atleast_2d(second)
        own = self._own_rows
        return np.vstack([first[:own] + second[:own], first[own:], second[own:]])
