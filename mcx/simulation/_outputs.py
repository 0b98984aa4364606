"""The estimator of `propagate`, which keeps every output."""

from collections.abc import Generator
from functools import partial

import numpy as np

from mcx import _stored
from mcx._arguments import Floats, Integers
from mcx._doubts import Code, Doubt
from mcx._memory import check_memory
from mcx._runtime.calling.failed import failed_warning
from mcx._runtime.calling.form import stacked
from mcx._runtime.calling.function import UserFunction
from mcx._runtime.driving.context import RunContext, StageStreams
from mcx._runtime.driving.estimator import Estimator
from mcx.integration._problem.constancy import Constancy
from mcx.integration._problem.integrand import Problem
from mcx.simulation._designs import Design, Job, Replicated, jobs_of
from mcx.stats import Estimate, Tally
from mcx.stats._outputs import OutputSpec
from mcx.stats._pareto import tail_index_if_near_two
from mcx.stats._warnings import ALL_EQUAL

MIN_POINTS = 2  # for an error
MIN_TO_GIVE_UP = 256  # runs from the first, that all fail. A choice: the fault is then the model's, and not its inputs'
WORKING_ROWS = 3  # arrays as long as one output: two to fit its tail, and room for masks and for the model's own


class OutputsEstimator(Estimator):
    """Fills in the outputs at a design's points, in order. Its estimate, for a progress bar, is the first one's mean.

    A larger design takes over the parts that it shares with a checkpoint's, and evaluates any others again. If it
    `skips_failures`, all the outputs of a run that failed are NaN.
    """

    is_always_current = True
    has_history = False
    state_layout = _stored.OUTPUTS_STATE

    def __init__(self, problem: Problem, design: Design, skips_failures: bool) -> None:
        _check_size(design.size, 1, skips_failures)
        self._problem = problem
        self._design = design
        self._skips_failures = skips_failures
        self._parts = design.parts()
        self._values = np.empty(0)  # with a column for each point
        self._filled = [0] * len(self._parts)  # the points of each part
        self._has_succeeded = False
        self.first_exception = ""

    def advance(self, context: RunContext) -> Generator[bool, None, None]:
        context.discard(context.spent - sum(self._filled))
        streams = context.new_stage()
        task = partial(_outputs, self._problem.callback, self._skips_failures, self._design, streams)
        jobs = list(jobs_of(self._design, self._filled))
        with context.map_incrementally(task, jobs, lambda job: len(job.points)) as results:
            for (values, first_exception), job in zip(results, jobs, strict=True):
                self._put(job.part.number, values)
                self.first_exception = self.first_exception or first_exception
                if not self._has_succeeded and (job is jobs[-1] or context.spent >= MIN_TO_GIVE_UP):
                    self._give_up(next(self._design.batches(streams, job)), context.spent)
                yield job is jobs[-1]

    def _give_up(self, x: Floats, tried: int) -> None:
        """Raise the model's own exception, with the advice that goes with it."""
        count = f"f failed at all of the first {tried:,} points"
        try:
            self._problem.callback(x[:, : self._problem.callback.size_for(MIN_POINTS)])
        except Exception as error:
            error.add_note(f"{count}, so they were not skipped.")
            raise
        raise ValueError(f"{count}; the first said {self.first_exception}")

    def _put(self, number: int, values: Floats) -> None:
        """Add the next outputs of a part."""
        is_blank = bool(np.isnan(values.flat[0]) and np.isnan(values).all())
        if not self._has_succeeded:  # only a run that succeeds tells the number of outputs
            _check_size(self._design.size, values[..., 0].size, self._skips_failures)
            shape = (*values.shape[:-1], self._design.size)
            self._values = np.full(shape, np.nan) if any(self._filled) else np.empty(shape)
            self._has_succeeded = not is_blank
        if not is_blank:
            OutputSpec.of(values).same_as(OutputSpec.of(self._values))
        start = self._parts[number].start + self._filled[number]
        self._values[..., start : start + values.shape[-1]] = np.nan if is_blank else values
        self._filled[number] += values.shape[-1]

    def samples(self) -> tuple[Floats, int | None, Integers] | None:
        """Return the outputs of the first whole parts, as rows; how many replicates those are; and which runs failed.

        It is None if there are too few. Replicates that have lost runs are unequal, so they count as independent runs.
        """
        size = self._leading()
        replicates = None
        if isinstance(self._design, Replicated):
            replicates = size // self._design.points
            size = replicates * self._design.points
        failed = np.flatnonzero(np.isnan(np.atleast_2d(self._values)[0, :size]))
        if size - len(failed) < MIN_POINTS or replicates == 1:
            return None
        if len(failed):
            return np.delete(self._values[..., :size], failed, axis=-1).T, None, failed
        return self._values.T if size == self._design.size else self._values[..., :size].T.copy(), replicates, failed

    def estimate(self) -> Estimate:
        first_output = _without_failures(np.atleast_2d(self._values)[:1, : self._leading()])[0]
        if len(first_output) < MIN_POINTS:
            raise ValueError(f"f failed at all but {len(first_output)} of the points; one said {self.first_exception}")
        return Tally().add(first_output).estimate()._replace(warnings=())

    def _leading(self) -> int:
        """Return how many of the first points all have their outputs."""
        gaps = (
            part.start + filled for part, filled in zip(self._parts, self._filled, strict=True) if filled < part.size
        )
        return next(gaps, self._design.size)

    def warnings(self) -> list[Doubt]:
        """Return the reasons to doubt the figures."""
        rows = _without_failures(np.atleast_2d(self._values))
        tried = self._design.size
        failed = failed_warning("f", tried - rows.shape[1], tried, self.first_exception, "which are left out")
        return [*failed, *self._spread_warnings(rows)]

    def _spread_warnings(self, rows: Floats) -> list[Doubt]:
        is_level = rows.min(axis=1) == rows.max(axis=1)
        # The model's failures would be raised by a search for where it varies.
        if is_level.any() and (self._skips_failures or (is_level & Constancy(self._problem).may_vary).any()):
            return [ALL_EQUAL]
        varying = np.flatnonzero(~is_level).tolist()
        indices = [(index, k) for k in varying if (index := tail_index_if_near_two(rows[k])) is not None]
        if not indices:
            return []
        index, worst = min(indices)
        which = OutputSpec((len(rows),), is_complex=False).naming(worst)
        sentence = (
            f"the variance looks infinite: the largest samples{which} fall off with a tail index of {index:.2g}, and "
            "it must be well above 2; the sd and the errors are probably too small. The quantiles still hold"
        )
        return [Doubt(Code.INFINITE_VARIANCE, sentence)]

    @property
    def _stored_parts(self) -> list[Floats]:
        """The outputs of each part that has been begun. There are none until a run has succeeded."""
        pairs = zip(self._parts, self._filled, strict=True)
        begun = [self._values[..., part.start : part.start + filled] for part, filled in pairs if filled]
        return begun if self._has_succeeded else []

    @_stored_parts.setter
    def _stored_parts(self, stored: list[Floats]) -> None:
        for part, values in zip(self._parts, stored, strict=False):
            if not self._skips_failures and np.isnan(values).any():
                raise ValueError('the checkpoint is of a run that skipped failures; give on_error="skip" again')
            if self._design.is_extensible or values.shape[-1] == part.size:
                self._put(part.number, values[..., : part.size])


