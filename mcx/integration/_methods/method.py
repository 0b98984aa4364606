"""What a method of integration is."""

from enum import IntEnum
from typing import Any, ClassVar, NamedTuple

import numpy as np

from mcx._arguments import Floats
from mcx._immutable import Immutable
from mcx._runtime.driving.context import RunContext
from mcx._runtime.driving.estimator import Estimator
from mcx._runtime.driving.findings import Findings
from mcx._runtime.driving.independent import IndependentEstimator
from mcx.integration._problem.integrand import Integrand, Problem


class Role(IntEnum):
    """Methods compose in this order, one of each."""

    DOMAIN = 0  # where points fall in the domain
    FUNCTION = 1  # what is integrated
    MAP = 2  # a trained change of variable
    SCORE = 3  # what is scored at a point
    PAIRING = 4
    SOURCE = 5  # the points of the unit cube


class Setup(NamedTuple):
    """What a method's set-up returns.

    Attributes
    ----------
    integrand
        For the next method, with the same integral as before.
    findings
        For the driver.
    design
        For the same method's `_estimator`: whatever else it needs to know, such as how to share points among cells.
    """

    integrand: Integrand
    findings: Findings = Findings()
    design: Any = None


class Method(Immutable):
    """The base of the methods. It is there for `isinstance`; what a subclass supplies is private."""

    name: ClassVar[str]
    _role: ClassVar[Role] = Role.SOURCE
    _needs_cube: ClassVar[bool] = True  # false if independent draws from the domain will do

    @property
    def _fills_histograms(self) -> bool:
        """Whether a point's score is the function's own weighted value, and the error comes from random points."""
        return self._role not in (Role.FUNCTION, Role.SCORE)

    def __init__(self) -> None:
        self._keep()

    def _min_evaluations(self, after: int, d: int) -> int:
        """Return the smallest n that will do in d dimensions, if the methods that follow need `after`."""
        return after

    def _signature(self, problem: Problem) -> Floats:
        """Return numbers that tell apart any functions or distributions among its parameters, for a checkpoint."""
        return np.empty(0)

    def _set_up(self, integrand: Integrand, context: RunContext) -> Setup:
        """Return the integrand as this method transforms it. Any pilot run or training happens here."""
        return Setup(integrand)

    def _estimator(self, setup: Setup, context: RunContext) -> Estimator:
        """Return the estimator for what `_set_up` returned. Only the last method is asked, and it evaluates nothing."""
        return IndependentEstimator(setup.integrand)

    def _label(self, setup: Setup) -> str:
        """Return this method's part of `Estimate.method`."""
        return self.name
