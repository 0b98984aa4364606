"""What a transition kernel is: `init` returns a `State`, and `advance` returns the next, with an `Info`.

That is BlackJAX's interface (Cabezas et al. 2024), except that a call takes all the chains through a whole `Segment`
of steps, so that a kernel may loop in compiled code. One that is written in NumPy subclasses `StepKernel`.

Arrays have a row for each chain. Those of a `State` or an `Info` may go into a checkpoint as they are, so they are
never changed once returned, and are float64, int64, uint8 or bool.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mcx._arguments import Floats
from mcx._runtime.sharing.workers import TimeSlicer
from mcx._runtime.streams import Streams
from mcx.generator import Generator
from mcx.mcmc._density import Density, DensityError

Flags: TypeAlias = NDArray[np.uint8]
NamedArrays: TypeAlias = Mapping[str, NDArray[Any]]

NO_ARRAYS: NamedArrays = {}

# Keys of `Info.statistics` that `Chains` reads. Checkpoints and pickles store them.
LOG_DENSITY = "log density"  # the user's, at each draw
# These count the steps since the draw before.
MOVED = "moved"  # steps of full size that were accepted
DIVERGED = "diverged"
UNDEFINED = "undefined"  # offers at which the user's function was NaN


class State(NamedTuple):
    """All that a kernel carries from one step to the next. Checkpoints and pickles keep the whole of it.

    Attributes
    ----------
    position : ndarray, shape (chains, d)
    log_density : ndarray, shape (chains,)
        The user's function at `position`.
    extras : mapping of str to ndarray
        The kernel's own, such as the gradient at `position`, or the replicas at other temperatures.
    rng : Generator or None
        One stream that runs on through the whole run, for a user's `Proposal`. The runner supplies it after `init`.
        Other kernels draw from `Segment.generator`.
    """

    position: Floats
    log_density: Floats
    extras: NamedArrays = NO_ARRAYS
    rng: Generator | None = None


class Info(NamedTuple):
    """What happened in a segment.

    Attributes
    ----------
    draws : ndarray, shape (chains, kept, d)
        The position after every `thin`-th step.
    accepted : ndarray, shape (chains, steps)
        1 where a proposal was accepted, and otherwise 0.
    statistics : mapping of str to ndarray of shape (chains, kept, ...)
        The kernel's own, such as each draw's probability of acceptance, or whether it diverged.
    failure : DensityError or None
        If there is one, the arrays hold only the steps before it. It is returned and not raised so that, of several
        workers' failures, the earliest can be chosen.
    """

    draws: Floats
    accepted: Flags
    statistics: NamedArrays = NO_ARRAYS
    failure: DensityError | None = None


class Segment(NamedTuple):
    """A range of steps for a kernel to take, and their random numbers.

    Steps are grouped in blocks of `block_size`, and each chain has a stream for each block. Segments are cut by the
    clock, perhaps in the middle of a block. So a kernel must draw step s from the streams of block s // block_size,
    and draw the same numbers for it whichever step the segment began at.

    Attributes
    ----------
    steps : range
        It starts and stops at multiples of `thin`.
    chains : range
        Which of the run's chains the rows of the state are.
    slicer : TimeSlicer
        Cuts a compiled loop into slices, between which Ctrl-C is answered.
    """

    steps: range
    thin: int
    chains: range
    block_size: int
    first_block: int
    streams: Streams
    slicer: TimeSlicer

    def generator(self, block: int, chain: int = 0) -> Generator:
        """Return a new generator at the start of a chain's stream for a block."""
        return self.streams.generator(self.first_block + block, chain)


class Kernel(ABC):
    """A Markov transition that leaves the density invariant. It never changes: adaptation makes another.

    Attributes
    ----------
    name : str
        For `Estimate.method`.
    is_separable : bool
        Whether each chain moves by its own rows of the state and its own streams alone. Workers may then share out
        the chains.
    is_ensemble : bool
        Whether chains move by each other's positions. The error of a mean must then allow for their correlation.
    period : int
        Where it can, the runner cuts segments at multiples of this many draws.
    """

    name = "metropolis"
    is_separable = False
    is_ensemble = False
    period = 1

    def init(self, density: Density, position: Floats) -> State:
        """Return the state of chains that start at `position`. A kernel that has extras adds them."""
        return State(position, density.at_start(position))

    @abstractmethod
    def block_size(self, chains: int, d: int) -> int:
        """Return how many steps draw from one stream."""

    @abstractmethod
    def advance(self, density: Any, state: State, segment: Segment, out: Floats) -> tuple[State, Info]:
        """Return the state after the segment's steps, and what happened in them. The draws are written to `out`."""

    def tuning(self) -> Any:
        """Return what adaptation has set, for a checkpoint: numbers and arrays, or tuples and dicts of them."""
        return None

    def with_tuning(self, tuning: Any) -> Self:
        """Return the kernel that burn-in would have made of this one, from that kernel's `tuning()`."""
        return self


class ReplayableKernel(Kernel):
    """A kernel whose path follows from which proposals were accepted, so a checkpoint of burn-in needs only those."""

    @abstractmethod
    def replay(
        self, density: Density, state: State, segment: Segment, out: Floats, accepted: Flags, log_density: Floats
    ) -> tuple[State, Info]:
        """Return what `advance` returned, given what it accepted and the log density at the end.

        The density is not called. The segment starts at the start of a block.
        """


class StepInfo(NamedTuple):
    """What happened in one step: as `Info`, but without the axis of steps."""

    accepted: NDArray[np.bool_]
    statistics: NamedArrays = NO_ARRAYS


class StepKernel(Kernel):
    """A kernel that takes one step of all the chains at a time.

    A subclass supplies `step`; `init` if it carries extras; and `tuning` with `with_tuning` if burn-in changes it.
    """

    def __init_subclass__(cls) -> None:
        if cls.is_separable:
            raise TypeError("a StepKernel's chains share a stream, so it cannot be separable; subclass Kernel instead")

    @abstractmethod
    def step(self, density: Density, state: State, rng: Generator) -> tuple[State, StepInfo]:
        """Return the next state, and what happened. `rng` is this step's own, so it may draw any amount from it."""

    def block_size(self, chains: int, d: int) -> int:
        return 1

    def advance(self, density: Density, state: State, segment: Segment, out: Floats) -> tuple[State, Info]:
        accepted = np.zeros((len(state.position), len(segment.steps)), np.uint8)
        columns: dict[str, list[NDArray[Any]]] = {}
        kept = 0
        for done, step in enumerate(segment.steps):
            try:
                state, info = self.step(density, state, segment.generator(step))
            except DensityError as failure:
                return state, Info(out[:, :kept], accepted[:, :done], failure=failure)
            accepted[:, done] = info.accepted
            if (step + 1) % segment.thin == 0:
                out[:, kept] = state.position
                kept += 1
                for name, values in info.statistics.items():
                    columns.setdefault(name, []).append(values)
        statistics = {name: np.stack(values, axis=1) for name, values in columns.items()}
        return state, Info(out, accepted, statistics)
