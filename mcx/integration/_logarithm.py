"""Integrals of a function that is given by its logarithm, and whose result is wanted as one.

A short search finds about how large the logarithm gets. The run then integrates exp(log f - offset), which fits a
float64 wherever it matters, and the offset is added back to the logarithm of the result.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from mcx._approximation.modes import Search, affordable_starts
from mcx._approximation.starts import far_apart
from mcx._arguments import Floats
from mcx._doubts import Code, Doubt
from mcx._runtime.blocks import batch_size
from mcx._runtime.calling.function import UserFunction
from mcx._runtime.driving.context import RunContext
from mcx.integration._problem.integrand import Problem
from mcx.integration._ranges.survey import rescaled, survey_ranges
from mcx.integration._training.budget import TrainingBudget
from mcx.integration._training.chart import DEFAULT_STARTS, Chart, from_logits
from mcx.integration._training.evaluator import LogEvaluator
from mcx.integration._training.hints import marked_points
from mcx.sampling._functions import exp
from mcx.stats import Estimate
from mcx.stats._record import Stage

MIN_EVALUATIONS = 64  # for the search, on top of the method's own
LOOK_FRACTION = 1 / 32  # of the evaluations
MIN_LOOK = 16
MAX_LOOK = 2**10
CLIMB_FRACTION = 1 / 6
MAX_CLIMB = 2**16
MAX_CLIMB_DIMENSION = 200
STEEP = 12.0  # if the best points differ by less in their logarithms, the top is near, and there is no need to climb
MAX_EXCESS = 600.0  # of a logarithm over the offset; it leaves room for the weights
MAX_LOG_ERROR = 1.0  # beyond it the integral is within one error of 0, whose logarithm is -inf

UNKNOWN_LOGARITHM = Doubt(
    Code.UNKNOWN_LOGARITHM,
    "the integral is within its error of 0, so its logarithm is not known; raise n. If most of a mean lies more than "
    "about 12 standard deviations into a tail, add the distribution's logpdf to f and use integrate",
)


class AboveOffsetError(ValueError):
    """A logarithm was too far above its offset, at `point`. `largest` is each output's, in that batch."""

    point: Floats
    largest: Floats


@dataclass(frozen=True)
class Exponential:
    """exp(log f - offsets), with an offset for each output. The callback may return -inf."""

    callback: UserFunction
    offsets: Floats

    def __call__(self, x: Floats) -> Floats:
        return self._of(self.callback(x), x)

    def unchecked(self, x: Floats) -> Floats:
        logs = self.callback.unchecked(x)
        is_wrong = ~(logs < np.inf)
        return np.where(is_wrong, np.nan, self._of(np.where(is_wrong, -np.inf, logs), x))

    def logs(self, x: Floats) -> Floats:
        """Return the logarithms, which do not underflow. One that is NaN or +inf counts as -inf."""
        logs = self._less_offsets(self.callback.unchecked(x))
        return np.where(logs < np.inf, logs, -np.inf)

    def _less_offsets(self, logs: Floats) -> Floats:
        return logs - (self.offsets[0] if logs.ndim == 1 else self.offsets[:, None])

    def _of(self, logs: Floats, x: Floats) -> Floats:
        excess = self._less_offsets(logs)
        if excess.max() > MAX_EXCESS:
            worst = np.atleast_2d(excess).max(axis=0).argmax()
            reason = "that is far above any logarithm that the first search met; mark this peak with points="
            error = AboveOffsetError(*self.callback.refusal(x, logs.T, worst, reason).args)
            error.point = x[:, worst].copy()
            error.largest = np.atleast_2d(logs).max(axis=1)
            raise error
        return exp(np.ascontiguousarray(excess))


def with_offsets(problem: Problem, context: RunContext) -> tuple[Problem, Floats]:
    """Return the problem with offsets that suit it and with its peaks marked; and those offsets."""
    assert isinstance(problem.function, Exponential)
    if not problem.factor > 0:
        raise ValueError("with log=True the integral must be positive, but the bounds are reversed or enclose nothing")
    offsets, peaks = context.train_once(partial(_search, problem, context))
    return problem.with_function(replace(problem.function, offsets=offsets)).with_points(peaks), offsets


def with_higher_offsets(problem: Problem, point: Floats, largest: Floats) -> tuple[Problem, Floats]:
    """Return the problem with offsets that suit the point which training has climbed to, and with that marked."""
    assert isinstance(problem.function, Exponential)
    offsets = np.maximum(problem.function.offsets, largest)
    return problem.with_function(replace(problem.function, offsets=offsets)).with_points(point[None]), offsets


