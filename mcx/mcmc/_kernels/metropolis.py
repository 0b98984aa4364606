"""The Metropolis-Hastings kernel (Metropolis et al. 1953; Hastings 1970), for any `Proposal`.

A chain at x accepts a proposal y if log p(y) - log p(x) > log u - log(q(x | y) / q(y | x)), where u is uniform. As far
as it can be, the right side is drawn ahead for a block of steps, as `log_thresholds`. The steps run in `_loop.pyx`.
"""

import copy
from functools import partial
from typing import Any, Self

import numpy as np

from mcx._arguments import Floats, real_array
from mcx._runtime.calling.swallowed import Reraise
from mcx.mcmc._kernels._loop import Loop
from mcx.mcmc._kernels.kernel import LOG_DENSITY, Bytes, Info, Kernel, Reporting, Segment
from mcx.mcmc._kernels.state import State
from mcx.mcmc._proposals.proposal import Moves, PredrawnProposal, Proposal
from mcx.mcmc._proposals.random_walk import RandomWalk
from mcx.mcmc._target import Target
from mcx.sampling import _basic

# A block is long enough to repay the set-up of its streams, and short enough for its moves to stay in the cache.
# These sizes are choices. They decide which stream a step draws from, so a change to any of them changes every result.
MAX_BLOCK_NUMBERS = 2**18  # coordinates of all the chains' moves: 2 MiB
MAX_CHAIN_NUMBERS = 2**14  # those of one chain's: 128 KiB
MAX_BLOCK_STEPS = 4096
MIN_BLOCK_STEPS = 16


