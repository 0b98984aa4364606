"""What chains from `sample` keep so that they can go on, even after pickling: nothing but numbers and arrays."""

from typing import Any, NamedTuple

from mcx._approximation.bounds import Box
from mcx._arguments import Floats
from mcx._runtime.sharing.workers import Workers
from mcx.mcmc._kernels.cycle import Cycle
from mcx.mcmc._running.trace import Trace
from mcx.mcmc._target import Target
from mcx.mcmc._user_function import UserFunction


class Plan(NamedTuple):
    low: Floats
    high: Floats
    has_gradient: bool
    ess: int | None  # that was asked for
    tuning: Any  # of the kernel
    evaluations: int

    @property
    def method(self) -> str:
        return Cycle.name_of(self.tuning)

    def kernel(self) -> Cycle:
        return Cycle().with_tuning(self.tuning)

    def target(self, function: UserFunction, inside: Floats, workers: Workers) -> Target:
        if (function.gradient is not None) != self.has_gradient:
            wanted = "a gradient, so give that again" if self.has_gradient else "no gradient, so leave that out"
            raise ValueError(f"these chains were run with {wanted}")
        return Target(function, Box(self.low, self.high), inside, workers)


def plan_of(trace: Trace, target: Target, ess: int | None) -> Plan:
    return Plan(*target.box, target.has_gradient, ess, trace.kernel.tuning(), trace.evaluations)
