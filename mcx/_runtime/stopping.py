"""When a run ends."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mcx._arguments import count, real
from mcx.stats import Estimate

DEFAULT_N = 10**6  # evaluations, if neither n nor a tolerance is given
DEFAULT_CAP = 10**9  # evaluations, if only a tolerance is
TRUST_FROM = 2**11  # an error from fewer samples does not end a run
PERSIST_TO = 2**20  # nor does an error of 0 from fewer than this, since a small feature may have been missed
GIVE_UP_FROM = 2**24


@dataclass(frozen=True)
class Goal:
    """A budget of evaluations, and perhaps a tolerance."""

    budget: int
    rtol: float
    atol: float
    may_give_up: bool

    @classmethod
    def of(cls, n: Any, rtol: Any, atol: Any, least: int) -> Self:
        """From a user's arguments. `least` is the fewest evaluations that the method can use."""
        relative = 0.0 if rtol is None else real("rtol", rtol, 0)
        absolute = 0.0 if atol is None else real("atol", atol, 0)
        if n is not None:
            return cls(count("n", n, least), relative, absolute, False)
        if relative == absolute == 0 and not (rtol is None and atol is None):
            raise ValueError("a tolerance of 0 can never be met; make rtol or atol positive, or give n")
        return cls(DEFAULT_CAP if relative or absolute else DEFAULT_N, relative, absolute, True)

    @property
    def has_tolerance(self) -> bool:
        return self.rtol > 0 or self.atol > 0

    def excess(self, estimate: Estimate) -> float:
        """The largest ratio of an error to what is allowed."""
        allowed = np.maximum(self.atol, self.rtol * np.abs(estimate.value))
        with np.errstate(all="ignore"):
            return float(np.max(np.where(estimate.error <= allowed, 0.0, estimate.error / allowed)))

    def reason_to_stop(self, estimate: Estimate) -> str | None:
        """An `Estimate.stop_reason`, or None to go on."""
        n = estimate.n_eval
        if self.has_tolerance and n >= min(TRUST_FROM, self.budget):
            excess = self.excess(estimate)
            if excess <= 1 and (np.all(estimate.error) or n >= min(PERSIST_TO, self.budget)):
                return "tolerance"
            if self.may_give_up and n >= GIVE_UP_FROM and n * excess * excess > 2 * self.budget:
                return "unreachable"
        return "budget" if n >= self.budget else None

    def shortfall(self, estimate: Estimate) -> str:
        """What to tell a user whose tolerance was not met."""
        excess = self.excess(estimate)
        near_zero = self.atol == 0 and np.any(np.abs(estimate.value) < 4 * estimate.error)
        remedy = (
            "the value is consistent with 0, so give atol"
            if near_zero
            else f"it would take about n={estimate.n_eval * excess * excess:.1e}"
        )
        return (
            f"the tolerance was not reached: after {estimate.n_eval:,} evaluations the estimate is {estimate}; {remedy}"
        )
