"""What a kernel is: a step that leaves the target invariant, taken by all the chains at once.

`step` is BlackJAX's interface (Cabezas et al. 2024). The runner asks for a whole `Segment` of steps, by `advance`, so
that a kernel may instead loop in compiled code.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mcx._arguments import Flags, Floats
from mcx._runtime.sharing.workers import TimeSlicer
from mcx._runtime.streams import Streams
from mcx.generator import Generator
from mcx.mcmc._diagnostics.mixing import SUPERCHAINS
from mcx.mcmc._kernels.state import GIVEN, NO_ARRAYS, NamedArrays, State
from mcx.mcmc._proposals.proposal import Proposal
from mcx.mcmc._target import DensityError, Target

Bytes: TypeAlias = NDArray[np.uint8]

# Keys of `Info.statistics` that `Chains` reads. Checkpoints and pickles store them.
LOG_DENSITY = "log density"  # the user's, at each draw
# These count the steps since the draw before.
MOVED = "moved"  # steps of full size that were accepted
DIVERGED = "diverged"
UNDEFINED = "undefined"  # offers at which the user's function was NaN
# Of shape (chains, kept, thin, 2), for a target that `has_evidence`: each step's `Outcome.log_weights`, or NaN.
LOG_WEIGHTS = "log weights"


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
        Whatever else the kernel's own `adapted` reads.
    log_weights : pair of ndarray
        For an independent offer: the log of the target over the offers' density, where the chain was, and at the offer.
    """

    accepted: Flags
    log_ratio: Floats
    offered: Floats
    is_short: Flags | bool = False
    diverged: Flags | bool = False
    details: tuple[Floats, ...] = ()
    log_weights: tuple[Floats, ...] = ()

    def probability(self) -> Floats:
        return np.exp(np.minimum(self.log_ratio, 0))


def accepts(log_ratio: Floats, rng: Generator) -> Flags:
    """Return the Metropolis decision for each chain. The logarithm of a uniform is minus an exponential."""
    return log_ratio > -rng.standard_exponential(log_ratio.shape)


class Info(NamedTuple):
    """What happened in a segment.

    Attributes
    ----------
    draws : ndarray, shape (chains, kept, d)
        The position after every `thin`-th step.
    accepted : ndarray, shape (chains, steps)
        1 where a proposal was accepted, and otherwise 0.
    statistics : mapping of str to ndarray of shape (chains, kept, ...)
        Under the keys above.
    failure : DensityError or None
        If there is one, the arrays hold only the steps before it. It is returned and not raised so that, of several
        workers' failures, the earliest can be chosen.
    """

    draws: Floats
    accepted: Bytes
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


class Forecast(NamedTuple):
    """What warm-up learnt that bears on the run.

    Attributes
    ----------
    efficiency : float
        Effective draws for each step of a chain, roughly.
    modes : int
        How many separate ones have mass.
    endless_axis : int or None
        A coordinate along which the mass does not fall away.
    """

    efficiency: float = 1.0
    modes: int = 1
    may_lack_modes: bool = False
    endless_axis: int | None = None


class Reporting(NamedTuple):
    """How a run of some kernel is checked and described.

    Attributes
    ----------
    heading
        Ends the first line of a summary. It may name `method`, `n_eval`, `burn_in` and `acceptance`.
    superchains
        For `Chains.rhat`.
    is_brief
        Whether steps are so cheap that a full check would outlast the run. The verdict then looks at some of the draws,
        and only at the bulk of each coordinate.
    to_move, to_cross, to_hasten
        Advice for chains that stand still, that are in separate modes, and that are slow.
    """

    heading: str = "by {method}, from {n_eval:,} evaluations"
    superchains: int | None = SUPERCHAINS
    is_brief: bool = False
    to_move: str = "Check that the density is positive on a region, and not only on a point or a surface"
    to_cross: str = "method='auto' or method='tempering'"
    to_hasten: str = "a gradient, or coordinates that make the density more Gaussian"


