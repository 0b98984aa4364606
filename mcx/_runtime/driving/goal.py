"""What the user asks of a run: a budget of evaluations, and perhaps a tolerance."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from mcx._arguments import Floats, count, finite_array, real, require
from mcx.stats import Estimate

DEFAULT_N = 10**6  # evaluations, if neither n nor a tolerance is given
DEFAULT_CAP = 10**9  # evaluations, if only a tolerance is


@dataclass(frozen=True, eq=False)
class Goal:
    """`n`, `rtol`, `atol` and `confidence`, checked. A tolerance that was not given is 0."""

    budget: int
    rtol: float | Floats  # a number, or one for each output
    atol: float | Floats
    is_open: bool  # whether the budget is only a default, because the user gave no n
    confidence: float | None = None  # of the interval that the tolerance bounds; None for one standard error

    @classmethod
    def of(cls, n: Any, rtol: Any, atol: Any, min_n: int, confidence: Any = None) -> Self:
        """Return the goal that a user's arguments describe. `min_n` is the fewest evaluations that the method needs."""
        relative = 0.0 if rtol is None else real("rtol", rtol, 0)
        absolute = 0.0 if atol is None else _checked_atol(atol)
        if confidence is not None:
            confidence = real("confidence", confidence)
            if not 0 < confidence < 1:
                raise ValueError(f"confidence must lie between 0 and 1, such as 0.95, but is {confidence}")
        if n is not None:
            return cls(count("n", n, min_n), relative, absolute, False, confidence)
        if rtol is None and atol is None:
            return cls(max(DEFAULT_N, min_n), relative, absolute, True, confidence)
        if relative == 0 and not np.all(absolute):
            raise ValueError("a tolerance of 0 can never be met; make rtol or atol positive, or give n")
        return cls(max(DEFAULT_CAP, min_n), relative, absolute, True, confidence)

    @cached_property
    def has_tolerance(self) -> bool:
        return bool(np.any(self.rtol) or np.any(self.atol))

    @property
    def is_default(self) -> bool:
        """Whether the user gave neither n nor a tolerance. The run may then end once its error is down to rounding."""
        return self.is_open and not self.has_tolerance

    def for_logarithm(self) -> Self:
        """Return the goal for an integral whose logarithm is wanted. The error of that is the relative error."""
        return replace(self, rtol=np.maximum(self.rtol, self.atol), atol=0.0)

    @property
    def hard_limit(self) -> int:
        """The most evaluations for a method whose size is its own, such as a rule. A default budget does not bind."""
        return DEFAULT_CAP if self.is_open else self.budget

    def error_ratio(self, estimate: Estimate) -> float:
        """Return the error over the tolerance, for the worst output. The tolerance is met if that is at most 1."""
        self.check_outputs(np.size(estimate.value))
        ratio = estimate._error_ratio(self.rtol, self.atol)
        return ratio if self.confidence is None else ratio * estimate._normal_multiple(self.confidence)

    def check_outputs(self, outputs: int) -> None:
        """Refuse a tolerance that has an entry for each of some other number of outputs."""
        for tolerance in (self.rtol, self.atol):
            if np.ndim(tolerance) and np.size(tolerance) != outputs:
                raise ValueError(f"atol has {np.size(tolerance)} entries, but the function has {outputs} outputs")


def _checked_atol(atol: Any) -> float | Floats:
    if not isinstance(atol, list | tuple) and np.ndim(atol) == 0:
        return real("atol", atol, 0)
    array = finite_array("atol", atol)
    if array.ndim != 1 or not array.size:
        raise ValueError(f"atol must be a number, or one for each output, but has shape {array.shape}")
    return require("atol", array, array >= 0, "at least 0").copy()
