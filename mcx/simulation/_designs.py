"""The points that `propagate` sends through a model: independent draws, or replicates of evenly spread points."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from mcx._arguments import Floats
from mcx._points import SEQUENCES
from mcx._points.base import Points
from mcx._points.latin import Latin
from mcx._runtime.blocks import LARGE_BLOCK, Block, batch_size, batches, blocks, power_of_two
from mcx._runtime.buffers import aligned
from mcx._runtime.driving.context import StageStreams
from mcx.integration._domains.domain import Domain
from mcx.integration._methods.plain import Plain
from mcx.integration._methods.quasi import QuasiRandom
from mcx.integration._methods.stratified import Stratified, _latin_schedule

NAMED_METHODS = {
    "plain": Plain(),
    "qmc": QuasiRandom(),
    "sobol": QuasiRandom(),
    "latin": Stratified(latin=True),
    "stratified": Stratified(latin=True),
}


class Job(NamedTuple):
    """Some points of a part of a design. A part has a stream of its own, and is a block or a replicate."""

    part: Block
    points: range


@dataclass(frozen=True)
class Independent:
    """`size` independent draws."""

    domain: Domain
    size: int
    is_extensible = False  # whether a part begins as a shorter one would

    def parts(self) -> list[Block]:
        return list(blocks(self.size))

    def batches(self, streams: StageStreams, job: Job) -> Iterator[Floats]:
        """Yield the job's points, as columns."""
        rng = streams.generator(job.part.number)
        for n in batches(job.part.size, self.domain.d):
            yield self.domain.draw(rng, n)[0]


@dataclass(frozen=True)
class Replicated:
    """Independent randomisations of a set of points, one after another."""

    domain: Domain
    kind: type[Points]
    replicates: int
    points: int

    @property
    def size(self) -> int:
        return self.replicates * self.points

    @property
    def is_extensible(self) -> bool:
        return self.kind.extensible

    def parts(self) -> list[Block]:
        return [Block(k, self.points, k * self.points) for k in range(self.replicates)]

    def batches(self, streams: StageStreams, job: Job) -> Iterator[Floats]:
        """Yield the job's points, as columns."""
        d = self.domain.d
        points = self.kind(d, self.points, streams.generator(job.part.number))
        step = power_of_two(batch_size(d))
        for start in job.points[::step]:
            u = aligned(d, min(step, job.points.stop - start))
            points.fill(start, u)
            if points.periodic:  # the baker's transformation, as in `integrate`
                u = 2 * np.minimum(u, 1 - u)
            yield self.domain.place(u)[0]


Design: TypeAlias = Independent | Replicated


def jobs_of(design: Design, filled: Sequence[int] = ()) -> Iterator[Job]:
    """Yield the jobs that remain, if so many points of each part are done."""
    for part, done in zip(design.parts(), itertools.chain(filled, itertools.repeat(0)), strict=False):
        step = LARGE_BLOCK if design.is_extensible else part.size
        for start in range(done, part.size, step):
            yield Job(part, range(start, min(start + step, part.size)))


def method_of(method: Any) -> Any:
    """Return the object that a name stands for; and anything else as it is."""
    return NAMED_METHODS.get(method) if isinstance(method, str) else method


def design_of(method: Any, domain: Domain, n: int) -> Design:
    """Return the design that the argument `method` stands for, with at most n points."""
    chosen = method_of(method)
    if isinstance(chosen, Plain):
        return Independent(domain, n)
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
        extent = _latin_schedule(domain.d, n, has_tolerance=False)[-1]
    else:
        error = ValueError if isinstance(method, str | Stratified) else TypeError
        raise error(
            f"method must be one of {list(NAMED_METHODS)}, or Plain(), QuasiRandom(...) or Stratified(latin=True) of "
            f"mcx.integration, whose points all count alike; not {method!r}"
        )
    if domain.obstacle:
        raise TypeError(f'method={method!r} arranges its points, but {domain.obstacle}; use method="plain"')
    kind.check(domain.d)
    return Replicated(domain, kind, extent.replicates, extent.points)
