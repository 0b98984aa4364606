"""The estimator for independent samples: blocks with their own streams, merged in order."""

from collections.abc import Generator
from functools import partial
from typing import Protocol

import numpy as np

from mcx import _stored, generator
from mcx._arguments import Floats
from mcx._doubts import Code, Doubt
from mcx._runtime.blocks import Block, batches, block_size, blocks
from mcx._runtime.driving.context import RunContext, StageStreams
from mcx._runtime.driving.estimator import Estimator
from mcx.stats import Estimate
from mcx.stats._batch import Batch
from mcx.stats._bin_sums import BinSums, add_independent, independent_histograms
from mcx.stats._monitor import ROUNDING_ULPS, MonitoredTally

# Half of 8 sound blocks lie so many of their errors out once in 10**10 runs.
FAR_BLOCK = 3
MIN_COMPARED_BLOCKS = 8
MAX_COMPARED_BLOCKS = 32

SHARED_NOISE = Doubt(
    Code.SHARED_NOISE,
    "the batches disagree far more than their samples do, so the error is too small: the samples of a batch seem to "
    "share a random number, as they do if one is drawn without a size",
)


class Scores(Protocol):
    """A random variable to average, such as an integrand at a random point."""

    @property
    def d(self) -> int:
        """How many random numbers a sample takes."""

    @property
    def cost(self) -> int:
        """How many evaluations a sample takes."""

    @property
    def factor(self) -> float:
        """The result is this times the mean."""

    def draw(self, rng: generator.Generator, n: int) -> Batch:
        """Return n independent samples."""


def tally_block(scores: Scores, streams: StageStreams, block: Block) -> MonitoredTally:
    """Return the tally of one block's samples."""
    rng = streams.generator(block.number)
    samples = MonitoredTally(block.size, block.start)
    for n in batches(block.size, scores.d):
        batch = scores.draw(rng, n)
        samples.add(batch.values)
        add_independent(samples.bin_sums, batch)
    return samples.flush()


def pilot_tally(scores: Scores, context: RunContext, size: int) -> MonitoredTally:
    """Return the tally of a short run that guides the real one, and has no part in its result."""
    total = MonitoredTally()
    task = partial(tally_block, scores, context.new_stage())
    with context.map(task, blocks(size), lambda block: block.size * scores.cost, label=size) as tallies:
        for samples in tallies:
            total.merge(samples)
    return total


class IndependentEstimator(Estimator):
    """The sample mean and its standard error. The bins of its histograms hold parts of the mean.

    A last block that the budget cut short is kept apart. A longer run that resumes from it draws that block again in
    full, and so gets the bits that it would have had without the break.
    """

    is_always_current = True
    state_layout = _stored.INDEPENDENT_STATE
    _task = staticmethod(tally_block)

    def __init__(self, scores: Scores) -> None:
        self._scores = scores
        self._full_blocks = MonitoredTally()
        self._short_block: MonitoredTally | None = None
        self._block_means: list[tuple[int, Floats]] = []  # of the first blocks, each after its size

    def _samples(self) -> MonitoredTally:
        if self._short_block is None:
            return self._full_blocks
        total = MonitoredTally()
        if self._full_blocks.count:
            total.merge(self._full_blocks)
        total.merge(self._short_block)
        return total

    def advance(self, context: RunContext) -> Generator[bool, None, None]:
        cost = self._scores.cost
        task = partial(self._task, self._scores, context.new_stage())
        if context.remaining < cost:
            return
        if self._short_block is not None:
            context.discard(self._short_block.count * cost)
            self._short_block = None
        start = self._full_blocks.count
        jobs = (block for block in blocks(start + context.remaining // cost) if block.start >= start)
        with context.map_incrementally(task, jobs, lambda block: block.size * cost) as tallies:
            for samples in tallies:
                if samples.count < block_size(self._full_blocks.count):
                    self._short_block = samples
                else:
                    self._full_blocks.merge(samples)
                    if len(self._block_means) < MAX_COMPARED_BLOCKS:
                        self._block_means.append((samples.count, samples.tally._estimate(1.0).value))
                yield context.remaining < cost

    def estimate(self) -> Estimate:
        samples = self._samples()
        estimate = samples.spec.shape_estimate(samples.tally._estimate(self._scores.factor))
        return self._with_histograms(estimate, samples.bin_sums) if samples.bin_sums else estimate

    def _with_histograms(self, estimate: Estimate, sums: BinSums) -> Estimate:
        return estimate._replace(histograms=independent_histograms(sums, estimate.n_eval, self._scores.factor))

    def warnings(self) -> list[Doubt]:
        return (self._samples().warnings() or self._dependence_warning()) if self._scores.factor else []

    def _dependence_warning(self) -> list[Doubt]:
        """Return a warning if most blocks lie far further from the mean than independent samples would put them."""
        if len(self._block_means) < MIN_COMPARED_BLOCKS:
            return []
        whole = self._samples().tally._estimate(1.0)
        rounding = ROUNDING_ULPS * np.spacing(np.abs(whole.value))
        sizes, means = map(np.array, zip(*self._block_means, strict=True))
        allowed = FAR_BLOCK * np.multiply.outer(np.sqrt(whole.n_eval / sizes), whole.error) + rounding
        is_far = np.abs(means - whole.value) > allowed
        return [SHARED_NOISE] if np.mean(is_far, axis=0).max() > 0.5 else []
