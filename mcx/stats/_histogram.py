"""A weighted histogram with an error in each bin."""

import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from mcx._arguments import Floats, Integers, check_version, edge_arrays, finite_array, real_array, require

_VERSION = 1
MAX_BINS = 10**8  # a choice: they take 1.6 GB


class Histogram:
    """Adds up weights in bins, in any dimension, in constant memory.

    A bin holds its lower edge, and the last also its upper one, as in NumPy.

    Parameters
    ----------
    edges : array_like, or a sequence of them
        Rising, and perhaps infinite at the ends. One array makes a histogram of numbers, and a sequence one of vectors.
        There may be 1e8 bins.

    Attributes
    ----------
    count : int
        How many samples have been added.
    outside : float
        The weight of those that fell in no bin.

    Examples
    --------
    >>> histogram = mcx.Histogram([0, 1, 2]).add([0.5, 0.7, 1.5], weights=[3, 4, 1])
    >>> histogram.values.tolist(), histogram.errors.tolist()
    ([7.0, 1.0], [5.0, 1.0])
    """

    def __init__(self, edges: ArrayLike | Sequence[ArrayLike]) -> None:
        self._axes, self._scalar = edge_arrays(edges, may_be_open=True)
        shape = tuple(len(axis) - 1 for axis in self._axes)
        if math.prod(shape) > MAX_BINS:
            raise ValueError(f"edges make {math.prod(shape):,} bins, and the limit is {MAX_BINS:,}")
        self._sums = np.zeros(shape)
        self._errors = np.zeros(shape)  # not their squares, which could overflow or vanish
        self.count = 0
        self.outside = 0.0

    @property
    def edges(self) -> Any:
        """The edges of the bins, in the form that they were given: an array, or a tuple of them."""
        return self._axes[0] if self._scalar else self._axes

    @property
    def values(self) -> Floats:
        """The sum of the weights in each bin."""
        return self._sums.copy()

    @property
    def errors(self) -> Floats:
        """The standard error of each bin: after `add`, the root of the sum of its squared weights."""
        return self._errors.copy()

    def add(self, x: ArrayLike, weights: ArrayLike | None = None) -> Self:
        """Add samples.

        Parameters
        ----------
        x : array_like
            Shape ``(n,)``, or ``(n, d)`` for vectors. NaN is refused.
        weights : array_like, optional
            One for each sample, or one for all. They are finite, and may be negative.

        Returns
        -------
        self
        """
        points = self._checked_points(x)
        n = len(points)
        weights = finite_array("weights", 1.0 if weights is None else weights)
        if weights.shape not in ((), (n,)):
            raise ValueError(f"weights must have shape ({n},), one for each sample, not {weights.shape}")
        return self._add_to_bins(self._bin_indices(points), weights)

    def _add_to_bins(self, bins: Integers, weights: Floats, trials: Integers | None = None) -> Self:
        """Add checked samples by their flattened bins. Those of one trial count towards an error by their total."""
        n = len(bins)
        slots = self._sums.size + 1

        # Divide by a power of two near the largest weight, which is exact, so that the squares stay in range.
        _, exponent = math.frexp(np.abs(weights).max(initial=0))
        unit = math.ldexp(0.5, exponent)
        scaled: Any = np.broadcast_to(weights / unit, n)
        if trials is not None and not (trials[1:] > trials[:-1]).all():
            pairs, pair_of_sample = np.unique(trials * slots + bins, return_inverse=True)
            bins = pairs % slots
            scaled = np.bincount(pair_of_sample, scaled)
        sums: Any = np.bincount(bins, scaled, minlength=slots) * unit
        squares = np.bincount(bins, scaled * scaled, minlength=slots)
        return self._accumulate(sums[:-1], np.sqrt(squares[:-1]) * unit, n, outside=float(sums[-1]))

    def _scatter(self, n: int) -> Floats:
        """Return the standard error of each bin, if its errors so far are from the totals of n independent trials."""
        with np.errstate(all="ignore"):
            mean_shares = np.nan_to_num(np.square(self._sums / self._errors) / n)
        return self._errors * np.sqrt(np.maximum(1 - mean_shares, 0) * n / max(n - 1, 1))

    def _times(self, factor: float) -> "Histogram":
        """Return a histogram of the same samples, with every weight multiplied by a constant."""
        errors = abs(factor) * self._errors
        return Histogram(self.edges)._accumulate(factor * self._sums, errors, self.count, factor * self.outside)

    @property
    def _point_shape(self) -> tuple[int, ...]:
        return () if self._scalar else (len(self._axes),)

    def _checked_points(self, x: ArrayLike) -> Floats:
        """Return one sample or many as an array of shape (n, d)."""
        array = real_array("x", x)
        d = len(self._axes)
        if self._point_shape not in (array.shape, array.shape[1:]):
            wanted = "(n,)" if self._scalar else f"(n, {d})"
            raise ValueError(f"x must have shape {wanted}, not {array.shape}")
        return require("x", array, ~np.isnan(array), "a number").reshape(-1, d)

    def _bin_indices(self, points: Floats) -> Integers:
        """Return each point's index among the flattened bins. Points outside them get the one after the last."""
        bins = np.zeros(len(points), np.int64)
        inside = np.ones(len(points), bool)
        for edges, coordinates in zip(self._axes, points.T, strict=True):
            bins = bins * (len(edges) - 1) + edges[1:-1].searchsorted(coordinates, "right")
            inside &= (coordinates >= edges[0]) & (coordinates <= edges[-1])
        bins[~inside] = self._sums.size
        return bins

    def merge(self, other: "Histogram") -> Self:
        """Add everything that another histogram with the same edges holds.

        Parameters
        ----------
        other : Histogram

        Returns
        -------
        self
        """
        if not isinstance(other, Histogram):
            raise TypeError(f"other must be a Histogram, not {type(other).__name__}; use add() for samples")
        if len(other._axes) != len(self._axes) or not all(map(np.array_equal, other._axes, self._axes)):
            raise ValueError("other must have the same edges")
        return self._accumulate(other._sums, other._errors, other.count, other.outside)

    def _accumulate(self, sums: Floats, errors: Floats, count: int, outside: float) -> Self:
        self._sums += sums.reshape(self._sums.shape)
        np.hypot(self._errors, errors.reshape(self._sums.shape), out=self._errors)
        self.count += count
        self.outside += outside
        return self

    def density(self) -> tuple[Floats, Floats]:
        """Return each bin's share of all the weight, outside included, over its volume; and the errors of those.

        Both are 0 for a bin with an infinite edge.

        Returns
        -------
        values, errors : ndarray
        """
        total = self._sums.sum() + self.outside
        if total == 0:
            raise ValueError("the histogram holds no weight; add some first")
        widths = [np.diff(edges) for edges in self._axes]
        volumes = math.prod(np.ix_(*widths), start=np.ones(1))  # their outer product
        return self._sums / total / volumes, self._errors / abs(total) / volumes

    def __repr__(self) -> str:
        return f"<Histogram of {self.count} samples in {' x '.join(map(str, self._sums.shape))} bins>"

    def __getstate__(self) -> dict[str, Any]:
        return {
            "version": _VERSION,
            "edges": self.edges,
            "contents": (self._sums, self._errors, self.count, self.outside),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_version("Histogram", state["version"], _VERSION)
        Histogram.__init__(self, state["edges"])
        self._accumulate(*state["contents"])
