"""What the driver asks of an estimator."""

from collections.abc import Generator
from typing import Any, ClassVar

from mcx._doubts import Doubt
from mcx._runtime.driving.context import RunContext
from mcx._runtime.driving.findings import ErrorFloor
from mcx._runtime.driving.goal import Goal
from mcx._runtime.driving.stopping import MONTE_CARLO_RATE
from mcx._stored import Keys
from mcx.stats import Estimate
from mcx.stats._record import Stage


class Estimator:
    """Turns evaluations into an estimate, a step at a time. Building one evaluates nothing.

    Attributes
    ----------
    rate
        The error falls as ``n**-rate``; None if only the run can tell.
    is_deterministic
        Whether it is a rule, whose error stands however few the points.
    is_always_current
        Whether `estimate` also holds between the yields of `advance`.
    has_history
        Whether estimates on the way are wanted, if there is no tolerance to meet.
    state_layout
        The attributes that `advance` can carry on from, as a checkpoint stores them. If None, a run that is resumed
        starts it again, and the checkpoint supplies the results of the jobs that were done.
    committed
        The evaluations that the whole run will have spent by the next yield, if a smaller budget could not stop that.
    """

    rate: ClassVar[float | None] = MONTE_CARLO_RATE
    is_deterministic: ClassVar[bool] = False
    is_always_current: ClassVar[bool] = False
    has_history: ClassVar[bool] = True
    state_layout: ClassVar[Keys | None] = None
    committed = 0

    def advance(self, context: RunContext) -> Generator[bool, None, None]:
        """Work within the context's budget. Yield whenever there is a new estimate: True if it is the last."""
        raise NotImplementedError

    def estimate(self) -> Estimate:
        """Return the value and its error, as of the latest yield."""
        raise NotImplementedError

    def warnings(self) -> list[Doubt]:
        """Return any reasons to doubt that error."""
        return []

    def floors(self, goal: Goal) -> list[ErrorFloor]:
        """Return any parts of that error which more evaluations would not shrink."""
        return []

    def early_stages(self) -> list[Stage]:
        """Return any estimates that it can give for the history, from before its first yield."""
        return []

    def pass_estimates(self) -> list[Estimate]:
        """Return the independent parts that the estimate is made of, which should agree."""
        return [self.estimate()]

    def state(self) -> dict[str, Any]:
        """Return what a checkpoint stores. It needs a `state_layout`."""
        assert self.state_layout is not None
        return self.state_layout.pack(self)

    def restore(self, state: dict[str, Any]) -> None:
        """Take up what `state` returned in an earlier run."""
        assert self.state_layout is not None
        for attribute, value in self.state_layout.unpack(state).items():
            setattr(self, attribute, value)