def _search(problem: Problem, context: RunContext) -> tuple[Floats, Floats]:
    """Return about the largest logarithm of each output, and as rows the peaks that had to be climbed to."""
    no_peaks = np.empty((0, problem.domain.coordinates))
    size = int(min(max(LOOK_FRACTION * context.remaining, MIN_LOOK), MAX_LOOK, batch_size(problem.d)))
    rng = context.new_stage().generator()
    if problem.domain.obstacle:
        return _largest(
            context.call(lambda drawn: problem.logs_at(*drawn), problem.domain.draw(rng, size), size)
        ), no_peaks

    open_axes, marked, _ = survey_ranges(problem, context)
    problem = rescaled(marked, open_axes).problem
    marks = marked_points(problem)
    u = np.hstack([rng.random((problem.d, size)), marks.T])
    logs = context.call(problem.log_probe, u.copy(), u.shape[1])
    offsets = _largest(logs)
    merits = (logs - offsets[:, None]).max(axis=0)
    order = np.argsort(-merits, kind="stable")[: max(size // 8, 4)]
    order = order[merits[order] > -np.inf]
    if not len(order) or merits[order[-1]] > -STEEP or problem.d > MAX_CLIMB_DIMENSION:
        return offsets, no_peaks

    in_scores = problem.domain.is_unbounded
    budget = TrainingBudget(context, 1, CLIMB_FRACTION, is_for_sobol=True)
    max_points = min(budget.left, MAX_CLIMB) // len(offsets)
    only_each = np.where(np.eye(len(offsets)), 0, np.inf)
    charts = [Chart(LogEvaluator(problem, context, only_this), budget, in_scores) for only_this in only_each]
    starts = far_apart(u.T[order], affordable_starts(charts[0], problem.d, DEFAULT_STARTS, max_points))
    peaks = [no_peaks]
    for chart in charts if max_points > len(starts) + len(marks) + DEFAULT_STARTS else ():
        search = Search(chart, keeps_unfinished=True)
        search.climb_from(chart.from_cube(np.vstack([starts, marks])), max_points)
        if gaussians := search.modes().gaussians:
            y = np.array([each.centre for each in gaussians])
            place = problem.domain.place_scores if in_scores else problem.domain.place
            x, weights = place((y if in_scores else from_logits(y)[0]).T.copy())
            offsets = np.maximum(
                offsets, context.call(lambda placed: problem.logs_at(*placed), (x, weights), x.shape[1]).max(axis=1)
            )
            peaks.append(x.T)
    return offsets, np.vstack(peaks)


def _largest(logs: Floats) -> Floats:
    largest = logs.max(axis=1)
    return np.where(largest > -np.inf, largest, 0)


def as_logarithm(offsets: Floats, estimate: Estimate) -> Estimate:
    """Return the logarithm of an estimate of the scaled integral, with errors to first order."""
    offset = offsets if np.ndim(estimate.value) else offsets[0]

    def converted(value: Any, error: Any) -> tuple[Any, Any]:
        if np.any(np.less(value, 0)):
            raise ValueError("with log=True the integral must be positive, but its estimate is negative")
        with np.errstate(all="ignore"):
            pair = np.log(value) + offset, np.where(np.equal(value, 0), np.inf, np.divide(error, value))
        return pair if np.ndim(value) else (float(pair[0]), float(pair[1]))

    value, error = converted(estimate.value, estimate.error)
    with np.errstate(all="ignore"):
        variance = np.divide(estimate.variance, estimate.value) / estimate.value
        covariance = (
            None
            if estimate.covariance is None
            else estimate.covariance / estimate.value / np.atleast_1d(estimate.value)[:, None]
        )
    history = tuple(Stage(stage.n_eval, *converted(np.abs(stage.value), stage.error)) for stage in estimate.history)
    # A logarithm of -5000 is itself rounded to 1e-12, at every point.
    error = np.maximum(error, np.nan_to_num(np.spacing(np.abs(value))))
    is_unexplained = np.any(error > MAX_LOG_ERROR) and not estimate.warnings
    return estimate._replace(
        warnings=(UNKNOWN_LOGARITHM,) if is_unexplained else estimate.warnings,
        value=value,
        error=error if np.ndim(error) else float(error),
        variance=variance if np.ndim(variance) else float(variance),
        covariance=covariance,
        history=history,
    )
