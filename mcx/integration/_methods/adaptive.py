"""The base of the named adaptive methods."""

from functools import partial
from typing import Any, ClassVar

from mcx import _stored
from mcx._arguments import real
from mcx._runtime.driving.context import RunContext
from mcx._runtime.driving.estimator import Estimator
from mcx.integration._maps.base import Map
from mcx.integration._methods.learnt import trained_setup
from mcx.integration._methods.method import Method, Role, Setup
from mcx.integration._methods.schemes import estimator_for
from mcx.integration._problem.integrand import Integrand
from mcx.integration._training.budget import TrainingBudget
from mcx.integration._training.result import train_map

# A quarter of the points costs 15% on the error, which any map worth training wins back.
DEFAULT_TRAINING = 0.25
MIN_EVALUATIONS = 1024  # a quarter of it is four of the smallest pilot runs


class AdaptiveMethod(Method):
    """A method that fits a map. A subclass supplies `_fit` and a name.

    Attributes
    ----------
    _scheme
        How to measure through the map: a key of `measuring.schemes.SCHEMES`. Sobol's points serve any map.
    _max_dimension
    """

    _role = Role.MAP
    _scheme: ClassVar[str] = _stored.SOBOL_SCHEME
    _max_dimension: ClassVar[int] = 10_000
    training: float

    def __init__(self, *, training: float = DEFAULT_TRAINING) -> None:
        self._keep(training=checked_share(training))

    def _fit(self, integrand: Integrand, budget: TrainingBudget) -> Map:
        """Return a map for the integrand, found with the budget's pilot runs."""
        raise NotImplementedError

    def _min_budget(self, d: int) -> int:
        """Return the smallest n that leaves enough to train with."""
        return MIN_EVALUATIONS

    def _min_evaluations(self, after: int, d: int) -> int:
        if d > self._max_dimension:
            raise ValueError(f"method {self.name!r} serves up to {self._max_dimension} dimensions, not {d}; use 'auto'")
        return max(4 * after, self._min_budget(d))  # training may take half, and overrun

    def _set_up(self, integrand: Integrand, context: RunContext) -> Setup:
        train = partial(train_map, context, self._fit, self.training, self._scheme)
        return trained_setup(integrand, context, train)

    def _estimator(self, setup: Setup, context: RunContext) -> Estimator:
        return estimator_for(setup, context)


def checked_share(training: Any) -> float:
    return real("training", training, 0.01, 0.5)