def _outputs(
    function: UserFunction, skips_failures: bool, design: Design, streams: StageStreams, job: Job
) -> tuple[Floats, str]:
    """Return the model's outputs, with a column for each of the job's points; and what any first exception said."""
    if not skips_failures:
        return np.concatenate([function(x) for x in design.batches(streams, job)], axis=-1), ""
    tables = []
    first_exception = ""
    for x in design.batches(streams, job):
        values, exception = function.skipping(x)
        has_failed = np.isnan(np.atleast_2d(values)).any(axis=0)
        function.check_finite(x, np.where(has_failed, 0, values))
        tables.append(np.where(has_failed, np.nan, values).T)
        first_exception = first_exception or exception
    return stacked(tables).T, first_exception


def _without_failures(rows: Floats) -> Floats:
    has_failed = np.isnan(rows[0])
    return rows[:, ~has_failed] if has_failed.any() else rows


def _check_size(n: int, outputs: int, skips_failures: bool) -> None:
    """Refuse a run whose peak would not fit. That comes at its end, when every evaluation has been paid for."""
    copies = 2 if skips_failures else 1  # with the failures, and without
    remedy = "lower n, or use mcx.expect or mcx.probability, which keep no samples"
    check_memory(f"keeping {n * outputs:,} outputs", 8 * n * (copies * outputs + WORKING_ROWS), remedy)
