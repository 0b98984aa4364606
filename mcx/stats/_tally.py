"""A running mean and its error.

A weighted mean is a ratio of sums. By the delta method its variance is sum(w^2 (x - mean)^2) / sum(w)^2, to which we
apply Bessel's correction at the effective sample size (Kish 1965).
"""

import math
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from mcx._arguments import Floats, check_version, finite_array, real_array, weight_array
from mcx.stats._estimate import Estimate
from mcx.stats._moments import Moments, all_finite, bessel_correction
from mcx.stats._warnings import ALL_EQUAL

_VERSION = 1
MAX_OUTPUTS = 1000  # their covariance takes time and memory as the square


class _Fields(NamedTuple):
    """The result of `Moments.fields`, which is also what a pickle holds."""

    total: float  # of the weights, in units of 2**weight_exponent
    weight_exponent: int
    exponents: list[int]  # output i is in units of 2**exponents[i]
    mean: list[float]
    comoments: list[list[float]]  # the sums of weight * deviation * deviation, in those units


class Tally:
    """Accumulates values, in constant memory, into a mean and its standard error.

    It stays accurate when the values share a large offset, and for magnitudes from 1e-300 to 1e300. Give each
    thread its own tally, and merge them.

    Examples
    --------
    >>> print(mcx.Tally().add([1.0, 2.0]).add([3.0, 4.0]).estimate())
    2.50(65)
    """

    def __init__(self) -> None:
        self._count = 0
        self._shape: tuple[int, ...] = ()
        # The moments under the weights, and under their squares, which give the error of a weighted mean.
        # While no weights have been given, the two are one object.
        self._moments: tuple[Moments, Moments] | None = None

    @property
    def count(self) -> int:
        """How many values have been added."""
        return self._count

    @property
    def effective_size(self) -> float:
        """How many equal weights would be worth as much as these: ``sum(w)**2 / sum(w**2)``, after Kish."""
        if self._moments is None or self._moments[0] is self._moments[1]:
            return float(self._count)
        return self._moments[0].effective_size(self._moments[1])

    def covariance(self) -> Floats:
        """Return the covariance of one sample's outputs. That of their means is ``estimate().covariance``.

        Returns
        -------
        ndarray, shape (k, k)
        """
        weighted = _Fields(*self._held()[0].fields())
        with np.errstate(over="ignore", under="ignore"):
            scaled = np.multiply(weighted.comoments, bessel_correction(self.effective_size) / weighted.total)
            return np.ldexp(scaled, np.add.outer(weighted.exponents, weighted.exponents))

    def correlation(self) -> Floats:
        """Return the correlation of the outputs, which is NaN for one that never varies.

        Returns
        -------
        ndarray, shape (k, k)
        """
        comoments = np.array(_Fields(*self._held()[0].fields()).comoments)
        roots = np.sqrt(comoments.diagonal())
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.clip(comoments / roots / roots[:, None], -1, 1)

    def _held(self) -> tuple[Moments, Moments]:
        """Return the moments. An empty tally is refused."""
        if self._moments is None or not self._moments[0].has_weight:
            raise ValueError("the tally holds no value with any weight; add some first")
        return self._moments

    def add(self, values: ArrayLike, weights: ArrayLike | None = None) -> Self:
        """Add independent samples.

        Parameters
        ----------
        values : array_like
            One value, shape ``(n,)``, or shape ``(n, k)`` for up to 1,000 outputs. All must be finite.
        weights : array_like, optional
            One for each sample, or one for all; finite and not negative. The estimate is then the weighted mean.

        Returns
        -------
        self
        """
        array = np.atleast_1d(real_array("values", values))
        if array.ndim > 2 or not 1 <= math.prod(array.shape[1:]) <= MAX_OUTPUTS:
            raise ValueError(
                f"values must have shape (n,), or (n, k) with k from 1 to {MAX_OUTPUTS}, not {array.shape}"
            )
        rows = np.ascontiguousarray(np.atleast_2d(array.T))
        if not all_finite(rows):
            finite_array("values", array)  # raises the error, which names the entry
        if weights is not None:
            weights = _checked_weights(weights, len(array))
        return self._add_rows(rows, array.shape[1:], weights)

    def _add_rows(self, rows: Floats, shape: tuple[int, ...], weights: Floats | None = None) -> Self:
        """Add checked values, which have a contiguous row for each output. `shape` is that of one sample."""
        if rows.shape[1] == 0:
            return self
        if weights is None:
            weighted = squared = Moments.of(rows)
        else:
            _, exponent = math.frexp(weights.max())
            weights = np.ldexp(weights, -exponent)  # so that their squares stay in range
            weighted = Moments.of(rows, weights, exponent)
            squared = Moments.of(rows, weights**2, 2 * exponent)
        return self._accumulate(rows.shape[1], shape, weighted, squared)

    def merge(self, other: "Tally") -> Self:
        """Add everything that another tally holds, leaving that one as it is.

        Parameters
        ----------
        other : Tally

        Returns
        -------
        self
        """
        if not isinstance(other, Tally):
            raise TypeError(f"other must be a Tally, not {type(other).__name__}; use add() for values")
        if other._moments is None:
            return self
        return self._accumulate(other._count, other._shape, *other._moments)

    def _accumulate(self, count: int, shape: tuple[int, ...], weighted: Moments, squared: Moments) -> Self:
        if self._moments is not None:
            if shape != self._shape:
                raise ValueError(f"each sample in this tally has shape {self._shape}, so one of {shape} cannot join")
            own_weighted, own_squared = self._moments
            is_unweighted = own_weighted is own_squared and weighted is squared
            weighted = own_weighted.merged(weighted)
            squared = weighted if is_unweighted else own_squared.merged(squared)
        self._count += count
        self._shape = shape
        self._moments = (weighted, squared)
        return self

    def estimate(self) -> Estimate:
        """Return the mean and its standard error, which is NaN for a single sample.

        Returns
        -------
        Estimate
            If the values were all equal, its ``warnings`` say so, though none is issued.
        """
        estimate = self._estimate(1.0)
        return estimate._replace(warnings=(ALL_EQUAL,)) if np.any(estimate.error == 0) else estimate

    def _estimate(self, factor: float) -> Estimate:
        """Return the estimate of `factor` times the mean."""
        weighted, squared = self._held()
        size = self.effective_size
        value, error, variance, covariance = weighted.means(squared, size, factor)
        about: dict[str, Any] = {"n_eval": self._count, "method": "tally", "dof": size - 1}
        if self._shape:
            return Estimate(value, error, variance, covariance=covariance, **about)
        return Estimate(value.item(), error.item(), variance.item(), **about)

    def __repr__(self) -> str:
        return f"<Tally of {self._count} values>"

    def __getstate__(self) -> dict[str, Any]:
        distinct = dict.fromkeys(self._moments or ())  # only one, if there are no weights
        moments = [each.fields() for each in distinct]
        return {"version": _VERSION, "count": self._count, "shape": self._shape, "moments": moments}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_version("Tally", state["version"], _VERSION)
        moments = [Moments.from_fields(*fields) for fields in state["moments"]]
        self._count = state["count"]
        self._shape = tuple(state["shape"])
        self._moments = (moments[0], moments[-1]) if moments else None


def _checked_weights(weights: ArrayLike, n: int) -> Floats:
    array = weight_array("weights", weights)
    if array.shape not in ((), (n,)):
        raise ValueError(f"weights must have shape ({n},), one for each sample, not {array.shape}")
    return np.broadcast_to(array, n)
