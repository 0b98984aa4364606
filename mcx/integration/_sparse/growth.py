"""Refines a product rule and a sparse one, for as long as either promises to beat Sobol's points."""

import math
from functools import partial

import numpy as np

from mcx import _stored
from mcx._arguments import Floats
from mcx.integration._domains.box import Box
from mcx.integration._maps.base import interior
from mcx.integration._sparse.estimator import SmoothRule
from mcx.integration._sparse.polynomial import MAX_DIMENSION
from mcx.integration._sparse.rules import ProductRules, Products, Refinable, SparseRules
from mcx.integration._training.budget import SOBOL_RATE, TrainingBudget
from mcx.integration._training.evaluator import value_rows
from mcx.integration._training.pilot import PilotRun
from mcx.integration._training.result import TrainingResult

# Limits.
MIN_DIMENSION = 4  # below it the tree serves
MAX_PRODUCT_DIMENSION = 6
MAX_OUTPUTS = 16
MAX_NODES = 2**19
MIN_RUN = 2**13

# These are choices, whose effect `python -m bench families` shows.
MAX_RELATIVE_VARIANCE = 10.0  # of a function that is worth a try
SHARE = 0.75  # of the run, at most
TRIAL_SHARE = 0.02  # for each rule, before it must be on course; but
MAX_TRIAL = 2**13
MIN_NODES = 256  # for its error to be believed
MARGIN = 3  # by which it must beat Sobol's points
QUICKENING = 1.5  # of the power at which the error falls, since that of a smooth function keeps rising
FULL_PRECISION = 1e-11
MAX_TERMS = 2**11  # of the polynomial that random points are compared with


class _NotFinite(Exception):
    """The function is not finite at a node, so it is not smooth."""


def suits(first: PilotRun, budget: TrainingBudget, insists: bool) -> bool:
    """Return whether the rules are worth a try. A function that is ever exactly 0 has an edge, or underflows."""
    integrand = first.integrand.inner
    domain = integrand.problem.domain
    return (
        MIN_DIMENSION <= integrand.d <= MAX_DIMENSION
        and isinstance(domain, Box)
        and not domain.is_unbounded
        and budget.expected_size >= MIN_RUN
        and len(first.values) <= MAX_OUTPUTS
        and (insists or (first.hits == first.size and 0 < first.relative_variance < MAX_RELATIVE_VARIANCE))
    )


def grow_rule(first: PilotRun, budget: TrainingBudget, insists: bool) -> TrainingResult | None:
    """Return the better rule; or None, if the function is not smooth enough for the evaluations that there are."""
    products = Products(first.map.d, partial(_finite_values, first, budget))
    rules: list[Refinable] = [SparseRules(products, first.scales)]
    if products.d <= MAX_PRODUCT_DIMENSION:
        rules.append(ProductRules(products, first.scales))
    try:
        rule = _refined(rules, first, budget, math.inf if insists else _error_to_beat(first, budget))
    except _NotFinite:
        return None
    if rule is None:
        return None
    polynomial = products.polynomial(rule.combination()).truncated(MAX_TERMS, first.scales)
    smooth = SmoothRule(polynomial, _error(rule) * first.scales)
    return TrainingResult.of(first, _stored.SPARSE_SCHEME, budget.expected_size)._replace(control=smooth.to_stored())


def _refined(rules: list[Refinable], first: PilotRun, budget: TrainingBudget, to_beat: float) -> Refinable | None:
    most = min(int(SHARE * budget.expected_size), MAX_NODES)
    trial = min(max(TRIAL_SHARE * budget.expected_size, 2 * MIN_NODES), MAX_TRIAL)
    goal = budget.context.goal

    def is_good_enough(rule: Refinable) -> bool:
        error = _error(rule)
        is_tolerable = goal.has_tolerance and goal.error_ratio(first.estimate(1.1 * error * first.scales)) <= 1
        return error < FULL_PRECISION or is_tolerable

    for rule in rules:
        while rule.refine(int(trial) - _nodes(rule)):
            if is_good_enough(rule):
                return rule
    running = list(rules)
    while running:
        room = most - budget.used
        rule = min(running, key=partial(_projected_error, room))
        if not _projected_error(room, rule) < min(to_beat, _error(rule)) or not rule.refine(room):
            running.remove(rule)
        elif is_good_enough(rule):
            return rule
    best = min(rules, key=_error)
    return best if _error(best) < to_beat else None


def _error_to_beat(first: PilotRun, budget: TrainingBudget) -> float:
    """Return well under what Sobol's points would reach. A map might gain as much, and more on a higher peak."""
    by_sobol = float((first.error / first.scales).max()) * (first.size / budget.expected_size) ** SOBOL_RATE
    return by_sobol / (MARGIN * (1 + first.relative_variance) ** 2)


def _nodes(rule: Refinable) -> int:
    return rule.steps[-1][0] if rule.steps else 0


def _error(rule: Refinable) -> float:
    """Return the worst output's, over its scale."""
    return rule.steps[-1][1] if _nodes(rule) >= MIN_NODES else math.inf


def _projected_error(room: int, rule: Refinable) -> float:
    """Return the error after so many more nodes, if it goes on falling as the power of them that it lately has."""
    nodes, error = _nodes(rule), _error(rule)
    earlier = [step for step in rule.steps if 3 * step[0] <= nodes]
    if not (earlier and 0 < error < earlier[-1][1]):
        return error
    power = math.log(earlier[-1][1] / error) / math.log(nodes / earlier[-1][0])
    return error * (nodes / (nodes + max(room, 0))) ** (QUICKENING * power)


def _finite_values(first: PilotRun, budget: TrainingBudget, points: Floats) -> Floats:
    values = value_rows(interior(first.integrand.inner), points, budget.context)
    if not np.isfinite(values).all():
        raise _NotFinite
    return values
