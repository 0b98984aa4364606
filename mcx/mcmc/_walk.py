"""Advancing all the chains. Each has a stream of its own for each block of steps, so they may be shared out at will."""

import copy
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcx._arguments import Floats, real_array
from mcx._runtime.streams import Streams
from mcx._runtime.workers import Pace, in_order
from mcx.generator import Generator
from mcx.mcmc._density import Density
from mcx.mcmc._loop import Loop
from mcx.mcmc._proposal import Moves, Proposal, Tabled
from mcx.sampling import _basic

LEG_NUMBERS = 2**20  # coordinates of all the chains' steps, between one meeting of the workers and the next


class DensityError(ValueError):
    """The log density was NaN or +inf at a point that was offered.

    Attributes
    ----------
    point : ndarray
    chain : int
    draws : ndarray, shape (chains, n, d)
        Those kept before it; none, if it came during burn-in.
    """

    point: Floats
    chain: int
    draws: Floats


class State(NamedTuple):
    """`rng` is for a proposal that draws for itself."""

    x: Floats
    heights: Floats
    rng: Generator


class Leg(NamedTuple):
    """What a run of steps gave. If it has a `failure`, it stopped short at that."""

    state: State
    draws: Floats
    taken: NDArray[np.uint8]
    failure: DensityError | None


def block_size(chains: int, d: int) -> int:
    return max(min(2**18 // (chains * d), 2**14 // d, 4096), 16)


@dataclass(frozen=True)
class _Task:
    """Steps, for some of the chains. Step s is drawn in block `base + s // size`."""

    density: Density
    proposal: Proposal
    streams: Streams
    state: State
    base: int
    size: int
    steps: range
    thin: int
    pace: Pace
    draws: Floats  # of all the chains; it fills its own rows

    def _block(self, number: int, chains: range) -> tuple[Moves, Floats]:
        rows, bars = [], np.empty((len(chains), self.size))
        for row, chain in enumerate(chains):
            rng = self.streams.generator(self.base + number, chain)
            _basic.exponentials(rng, bars[row], 0, -1)
            tabled = self.proposal if isinstance(self.proposal, Tabled) else None
            rows.append(tabled._moves(rng, self.size, chain, *self.state.x.shape) if tabled else Moves())
        moves = Moves(*(None if each[0] is None else _stacked(each) for each in zip(*rows, strict=True)))
        return moves, bars if moves.ratios is None else bars - moves.ratios

    def _proposed(self, rng: Generator, present: Any) -> tuple[Floats, Floats]:
        x = np.array(present)
        shape = x.shape[:1] if self.density.scalar else x.shape
        offers, ratios = (
            real_array("what a proposal returns", each) for each in self.proposal.propose(x.reshape(shape), rng)
        )
        if offers.shape != shape or ratios.shape not in ((), shape[:1]):
            raise ValueError(
                f"a proposal must return offers of shape {shape} and a log ratio for each chain, not shapes "
                f"{offers.shape} and {ratios.shape}"
            )
        if not np.isfinite(offers).all() or not (ratios < np.inf).all():
            raise ValueError(
                f"a proposal gave offers {offers.tolist()} with log ratios {ratios.tolist()}; NaN and +inf are refused"
            )
        return offers.reshape(x.shape), ratios

    def __call__(self, chains: range) -> Leg:
        steps, thin, part = self.steps, self.thin, slice(chains.start, chains.stop)
        x, heights, rng = self.state.x[part].copy(), self.state.heights[part].copy(), self.state.rng
        weights, propose = None, None
        if isinstance(self.proposal, Tabled):
            weights = self.proposal._weights(x)
        else:
            rng = copy.deepcopy(rng)
            propose = partial(self._proposed, rng)
        draws = self.draws[part]
        density, blocks = self.density, range(steps.start // self.size, -(-steps.stop // self.size))
        loop = Loop(
            density.for_loop(), density.converted, density.scalar, x, heights, draws, thin, thin - steps.start % thin
        )
        taken, failure = np.zeros((len(blocks), len(x), self.size), np.uint8), None
        for number, flags in zip(blocks, taken, strict=True):
            loop.load(*self._block(number, chains), weights, propose, flags)
            offset = number * self.size
            for start, stop in self.pace.slices(max(steps.start - offset, 0), min(steps.stop - offset, self.size)):
                if loop.failed < 0:
                    loop.run(start, stop)
            if loop.failed >= 0:
                failure = self._failure(chains[loop.failed], *loop.failure())
                break
        flags = taken.swapaxes(0, 1).reshape(len(x), -1)[:, steps.start % self.size :][:, : loop.done]
        return Leg(State(x, heights, rng), draws[:, : loop.kept], flags, failure)

    def _failure(self, chain: int, value: float, point: Floats) -> DensityError:
        error = DensityError(
            f"log_density returned {str(value).replace('nan', 'NaN')} at x = {self.density.shown(point)}, "
            f"offered to chain {chain}; it must be finite, or -inf where the density is zero"
        )
        error.point, error.chain, error.draws = point, chain, np.empty((len(self.state.x), 0, len(point)))
        return error


def _stacked(arrays: tuple[Any, ...]) -> Any:
    return np.ascontiguousarray(arrays[0][None] if len(arrays) == 1 else np.stack(arrays))


@dataclass
class Walker:
    density: Density
    streams: Streams
    threads: int
    state: State
    _pace: Pace = field(default_factory=Pace)

    def legs(
        self, proposal: Proposal, base: int, size: int, steps: range, thin: int = 1, out: Floats | None = None
    ) -> Iterator[Leg]:
        """Updates `state`. A leg with a failure is cut to the steps before it, and is followed by that error.

        `out` has room for the draws of every step from 0.
        """
        count, d = self.state.x.shape
        apart = isinstance(proposal, Tabled) and not proposal._is_ensemble and not self.density.is_batched
        groups = [range(c, c + 1) for c in range(count)] if apart else [range(count)]
        length, start = size * max(LEG_NUMBERS // (count * d * size), 1), steps.start
        while start < steps.stop:
            stop = min(start - start % length + length, steps.stop)
            kept = slice(start // thin, stop // thin)
            draws = np.empty((count, kept.stop - kept.start, d)) if out is None else out[:, kept]
            task = _Task(
                self.density,
                proposal,
                self.streams,
                self.state,
                base,
                size,
                range(start, stop),
                thin,
                self._pace,
                draws,
            )
            with closing(in_order(task, groups, self.threads if apart else 1)) as results:
                leg = _joined(list(results), draws)
            self.state, start = leg.state, stop
            yield leg
            if leg.failure:
                raise leg.failure


def _joined(legs: list[Leg], draws: Floats) -> Leg:
    shortest = min(legs, key=lambda leg: leg.taken.shape[1])
    if len(legs) == 1:
        return shortest
    x, heights = (np.concatenate([getattr(leg.state, name) for leg in legs]) for name in ("x", "heights"))
    taken = np.concatenate([leg.taken[:, : shortest.taken.shape[1]] for leg in legs])
    return Leg(State(x, heights, shortest.state.rng), draws[:, : shortest.draws.shape[1]], taken, shortest.failure)
