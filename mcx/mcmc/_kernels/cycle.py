"""The kernel of `sample`: moves that take turns. Each leaves the target invariant, and so the cycle does."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from mcx._arguments import Floats
from mcx.generator import Generator
from mcx.mcmc._density import DensityError
from mcx.mcmc._kernels.crank_nicolson import CrankNicolson
from mcx.mcmc._kernels.hamiltonian import Hamiltonian
from mcx.mcmc._kernels.jump import Jump
from mcx.mcmc._kernels.kernel import DIVERGED, LOG_DENSITY, MOVED, UNDEFINED, Info, Kernel, Segment, State
from mcx.mcmc._kernels.move import Move, Outcome
from mcx.mcmc._kernels.tempering import Tempering
from mcx.mcmc._target import GIVEN, Target

MOVES: dict[str, type[Move]] = {move.name: move for move in (CrankNicolson, Hamiltonian, Jump, Tempering)}


class Turn(NamedTuple):
    move: Move
    steps: int


class Forecast(NamedTuple):
    """What warm-up learnt that bears on the run.

    Attributes
    ----------
    efficiency : float
        Effective draws for each step of a chain, roughly.
    modes : int
        How many separate ones have mass.
    """

    efficiency: float = 1.0
    modes: int = 1
    may_lack_modes: bool = False


@dataclass(frozen=True)
class Cycle(Kernel):
    turns: tuple[Turn, ...] = ()
    forecast: Forecast = field(default_factory=Forecast)

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.name_of(self.tuning())

    @staticmethod
    def name_of(tuning: Any) -> str:
        """Return the name of the cycle with this tuning, without making its moves, which invert their frames."""
        stored_turns, _ = tuning
        return "+".join(name for name, _, _ in stored_turns)

    @property
    def period(self) -> int:  # type: ignore[override]
        return sum(turn.steps for turn in self.turns)

    def cost(self) -> float:
        """Return the evaluations in a step of one chain, on average."""
        return sum(turn.steps * turn.move.cost() for turn in self.turns) / self.period

    def replicas(self) -> int:
        return max(turn.move.replicas for turn in self.turns)

    def share_of(self, kind: type[Move]) -> float:
        """Return the share of the steps that are of this kind."""
        return sum(turn.steps for turn in self.turns if isinstance(turn.move, kind)) / self.period

    def block_size(self, chains: int, d: int) -> int:
        return 1

    def tuning(self) -> Any:
        return tuple((turn.move.name, turn.move.tuning(), turn.steps) for turn in self.turns), tuple(self.forecast)

    def with_tuning(self, tuning: Any) -> Self:
        stored_turns, forecast = tuning
        turns = tuple(Turn(MOVES[name].from_tuning(settings), steps) for name, settings, steps in stored_turns)
        return type(self)(turns, Forecast(*forecast))

    def advance(self, density: Target, state: State, segment: Segment, out: Floats) -> tuple[State, Info]:
        """The draws are points x. A count among their statistics covers all the steps since the draw before."""
        chains, _, d = out.shape
        flags = np.zeros((4, len(segment.steps), chains), bool)
        accepted, is_short, diverged, undefined = flags
        kept: list[State] = []
        failure = None
        done = 0
        try:
            with np.errstate(all="ignore"):
                for state, outcome in self._steps(density, state, segment.steps, segment.generator):  # noqa: B020
                    accepted[done] = outcome.accepted
                    is_short[done] = outcome.is_short
                    diverged[done] = outcome.diverged
                    undefined[done] = np.isnan(outcome.offered)
                    done += 1
                    if done % segment.thin == 0:
                        kept.append(state)
        except DensityError as error:
            failure = error

        positions = np.array([each.position for each in kept]).reshape(-1, d)
        out[:, : len(kept)] = density.box.constrain(positions).reshape(-1, chains, d).swapaxes(0, 1)
        if failure is not None:
            return state, Info(out[:, : len(kept)], accepted[:done].T.view(np.uint8), failure=failure)
        counted = {MOVED: accepted & ~is_short, DIVERGED: diverged, UNDEFINED: undefined & ~diverged}
        statistics = {
            key: each.reshape(len(kept), -1, chains).sum(axis=1, dtype=np.uint32).T for key, each in counted.items()
        }
        statistics[LOG_DENSITY] = np.array([each.extras[GIVEN] for each in kept]).T
        return state, Info(out, accepted.T.view(np.uint8), statistics)

    def _steps(
        self, target: Target, state: State, steps: range, rng_of: Callable[[int], Generator]
    ) -> Iterator[tuple[State, Outcome]]:
        start = steps.start - steps.start % self.period
        while start < steps.stop:
            for move, length in self.turns:
                turn = range(start, start + length)
                wanted = range(max(turn.start, steps.start), min(turn.stop, steps.stop))
                start = turn.stop
                if wanted:
                    for state, outcome in move.steps(target, state, turn, wanted, rng_of):  # noqa: B020
                        yield state, outcome
