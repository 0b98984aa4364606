"""A running mean and its error."""

import math
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from mcx._arguments import Floats, check_version, finite_array, real_array, weight_array
from mcx.stats._estimate import Estimate
from mcx.stats._moments import Moments, all_finite

_VERSION = 1
MAX_OUTPUTS = 1000  # their covariance takes time and memory as the square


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
        (total, exponent, *_), (squares, square_exponent, *_) = (each.fields() for each in self._moments)
        return math.ldexp(total * total / squares, 2 * exponent - square_exponent) if total else 0.0

    def covariance(self) -> Floats:
        """Return the covariance of one sample's outputs. That of their means is ``estimate().covariance``.

        Returns
        -------
        ndarray, shape (k, k)
        """
        total, _, exponents, _, second = self._held()[0].fields()
        with np.errstate(over="ignore", under="ignore"):
            return np.ldexp(
                np.multiply(second, _bessel(self.effective_size) / total), np.add.outer(exponents, exponents)
            )

    def correlation(self) -> Floats:
        """Return the correlation of the outputs, which is NaN for one that never varies.

        Returns
        -------
        ndarray, shape (k, k)
        """
        second = np.array(self._held()[0].fields()[4])
        roots = np.sqrt(second.diagonal())
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.clip(second / roots / roots[:, None], -1, 1)

    def _held(self) -> tuple[Moments, Moments]:
        if self._moments is None or self.effective_size == 0:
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
            finite_array("values", array)
        return self._add_rows(rows, array.shape[1:], None if weights is None else _checked(weights, len(array)))

    def _add_rows(self, rows: Floats, shape: tuple[int, ...], weights: Floats | None = None) -> Self:
        """`add` for checked values, contiguous, with a row for each output."""
        if rows.shape[1] == 0:
            return self
        if weights is None:
            moments = squared = Moments.of(rows)
        else:
            exponent = math.frexp(weights.max())[1]
            weights = np.ldexp(weights, -exponent)
            moments, squared = Moments.of(rows, weights, exponent), Moments.of(rows, weights**2, 2 * exponent)
        return self._absorb(rows.shape[1], shape, (moments, squared))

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
        return self if other._moments is None else self._absorb(other._count, other._shape, other._moments)

    def _absorb(self, count: int, shape: tuple[int, ...], moments: tuple[Moments, Moments]) -> Self:
        if self._moments is not None:
            if shape != self._shape:
                raise ValueError(f"each sample in this tally has shape {self._shape}, so one of {shape} cannot join")
            first = self._moments[0].merged(moments[0])
            unweighted = self._moments[0] is self._moments[1] and moments[0] is moments[1]
            moments = (first, first if unweighted else self._moments[1].merged(moments[1]))
        self._count, self._shape, self._moments = self._count + count, shape, moments
        return self

    def estimate(self) -> Estimate:
        """Return the mean and its standard error, which is NaN for a single sample.

        Returns
        -------
        Estimate
        """
        return self._estimate(1.0)

    def _estimate(self, factor: float) -> Estimate:
        """The estimate of `factor` times the mean."""
        weighted, squared = self._held()
        total, weight_exponent, exponents, mean, listed = weighted.fields()
        mantissa, factor_exponent = math.frexp(factor)
        powers, second, size = np.add(exponents, factor_exponent), np.array(listed), self.effective_size
        correction = mantissa**2 * _bessel(size)
        if weighted is squared:
            scatter = second * (math.ldexp(1 / total**2, -weight_exponent) * correction)
        else:  # the delta method for a ratio of sums, with Bessel's correction at Kish's effective sample size
            total2, weight_exponent2, exponents2, mean2, second2 = squared.fields()
            to_common = np.ldexp(1.0, np.subtract(exponents2, exponents))
            gap = to_common * mean2 - mean
            per_total = math.ldexp(1 / total**2, weight_exponent2 - 2 * weight_exponent)
            scatter = np.outer(to_common, to_common) * second2 + total2 * np.outer(gap, gap)
            scatter *= per_total * correction
        with np.errstate(over="ignore", under="ignore"):  # a variance may be out of range where its root is not
            value = np.ldexp(np.multiply(mean, mantissa), powers)
            error = np.ldexp(np.sqrt(scatter.diagonal()), powers)
            variance = np.ldexp(second.diagonal() * (correction / total), 2 * powers)
            covariance = np.ldexp(scatter, np.add.outer(powers, powers)) if self._shape else None
        results = (value, error, variance) if self._shape else (float(value[0]), float(error[0]), float(variance[0]))
        return Estimate(*results, covariance=covariance, n_eval=self._count, method="tally", dof=size - 1)

    def __repr__(self) -> str:
        return f"<Tally of {self._count} values>"

    def __getstate__(self) -> dict[str, Any]:
        moments = [each.fields() for each in dict.fromkeys(self._moments or ())]
        return {"version": _VERSION, "count": self._count, "shape": self._shape, "moments": moments}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_version("Tally", state["version"], _VERSION)
        moments = [Moments.from_fields(*fields) for fields in state["moments"]]
        self._count, self._shape = state["count"], tuple(state["shape"])
        self._moments = (moments[0], moments[-1]) if moments else None


def _bessel(size: float) -> float:
    return size / (size - 1) if size > 1 + 1e-9 else math.nan


def _checked(weights: ArrayLike, n: int) -> Floats:
    array = weight_array("weights", weights)
    if array.shape not in ((), (n,)):
        raise ValueError(f"weights must have shape ({n},), one for each sample, not {array.shape}")
    return np.broadcast_to(array, n)
