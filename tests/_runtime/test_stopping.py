"""The stopping rule, on tables of cases. No function is evaluated."""

import numpy as np
import pytest

from mcx import Estimate
from mcx._runtime.driving.goal import Goal
from mcx._runtime.driving.stopping import Progress, observed_rate, projected_evaluations, shortfall_warning, stop_reason
from mcx.stats._record import Stage
from mcx.stats._warnings import ALL_ZERO

BUDGET = Goal.of(10**6, None, None, 2)
PERCENT = Goal.of(None, 0.01, None, 2)
PERCENT_WITHIN_BUDGET = Goal.of(10**8, 0.01, None, 2)
ABSOLUTE = Goal.of(None, None, 0.01, 2)

SHORT = 100
ORDINARY = 10**4
LONG = 2 * 10**6
VERY_LONG = 2 * 10**7


def progress(value, error, n, is_last=False, warnings=(), **others):
    return Progress(Estimate(value, error, n_eval=n), is_last, lambda: warnings, **others)


def falling(rate, error, n):
    """The progress of a run whose error has fallen at this rate, but which does not know it."""
    history = [Stage(n // factor, 1.0, error * factor**rate) for factor in (1000, 100, 10)]
    return progress(1.0, error, n, history=history, rate=None)


CASES = {
    "a budget is spent, however small the error": (BUDGET, progress(1, 1e-15, ORDINARY), None),
    "and then ends the run": (BUDGET, progress(1, 0.5, 10**6, is_last=True), "budget"),
    "too large an error": (PERCENT, progress(1, 0.0101, ORDINARY), None),
    "just small enough": (PERCENT, progress(-1, 0.01, ORDINARY), "tolerance"),
    "an absolute tolerance about 0": (ABSOLUTE, progress(0, 0.009, ORDINARY), "tolerance"),
    "a relative one about 0": (PERCENT, progress(0, 0.009, ORDINARY), None),
    "one output short": (PERCENT, progress(np.array([1, 0.1]), np.full(2, 0.005), ORDINARY), None),
    "all outputs": (PERCENT, progress(np.array([1, 0.6]), np.full(2, 0.005), ORDINARY), "tolerance"),
    "an error that is not known": (PERCENT, progress(1, np.nan, ORDINARY), None),
    "too few samples to trust": (PERCENT, progress(1, 0.001, SHORT), None),
    "unless there will be no more": (PERCENT, progress(1, 0.001, SHORT, is_last=True), "tolerance"),
    "or it is a rule": (PERCENT, progress(1, 0.001, SHORT, is_deterministic=True), "tolerance"),
    "a doubtful error": (PERCENT, progress(1, 0.001, ORDINARY, warnings=["heavy tail"]), None),
    "a doubtful error of a long run": (PERCENT, progress(1, 0.001, LONG, warnings=["heavy tail"]), "tolerance"),
    "an error of 0": (PERCENT, progress(1, 0, ORDINARY), None),
    "an error of 0 in a long run": (PERCENT, progress(1, 0, LONG), "tolerance"),
    "the budget runs out first": (PERCENT_WITHIN_BUDGET, progress(1, 0.02, 10**8, is_last=True), "budget"),
    "only zeros": (ABSOLUTE, progress(0, 0, LONG, warnings=[ALL_ZERO]), None),
    "only zeros, for very long": (ABSOLUTE, progress(0, 0, VERY_LONG, warnings=[ALL_ZERO]), "unreachable"),
    "only zeros, to the end": (ABSOLUTE, progress(0, 0, LONG, is_last=True, warnings=[ALL_ZERO]), "budget"),
    "only zeros, in a rule": (
        ABSOLUTE,
        progress(0, 0, SHORT, warnings=[ALL_ZERO], is_deterministic=True),
        "unreachable",
    ),
    "within reach": (PERCENT, progress(1, 0.09, VERY_LONG), None),
    "out of reach": (PERCENT, progress(1, 0.11, VERY_LONG), "unreachable"),
    "but too early to say so": (PERCENT, progress(1, 10, LONG), None),
    "or the user gave the budget": (PERCENT_WITHIN_BUDGET, progress(1, 10, VERY_LONG), None),
    "within reach at the rate so far": (PERCENT, falling(1, 1.0, VERY_LONG), None),
    "out of reach at the rate so far": (PERCENT, falling(0.5, 1.0, VERY_LONG), "unreachable"),
}


@pytest.mark.parametrize("name", CASES)
def test_stop_reason(name):
    goal, state, expected = CASES[name]
    assert stop_reason(goal, state) == expected


def test_warnings_are_not_worked_out_while_the_error_is_too_large():
    def costly():
        raise AssertionError

    assert stop_reason(PERCENT, Progress(Estimate(1, 0.5, n_eval=ORDINARY), False, costly)) is None


@pytest.mark.parametrize(("rate", "expected"), [(0.1, 0.5), (0.5, 0.5), (1.5, 1.5), (9, 4)])
def test_the_observed_rate_is_the_slope_within_limits(rate, expected):
    assert observed_rate(falling(rate, 0.1, LONG)) == pytest.approx(expected)


@pytest.mark.parametrize(("rate", "factor"), [(0.5, 100), (1, 10)])
def test_a_tenth_of_the_error_takes(rate, factor):
    assert projected_evaluations(PERCENT, Estimate(1, 0.1, n_eval=1000), rate) == pytest.approx(1000 * factor)


@pytest.mark.parametrize(
    ("state", "remedy"), [(progress(1, 0.1, ORDINARY), "n=1.0e+06"), (progress(0.1, 0.1, ORDINARY), "give atol")]
)
def test_a_shortfall_names_the_remedy(state, remedy):
    (message,) = shortfall_warning(PERCENT, state)
    assert remedy in message