class Kernel:
    """A subclass supplies `name`, `step`, `tuning` and `from_tuning`. It never changes: adaptation makes another.

    Attributes
    ----------
    name
        For `Chains.method`. Checkpoints and pickles store it.
    is_separable
        Whether each chain moves by its own rows of the state and its own streams alone. Workers may then share out
        the chains.
    is_ensemble
        Whether chains move by each other's positions. The error of a mean must then allow for their correlation.
    period
        Where it can, the runner cuts segments at multiples of this many draws.
    replicas
        Of each chain.
    trajectories
        The share of its steps that may diverge.
    """

    name: str
    is_separable = False
    is_ensemble = False
    period = 1
    replicas = 1
    trajectories = 0.0
    proposal: Proposal | None = None
    forecast = Forecast()
    reporting = Reporting()

    def step(self, target: Target, state: State, rng: Generator) -> tuple[State, Outcome]:
        """Return the next state, and what happened. `rng` is this step's own, so it may draw any amount from it."""
        raise NotImplementedError

    def tuning(self) -> Any:
        """Return what adaptation has set, for a checkpoint or a pickle: numbers and arrays, or tuples of them."""
        raise NotImplementedError

    @classmethod
    def from_tuning(cls, tuning: Any) -> Self:
        raise NotImplementedError

    def adapted(self, outcome: Outcome, gain: float) -> Self:
        """Return the kernel with its step size corrected, by a gain from 0 to 1, for what one step showed."""
        return self

    def cost(self) -> float:
        """Return the evaluations in a step of one chain, on average."""
        return self.replicas

    def max_cost(self) -> float:
        """Return the most that they can be."""
        return self.cost()

    def aimed(self, target: Target) -> Target:
        """Return the target in the coordinates of this kernel's chains."""
        return target

    def n_eval(self, evaluations: int, steps: int) -> int:
        """Return `Chains.n_eval`, from the evaluations that the caller counted and the steps of all the chains."""
        return evaluations

    def to_extend(self, proposal: Proposal | None) -> Self:
        """Return the kernel to go on with, when `Chains.extend` is given this proposal."""
        if proposal is not None:
            raise ValueError("chains from sample take no proposal")
        return self

    def block_size(self, chains: int, d: int) -> int:
        """Return how many steps draw from one stream."""
        return 1

    def steps(
        self, target: Target, state: State, turn: range, wanted: range, rng_of: Callable[[int], Generator]
    ) -> Iterator[tuple[State, Outcome]]:
        """Yield the `wanted` steps, of a `turn` that this kernel takes in a row. None may depend on `wanted`."""
        for number in wanted:
            state, outcome = self.step(target, state, rng_of(number))
            yield state, outcome

    def advance(self, target: Target, state: State, segment: Segment, out: Floats) -> tuple[State, Info]:
        """Return the state after the segment's steps, and what happened in them. Draws, as points x, go to `out`."""
        chains, _, d = out.shape
        flags = np.zeros((4, len(segment.steps), chains), bool)
        accepted, is_short, diverged, undefined = flags
        log_weights = np.full((len(segment.steps) if target.has_evidence else 0, 2, chains), np.nan)
        kept: list[State] = []
        failure = None
        done = 0
        try:
            with np.errstate(all="ignore"):
                for state, outcome in self.steps(target, state, segment.steps, segment.steps, segment.generator):  # noqa: B020
                    accepted[done] = outcome.accepted
                    is_short[done] = outcome.is_short
                    diverged[done] = outcome.diverged
                    undefined[done] = np.isnan(outcome.offered)
                    if target.has_evidence and outcome.log_weights:
                        log_weights[done] = outcome.log_weights
                    done += 1
                    if done % segment.thin == 0:
                        kept.append(state)
        except DensityError as error:
            failure = error

        positions = np.array([each.position for each in kept]).reshape(-1, d)
        out[:, : len(kept)] = target.draws_at(positions).reshape(-1, chains, d).swapaxes(0, 1)
        if failure is not None:
            return state, Info(out[:, : len(kept)], accepted[:done].T.view(np.uint8), failure=failure)
        counted = {MOVED: accepted & ~is_short, DIVERGED: diverged, UNDEFINED: undefined & ~diverged}
        statistics = {
            key: each.reshape(len(kept), -1, chains).sum(axis=1, dtype=np.uint32).T for key, each in counted.items()
        }
        statistics[LOG_DENSITY] = np.array([each.extras[GIVEN] for each in kept]).T
        if target.has_evidence:
            statistics[LOG_WEIGHTS] = log_weights.transpose(2, 0, 1).reshape(chains, len(kept), -1, 2)
        return state, Info(out, accepted.T.view(np.uint8), statistics)
