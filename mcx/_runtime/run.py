"""The block driver: runs a task on each block, merges the tallies in order, and stops when the goal says so."""

import dataclasses
import warnings
from collections.abc import Callable
from contextlib import closing

import numpy as np

from mcx._runtime.blocks import Block, blocks
from mcx._runtime.stopping import Goal
from mcx._runtime.workers import in_order
from mcx.stats import Estimate, ReliabilityWarning, Tally
from mcx.stats._estimate import Stage

HISTORY_RATIO = 1.4  # between the evaluations of one entry and the next, so the history stays short


def run(task: Callable[[Block], Tally], goal: Goal, threads: int, factor: float = 1.0) -> Estimate:
    """Estimate `factor` times the mean of what `task` tallies."""
    total = Tally()
    history: list[Stage] = []
    with closing(in_order(task, blocks(goal.budget), threads)) as tallies:
        for tally in tallies:
            total.merge(tally)
            due = not history or total.count >= min(HISTORY_RATIO * history[-1].n_eval, goal.budget)
            if not (due or goal.has_tolerance):
                continue
            estimate = total._estimate(factor)
            reason = goal.reason_to_stop(estimate)
            if due or reason:
                history.append(Stage(estimate.n_eval, estimate.value, estimate.error))
            if reason:
                break
    assert reason is not None
    if not np.all(np.isfinite(estimate.value)):
        raise ValueError("the result is too large for float64; divide the function by a constant")
    converged = reason == "tolerance" or not goal.has_tolerance
    doubts = [] if converged else [goal.shortfall(estimate)]
    if factor != 0 and np.any(np.equal(estimate.value, 0) & np.equal(estimate.error, 0)):
        doubts.append(
            f"all {estimate.n_eval:,} samples were zero, so the error of 0 proves nothing: "
            "a region where the function is not zero may have been missed; narrow the bounds or raise n"
        )
    return dataclasses.replace(
        estimate, converged=converged, stop_reason=reason, history=tuple(history), warnings=tuple(doubts)
    )


def announce(estimate: Estimate) -> Estimate:
    """Issue the estimate's warnings at the line that called our caller, and return it."""
    for message in estimate.warnings:
        warnings.warn(message, ReliabilityWarning, stacklevel=3)
    return estimate
