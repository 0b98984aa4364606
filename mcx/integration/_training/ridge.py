"""A rotation of normal scores that puts the few directions in which a function varies on Sobol's best coordinates.

A payoff, or a model that is nearly linear in many inputs, is close to a ridge function g(v . z). The directions are the
principal axes of a few gradients: the active subspace of Constantine, Dow and Wang (2014), which Imai and Tan (2006)
and Liu and Owen (2023) use for quasi-random points. The constants are tuning choices, whose effect `python -m bench
paths` shows.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from mcx._arguments import Floats
from mcx.integration._maps.ridge import RidgeMap, leading_axis
from mcx.integration._problem.integrand import Integrand
from mcx.integration._training.budget import TrainingBudget
from mcx.integration._training.evaluator import in_batches
from mcx.integration._training.pilot import PilotRun
from mcx.sampling._functions import normal_quantiles
from mcx.sampling._scores import EDGE
from mcx.stats._outputs import real_rows

MIN_GRADIENTS = 3
MAX_GRADIENTS = 12
GRADIENTS_FRACTION = 1 / 40  # of the run, at most
STEP = 2.0**-10  # of a forward difference, in scores: large enough for a function in float32
MAX_DIRECTIONS = 4
MIN_SINGULAR_VALUE = 1e-3  # over the largest. A direction with less is the error of the differences
MIN_WIDTH = 1.3


class Ridge(NamedTuple):
    """A map, and the share of the gradients' squares that lies along its first direction."""

    map: RidgeMap
    alignment: float


def fit_ridge(pilot: PilotRun, budget: TrainingBudget) -> Ridge | None:
    """Return the map that a pilot run leads to; or None, if gradients cost too much, or are all 0."""
    d = pilot.map.d
    count = min(int(GRADIENTS_FRACTION * budget.expected_size / (d + 1)), MAX_GRADIENTS, pilot.hits)
    if count < MIN_GRADIENTS:
        return None
    scores, _ = pilot.map.draw(pilot.all_uniforms())
    if not pilot.map.in_scores:
        scores = normal_quantiles(np.clip(scores, EDGE, 1 - EDGE))
    shares = pilot.weights / pilot.weights.sum()
    chosen = np.unique(shares.cumsum().searchsorted((np.arange(count) + 0.5) / count))  # a systematic sample
    gradients = _unit_gradients(pilot, scores[:, chosen].T, budget)
    if len(gradients) < MIN_GRADIENTS:
        return None
    _, singular_values, axes = np.linalg.svd(gradients, full_matrices=False)
    directions = axes[singular_values > MIN_SINGULAR_VALUE * singular_values[0]][:MAX_DIRECTIONS]
    mirrors = _mirrors(directions)
    shift = float(leading_axis(mirrors) @ scores @ shares)
    # The largest weight is width * exp(shift**2 / (2 (width**2 - 1))), and this keeps the exponent under 2.
    width = max(MIN_WIDTH, math.sqrt(1 + shift * shift / 4))
    return Ridge(RidgeMap(mirrors, shift, width), float(singular_values[0] ** 2 / len(gradients)))


def _unit_gradients(pilot: PilotRun, points: Floats, budget: TrainingBudget) -> Floats:
    """Return the direction of the gradient at each row of scores where it is finite and not 0."""
    integrand = pilot.integrand.inner
    task = partial(_sum_of_outputs, integrand, pilot.scales)
    offsets = STEP * np.eye(integrand.d + 1, integrand.d, -1)
    gradients: list[Floats] = []
    for k, point in enumerate(points):
        if k == MIN_GRADIENTS and not gradients:  # it is a step function
            break
        values = in_batches(task, point + offsets, integrand.cost, budget.context)
        with np.errstate(all="ignore"):
            differences = values[1:] - values[0]
            length = np.linalg.norm(differences)
        if 0 < length < math.inf:
            gradients.append(differences / length)
    return np.array(gradients)


def _sum_of_outputs(integrand: Integrand, scales: Floats, scores: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return (real_rows(integrand.probe(scores.T.copy(), in_scores=True)) / scales[:, None]).sum(axis=0)


def _mirrors(directions: Floats) -> Floats:
    """Return the reflections whose product takes the first axes to these orthonormal rows, or to their opposites."""
    columns = directions.T.copy()
    mirrors = np.zeros_like(directions)
    for k, mirror in enumerate(mirrors):
        mirror[k:] = columns[k:, k]
        mirror[k] += math.copysign(1, mirror[k])
        mirror /= np.linalg.norm(mirror)
        columns -= 2 * np.outer(mirror, mirror @ columns)
    return mirrors
