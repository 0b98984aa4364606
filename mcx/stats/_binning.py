"""From the quantities that a user's function returns, to entries in the bins of histograms."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from mcx._arguments import Floats, Integers, Values, real_array, require
from mcx.stats._batch import Entries
from mcx.stats._histogram import Histogram

SCORE = "score"  # the name of a histogram that a run fills with its own values
MAX_INTEGRAL_BINS = 10**6  # in all; each replicate keeps a sum for every one

HOW_TO_LABEL = (
    "return (values, weights, trials), where trials holds the index in the batch of each entry's trial, and weights "
    "may be None; or return an array with a row for each trial"
)


def split_quantities(result: Any) -> tuple[Any, Mapping[str, Any]]:
    """Return a function's values, and the quantities for histograms that it may have returned with them."""
    has_quantities = isinstance(result, tuple) and len(result) == 2 and isinstance(result[1], Mapping)
    return result if has_quantities else (result, {})


class Quantities(NamedTuple):
    """Those that one call returned, by name, for `size` points of a batch from `start` on.

    `rows` is how many the call was given, of which any beyond those were repeats. It is None for a call of one point.
    """

    by_name: Mapping[str, Any]
    start: int
    size: int
    rows: int | None

    @classmethod
    def of_one(cls, index: int, by_name: Mapping[str, Any]) -> Self:
        """Return a copy of one point's, since the function may fill the same arrays at its next call."""
        return cls(by_name, index, 1, None).copied()

    def copied(self) -> Self:
        return self._replace(by_name={name: _copied(quantity) for name, quantity in self.by_name.items()})

    def as_arrays(self) -> Self:
        """Return the same in the types that a checkpoint can hold."""
        return self._replace(by_name={str(name): _as_arrays(quantity) for name, quantity in self.by_name.items()})


def _copied(quantity: Any) -> Any:
    if isinstance(quantity, tuple):
        return tuple(map(_copied, quantity))
    return quantity.copy() if isinstance(quantity, np.ndarray | list) else quantity


def _as_arrays(quantity: Any) -> Any:
    if isinstance(quantity, tuple):
        return tuple(map(_as_arrays, quantity))
    if quantity is None:
        return None
    array = np.asarray(quantity)
    return array.astype(np.int64) if array.dtype.kind in "iu" else real_array("a quantity", array)