class MetropolisKernel(Kernel):
    """Accepts or rejects what a proposal offers. It has none if it is from a pickle that could not hold that.

    Its target has no bounds. It raises whatever the user's function does, and refuses NaN.
    """

    name = "metropolis"
    reporting = Reporting(
        heading="after {burn_in:,} steps; acceptance {acceptance:.2f}",
        superchains=None,
        is_brief=True,
        to_move="Let burn-in tune the step, or give a smaller one; or start them where the density is higher",
        to_cross="proposal='differential' with many chains, or an Independent proposal that covers every mode",
        to_hasten="a longer burn_in, or coordinates that make the density more Gaussian",
    )

    def __init__(self, proposal: Proposal | None) -> None:
        self.proposal = proposal
        if isinstance(proposal, PredrawnProposal):
            self.is_ensemble = proposal._is_ensemble
            self.is_separable = not proposal._is_ensemble

    def block_size(self, chains: int, d: int) -> int:
        size = min(MAX_BLOCK_NUMBERS // (chains * d), MAX_CHAIN_NUMBERS // d, MAX_BLOCK_STEPS)
        return max(size, MIN_BLOCK_STEPS)

    def tuning(self) -> Floats | None:
        return self.proposal.scale if isinstance(self.proposal, RandomWalk) else None

    @classmethod
    def from_tuning(cls, tuning: Any, proposal: Proposal | None = None) -> Self:
        """No file holds a user's proposal, so that is given again."""
        return cls(proposal._with_scale(tuning) if isinstance(proposal, RandomWalk) else proposal)

    def n_eval(self, evaluations: int, steps: int) -> int:
        return steps  # the caller does not count the loop's calls

    def to_extend(self, proposal: Proposal | None) -> Self:
        if proposal is None and self.proposal is None:
            raise ValueError("these chains were pickled, so give their proposal again")
        if proposal is not None and self.proposal not in (None, proposal):
            raise ValueError("these chains have their proposal still; to change it, start a new run")
        return type(self)(proposal or self.proposal)

    def advance(
        self, target: Target, state: State, segment: Segment, out: Floats, decisions: Bytes | None = None
    ) -> tuple[State, Info]:
        """Take the segment's steps, a block at a time.

        `decisions` are an earlier run's, from the start of a block. They take the place of the density, whose value in
        the new state then means nothing.
        """
        assert self.proposal is not None
        function = target.function
        # The loop works in place, and a user's proposal advances the generator, so both get copies.
        position = state.position.copy()
        log_density = state.log_density.copy()
        rng = state.rng
        if isinstance(self.proposal, PredrawnProposal):
            log_q = self.proposal._log_q(position)
            propose = None
        else:
            rng = copy.deepcopy(rng)
            log_q = None
            propose = partial(_checked_proposals, self.proposal, function.scalar, rng)
        density = function.quickest() if decisions is None else _flat_log_density
        kept = np.empty(out.shape[:2])
        loop = Loop(density, function, propose, position, log_density, log_q, out, kept, segment.thin)

        steps = segment.steps
        size = segment.block_size
        blocks = range(steps.start // size, (steps.stop + size - 1) // size)
        accepted = np.zeros((len(blocks), len(position), size), np.uint8)
        failure = None
        for block, block_accepted in zip(blocks, accepted, strict=True):
            offset = block * size
            moves, log_thresholds = self._draw_block(segment, block, position.shape[1])
            if decisions is not None:
                forced = decisions[:, offset - steps.start :][:, :size]
                log_thresholds[:, : forced.shape[1]] = np.where(forced, -np.inf, np.inf)
            loop.load(moves, log_thresholds, block_accepted)
            for start, stop in segment.slicer.slices(max(steps.start - offset, 0), min(steps.stop - offset, size)):
                if loop.failed_chain < 0:
                    with Reraise():
                        loop.run(start, stop)
            if loop.failed_chain >= 0:
                failure = target.error(segment.chains[loop.failed_chain], *loop.failure())
                break

        by_chain = accepted.swapaxes(0, 1).reshape(len(position), -1)
        first = steps.start % size
        statistics = {LOG_DENSITY: kept[:, : loop.draws_kept]} if decisions is None else {}
        info = Info(out[:, : loop.draws_kept], by_chain[:, first : first + loop.steps_done], statistics, failure)
        return State(position, log_density, rng=rng), info

    def _draw_block(self, segment: Segment, block: int, d: int) -> tuple[Moves, Floats]:
        """Return the moves and the log thresholds of a whole block, with a row for each of the segment's chains."""
        chains = len(segment.chains)
        log_thresholds = np.empty((chains, segment.block_size))
        rows = []
        for row, chain in enumerate(segment.chains):
            rng = segment.generator(block, chain)
            _basic.exponentials(rng, log_thresholds[row], 0, -1)  # log u is minus an exponential variate
            if isinstance(self.proposal, PredrawnProposal):
                rows.append(self.proposal._moves(rng, segment.block_size, chain, chains, d))
        moves = Moves(*map(_stacked, zip(*rows, strict=True)))
        if moves.log_ratios is not None:
            log_thresholds -= moves.log_ratios
        return moves, log_thresholds


def _stacked(rows: tuple[Any, ...]) -> Any:
    """Return one field of each chain's `Moves` as a contiguous array, or None if the proposal does not use it."""
    if rows[0] is None:
        return None
    stacked = rows[0][None] if len(rows) == 1 else np.stack(rows)  # one chain needs no copy
    return np.ascontiguousarray(stacked)


def _flat_log_density(batch: Floats) -> Floats:
    return np.zeros(len(batch))


def _checked_proposals(proposal: Proposal, scalar: bool, rng: Any, position: Any) -> tuple[Floats, Floats]:
    """Return the points that a user's proposal offers, of shape (chains, d), and their log Hastings ratios."""
    x = np.array(position)
    shape = x.shape[:1] if scalar else x.shape
    points, log_ratios = proposal.propose(x.reshape(shape), rng)
    points = real_array("what a proposal returns", points)
    log_ratios = real_array("what a proposal returns", log_ratios)
    if points.shape != shape or log_ratios.shape not in ((), shape[:1]):
        raise ValueError(
            f"a proposal must return offers of shape {shape} and a log ratio for each chain, not shapes "
            f"{points.shape} and {log_ratios.shape}"
        )
    if not np.isfinite(points).all() or not (log_ratios < np.inf).all():
        raise ValueError(
            f"a proposal gave offers {points.tolist()} with log ratios {log_ratios.tolist()}; NaN and +inf are refused"
        )
    return points.reshape(x.shape), log_ratios
