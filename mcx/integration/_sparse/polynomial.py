"""A sum of products of Legendre polynomials on the unit cube, with only the terms that it needs."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np

from mcx._arguments import Floats, Integers

MAX_DEGREE = 63
MAX_DIMENSION = 10  # so that a term's degrees fit in one 64-bit key
CHUNK = 128  # points to evaluate at a time, so that the tables stay in the cache


def legendre(u: Floats, degree: int) -> Floats:
    """Return the polynomials on (0, 1) whose mean squares are 1, with a first axis for the degree."""
    table = np.moveaxis(np.polynomial.legendre.legvander(2 * u - 1, degree), -1, 0)
    return np.asarray(table.T * np.sqrt(2 * np.arange(degree + 1) + 1), np.float64).T


def _radices(d: int) -> Integers:
    return (MAX_DEGREE + 1) ** np.arange(d, dtype=np.int64)


def _indices(keys: Integers, d: int) -> Integers:
    return keys[:, None] // _radices(d) % (MAX_DEGREE + 1)


class Polynomial(NamedTuple):
    """The terms' keys, which rise from the constant's; and their coefficients, with a column for each output."""

    d: int
    keys: Integers
    coefficients: Floats

    @classmethod
    def sum_of(cls, d: int, tensors: Iterable[Floats]) -> Self:
        """Return the sum of polynomials whose coefficients have an axis for each variable, and one for the outputs."""
        keys, rows = [], []
        for tensor in tensors:
            keys.append(_radices(d) @ np.indices(tensor.shape[:-1]).reshape(d, -1))
            rows.append(tensor.reshape(-1, tensor.shape[-1]))
        distinct, places = np.unique(np.concatenate(keys), return_inverse=True)
        return cls(d, distinct, np.column_stack([np.bincount(places, column) for column in np.vstack(rows).T]))

    def truncated(self, terms: int, scales: Floats) -> Self:
        """Return it with only the constant and its largest terms."""
        order = 1 + np.argsort(-np.abs(self.coefficients[1:] / scales).max(axis=1), kind="stable")
        kept = np.sort(np.append(0, order[:terms]))
        return self._replace(keys=self.keys[kept], coefficients=self.coefficients[kept])


class Evaluator:
    """Evaluates a polynomial as a' C b, where a has the distinct products over half the axes, and b over the rest."""

    def __init__(self, polynomial: Polynomial) -> None:
        from scipy.sparse import csr_array

        d, keys, coefficients = polynomial
        self._half = half = d // 2
        high, low = np.divmod(keys, _radices(d)[half])
        low_keys, rows = np.unique(low, return_inverse=True)
        high_keys, columns = np.unique(high, return_inverse=True)
        self._low = _indices(low_keys, half)
        self._high = _indices(high_keys, d - half)
        self._matrices: list[Any] = [csr_array((each, (rows, columns))) for each in coefficients.T]

    def __call__(self, u: Floats) -> Floats:
        """Return its values at columns of the cube, with a row for each output."""
        table = legendre(u, int(max(self._low.max(), self._high.max())))
        values = np.empty((len(self._matrices), u.shape[1]))
        for start in range(0, u.shape[1], CHUNK):
            chunk = np.ascontiguousarray(table[..., start : start + CHUNK])
            a = _products(chunk[:, : self._half], self._low)
            b = _products(chunk[:, self._half :], self._high)
            for row, matrix in zip(values, self._matrices, strict=True):
                row[start : start + CHUNK] = (a * (matrix @ b)).sum(axis=0)
        return values


def _products(table: Floats, indices: Integers) -> Floats:
    products = table[indices[:, 0], 0]
    for axis in range(1, indices.shape[1]):
        products *= table[indices[:, axis], axis]
    return products