class Binning:
    """The histograms that a user asked for, by their `edges`.

    An entry of an integral weighs as the function's value there, and one of an experiment as 1, unless it has a weight.
    """

    def __init__(self, histograms: Any, *, is_of_integral: bool) -> None:
        if not isinstance(histograms, Mapping | None) or not all(isinstance(name, str) for name in histograms or ()):
            raise TypeError(
                f"histograms must be a dict of edges by name, such as {{'score': edges}}, not {histograms!r}"
            )
        self._empty = {name: Histogram(edges) for name, edges in (histograms or {}).items()}
        self.edges = {name: empty.edges for name, empty in self._empty.items()}
        self._is_of_integral = is_of_integral
        self._caller = "f" if is_of_integral else "experiment"
        bins = sum(empty._sums.size for empty in self._empty.values())
        if is_of_integral and bins > MAX_INTEGRAL_BINS:
            raise ValueError(f"histograms has {bins:,} bins in all, and the limit is {MAX_INTEGRAL_BINS:,}")

    def no_entries(self) -> dict[str, Entries]:
        none = np.empty(0, np.int64)
        return {name: Entries(edges, none, none, np.empty(0)) for name, edges in self.edges.items()}

    def entries(self, calls: Sequence[Quantities], values: Values, is_checked: bool = True) -> dict[str, Entries]:
        """Return the entries of a batch, whose values have a row for each point. Weights are finite if `is_checked`."""
        if not calls and np.isfinite(values).all():
            calls = [Quantities({}, 0, len(values), len(values))]
        elif len(calls) < len(values) and all(call.rows is None for call in calls):
            # A point that gave a finite value with no quantities is in no call.
            is_bare: Any = np.isfinite(values).reshape(len(values), -1).all(axis=1)
            is_bare[[call.start for call in calls]] = False
            calls = [*calls, *(Quantities({}, int(i), 1, None) for i in np.flatnonzero(is_bare))]
        if SCORE in self.edges and len({SCORE in call.by_name for call in calls}) > 1:
            raise ValueError(
                f"only some trials or points returned the quantity {SCORE!r}; for no entry, return an empty list"
            )
        entries = self.no_entries()
        for name, empty in self._empty.items() if calls else ():
            parts = [self._read(name, call, values) for call in calls]
            places, weights, owners = parts[0] if len(parts) == 1 else _in_turn(parts)
            if is_checked:
                require(f"the weights of {name!r}", weights, np.isfinite(weights), "finite")
            if np.any(np.isnan(places).any(axis=1) & np.isfinite(weights) & (weights != 0)):
                raise ValueError(f"quantity {name!r} is NaN, but must be a number wherever its weight is not 0")
            entries[name] = Entries(empty.edges, owners, empty._bin_indices(places), weights)
        return entries

    def _read(self, name: str, call: Quantities, values: Values) -> tuple[Floats, Floats, Any]:
        """Return one call's entries: their places as rows, their weights, and their owners if those are known."""
        own_values = values[call.start : call.start + call.size]
        if call.rows not in (None, call.size):
            own_values = own_values[np.arange(call.rows) % call.size]
        if name not in call.by_name and name != SCORE:
            remedy = (
                "for no entry, return an empty list"
                if call.rows is None
                else f"it must return (values, {{{name!r}: ...}})"
            )
            raise ValueError(
                f"there is a histogram {name!r}, but {self._caller} returned only the quantities "
                f"{list(call.by_name)}; {remedy}"
            )
        quantity = call.by_name.get(name, own_values)
        parts = quantity if isinstance(quantity, tuple) else (quantity,)
        if not 1 <= len(parts) <= (2 if call.rows is None else 3):
            raise ValueError(
                f"quantity {name!r} must be values or (values, weights); or for a batch, (values, weights, trials)"
            )
        padded: tuple[Any, ...] = (*parts, None, None)
        places = real_array(f"quantity {name!r}", padded[0])
        weights = None if padded[1] is None else real_array(f"the weights of {name!r}", padded[1])
        places, weights, owners = self._flattened(name, places, weights, padded[2], call.rows)
        if weights is None:
            weights = self._default_weights(name, own_values, owners, len(places))
        if owners is not None and call.rows not in (None, call.size):
            is_own = owners < call.size
            places, weights, owners = places[is_own], weights[is_own], owners[is_own]
        return places, weights, None if owners is None else call.start + owners

    def _flattened(
        self, name: str, places: Floats, weights: Floats | None, owners: Any, rows: int | None
    ) -> tuple[Floats, Floats | None, Integers | None]:
        """Return any of the forms that a quantity may take, with a row for each entry."""
        shape = self._empty[name]._point_shape
        leading = places.shape[: places.ndim - len(shape)]
        is_table = rows is not None and owners is None and len(leading) == 2 and leading[0] == rows
        if places.size and (places.shape[len(leading) :] != shape or (len(leading) > 1 and not is_table)):
            raise ValueError(
                f"quantity {name!r} must have shape {shape if rows is None else (rows, *shape)}, or one more axis for "
                f"several entries each, not {places.shape}"
            )
        if is_table:  # a row of entries for each point; they are taken a column at a time
            owners = np.tile(np.arange(leading[0]), leading[1])
            if weights is not None:
                weights = _broadcast(
                    name, weights[:, None] if weights.shape == leading[:1] else weights, leading
                ).T.ravel()
            return places.swapaxes(0, 1).reshape(-1, *shape or (1,)), weights, owners
        places = places.reshape(-1, *shape or (1,))
        if weights is not None:
            weights = _broadcast(name, weights, places.shape[:1])
        return places, weights, self._owners(name, owners, len(places), rows)

    def _owners(self, name: str, given: Any, count: int, rows: int | None) -> Integers | None:
        """Return whose each of so many entries is, among the rows of a call."""
        if rows is None:
            return np.zeros(count, np.int64)
        if given is not None:
            owners = np.asarray(given)
            is_index = owners.dtype.kind in "iu" or not owners.size
            if not (is_index and owners.shape == (count,) and ((owners >= 0) & (owners < rows)).all()):
                raise ValueError(
                    f"the trials of {name!r} must be an integer from 0 to {rows - 1} for each of its entries"
                )
            return owners.astype(np.int64)
        if count == rows:
            return np.arange(rows)
        if self._is_of_integral:
            raise ValueError(
                f"quantity {name!r} must have shape {(rows, *self._empty[name]._point_shape)}, with an entry for each "
                f"point, but has {count}. To leave a point out, give it a weight of 0"
            )
        if count > rows:
            raise ValueError(
                f"histogram {name!r} got {count} entries from {rows} trials, and its errors depend on which trial each "
                f"belongs to; {HOW_TO_LABEL}"
            )
        return None

    def _default_weights(self, name: str, values: Values, owners: Any, count: int) -> Floats:
        if not self._is_of_integral:
            return np.ones(count)
        if values.size != len(values) or np.iscomplexobj(values):
            raise ValueError(f"f has several outputs, or is complex, so {name!r} must be a pair (values, weights)")
        return values.ravel()[owners]


def _broadcast(name: str, weights: Floats, shape: tuple[int, ...]) -> Floats:
    if weights.size == np.prod(shape):
        return weights.reshape(shape)
    try:
        return np.broadcast_to(weights, shape)
    except ValueError:
        raise ValueError(f"the weights of {name!r} must be one for each point or entry, not {weights.shape}") from None


def _in_turn(parts: list[tuple[Floats, Floats, Integers]]) -> tuple[Floats, Floats, Integers]:
    """Return several calls' entries in the order that one call's table gives: each point's first, then each second."""
    places, weights, owners = map(np.concatenate, zip(*parts, strict=True))
    by_owner = np.argsort(owners, kind="stable")
    ranks = np.arange(len(owners)) - owners[by_owner].searchsorted(owners[by_owner])
    order = by_owner[np.argsort(ranks, kind="stable")]
    return places[order], weights[order], owners[order]
