"""Which map to measure through."""

import math

import numpy as np

from mcx._approximation.pool import Pool
from mcx._arguments import Floats
from mcx.integration._auto.diagnosis import Diagnosis
from mcx.integration._auto.strategies import Trial
from mcx.integration._maps.base import MappedIntegrand
from mcx.integration._training.budget import USEFUL_PILOT, TrainingBudget
from mcx.integration._training.pilot import PilotRun
from mcx.integration._training.unseen import unseen_error

COMPARISON_FRACTION = 1 / 64  # of the run, for each map
MAX_COMPARISON = 2**16
SIGNIFICANT = 3  # standard errors


def compared(found: list[Trial], even: PilotRun, diagnosis: Diagnosis, budget: TrainingBudget) -> list[PilotRun]:
    """Return a pilot run of one size through each map; and through none, unless a map has plainly done better."""
    maps = [trial.map for trial in found if trial.map is not None]
    if not maps:
        return [even]
    guides = [trial.guide for trial in found if trial.guide is not None]
    has_done_better = diagnosis.is_in_tails or any(each.is_reliable for each in guides)
    if even.is_reliable or not has_done_better:
        maps.append(even.map)
    budget = budget.part(0, min([even, *guides], key=lambda each: each.relative_variance))
    size = budget.pilot_size(COMPARISON_FRACTION, USEFUL_PILOT, MAX_COMPARISON)
    return [budget.pilot(MappedIntegrand(even.integrand.inner, each), size) for each in maps]


def best_pilot(pilots: list[PilotRun], pool: Pool | None = None) -> PilotRun:
    """Return the pilot run with the smallest relative error in its worst output.

    A map that misses a peak reports a small error for a wrong value. So a run whose estimate of the integral of |f| is
    clearly below another's has that shortfall added to its error, and each answers for the pool's points too. Runs that
    rest on too few samples to have an error come last, in order of their effective size.
    """
    lower_bound = np.max([each.mean_magnitude - _margin(each) for each in pilots], axis=0)
    scales = np.max([each.mean_magnitude for each in pilots], axis=0) + 1e-300

    def relative_error(pilot: PilotRun) -> float:
        shortfall = np.maximum(lower_bound - pilot.mean_magnitude - _margin(pilot), 0)
        return math.hypot(((pilot.error + shortfall) / scales).max(), unseen_error(pilot, pool))

    if reliable := [each for each in pilots if each.is_reliable]:
        return min(reliable, key=relative_error)
    return max(pilots, key=lambda each: each.effective_size)


def _margin(pilot: PilotRun) -> Floats:
    """Return by how much chance could move the pilot's estimate of the integral of |f|."""
    return SIGNIFICANT * pilot.deviation / math.sqrt(pilot.size)
