"""What an adaptation is: the plan of a burn-in, which reads what each stage did and chooses the next kernel.

It takes no steps itself, and knows nothing of the density, the workers or the checkpoint. It must depend on nothing but
what it is shown, because a run is resumed by showing it the same again.
"""

import collections.abc
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from mcx._arguments import Floats
from mcx.mcmc._kernels.kernel import Info, Kernel, State


class Stage(NamedTuple):
    """A part of burn-in: some steps with one kernel.

    Attributes
    ----------
    observers : sequence of callable
        Each is given the `Info` of every segment of the stage, in order. A long stage comes in several, so that its
        draws are never all in memory. Nothing is thinned, and the cuts do not follow the clock.
    period : int
        Blocks, and so segments, hold a multiple of this many steps. It is for a kernel that goes round a cycle.
    position : ndarray or None
        Where to restart the chains. The kernel's `init` is called there, as it is whenever the class of kernel changes.
    """

    kernel: Kernel
    steps: int
    observers: Sequence[Callable[[Info], None]] = ()
    period: int = 1
    position: Floats | None = None


Result = TypeVar("Result")
Stages: TypeAlias = collections.abc.Generator[Stage, State, Result]


class Adaptation(ABC):
    @abstractmethod
    def stages(self, kernel: Kernel, state: State) -> Stages[Kernel]:
        """Yield each stage, and be sent the state that it ends in; then return the kernel to sample with.

        A stage may use any kernel. The one that is returned must be one that `kernel.with_tuning` can make.
        """


@dataclass(frozen=True)
class NoAdaptation(Adaptation):
    """A burn-in that only discards steps."""

    length: int

    def stages(self, kernel: Kernel, state: State) -> Stages[Kernel]:
        yield Stage(kernel, self.length)
        return kernel


class AcceptanceCounter:
    """An observer that finds the acceptance rate over all the chains, apart for each place in a stage's period."""

    def __init__(self, period: int = 1) -> None:
        self._accepted = np.zeros(period)
        self._proposed = 0

    def add(self, info: Info) -> None:
        cycles = info.accepted.reshape(-1, len(self._accepted))
        self._accepted += cycles.sum(axis=0)
        self._proposed += len(cycles)

    def rates(self) -> Floats:
        return self._accepted / self._proposed
