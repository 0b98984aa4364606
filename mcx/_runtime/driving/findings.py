"""What bears on a result, other than its samples: what training found out, and what an audit of the problem does."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from mcx._doubts import Doubt
from mcx.stats import Estimate
from mcx.stats._record import DesignPoint


class Bias(NamedTuple):
    """A part of the integral that the estimator cannot see: its rough size, and what to say if it rivals the error."""

    size: float
    doubt: Doubt


class ErrorFloor(NamedTuple):
    """A part of each output's error that more samples do not shrink, and its cause, in words that follow "since"."""

    size: Any
    cause: str


class Audit:
    """What only the problem itself can tell of an estimate. This base has nothing to tell."""

    def floors(self, estimate: Estimate) -> list[ErrorFloor]:
        return []

    def warnings(self, estimate: Estimate) -> list[Doubt]:
        """Return any reason to doubt an estimate about which the estimator has none."""
        return []


@dataclass(frozen=True)
class Findings:
    """What the driver adds to an estimator's result.

    Attributes
    ----------
    systematic_error
        A relative error that more samples do not shrink, such as that of a density's normalisation.
    biases
    learnt
        The trained map, for `Estimate.learnt`.
    pilot_estimates
        Estimates from training. They have no part in the result, but should agree with it.
    design_points
        For `Estimate.design_points`.
    """

    systematic_error: float = 0.0
    biases: tuple[Bias, ...] = ()
    learnt: Any = None
    pilot_estimates: tuple[Estimate, ...] = ()
    design_points: tuple[DesignPoint, ...] = ()

    def __add__(self, other: "Findings") -> "Findings":
        return Findings(
            self.systematic_error + other.systematic_error,
            self.biases + other.biases,
            other.learnt or self.learnt,
            self.pilot_estimates + other.pilot_estimates,
            self.design_points + other.design_points,
        )
