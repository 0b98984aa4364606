"""What a map may have missed: narrow peaks that no search met, and regions that its training met and forgot."""

import math

import numpy as np

from mcx._approximation.gaussians import GaussianMixture
from mcx._approximation.pool import Pool
from mcx._doubts import Code, Doubt
from mcx._runtime.driving.findings import Bias
from mcx.integration._training.pilot import PilotRun

MIN_CHANCE_HITS = 3  # on a missed peak, that would make it show in the error
PEAKS_MAY_REMAIN = Doubt(
    Code.UNSEEN_PEAKS,
    "the function has narrow peaks, and there were too few evaluations to be sure of finding them all; raise n, or say "
    "where they are with points=",
)


def unseen_peaks(even_points: float, relative_variance: float) -> list[Bias]:
    """Return a bias, unless so many evenly spread points would meet any peak like those that were found.

    `relative_variance` is that of such points, which is about 1 over the share of the volume that the peaks fill.
    """
    return [Bias(math.inf, PEAKS_MAY_REMAIN)] if even_points < MIN_CHANCE_HITS * relative_variance else []


def unseen_by(mixture: GaussianMixture, pool: Pool, run_size: int) -> list[Bias]:
    """Return the same for a run through a mixture, of which only the base and a wide part can meet a missed peak."""
    reach = np.full(pool.size, mixture.shares[0])
    for k in np.flatnonzero(~mixture.means.any(axis=1)):  # the wide part is about the origin
        reach += mixture.layer_densities(pool.points)[k].sum(axis=0)
    return unseen_peaks(run_size, float(pool.masses @ (pool.heights / reach)))


def unseen_error(pilot: PilotRun, pool: Pool | None) -> float:
    """Return the relative error from training points whose weights, through this map, exceed any that its pilot met.

    That is how a map shows which has forgotten a small region.
    """
    if pool is None or not pool.size:
        return 0.0
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        weights = pool.heights / pilot.map.density(pool.points, pool.in_scores)
        is_unseen = weights > 2 / pilot.weights.mean()  # twice the largest, in units of the mean
        return math.sqrt(float(pool.masses[is_unseen] @ weights[is_unseen]) / pilot.size)
