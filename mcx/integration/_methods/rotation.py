"""A rotation of normal scores that puts the directions in which a function varies on Sobol's best coordinates."""

from mcx.integration._maps.base import Map, unmapped
from mcx.integration._methods.adaptive import AdaptiveMethod
from mcx.integration._problem.integrand import Integrand
from mcx.integration._training.budget import TrainingBudget
from mcx.integration._training.ridge import fit_ridge


class Rotation(AdaptiveMethod):
    """``method="rotation"``. There is no map if the run cannot afford a few gradients, or if they are all 0."""

    name = "rotation"

    def _fit(self, integrand: Integrand, budget: TrainingBudget) -> Map:
        first = budget.first_pilot(unmapped(integrand))
        ridge = fit_ridge(first, budget) if integrand.d > 1 else None
        return first.map if ridge is None else ridge.map
