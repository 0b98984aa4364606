"""One run of an integrator: a problem is set up by each method in turn, and then measured."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mcx._runtime.driving.context import RunContext, RunOptions, open_run
from mcx._runtime.driving.driver import measure
from mcx._runtime.driving.findings import Findings
from mcx._runtime.driving.goal import Goal
from mcx.integration import _logarithm
from mcx.integration._auto.auto import Auto, AutoWithoutTree
from mcx.integration._methods.method import Method, Setup
from mcx.integration._methods.registry import resolve
from mcx.integration._problem.audit import ProblemAudit
from mcx.integration._problem.identity import identity_of
from mcx.integration._problem.integrand import Integrand, Problem
from mcx.stats import Estimate

MIN_SAMPLES = 2  # for an error


class Request(NamedTuple):
    """How long to run, as the user gave it; and whether the result is wanted as its logarithm."""

    n: Any = None
    rtol: Any = None
    atol: Any = None
    confidence: Any = None
    log: bool = False


def solve(problem: Problem, method: Any, request: Request, options: RunOptions) -> Estimate:
    """Return the integral, with its warnings not yet issued. The other arguments are the user's, unchecked."""
    methods = resolve(method)
    if problem.binning is not None:
        methods = [_for_histograms(each) for each in methods]
    needs_offsets = isinstance(problem.function, _logarithm.Exponential)
    min_n = _min_evaluations(methods, problem.d)
    if needs_offsets:
        min_n = 2 * max(min_n, _logarithm.MIN_EVALUATIONS)
    goal = Goal.of(request.n, request.rtol, request.atol, min_n, request.confidence)
    if request.log:
        goal = goal.for_logarithm()
    with open_run(goal, identity_of(problem, methods), problem.callback.caller, options) as context:
        offsets = np.zeros(1)
        if needs_offsets:
            problem, offsets = _logarithm.with_offsets(problem, context)
        while True:
            if request.log:
                context.present_with(partial(_logarithm.as_logarithm, offsets))
            began_at = context.spent
            if (peak := context.skip_abandoned_set_up()) is None:
                try:
                    problem, setups = _set_up(methods, problem, context)
                    break
                except _logarithm.AboveOffsetError as error:  # training begins again, with what is left
                    peak = error.point, error.largest
                    context.abandon_set_up(began_at, peak)
                    if context.remaining < _min_evaluations(methods, problem.d):
                        raise
            problem, offsets = _logarithm.with_higher_offsets(problem, *peak)
        estimator = methods[-1]._estimator(_for_measuring(setups[-1]), context)
        findings = sum((setup.findings for setup in setups), Findings())
        estimate = measure(estimator, findings, ProblemAudit(problem), context)
    labels = [each._label(setup) for each, setup in zip(methods, setups, strict=True)]
    return estimate._replace(method=" + ".join(labels))


def _for_histograms(method: Method) -> Method:
    """Return the method, or its like that samples the function itself."""
    if not method._fills_histograms:
        raise ValueError(f"method {method.name!r} cannot share the integral among bins; use another, such as 'auto'")
    return AutoWithoutTree() if type(method) is Auto else method


def _for_measuring(setup: Setup) -> Setup:
    """Return the last set-up, with the function's histograms switched on, if it has any."""
    problem = setup.integrand.problem
    if problem.binning is None:
        return setup
    return setup._replace(integrand=setup.integrand.with_problem(problem.for_measuring()))


def _may_tune(methods: list[Method], d: int, context: RunContext) -> bool:
    """Return whether a domain may fit itself: the methods can spare the points, and no `Learnt` brings a tuning."""
    has_tuning = any(getattr(method, "_tuning", None) is not None for method in methods)
    return not has_tuning and context.remaining >= 2 * _min_evaluations(methods, d)


def _min_evaluations(methods: list[Method], d: int) -> int:
    needed = MIN_SAMPLES
    for method in reversed(methods):
        needed = method._min_evaluations(needed, d)
    return needed


def _set_up(methods: list[Method], problem: Problem, context: RunContext) -> tuple[Problem, list[Setup]]:
    """Return the problem with its domain tuned, and each method's set-up of the integrand that the one before made."""
    if _may_tune(methods, problem.d, context):
        problem = problem.with_domain(problem.domain.tuned(problem, context))
    setups = []
    integrand: Integrand = problem
    for method in methods:
        obstacle = integrand.problem.domain.obstacle
        if method._needs_cube and obstacle:
            raise ValueError(f"method {method.name!r} must place its own points, but {obstacle}; use 'plain'")
        setup = method._set_up(integrand, context)
        setups.append(setup)
        integrand = setup.integrand
    return problem, setups
