"""Whether a function has one output or several, real or complex. In between, all are rows of real numbers."""

from typing import Any, NamedTuple, Self

import numpy as np

from mcx._arguments import Floats, Values
from mcx.stats._estimate import Estimate


class Form(NamedTuple):
    shape: tuple[int, ...]
    is_complex: bool

    @classmethod
    def of(cls, values: Values) -> Self:
        return cls(values.shape[:-1], values.dtype.kind == "c")

    def __str__(self) -> str:
        return f"{'complex' if self.is_complex else 'real'} values of shape {self.shape}"

    def agreeing(self, other: "Form | None") -> Self:
        if other is not None and other != self:
            raise ValueError(f"the function must keep to one kind of result, but gave {other} and then {self}")
        return self

    def zeros(self, n: int) -> Values:
        return np.zeros((*self.shape, n), complex if self.is_complex else float)

    def joined(self, rows: Floats) -> Values:
        """The inverse of `real_rows`."""
        return (rows[::2] + 1j * rows[1::2] if self.is_complex else rows).reshape(self.shape + rows.shape[1:])

    def restored(self, estimate: Estimate) -> Estimate:
        """An estimate of rows, as one of the outputs."""
        value, error, variance = estimate.value, estimate.error, estimate.variance + np.zeros_like(estimate.error)
        if self.is_complex:
            value, error, variance = (
                self.joined(value),
                np.hypot(error[::2], error[1::2]),
                variance[::2] + variance[1::2],
            )
        fields: dict[str, Any] = {"value": value, "error": error, "variance": variance}
        if not self.shape:
            fields = {name: array.item() for name, array in fields.items()}
        covariance = estimate.covariance if self.shape or self.is_complex else None
        return estimate._but(**fields, covariance=covariance)


def real_rows(values: Values) -> Floats:
    """Contiguous, with a row for each real output, and two for each complex one."""
    if values.dtype.kind == "c":
        values = np.stack([values.real, values.imag], axis=-2)
    return np.ascontiguousarray(values).reshape(-1, values.shape[-1])
