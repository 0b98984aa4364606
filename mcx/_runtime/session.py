"""What the stages of one run share."""

import time
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from typing import Any, NamedTuple, TypeVar

from mcx import generator
from mcx._runtime.stopping import Goal
from mcx._runtime.streams import Streams
from mcx._runtime.workers import in_order
from mcx.stats import Estimate

Job = TypeVar("Job")
Result = TypeVar("Result")


class Stream(NamedTuple):
    """The random numbers of one stage."""

    streams: Streams
    stage: int

    def __call__(self, block: int = 0) -> generator.Generator:
        return self.streams.generator(block, self.stage)


class Session:
    """The goal, the workers, the streams, and the evaluations spent so far."""

    def __init__(self, goal: Goal, threads: int, entropy: int) -> None:
        self.goal, self.entropy, self.began = goal, entropy, time.perf_counter()
        self.spent = 0
        self.systematic = 0.0  # a relative error that more samples do not shrink
        self.biases: list[tuple[float, str]] = []  # rough sizes, and what to say if one rivals the error
        self.learnt: Any = None  # by an adaptive method
        self.passes: list[Estimate] = []  # independent estimates, which should agree
        self._threads, self._streams, self._stages = threads, Streams(entropy), 0

    @property
    def left(self) -> int:
        return self.goal.budget - self.spent

    def pilot_size(self, least: int, most: int) -> int:
        return min(max(self.left // 8, least), most)

    def stream(self) -> Stream:
        """One that no other stage uses."""
        self._stages += 1
        return Stream(self._streams, self._stages - 1)

    def map(self, task: Callable[[Job], Result], jobs: Iterable[Job]) -> closing[Generator[Result, None, None]]:
        """Results in order. Use it in a `with`, so that the workers end with the loop."""
        return closing(in_order(task, jobs, self._threads))
