"""Rare events: found by points spread far into a distribution's tails, and measured by a mixture moved there.

Normal scores are the standard normal space of structural reliability, where the classical sampler for a rare event is
a shift to its most likely point (Melchers 1989). The mixture is fitted by the cross-entropy method (Rubinstein 1997).
"""

from mcx import _stored
from mcx._approximation.pool import Pool
from mcx.integration._maps.base import Map, unmapped
from mcx.integration._methods.adaptive import MIN_EVALUATIONS, AdaptiveMethod
from mcx.integration._problem.integrand import Integrand
from mcx.integration._training.budget import TrainingBudget
from mcx.integration._training.mixture import refine_mixture, search_tails, start_at_hits

MAX_DIMENSION = 200
NOT_RARE = 1.0  # a relative variance, which an event of probability 1/2 has; below it no shift would pay
MIN_ROUNDS = 2  # of fitting, whatever the budget


class Tails(AdaptiveMethod):
    """For the probability of a rare event, or a payoff that is mostly zero; also ``method="tails"``.

    It widens the distribution until the function is seen, and then moves copies of it, up to 48, to where the function
    weighs most, by the cross-entropy method. A tenth of the points stay wide, and a tenth unmoved. The points are
    Sobol's. It serves up to 200 dimensions, and quantiles as far out as 1e-100.

    Parameters
    ----------
    training : float, optional
        As for `Vegas`.

    Examples
    --------
    >>> normals = [mcx.sampling.Normal()] * 4
    >>> chance = mcx.expect(lambda x: x.sum(axis=1) > 10, normals, method="tails", n=10**5, rng=1)
    >>> f"{chance.value:.0e}"
    '3e-07'
    """

    name = "tails"
    _scheme = _stored.SOBOL_SCHEME
    _max_dimension = MAX_DIMENSION

    def _min_budget(self, d: int) -> int:
        return min_budget(d)

    def _fit(self, integrand: Integrand, budget: TrainingBudget) -> Map:
        first = budget.first_pilot(unmapped(integrand))
        if first.relative_variance < NOT_RARE:
            return first.map
        pool = Pool(integrand.d, in_scores=True)
        first.add_to(pool)
        search_tails(integrand, pool, budget)
        if not pool.size:
            return first.map
        return refine_mixture(start_at_hits(pool, budget), integrand, pool, budget, MIN_ROUNDS)[0]


def min_budget(d: int) -> int:
    """Return the smallest n whose pilots have about ten points for each coordinate of a centre."""
    return max(MIN_EVALUATIONS, 512 * d)
