"""The driver: advances an estimator until the stopping rule says to stop, and puts the result together."""

import functools
import itertools
from collections.abc import Callable, Sequence
from contextlib import closing, suppress

import numpy as np

from mcx._doubts import Doubt
from mcx._runtime.driving.context import RunContext
from mcx._runtime.driving.estimator import Estimator
from mcx._runtime.driving.findings import Audit, ErrorFloor, Findings
from mcx._runtime.driving.history import is_due, with_earlier
from mcx._runtime.driving.stopping import Progress, StopReason, shortfall_warning, stop_reason
from mcx._runtime.saving.journal import Snapshot
from mcx.stats import Estimate
from mcx.stats._consistency import disagreement_warning, with_chi_squared
from mcx.stats._record import Stage

NEGLIGIBLE_BIAS = 0.2  # standard errors. It lowers the coverage of a 95% interval by half a percent


def measure(estimator: Estimator, findings: Findings, audit: Audit, context: RunContext) -> Estimate:
    """Return the estimate at which the run stops, with its history and its warnings."""
    progress, reason = _Measurement(estimator, findings, audit, context).run()
    estimate = progress.estimate
    converged = reason == "tolerance" or not context.goal.has_tolerance

    warnings = [] if converged else shortfall_warning(context.goal, progress, context.present(estimate))
    warnings += progress.warnings()
    warnings += [bias.doubt for bias in findings.biases if not bias.size <= NEGLIGIBLE_BIAS * np.min(estimate.error)]
    if findings.learnt is not None:
        estimate = with_chi_squared(estimate, [*findings.pilot_estimates, *estimator.pass_estimates()])
        warnings += disagreement_warning(estimate)

    earlier = [*context.training_history, *estimator.early_stages()]
    estimate = estimate._replace(
        converged=converged,
        stop_reason=reason,
        history=with_earlier(earlier, [*_before(estimate, progress.history), _stage(estimate)]),
        warnings=(*warnings, *estimate.warnings),
        learnt=findings.learnt,
        design_points=findings.design_points,
        entropy=context.entropy,
        seconds=context.seconds,
    )
    return context.present(estimate)


def _stage(estimate: Estimate) -> Stage:
    return Stage(estimate.n_eval, estimate.value, estimate.error)


def _before(estimate: Estimate, history: Sequence[Stage]) -> list[Stage]:
    """Return the history without this estimate, which may already be in it if it was judged twice."""
    return [stage for stage in history if stage.n_eval < estimate.n_eval]


class _Once:
    """Works out the warnings when they are first wanted. `functools.cache` takes as long to set up as an estimate."""

    def __init__(self, work_out: Callable[[], list[Doubt]]) -> None:
        self._work_out = work_out
        self._doubts: list[Doubt] | None = None

    def __call__(self) -> list[Doubt]:
        if self._doubts is None:
            self._doubts = self._work_out()
        return self._doubts


class _Measurement:
    """The driver's loop, and the state that a checkpoint or an interruption needs from it."""

    def __init__(self, estimator: Estimator, findings: Findings, audit: Audit, context: RunContext) -> None:
        self._estimator = estimator
        self._systematic_error = findings.systematic_error
        self._audit = audit
        self._context = context
        self._history: list[Stage] = []
        self._has_stopped = False
        self._latest = context.result_so_far()  # at first, training's

    def run(self) -> tuple[Progress, StopReason]:
        """Return how far the run had come when it stopped, and why it did."""
        estimator = self._estimator
        context = self._context
        self._begin()
        with closing(estimator.advance(context)) as steps:
            # A resumed run that had stopped may meet its new goal as it is, and then does no work. And an estimator
            # may end without saying that an estimate is its last, if what is left of the budget is of no use to it.
            at_once = [False] if self._has_stopped else []
            for is_last in itertools.chain(at_once, steps, [True]):
                self._has_stopped = False
                is_for_history = is_last or (estimator.has_history and is_due(self._history, context.spent))
                if not (is_for_history or context.goal.has_tolerance):
                    continue
                estimate, floors = self._estimate()
                self._latest = estimate
                warnings = _Once(functools.partial(self._warnings, estimate))
                progress = Progress(
                    estimate, is_last, warnings, self._history, estimator.rate, estimator.is_deterministic, floors
                )
                if reason := stop_reason(context.goal, progress):
                    break
                if is_for_history:
                    self._history.append(_stage(estimate))
        assert reason is not None  # the rule always stops at the last estimate
        self._has_stopped = True
        self._history = _before(estimate, self._history)
        context.save_at_end()
        return progress, reason

    def _begin(self) -> None:
        snapshot = self._context.begin_measuring(self._snapshot if self._estimator.state_layout else None)
        if snapshot is not None:
            self._estimator.restore(snapshot.estimator)
            self._history = [Stage(*stage) for stage in snapshot.history]
            self._has_stopped = snapshot.has_stopped
        self._context.report(self._result_so_far)

    def _warnings(self, estimate: Estimate) -> list[Doubt]:
        return self._estimator.warnings() or self._audit.warnings(estimate)

    def _estimate(self) -> tuple[Estimate, list[ErrorFloor]]:
        """Return the estimator's estimate, with all the run's evaluations; and the floors that its error includes."""
        estimate = self._estimator.estimate()._replace(n_eval=self._context.spent)
        if not np.isfinite(estimate.value).all():
            raise ValueError(
                "the result, or a weighted sample, is too large for float64; rescale the function or the bounds"
            )
        floors = self._audit.floors(estimate)
        for floor in floors:
            estimate = estimate._with_more_error(floor.size)
        if self._systematic_error:
            estimate = estimate._with_systematic(self._systematic_error)
            floors.append(
                ErrorFloor(
                    self._systematic_error * np.abs(estimate.value),
                    "a density's or a model's integral is known no better",
                )
            )
        return estimate, floors + self._estimator.floors(self._context.goal)

    def _result_so_far(self) -> Estimate | None:
        if self._estimator.is_always_current and (self._history or not self._estimator.has_history):
            with suppress(ValueError):  # the run may be ending for this very reason
                return self._estimate()[0]
        return self._latest

    def _snapshot(self) -> Snapshot:
        spent = self._context.spent
        committed = max(self._estimator.committed, spent)
        return Snapshot(self._estimator.state(), spent, committed, list(self._history), self._has_stopped)
