"""A function's outputs: one or several, real or complex. Estimators see them all as rows of real numbers."""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from mcx._arguments import Floats, Values
from mcx.stats._estimate import Estimate


class OutputSpec(NamedTuple):
    """The shape and type of a function's value at one point."""

    shape: tuple[int, ...]
    is_complex: bool

    @classmethod
    def of(cls, values: Values) -> Self:
        """Return the spec of a batch of values, whose last axis runs over the points."""
        return cls(values.shape[:-1], values.dtype.kind == "c")

    def __str__(self) -> str:
        return f"{'complex' if self.is_complex else 'real'} values of shape {self.shape}"

    def same_as(self, earlier: "OutputSpec | None") -> Self:
        """Return this spec, after checking that it equals that of an earlier batch, if there was one."""
        if earlier is not None and earlier != self:
            raise ValueError(f"the function must keep to one kind of result, but gave {earlier} and then {self}")
        return self

    def naming(self, row: int) -> str:
        """Return words that say which output a real row belongs to, after a noun; none, if there is only one."""
        if math.prod(self.shape) == 1:
            return ""
        index = np.unravel_index(row // 2 if self.is_complex else row, self.shape)
        return f" in output {', '.join(map(str, index))}"

    def zeros(self, n: int) -> Values:
        """Return the values at n points of a function that is zero."""
        return np.zeros((*self.shape, n), complex if self.is_complex else float)

    def from_rows(self, rows: Floats) -> Values:
        """Return the values that `real_rows` would turn into these rows."""
        outputs = rows[::2] + 1j * rows[1::2] if self.is_complex else rows
        return outputs.reshape(self.shape + rows.shape[1:])

    def shape_estimate(self, estimate: Estimate) -> Estimate:
        """Return an estimate of the real rows as one of the outputs: complex if they are, and a number if one."""
        value = estimate.value
        error = estimate.error
        if not (self.shape or self.is_complex):  # the usual case, which a run meets between any two blocks
            variance = float(np.ravel(estimate.variance)[0])
            return estimate._replace(value=value.item(), error=error.item(), variance=variance, covariance=None)
        variance = estimate.variance + np.zeros_like(error)  # an unknown variance is a single NaN
        if self.is_complex:
            value = self.from_rows(value)
            error = np.hypot(error[::2], error[1::2])
            variance = variance[::2] + variance[1::2]
        fields: dict[str, Any] = {"value": value, "error": error, "variance": variance}
        if not self.shape:
            fields = {name: array.item() for name, array in fields.items()}
        return estimate._replace(**fields)


def real_rows(values: Values) -> Floats:
    """Return a contiguous array with a row for each real output, and two for each complex one."""
    if values.dtype.kind == "c":
        values = np.stack([values.real, values.imag], axis=-2)
    return np.ascontiguousarray(values).reshape(-1, values.shape[-1])
