"""SciPy's adaptive cubature as an estimator: Gauss-Kronrod in one dimension, and else Genz and Malik (1980)."""

from collections.abc import Generator
from typing import Any

import numpy as np

from mcx._arguments import Floats
from mcx._doubts import Doubt
from mcx._runtime.driving.context import RunContext
from mcx._runtime.driving.estimator import Estimator
from mcx.integration._estimators.rules import ROUNDING
from mcx.integration._problem.integrand import Integrand
from mcx.stats import Estimate
from mcx.stats._outputs import OutputSpec, real_rows
from mcx.stats._warnings import ALL_ZERO

MAX_REGIONS = 10_000  # SciPy's own default for its subdivisions
DEFAULT_RTOL = 1e-10

# SciPy allows atol + rtol |value| for each real part, and we allow the larger of the two for a complex whole. Its
# error can then be 2 sqrt(2) times ours.
TOLERANCE_MARGIN = 3


def _region_cost(d: int) -> int:
    """Return a bound on the evaluations for one region: SciPy evaluates its rule twice, and a lower one once."""
    nodes = 21 if d == 1 else (1 << d) + 2 * d * d + 2 * d + 1
    return 3 * nodes


def min_evaluations(d: int) -> int:
    """Return the evaluations for the whole cube, and for halving it on every axis."""
    return _region_cost(d) * (1 + (1 << d))


class CubatureEstimator(Estimator):
    """One call of `scipy.integrate.cubature`, within n points."""

    rate = None
    is_deterministic = True

    def __init__(self, integrand: Integrand, n: int) -> None:
        self._integrand = integrand
        self._n = n
        self._spec: OutputSpec | None = None
        self._result: Any = None

    def advance(self, context: RunContext) -> Generator[bool, None, None]:
        from scipy.integrate import cubature

        integrand = self._integrand

        def evaluate(points: Floats) -> Floats:
            values = context.call(integrand, points.T.copy(), len(points) * integrand.cost).values
            self._spec = OutputSpec.of(values).same_as(self._spec)
            return real_rows(values).T * integrand.factor

        d = integrand.d
        goal = context.goal
        regions = min(self._n // _region_cost(d) - 1, MAX_REGIONS)
        self._result = cubature(
            evaluate,
            np.zeros(d),
            np.ones(d),
            rule="gk21" if d == 1 else "genz-malik",
            rtol=np.min(goal.rtol) / TOLERANCE_MARGIN if goal.has_tolerance else DEFAULT_RTOL,
            atol=np.min(goal.atol) / TOLERANCE_MARGIN,
            max_subdivisions=max(regions >> d, 1),  # each makes 2**d regions
        )
        yield True

    def estimate(self) -> Estimate:
        assert self._spec is not None
        value = self._result.estimate
        error = np.maximum(np.abs(self._result.error), ROUNDING * np.abs(value))
        return self._spec.shape_estimate(Estimate(value, error))

    def warnings(self) -> list[Doubt]:
        return [] if np.all(self.estimate().error) or not self._integrand.factor else [ALL_ZERO]
