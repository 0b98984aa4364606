"""When a run ends."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mcx._arguments import count, real
from mcx.stats import Estimate

DEFAULT_N = 10**6  # evaluations, if neither n nor a tolerance is given
DEFAULT_CAP = 10**9  # evaluations, if only a tolerance is
TRUST_FROM = 2**11  # an error from fewer samples does not end a run
PERSIST_TO = 2**20  # nor a doubtful one, or one of 0, from fewer than this: a small feature may have been missed
GIVE_UP_FROM = 2**24


@dataclass(frozen=True)
class Goal:
    """A budget of evaluations, and perhaps a tolerance."""

    budget: int
    rtol: float
    atol: float
    is_open: bool  # the user gave no n

    @classmethod
    def of(cls, n: Any, rtol: Any, atol: Any, least: int) -> Self:
        """From a user's arguments. `least` is the fewest evaluations that the method can use."""
        relative = 0.0 if rtol is None else real("rtol", rtol, 0)
        absolute = 0.0 if atol is None else real("atol", atol, 0)
        if n is not None:
            return cls(count("n", n, least), relative, absolute, False)
        if relative == absolute == 0 and not (rtol is None and atol is None):
            raise ValueError("a tolerance of 0 can never be met; make rtol or atol positive, or give n")
        return cls(max(DEFAULT_CAP if relative or absolute else DEFAULT_N, least), relative, absolute, True)

    @property
    def has_tolerance(self) -> bool:
        return self.rtol > 0 or self.atol > 0

    @property
    def limit(self) -> int:
        """The most evaluations for a method whose size is its own."""
        return DEFAULT_CAP if self.is_open else self.budget

    def is_met(self, estimate: Estimate) -> bool:
        return self.has_tolerance and estimate._excess(self.rtol, self.atol) <= 1

    def is_settled(self, estimate: Estimate, doubts: Callable[[], list[str]]) -> bool:
        """Whether the error is sure enough to end a run."""
        n = estimate.n_eval
        return n >= PERSIST_TO or (n >= TRUST_FROM and bool(np.all(estimate.error)) and not doubts())

    def _needed(self, estimate: Estimate, rate: float) -> float:
        with np.errstate(over="ignore"):
            return float(estimate.n_eval * np.power(estimate._excess(self.rtol, self.atol), 1 / rate))

    def may_give_up(self, estimate: Estimate) -> bool:
        return self.has_tolerance and self.is_open and estimate.n_eval >= GIVE_UP_FROM

    def is_hopeless(self, estimate: Estimate, rate: float) -> bool:
        return self.may_give_up(estimate) and self._needed(estimate, rate) > 2 * self.budget

    def shortfall(self, estimate: Estimate, rate: float) -> str:
        """What to tell a user whose tolerance was not met."""
        near_zero = self.atol == 0 and np.any(np.abs(estimate.value) < 4 * estimate.error)
        remedy = (
            "the value is consistent with 0, so give atol"
            if near_zero
            else f"it would take about n={self._needed(estimate, rate):.1e}"
        )
        return (
            f"the tolerance was not reached: after {estimate.n_eval:,} evaluations the estimate is {estimate}; {remedy}"
        )
