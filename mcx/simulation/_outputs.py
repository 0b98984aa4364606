"""The estimator of `propagate`, which keeps every output."""

from collections.abc import Generator, Iterator
from functools import partial

import numpy as np

from mcx import _stored
from mcx._arguments import Floats
from mcx._doubts import Code, Doubt
from mcx._memory import check_memory
from mcx._runtime.blocks import LARGE_BLOCK
from mcx._runtime.driving.context import RunContext
from mcx._runtime.driving.estimator import Estimator
from mcx.integration._problem.constancy import Constancy
from mcx.simulation._designs import Independent, Job, Replicated
from mcx.stats import Estimate, Tally
from mcx.stats._outputs import OutputSpec
from mcx.stats._pareto import tail_index_if_near_two
from mcx.stats._warnings import ALL_EQUAL


class OutputsEstimator(Estimator):
    """Fills in the outputs at a design's points, in order. Its estimate, for a progress bar, is the first one's mean.

    A larger design takes over the parts that it shares with a checkpoint's, and evaluates any others again.
    """

    is_always_current = True
    has_history = False
    state_layout = _stored.OUTPUTS_STATE

    def __init__(self, design: Independent | Replicated) -> None:
        _check_size(design.size, outputs=1)
        self._design = design
        self._parts = design.parts()
        self._values = np.empty(0)  # with a column for each point
        self._filled = [0] * len(self._parts)  # the points of each part

    def advance(self, context: RunContext) -> Generator[bool, None, None]:
        context.discard(context.spent - sum(self._filled))
        task = partial(self._design.outputs, context.new_stage())
        jobs = list(self._jobs())
        with context.map_incrementally(task, jobs, lambda job: len(job.points)) as results:
            for values, job in zip(results, jobs, strict=True):
                self._put(job.part.number, values)
                yield job is jobs[-1]

    def _jobs(self) -> Iterator[Job]:
        for part, filled in zip(self._parts, self._filled, strict=True):
            step = LARGE_BLOCK if self._design.is_extensible else part.size
            for start in range(filled, part.size, step):
                yield Job(part, range(start, min(start + step, part.size)))

    def _put(self, number: int, values: Floats) -> None:
        """Add the next outputs of a part."""
        if not self._values.size:  # only now is the number of outputs known
            _check_size(self._design.size, values[..., 0].size)
            self._values = np.empty((*values.shape[:-1], self._design.size))
        OutputSpec.of(values).same_as(OutputSpec.of(self._values))
        start = self._parts[number].start + self._filled[number]
        self._values[..., start : start + values.shape[-1]] = values
        self._filled[number] += values.shape[-1]

    def samples(self) -> tuple[Floats, int | None] | None:
        """Return the outputs of the first whole parts, as rows, and how many replicates those are; None if too few."""
        size = self._leading()
        replicates = None
        if isinstance(self._design, Replicated):
            replicates = size // self._design.points
            size = replicates * self._design.points
        if size < 2 or replicates == 1:
            return None
        return self._values.T if size == self._design.size else self._values[..., :size].T.copy(), replicates

    def estimate(self) -> Estimate:
        first_output = np.atleast_2d(self._values)[0]
        return Tally().add(first_output[: self._leading()]).estimate()._replace(warnings=())

    def _leading(self) -> int:
        """Return how many of the first points all have their outputs."""
        gaps = (
            part.start + filled for part, filled in zip(self._parts, self._filled, strict=True) if filled < part.size
        )
        return next(gaps, self._design.size)

    def warnings(self) -> list[Doubt]:
        """Return the reasons to doubt the mean and the spread."""
        rows = np.atleast_2d(self._values)
        is_level = rows.min(axis=1) == rows.max(axis=1)
        if is_level.any() and (is_level & Constancy(self._design.problem).may_vary).any():
            return [ALL_EQUAL]
        indices = [index for row in rows[~is_level] if (index := tail_index_if_near_two(row)) is not None]
        if not indices:
            return []
        sentence = (
            f"the variance looks infinite: the largest samples fall off with a tail index of {min(indices):.2g}, and "
            "it must be well above 2; the sd and the errors are probably too small. The quantiles still hold"
        )
        return [Doubt(Code.INFINITE_VARIANCE, sentence)]

    @property
    def _stored_parts(self) -> list[Floats]:
        """The outputs of each part that has been begun."""
        pairs = zip(self._parts, self._filled, strict=True)
        return [self._values[..., part.start : part.start + filled] for part, filled in pairs if filled]

    @_stored_parts.setter
    def _stored_parts(self, stored: list[Floats]) -> None:
        for part, values in zip(self._parts, stored, strict=False):
            if self._design.is_extensible or values.shape[-1] == part.size:
                self._put(part.number, values[..., : part.size])


def _check_size(n: int, outputs: int) -> None:
    remedy = "lower n, or use mcx.expect or mcx.probability, which keep no samples"
    check_memory(f"keeping {n * outputs:,} outputs", 8 * n * outputs, remedy)
