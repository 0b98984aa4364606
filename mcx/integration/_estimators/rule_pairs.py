"""The estimator for fixed rules: the value is a rule's, and the error is its difference from a coarser one's."""

from collections.abc import Generator
from functools import partial
from typing import NamedTuple

import numpy as np

from mcx._arguments import Floats
from mcx._doubts import Code, Doubt
from mcx._runtime.blocks import batch_size
from mcx._runtime.driving.context import RunContext
from mcx._runtime.driving.estimator import Estimator
from mcx._runtime.driving.stopping import MIN_TO_TRUST_DOUBTFUL
from mcx.integration._estimators.rules import ROUNDING, Rule
from mcx.integration._problem.integrand import Integrand
from mcx.stats import Estimate
from mcx.stats._outputs import OutputSpec, real_rows
from mcx.stats._warnings import ALL_ZERO

# A rule does not resolve a function if the two rules differ, and the sum is worth only a few of its largest terms:
# under one in so many of the nodes, and under so many in all. These are rules of thumb.
AGREEMENT = 1e-5  # of the integral of |f|
NODES_PER_DOMINANT = 200
ENOUGH_DOMINANT = 500

FEW_NODES = Doubt(
    Code.FEW_NODES,
    "a few nodes carry the sum, so the rule does not resolve the function, and its error may be too small; narrow the "
    "bounds, or raise n",
)


class RulePair(NamedTuple):
    fine: Rule
    coarse: Rule

    @property
    def size(self) -> int:
        return self.fine.size + self.coarse.size


class _Sums(NamedTuple):
    """Of a rule's terms, for each row of outputs."""

    value: Floats
    magnitude: Floats
    largest: Floats


def _partial_sums(integrand: Integrand, rule: Rule, indices: range) -> tuple[OutputSpec, Floats]:
    """Return the outputs, and for some of the nodes the sum of the terms, that of their magnitudes, and the largest."""
    u, weights = rule.nodes(np.arange(indices.start, indices.stop))
    values = integrand(u).values
    terms = real_rows(values) * weights
    magnitudes = np.abs(terms)
    return OutputSpec.of(values), np.array([terms.sum(axis=1), magnitudes.sum(axis=1), magnitudes.max(axis=1)])


class RulePairEstimator(Estimator):
    """Applies ever finer pairs of rules. Each pair's estimate replaces the one before."""

    rate = None
    is_deterministic = True

    def __init__(self, integrand: Integrand, pairs: list[RulePair]) -> None:
        self._integrand = integrand
        self._pairs = pairs
        self._spec: OutputSpec | None = None

    def advance(self, context: RunContext) -> Generator[bool, None, None]:
        for pair in self._pairs:
            fine = self._apply(pair.fine, context)
            self._coarse = self._apply(pair.coarse, context)
            self._fine = fine
            self._nodes = pair.fine.size
            is_last = pair is self._pairs[-1]
            # The stopping rule trusts a rule's error, so a doubtful one is not shown to it.
            if is_last or not self.warnings() or context.spent > MIN_TO_TRUST_DOUBTFUL:
                yield is_last

    def _apply(self, rule: Rule, context: RunContext) -> _Sums:
        integrand = self._integrand
        step = batch_size(integrand.d)
        jobs = (range(start, min(start + step, rule.size)) for start in range(0, rule.size, step))
        task = partial(_partial_sums, integrand, rule)
        # Extra digits, where the platform has them, keep rounding from growing with the number of batches.
        total = np.zeros((3, 1), np.longdouble)
        with context.map(task, jobs, lambda nodes: len(nodes) * integrand.cost, label=rule.size) as results:
            for spec, sums in results:
                self._spec = spec.same_as(self._spec)
                total = np.vstack([total[:2] + sums[:2], np.maximum(total[2], sums[2])])
        with np.errstate(over="ignore"):
            return _Sums(*(total * integrand.factor).astype(np.float64))

    def estimate(self) -> Estimate:
        assert self._spec is not None
        difference = np.abs(self._fine.value - self._coarse.value)
        error = np.maximum(difference, ROUNDING * np.abs(self._fine.magnitude))
        return self._spec.shape_estimate(Estimate(self._fine.value, error))

    def warnings(self) -> list[Doubt]:
        assert self._spec is not None
        value, magnitude, largest = np.abs(self._fine)  # the factor may be negative
        if not np.all(self._spec.from_rows(magnitude)):
            return [ALL_ZERO] if self._integrand.factor else []
        rules_differ = np.abs(value - np.abs(self._coarse.value)) > AGREEMENT * magnitude
        few_dominate = magnitude < min(self._nodes / NODES_PER_DOMINANT, ENOUGH_DOMINANT) * largest
        return [FEW_NODES] if np.any(rules_differ & few_dominate) else []
