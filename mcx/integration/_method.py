"""What a method of integration is."""

from enum import IntEnum
from typing import ClassVar

from mcx._immutable import Immutable
from mcx._runtime.independent import Independent
from mcx._runtime.run import Plan
from mcx._runtime.session import Session
from mcx.integration._integrand import Integrand


class Role(IntEnum):
    """Methods compose in this order, one of each."""

    DOMAIN = 0
    FUNCTION = 1
    MAP = 2
    SCORE = 3
    PAIRING = 4
    SOURCE = 5


class Method(Immutable):
    """The base of the methods. It is there for `isinstance`; what a subclass supplies is private."""

    name: ClassVar[str]
    _role: ClassVar[Role] = Role.SOURCE
    _needs_cube: ClassVar[bool] = True  # false if independent draws from the domain will do

    def __init__(self) -> None:
        self._keep()

    def _fewest(self, after: int, d: int) -> int:
        """The fewest evaluations that will do, if the methods that follow need `after`."""
        return after

    def _apply(self, integrand: Integrand, session: Session) -> Integrand:
        """Another integrand with the same integral."""
        return integrand

    def _plan(self, integrand: Integrand, session: Session) -> Plan:
        """How to measure what `_apply` returned, if this method is the last."""
        return Independent(integrand)
