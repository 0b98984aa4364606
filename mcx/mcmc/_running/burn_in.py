"""What an adaptation is: a function that takes steps by a `BurnIn`, and returns the tuned kernel and the state.

It knows nothing of the workers or the checkpoint. It must depend on nothing but what the `BurnIn` gives it, because a
run is resumed by running it again, with the recorded results filled in.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

import numpy as np

from mcx._arguments import Floats
from mcx._runtime.sharing.workers import TimeSlicer
from mcx._runtime.streams import Streams
from mcx.mcmc._kernels.kernel import Info, Kernel, Outcome, Segment
from mcx.mcmc._kernels.metropolis import MetropolisKernel
from mcx.mcmc._kernels.state import State
from mcx.mcmc._running.journal import ChainJournal
from mcx.mcmc._running.parallel import ChainDispatcher
from mcx.mcmc._running.segments import MAX_CHAINS, WARM_UP_CHAIN, ceil_divide, max_segment_steps
from mcx.mcmc._target import Target

Adaptation: TypeAlias = Callable[["BurnIn"], tuple[Kernel, State]]


class BurnIn:
    """Takes and counts the steps before the first draw. It calls `note` whenever it has made progress.

    Attributes
    ----------
    target : Target
        Whose values the checkpoint keeps.
    rng : Generator
    steps : int
    max_eval : float
        Of the whole run.
    draws : ndarray
        Some of the latest, as rows, if the adaptation leaves them here.
    """

    def __init__(
        self,
        target: Target,
        dispatcher: ChainDispatcher,
        streams: Streams,
        journal: ChainJournal,
        note: Callable[[], None],
        max_eval: float = math.inf,
    ) -> None:
        self.max_eval = max_eval
        self.target = target
        self.rng = streams.generator(0, WARM_UP_CHAIN)
        self.steps = 0
        self.draws: Floats = np.empty((0, 0))
        self._dispatcher = dispatcher
        self._streams = streams
        self._journal = journal
        self._note = note
        self._slicer = TimeSlicer()
        self._blocks = 0

    def aim_at(self, target: Target) -> None:
        """Take the steps from now on with this copy of the target."""
        self.target = target

    def each_step(self, kernel: Kernel, state: State, steps: int) -> Iterator[tuple[State, Outcome]]:
        """Yield the result of each of so many steps in a row, for an adaptation that follows them one by one."""
        for result in kernel.steps(self.target, state, range(steps), range(steps), lambda _: self.rng):
            self.steps += 1
            self._note()
            yield result

    def advance(
        self,
        kernel: MetropolisKernel,
        state: State,
        steps: int,
        observers: Sequence[Callable[[Info], None]] = (),
        period: int = 1,
    ) -> State:
        """Return the state after so many steps of the compiled loop.

        Each observer is given the `Info` of every segment, in order. So the draws are never all in memory, and the cuts
        do not follow the clock. A segment starts a new block, and holds a multiple of `period` steps.
        """
        chains, d = state.position.shape
        if state.rng is None:
            state = state._replace(rng=self._streams.generator(0, MAX_CHAINS))
        block_size = min(kernel.block_size(chains, d), max(steps, 1))  # draw no more than it will use
        block_size = ceil_divide(block_size, period) * period
        segment_steps = max_segment_steps(chains, d, block_size)
        for start in range(0, steps, segment_steps):
            own = range(start, min(start + segment_steps, steps))
            segment = Segment(own, 1, range(chains), block_size, self._blocks, self._streams, self._slicer)
            state, info = self._taken(kernel, state, segment)
            self.steps += len(own)
            self._note()
            for observe in observers:
                observe(info)
        self._blocks += ceil_divide(steps, block_size)
        return state

    def _taken(self, kernel: MetropolisKernel, state: State, segment: Segment) -> tuple[State, Info]:
        chains, d = state.position.shape
        out = np.empty((chains, len(segment.steps), d))
        if recorded := self._journal.replay_segment(len(segment.steps)):
            decisions, log_density = recorded
            state, info = kernel.advance(self.target, state, segment, out, decisions)
            return state._replace(log_density=log_density), info
        state, info = self._dispatcher.advance_where_quicker(kernel, state, segment, out)
        if info.failure is not None:
            info.failure._set_history(info.draws, in_burn_in=True)
            raise info.failure
        self._journal.record_segment(state, info)
        return state, info
