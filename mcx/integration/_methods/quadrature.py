"""Deterministic rules, for comparison and for few dimensions."""

import bisect
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mcx._arguments import Floats, choice, count, flag
from mcx._runtime.driving.context import RunContext
from mcx._runtime.driving.estimator import Estimator
from mcx._runtime.driving.independent import IndependentEstimator
from mcx.integration._estimators import scipy_cubature
from mcx.integration._estimators.rule_pairs import RulePair, RulePairEstimator
from mcx.integration._estimators.rules import PRODUCT_RULES, ProductRule, StroudRule
from mcx.integration._methods.method import Method, Setup
from mcx.integration._problem.integrand import Integrand, Wrapper
from mcx.stats._batch import Batch

STROUD_DEGREES = {"degree2": 2, "degree3": 3}

# Points on an axis.
MAX_GAUSS = 4096  # the time to find its nodes grows as their square
MAX_DEFAULT_GAUSS = 256
MAX_SAMPLED = 10**6  # the nodes are held in a table
DEFAULT_SAMPLED = 17
FIRST_TO_TOLERANCE = 4


class Quadrature(Method):
    """A deterministic rule. Its error is the difference from a coarser rule: a guide, and no standard error.

    Parameters
    ----------
    rule : str, optional
        ``"trapezoid"``, ``"simpson"`` or ``"gauss"`` is the product of that rule on each axis. ``"degree2"`` and
        ``"degree3"`` are exact for polynomials of that degree, from d + 1 and 2 d points. ``"adaptive"`` is
        `scipy.integrate.cubature`, with at most 10,000 regions.
    points : int, optional
        On each axis of a product rule: odd for Simpson's, and at most 4,096 for Gauss's. By default as many as `n`
        allows, or as a tolerance needs.
    sampled : bool, optional
        Estimate the sum of a product rule, by default of 17 points an axis, from random terms (Tsuda's way). The
        error is then that of the sampling alone.

    Examples
    --------
    >>> round(mcx.integrate(np.cos, (0, 1), method=mcx.integration.Quadrature("gauss", 8)).value, 12)
    0.841470984808
    """

    name = "quadrature"
    rule: str
    points: int | None
    sampled: bool

    def __init__(self, rule: str = "gauss", points: int | None = None, *, sampled: bool = False) -> None:
        choice("rule", rule, (*PRODUCT_RULES, *STROUD_DEGREES, "adaptive"))
        if rule not in PRODUCT_RULES and (points is not None or sampled):
            raise ValueError(f"points and sampled are for the product rules {PRODUCT_RULES}, not {rule!r}")
        if points is not None:
            points = _checked_points(points, rule, sampled)
        self._keep(rule=rule, points=points, sampled=flag("sampled", sampled))

    @property
    def _fills_histograms(self) -> bool:
        return self.sampled

    def _pair(self, d: int, points: int | None = None) -> RulePair:
        """Return the rule, by default at its smallest, and the one to compare it with."""
        if self.rule in STROUD_DEGREES:
            midpoint = ProductRule("gauss", 1, d)
            return RulePair(StroudRule(STROUD_DEGREES[self.rule], d), midpoint)
        rule = ProductRule(self.rule, self.points or points or self._min_points, d)
        return RulePair(rule, rule.coarser())

    @property
    def _min_points(self) -> int:
        return 3 if self.rule == "simpson" else 2

    def _min_evaluations(self, after: int, d: int) -> int:
        return after if self.sampled else 1  # `_estimator` refuses a rule that does not fit, and says why

    def _estimator(self, setup: Setup, context: RunContext) -> Estimator:
        integrand = setup.integrand
        d = integrand.d
        if self.sampled:
            return IndependentEstimator(_on_nodes(integrand, ProductRule(self.rule, self.points or DEFAULT_SAMPLED, 1)))
        min_size = scipy_cubature.min_evaluations(d) if self.rule == "adaptive" else self._pair(d).size
        _check_fits(min_size, integrand, context)
        n = max(context.remaining // integrand.cost, min_size)
        if self.rule == "adaptive":
            return scipy_cubature.CubatureEstimator(integrand, n)
        if self.points or self.rule in STROUD_DEGREES:
            return RulePairEstimator(integrand, [self._pair(d)])
        return RulePairEstimator(integrand, list(self._refinements(d, n, context.goal.has_tolerance)))

    def _refinements(self, d: int, n: int, has_tolerance: bool) -> Iterator[RulePair]:
        """Yield the finest pair of rules that fits in n points; or for a tolerance, ever finer ones while they fit."""
        max_points = min(int(n ** (1 / d)) + 1, MAX_DEFAULT_GAUSS if self.rule == "gauss" else n)
        step = 2 if self.rule == "simpson" else 1
        options = range(self._min_points, max(max_points, self._min_points) + 1, step)  # of points on an axis
        growth = 2 ** (1 / min(d, 2))  # of those, so that each rule has at least twice the nodes of the last
        previous = -1
        wanted = FIRST_TO_TOLERANCE
        while True:
            chosen = bisect.bisect_right(options, n, key=lambda points: self._pair(d, points).size) - 1
            if has_tolerance:
                chosen = min(chosen, max(bisect.bisect_left(options, wanted), previous + 1))
            if chosen <= previous:
                return
            pair = self._pair(d, options[chosen])
            yield pair
            previous = chosen
            n -= pair.size
            wanted = math.ceil(options[chosen] * growth)


def _checked_points(points: int, rule: str, sampled: bool) -> int:
    points = count("points", points, 2)
    if rule == "gauss" or sampled:
        max_points = MAX_GAUSS if rule == "gauss" else MAX_SAMPLED
        if points > max_points:
            raise ValueError(f"points must be at most {max_points} for this rule, but is {points}")
    if rule == "simpson" and points % 2 == 0:
        raise ValueError(f"points must be odd for Simpson's rule, but is {points}")
    return points


def _check_fits(size: int, integrand: Integrand, context: RunContext) -> None:
    limit = context.goal.hard_limit
    if size * integrand.cost > limit - context.spent:
        needed = f"{size * integrand.cost:,}" if size < 10**15 else f"about 1e{math.log10(size):.0f}"
        raise ValueError(
            f"this rule needs at least {needed} points in {integrand.d} dimensions, its check included, but n is "
            f"{limit:,}; raise n, or use fewer points, sampled=True or another method"
        )


@dataclass(frozen=True, eq=False)
class _OnNodes(Wrapper):
    """Each coordinate moves to a node, with the chance of that node's weight. The mean is then the rule's sum."""

    nodes: Floats
    thresholds: Floats  # the running sum of the weights, but for the last

    def __call__(self, u: Floats) -> Batch:
        return self.inner(self.nodes[self.thresholds.searchsorted(u, "right")])


def _on_nodes(integrand: Integrand, rule: ProductRule) -> _OnNodes:
    nodes, weights = rule.axis(np.arange(rule.points))
    return _OnNodes(integrand, nodes, np.cumsum(weights)[:-1])
