"""The stopping rule: pure functions of the goal and of how far the run has come."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from mcx._doubts import Code, Doubt
from mcx._runtime.driving.findings import ErrorFloor
from mcx._runtime.driving.goal import Goal
from mcx.stats import Estimate
from mcx.stats._record import Stage

StopReason: TypeAlias = Literal["tolerance", "budget", "rounding", "unreachable"]

# A run that stops at the first small error favours errors that are too small by chance. These limits, in evaluations,
# hold that back; the tolerance columns of `python -m bench coverage` show their effect.
MIN_TO_TRUST = 2**11  # an error from fewer does not end a run
MIN_TO_TRUST_DOUBTFUL = 2**20  # nor does a doubtful one, or one of 0, from fewer: a small feature may have been missed
MIN_TO_GIVE_UP = 2**24

# Giving up rests on a projection, so it errs on the hopeful side.
HOPELESS_FACTOR = 2  # times the budget, that the projection must exceed
HOPEFUL_RATE = 0.2  # added to a rate of convergence that was only observed

MONTE_CARLO_RATE = 0.5  # independent samples' error falls as n**-0.5, and no estimator here does worse
MAX_RATE = 4  # Simpson's rule's, in one dimension
RATE_BASELINE = 100  # the growth in evaluations over which a rate is observed
AT_FLOOR = 1.5  # times a floor, within which more samples would gain little
LAST_DIGITS = 1e-13  # a relative error
ZERO_WITHIN = 4  # standard errors, within which a value is consistent with 0


class Progress(NamedTuple):
    """What the stopping rule knows of a run.

    Attributes
    ----------
    estimate
        The latest.
    is_last
        Whether the estimator has no more to do within the budget.
    warnings
        Returns the estimator's reasons to doubt the error. It is a function since they take time to work out, and most
        decisions do not need them.
    history
        Earlier estimates.
    rate
        The error falls as ``n**-rate``; None if only the history can tell.
    is_deterministic
        Whether the estimate is a rule's, whose error does not depend on luck.
    floors
        The parts of the error that more samples do not shrink.
    """

    estimate: Estimate
    is_last: bool
    warnings: Callable[[], Sequence[Doubt]]
    history: Sequence[Stage] = ()
    rate: float | None = MONTE_CARLO_RATE
    is_deterministic: bool = False
    floors: Sequence[ErrorFloor] = ()


def stop_reason(goal: Goal, progress: Progress) -> StopReason | None:
    """Return why the run should stop now, or None to go on."""
    if not goal.has_tolerance:
        if progress.is_last:
            return "budget"
        return "rounding" if goal.is_default and _is_down_to_rounding(progress) else None
    has_seen_nothing = _has_seen_nothing(progress)
    if not has_seen_nothing and goal.error_ratio(progress.estimate) <= 1 and _error_is_trusted(progress):
        return "tolerance"
    if progress.is_last:
        return "budget"
    if has_seen_nothing and (progress.is_deterministic or _may_give_up(goal, progress)):
        return "unreachable"
    if _may_give_up(goal, progress) and _is_hopeless(goal, progress):
        return "unreachable"
    if goal.is_open and _blocking_floor(goal, progress) and _error_is_trusted(progress):
        return "unreachable"
    return None


def _is_down_to_rounding(progress: Progress) -> bool:
    """Return whether the error is at a floor that the estimator knows of, and leaves only the last digits in doubt."""
    estimate = progress.estimate
    is_at_floor = any(np.all(estimate.error <= AT_FLOOR * floor.size) for floor in progress.floors)
    return (
        is_at_floor
        and bool(np.all(estimate.error < LAST_DIGITS * np.abs(estimate.value)))
        and _error_is_trusted(progress)
    )


def _blocking_floor(goal: Goal, progress: Progress) -> ErrorFloor | None:
    """Return a floor that alone misses the tolerance, once the error is down to about that."""
    estimate = progress.estimate
    for floor in progress.floors:
        reached = np.where(estimate.error <= AT_FLOOR * floor.size, floor.size, 0)
        if goal.error_ratio(estimate._replace(error=reached)) > 1:
            return floor
    return None


def _has_seen_nothing(progress: Progress) -> bool:
    """Return whether all samples were equal, as for an event that is too rare so far. Their error means nothing."""
    estimate = progress.estimate
    if not np.all(estimate.error <= np.abs(estimate.value) / max(estimate.n_eval, 1)):
        return False
    codes = {doubt.code for doubt in progress.warnings()}
    return Code.ALL_EQUAL in codes or (Code.ALL_ZERO in codes and not np.any(estimate.error))


def _error_is_trusted(progress: Progress) -> bool:
    """Return whether the error is sure enough to end the run. The last one is, since no better one will come."""
    n = progress.estimate.n_eval
    if progress.is_last or progress.is_deterministic or n >= MIN_TO_TRUST_DOUBTFUL:
        return True
    return n >= MIN_TO_TRUST and bool(np.all(progress.estimate.error)) and not progress.warnings()


def _may_give_up(goal: Goal, progress: Progress) -> bool:
    """Return whether the run may end short of its budget. A budget that the user gave is always spent."""
    return goal.is_open and progress.estimate.n_eval >= MIN_TO_GIVE_UP


def _is_hopeless(goal: Goal, progress: Progress) -> bool:
    rate = progress.rate or observed_rate(progress) + HOPEFUL_RATE
    return projected_evaluations(goal, progress.estimate, rate) > HOPELESS_FACTOR * goal.budget


def projected_evaluations(goal: Goal, estimate: Estimate, rate: float) -> float:
    """Return how many evaluations in all would meet the tolerance, if the error goes on falling as ``n**-rate``."""
    with np.errstate(over="ignore"):
        return float(estimate.n_eval * np.power(goal.error_ratio(estimate), 1 / rate))


def observed_rate(progress: Progress) -> float:
    """Return the slope of -log(error) against log(n) over about the last hundredfold growth, for the slowest output."""
    now = progress.estimate
    then = next((stage for stage in progress.history if RATE_BASELINE * stage.n_eval >= now.n_eval), None)
    if then is None:
        return MONTE_CARLO_RATE
    with np.errstate(all="ignore"):
        rate = np.min(np.log(np.divide(then.error, now.error))) / np.log(now.n_eval / then.n_eval)
    return float(np.clip(rate, MONTE_CARLO_RATE, MAX_RATE)) if np.isfinite(rate) else MONTE_CARLO_RATE


def shortfall_warning(goal: Goal, progress: Progress, shown: Estimate | None = None) -> list[Doubt]:
    """Return what to tell a user whose tolerance was not met. A run whose samples were all equal has its own warning.

    `shown` is the estimate to quote, if the user gets it in another form.
    """
    if _has_seen_nothing(progress):
        return []
    estimate = progress.estimate
    if np.any((goal.atol == 0) & (np.abs(estimate.value) < ZERO_WITHIN * estimate.error)):
        remedy = "the value is consistent with 0, so give atol"
    elif floor := _blocking_floor(goal, progress):
        remedy = f"the error cannot fall further, since {floor.cause}"
    else:
        needed = projected_evaluations(goal, estimate, progress.rate or observed_rate(progress))
        remedy = f"it would take about n={needed:.1e}"
    quoted = shown or estimate
    return [
        Doubt(
            Code.TOLERANCE_NOT_REACHED,
            f"the tolerance was not reached: after {estimate.n_eval:,} evaluations the estimate is {quoted}; {remedy}",
        )
    ]
