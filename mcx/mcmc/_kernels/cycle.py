"""Kernels that take turns, as in every run of `sample`. Each leaves the target invariant, and so the cycle does."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Self

from mcx import _stored
from mcx._arguments import Floats, Integers
from mcx.generator import Generator
from mcx.mcmc._kernels.crank_nicolson import CrankNicolson
from mcx.mcmc._kernels.hamiltonian import Hamiltonian
from mcx.mcmc._kernels.jump import Jump
from mcx.mcmc._kernels.kernel import (
    Forecast,
    Info,
    Kernel,
    Outcome,
    Reporting,
    Segment,
)
from mcx.mcmc._kernels.state import State
from mcx.mcmc._kernels.tempering import Tempering
from mcx.mcmc._target import Target

KERNELS: dict[str, type[Kernel]] = {kind.name: kind for kind in (CrankNicolson, Hamiltonian, Jump, Tempering)}


class Turn(NamedTuple):
    kernel: Kernel
    steps: int


class Landmarks(NamedTuple):
    """What the search found that a run must keep: the target's `cuts`; and the modes' Gaussians, with their groups.

    Those of one group are parted by no valley.
    """

    cuts: Floats | None
    centres: Floats
    frames: Floats
    groups: Integers


class Cycle(Kernel):
    def __init__(
        self, turns: Sequence[Turn], forecast: Forecast = Kernel.forecast, landmarks: Landmarks | None = None
    ) -> None:
        self.landmarks = landmarks
        self.turns = tuple(turns)
        self.forecast = forecast
        self.name = "+".join(turn.kernel.name for turn in turns)
        self.period = sum(turn.steps for turn in turns)
        self.replicas = max(turn.kernel.replicas for turn in turns)
        self.trajectories = sum(turn.steps * turn.kernel.trajectories for turn in turns) / self.period
        if self.trajectories:
            self.reporting = Reporting(to_hasten="coordinates that make the density more Gaussian")

    def cost(self) -> float:
        return sum(turn.steps * turn.kernel.cost() for turn in self.turns) / self.period

    def max_cost(self) -> float:
        return max(turn.kernel.max_cost() for turn in self.turns)

    def aimed(self, target: Target) -> Target:
        return target if self.landmarks is None else target.cut_at(self.landmarks.cuts)

    def tuning(self) -> Any:
        turns = tuple((kernel.name, kernel.tuning(), steps) for kernel, steps in self.turns)
        return (
            turns,
            tuple(self.forecast),
            *([] if self.landmarks is None else [_stored.LANDMARKS.pack(self.landmarks)]),
        )

    @classmethod
    def from_tuning(cls, tuning: Any) -> Self:
        stored_turns, forecast, *landmarks = tuning
        turns = [Turn(KERNELS[name].from_tuning(settings), steps) for name, settings, steps in stored_turns]
        return cls(turns, Forecast(*forecast), *(Landmarks(**_stored.LANDMARKS.unpack(each)) for each in landmarks))

    def advance(self, target: Target, state: State, segment: Segment, out: Floats) -> tuple[State, Info]:
        return super().advance(self.aimed(target), state, segment, out)

    def steps(
        self, target: Target, state: State, turn: range, wanted: range, rng_of: Callable[[int], Generator]
    ) -> Iterator[tuple[State, Outcome]]:
        start = wanted.start - wanted.start % self.period
        while start < wanted.stop:
            for kernel, length in self.turns:
                own = range(start, start + length)
                part = range(max(own.start, wanted.start), min(own.stop, wanted.stop))
                start = own.stop
                if part:
                    for state, outcome in kernel.steps(target, state, own, part, rng_of):  # noqa: B020
                        yield state, outcome
