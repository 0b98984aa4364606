"""The points that `propagate` sends through a model: independent draws, or replicates of evenly spread points."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcx._arguments import Floats
from mcx._points import SEQUENCES
from mcx._points.base import Points
from mcx._points.latin import Latin
from mcx._runtime.blocks import LARGE_BLOCK, Block, batch_size, batches, blocks, power_of_two
from mcx._runtime.buffers import aligned
from mcx._runtime.streams import Streams
from mcx.integration._methods.plain import Plain
from mcx.integration._methods.quasi import QuasiRandom
from mcx.integration._methods.stratified import Stratified, _latin_schedule
from mcx.integration._problem.integrand import Problem

NAMED_METHODS = {
    "plain": Plain(),
    "qmc": QuasiRandom(),
    "sobol": QuasiRandom(),
    "latin": Stratified(latin=True),
    "stratified": Stratified(latin=True),
}


@dataclass(frozen=True)
class Independent:
    """`size` independent draws."""

    problem: Problem
    streams: Streams
    size: int

    def jobs(self) -> Iterator[Block]:
        return blocks(self.size)

    def complete(self, done: int) -> tuple[int, int | None]:
        """Return how many of the first `done` outputs make a result, and how many replicates those are."""
        return (done if done > 1 else 0), None

    def __call__(self, block: Block) -> Floats:
        """Return the model's outputs, with a column for each of the block's draws."""
        rng = self.streams.generator(block.number)
        return np.concatenate([self.problem.draw(rng, n) for n in batches(block.size, self.problem.d)], axis=-1)


@dataclass(frozen=True)
class Replicated:
    """Independent randomisations of a set of points, one after another. A block's number is its replicate's."""

    problem: Problem
    streams: Streams
    kind: type[Points]
    replicates: int
    points: int

    @property
    def size(self) -> int:
        return self.replicates * self.points

    def jobs(self) -> Iterator[Block]:
        step = LARGE_BLOCK if self.kind.extensible else self.points
        for replicate in range(self.replicates):
            for start in range(0, self.points, step):
                yield Block(replicate, min(step, self.points - start), start)

    def complete(self, done: int) -> tuple[int, int | None]:
        """Return how many of the first `done` outputs make a result, and how many replicates those are."""
        replicates = done // self.points
        return (replicates * self.points if replicates > 1 else 0), replicates

    def __call__(self, block: Block) -> Floats:
        """Return the model's outputs, with a column for each of the block's points."""
        d = self.problem.d
        points = self.kind(d, self.points, self.streams.generator(block.number))
        step = power_of_two(batch_size(d))
        stop = block.start + block.size
        outputs = []
        for start in range(block.start, stop, step):
            u = aligned(d, min(step, stop - start))
            points.fill(start, u)
            if points.periodic:  # the baker's transformation, as in `integrate`
                u = 2 * np.minimum(u, 1 - u)
            outputs.append(self.problem(u))
        return np.concatenate(outputs, axis=-1)


def design_of(method: Any, problem: Problem, streams: Streams, n: int) -> Independent | Replicated:
    """Return the design that the argument `method` stands for, with at most n points."""
    chosen = NAMED_METHODS.get(method) if isinstance(method, str) else method
    if isinstance(chosen, Plain):
        return Independent(problem, streams, n)
    kind: type[Points]
    if isinstance(chosen, QuasiRandom):
        if not chosen.scramble:
            raise ValueError("points that are not scrambled give no errors; leave out scramble=False")
        if n < chosen._min_replicates:
            raise ValueError(f"n must be at least {chosen._min_replicates} for method={method!r}, but is {n}")
        kind = SEQUENCES[chosen.sequence]
        extent = chosen._schedule(n, has_tolerance=False)[-1]
    elif isinstance(chosen, Stratified) and (chosen.latin or repr(chosen) == repr(Stratified())):
        kind = Latin
        extent = _latin_schedule(problem.d, n, has_tolerance=False)[-1]
    else:
        error = ValueError if isinstance(method, str | Stratified) else TypeError
        raise error(
            f"method must be one of {list(NAMED_METHODS)}, or Plain(), QuasiRandom(...) or Stratified(latin=True) of "
            f"mcx.integration, whose points all count alike; not {method!r}"
        )
    if problem.domain.obstacle:
        raise TypeError(f'method={method!r} arranges its points, but {problem.domain.obstacle}; use method="plain"')
    kind.check(problem.d)
    return Replicated(problem, streams, kind, extent.replicates, extent.points)
