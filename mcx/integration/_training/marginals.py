"""A separable map for a rare event, from the marginals of its hits in normal scores.

That k of n parts fail is an event with too many regions for a mixture. But a product puts points in them all: each axis
keeps its own distribution, and gains a share in its tail. Of such points, about a third have exactly k parts there.
"""

import numpy as np

from mcx._approximation.pool import Pool
from mcx._approximation.weights import effective_size, tempered
from mcx.integration._maps.base import MappedIntegrand
from mcx.integration._maps.separable import SeparableMap
from mcx.integration._problem.integrand import Integrand
from mcx.integration._training import _bins
from mcx.integration._training.budget import TrainingBudget
from mcx.integration._training.mixture import WIDTHS, pilot_size
from mcx.integration._training.pilot import PilotRun
from mcx.sampling._scores import EDGE, probabilities_of

EDGES = np.linspace(-7.5, 7.5, 61)  # of the histograms, as far as the cube resolves
BINS = 512  # of the map
SIGNIFICANT = 3  # standard errors
SAMPLES_PER_AXIS = 4  # effective ones, that the weights are tempered to


def fit_marginals(integrand: Integrand, pool: Pool, budget: TrainingBudget) -> tuple[SeparableMap, PilotRun]:
    """Return the map after as many pilot runs as the budget allows, and the last of those."""
    size = pilot_size(budget)
    while True:
        pilot = budget.pilot(MappedIntegrand(integrand, _map_of(pool)), size)
        pilot.add_to(pool)
        size = max(size, pilot.size * 2 if budget.used >= 2 * size else size)
        if not budget.allows(size):
            return _map_of(pool), pilot


def _map_of(pool: Pool) -> SeparableMap:
    """Return the map that follows each histogram where it stands above the normal curve, and that curve elsewhere."""
    d = len(pool.points)
    weights = tempered(pool.masses, SAMPLES_PER_AXIS * d)
    sums = np.zeros((d, len(EDGES) - 1, 2))
    places = np.clip((pool.points - EDGES[0]) / (EDGES[-1] - EDGES[0]), 0, 1 - EDGE)
    _bins.accumulate(sums, places, weights / weights.sum())
    masses = sums[..., 0]
    edges = np.concatenate([[0], probabilities_of(EDGES[1:-1]), [1]])
    normal = np.diff(edges)
    stands_out = masses > normal + SIGNIFICANT * np.sqrt(normal / effective_size(weights))
    excess = np.where(stands_out, masses, 0)
    # One axis of a point, on average, is spread wider, so that a tail which has had no hit yet can still get one.
    spare = np.diff(probabilities_of(EDGES / WIDTHS[0])) / max(d, 8)
    rest = np.maximum(1 - excess.sum(axis=1, keepdims=True), 0)
    return SeparableMap(_bins.rebinned(np.tile(edges, (d, 1)), excess + rest * normal + spare, BINS))
