"""Confirms a rule by random points, or else takes their word for it.

The rule's polynomial is their control variate, so they give a sharp estimate with no bias. A kink or a spike that the
nodes missed either moves that estimate, or leaves a few residuals that dwarf the others.
"""

from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from mcx import _stored
from mcx._arguments import Flags, Floats
from mcx._doubts import Doubt
from mcx._points.sobol import Sobol
from mcx._runtime.driving.context import RunContext
from mcx.integration._cubature.estimator import ROUNDING
from mcx.integration._estimators.replicates import Extent, ReplicatesEstimator
from mcx.integration._methods.quasi import QuasiRandom
from mcx.integration._problem.integrand import Integrand, Wrapper
from mcx.integration._sparse.polynomial import Evaluator, Polynomial
from mcx.stats import Estimate
from mcx.stats._batch import Batch
from mcx.stats._outputs import OutputSpec, real_rows

# These are choices.
AGREEMENT = 3.5  # errors, by which the random points' estimate may differ from the rule's
# Points that make up the residuals' variance. A feature that so few have met may still lie within that agreement.
MIN_DOMINANT = 8
MIN_WITNESSES = 2**13  # which meet a feature that fills a thousandth of the cube, in all but one run of 3,000
MAX_WORK = 2**25  # terms times points, under a tenth of a second, beyond which a run leaves its budget unspent


class SmoothRule(NamedTuple):
    """A polynomial whose mean is the rule's; and the rule's error in each real output."""

    polynomial: Polynomial
    errors: Floats

    def to_stored(self) -> tuple[Any, ...]:
        plain: Any = _stored.POLYNOMIAL.pack(self.polynomial)
        return _stored.SMOOTH_RULE.pack(self._replace(polynomial=plain))

    @classmethod
    def from_stored(cls, stored: tuple[Any, ...]) -> Self:
        rule = cls(**_stored.SMOOTH_RULE.unpack(stored))
        return rule._replace(polynomial=Polynomial(**_stored.POLYNOMIAL.unpack(rule.polynomial)))


@dataclass(frozen=True, eq=False)
class _Corrected(Wrapper):
    """The function, less the polynomial, plus that one's mean."""

    evaluate: Evaluator
    mean: Floats

    def __call__(self, u: Floats) -> Batch:
        predicted = self.evaluate(u)
        values = self.inner(u).values
        return Batch(OutputSpec.of(values).from_rows(real_rows(values) - predicted + self.mean[:, None]))


class RuleEstimator(ReplicatesEstimator):
    """Gives the rule's value for each output that the points confirm, unless their own error is less."""

    def __init__(self, integrand: Integrand, rule: SmoothRule) -> None:
        corrected = _Corrected(integrand, Evaluator(rule.polynomial), rule.polynomial.coefficients[0])
        super().__init__(corrected, Sobol, self._affordable_extents)
        self._rule = rule

    def _affordable_extents(self, n: int, has_tolerance: bool) -> list[Extent]:
        affordable = MAX_WORK // len(self._rule.polynomial.keys)
        return QuasiRandom()._schedule(n if has_tolerance else min(n, affordable), has_tolerance)

    def advance(self, context: RunContext) -> Generator[bool, None, None]:
        """Where the polynomial is close, even a few points would have an error small enough to end the run."""
        with closing(super().advance(context)) as steps:
            yield from (is_last for is_last in steps if is_last or self._samples.count >= MIN_WITNESSES)

    def _by_rule(self) -> tuple[Floats, Floats]:
        factor = self._integrand.factor
        value = self._rule.polynomial.coefficients[0] * factor
        return value, np.maximum(self._rule.errors * abs(factor), ROUNDING * np.abs(value))

    def _differs(self, sampled: Estimate) -> Flags:
        value, error = self._by_rule()
        return np.abs(sampled.value - value) > AGREEMENT * np.hypot(sampled.error, error)

    def _real_estimate(self) -> Estimate:
        sampled = super()._real_estimate()
        value, error = self._by_rule()
        are_sound_witnesses = self._samples.count >= MIN_WITNESSES and self._samples.dominant_samples() >= MIN_DOMINANT
        is_taken = ~self._differs(sampled) & (error < sampled.error) & are_sound_witnesses
        assert sampled.covariance is not None
        # Nothing is known of how the rule's errors go together.
        covariance = np.where(np.logical_or.outer(is_taken, is_taken), 0, sampled.covariance)
        # Otherwise a few residuals may carry the sum, and the rule is a second opinion on how far off that is.
        doubt = np.where(self._differs(sampled), 0, np.minimum(np.abs(sampled.value - value), 2 * sampled.error))
        error = np.where(is_taken, error, np.maximum(np.maximum(sampled.error, doubt), ROUNDING * np.abs(value)))
        with np.errstate(over="ignore"):
            np.fill_diagonal(covariance, np.square(error))
        return sampled._replace(value=np.where(is_taken, value, sampled.value), error=error, covariance=covariance)

    def warnings(self) -> list[Doubt]:
        """A polynomial misses most in the corners, so even a sound one's residuals have long tails."""
        return super().warnings() if self._differs(super()._real_estimate()).any() else []
