"""The plan for independent samples: blocks with their own streams, merged in order."""

from collections.abc import Generator
from functools import partial
from typing import Protocol

from mcx import generator
from mcx._arguments import Values
from mcx._runtime.blocks import Block, batches, blocks
from mcx._runtime.run import Plan
from mcx._runtime.session import Session, Stream
from mcx.stats import Estimate
from mcx.stats._watch import Watch


class Scores(Protocol):
    """The result is `factor` times their mean. Each takes `d` random numbers and `cost` evaluations."""

    d: int
    cost: int
    factor: float

    def draw(self, rng: generator.Generator, n: int) -> Values: ...


def _watched(scores: Scores, stream: Stream, block: Block) -> Watch:
    rng, watch = stream(block.number), Watch(block.size, block.start)
    for n in batches(block.size, scores.d):
        watch.add(scores.draw(rng, n))
    return watch.flushed()


class Independent(Plan):
    def __init__(self, scores: Scores, size: int | None = None) -> None:
        self._scores, self._size, self.watch = scores, size, Watch()

    def advance(self, session: Session) -> Generator[bool, None, None]:
        size = self._size or session.left // self._scores.cost
        with session.map(partial(_watched, self._scores, session.stream()), blocks(size)) as watches:
            for watch in watches:
                self.watch.merge(watch)
                session.spent += watch.tally.count * self._scores.cost
                yield self.watch.tally.count == size

    def estimate(self) -> Estimate:
        return self.watch.form.restored(self.watch.tally._estimate(self._scores.factor))

    def doubts(self) -> list[str]:
        return self.watch.doubts() if self._scores.factor else []


def pilot(scores: Scores, session: Session, size: int) -> Watch:
    """A short run that guides the real one, and has no part in its result."""
    plan = Independent(scores, size)
    for _ in plan.advance(session):
        pass
    return plan.watch
