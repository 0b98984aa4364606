"""What a move is: one kind of step that leaves the target invariant, taken by all the chains at once."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from mcx._arguments import Flags, Floats
from mcx.generator import Generator
from mcx.mcmc._kernels.kernel import State
from mcx.mcmc._target import Target


class Outcome(NamedTuple):
    """What happened to each chain in one step. A flag that is False holds for every chain.

    Attributes
    ----------
    log_ratio : ndarray
        Of Metropolis and Hastings: the step was accepted with probability min(1, exp(log_ratio)).
    offered : ndarray
        The user's log density at the proposal, which is NaN where that is undefined.
    is_short : ndarray or False
        Whether the step was made much shorter than the tuned one, on purpose.
    details : tuple of ndarray
        Whatever else the move's own `adapted` reads.
    """

    accepted: Flags
    log_ratio: Floats
    offered: Floats
    is_short: Flags | bool = False
    diverged: Flags | bool = False
    details: tuple[Floats, ...] = ()

    def probability(self) -> Floats:
        return np.exp(np.minimum(self.log_ratio, 0))


def accepts(log_ratio: Floats, rng: Generator) -> Flags:
    """Return the Metropolis decision for each chain. The logarithm of a uniform is minus an exponential."""
    return log_ratio > -rng.standard_exponential(log_ratio.shape)


class Move(ABC):
    """A move never changes: warm-up makes another. Its name is stored in checkpoints and pickles."""

    name: ClassVar[str]
    replicas = 1  # of each chain

    @abstractmethod
    def step(self, target: Target, state: State, rng: Generator) -> tuple[State, Outcome]:
        """Return the next state, and what happened. `rng` is this step's own."""

    @abstractmethod
    def tuning(self) -> tuple[Any, ...]:
        """Return numbers and arrays, or tuples of them, from which `from_tuning` makes the move again."""

    @classmethod
    @abstractmethod
    def from_tuning(cls, tuning: tuple[Any, ...]) -> Self: ...

    def steps(
        self, target: Target, state: State, turn: range, wanted: range, rng_of: Callable[[int], Generator]
    ) -> Iterator[tuple[State, Outcome]]:
        """Yield the `wanted` steps, of a `turn` that this move takes in a row. Each must not depend on `wanted`."""
        for number in wanted:
            state, outcome = self.step(target, state, rng_of(number))
            yield state, outcome

    def cost(self) -> float:
        """Return the evaluations in a step of one chain, on average."""
        return self.replicas

    def adapted(self, outcome: Outcome, gain: float) -> Self:
        """Return the move with its step size corrected, by a gain from 0 to 1, for what one step of warm-up showed."""
        return self
