"""VEGAS (Lepage 1978), measured with the adaptive strata of VEGAS+ (Lepage 2021).

Each pilot run gives a histogram of its weights on every axis, and the bins are moved until those come out flat. Lepage
smooths the histograms and damps the move by a fixed power. Here instead, detail that does not stand out from the noise
is dropped, so flat axes stay flat; and while few samples count, the target is a power of the function, so that no peak
starves the others. The constants are tuning choices, whose effect `python -m bench adaptive` shows.
"""

from typing import NamedTuple

import numpy as np

from mcx import _stored
from mcx._approximation.weights import effective_size
from mcx._arguments import Floats, count
from mcx._runtime.blocks import power_of_two
from mcx.integration._maps.base import Map, MappedIntegrand, unmapped
from mcx.integration._maps.separable import SeparableMap
from mcx.integration._methods.adaptive import DEFAULT_TRAINING, AdaptiveMethod, checked_share
from mcx.integration._problem.integrand import Integrand
from mcx.integration._training import _bins
from mcx.integration._training.budget import TrainingBudget
from mcx.integration._training.pilot import PilotRun
from mcx.sampling._functions import exp, log

MIN_BINS = 8
MAX_BINS = 1024
MAX_TOTAL_BINS = 2**16  # on all the axes together, so that the map's table stays in the cache
SAMPLES_PER_BIN = 8  # at least: one from each of a pilot's replicates

MIN_DENSITY_RATIO = 1 / 16  # by which one refinement may thin out a region
MIN_WIDTH = 1000  # of a bin, in units of the least step that float64 resolves there
FAST_PROGRESS = 0.7  # while each pilot cuts the relative variance by this factor, the next need be no larger
PILOTS_PER_SIZE = 4  # but their size doubles anyway, once training has spent so many times it

MAX_HALVINGS = 12  # of the power that the function is annealed by
POWER_REFINEMENTS = (1.41, 1.19, 1.09)  # a bisection of the last halving. It halves the error in 1,000 dimensions


class Vegas(AdaptiveMethod):
    """Lepage's adaptive map, with adaptive stratification; also ``method="vegas"``.

    It stretches each axis so that the function comes out flat, which suits one that is roughly a product. It then cuts
    the cube into cells, and gives more points to those that vary most. It serves up to 10,000 dimensions.

    Parameters
    ----------
    bins : int, optional
        The most on an axis, from 2 to 1,024. It is rounded down to a power of two.
    training : float, optional
        The share of the evaluations to train with, from 0.01 to 0.5. They stop at about four million.

    Examples
    --------
    >>> result = mcx.integrate(lambda x: np.exp(-20 * x.sum(axis=1)), [(0, 1)] * 6, method="vegas", rng=1)
    >>> round(result.value * 20**6, 2)
    1.0
    """

    name = "vegas"
    _scheme = _stored.STRATA_SCHEME
    _max_dimension = 10_000
    bins: int

    def __init__(self, bins: int = MAX_BINS, *, training: float = DEFAULT_TRAINING) -> None:
        self._keep(bins=count("bins", bins, 2, MAX_BINS), training=checked_share(training))

    def _fit(self, integrand: Integrand, budget: TrainingBudget) -> Map:
        first = budget.first_pilot(unmapped(integrand))
        separable, _ = fit_separable(first, budget, power_of_two(self.bins))
        return separable


def fit_separable(pilot: PilotRun, budget: TrainingBudget, max_bins: int = MAX_BINS) -> tuple[Map, PilotRun]:
    """Return the map that the budget can train from a first pilot run; and the last pilot, which led to that map."""
    integrand = pilot.integrand.inner
    size = min(pilot.size, budget.first_size())  # many short steps gain more than one long one
    while True:
        refined = refine(pilot, max_bins)
        if not budget.allows(size):
            return refined, pilot
        previous = pilot
        pilot = budget.pilot(MappedIntegrand(integrand, refined), size)
        is_unchanged = refined is previous.map
        is_slow = pilot.is_reliable and pilot.relative_variance >= FAST_PROGRESS * previous.relative_variance
        if is_unchanged or is_slow or budget.used > PILOTS_PER_SIZE * size:
            size *= 2


def refine(pilot: PilotRun, max_bins: int = MAX_BINS) -> Map:
    """Return a better map than the pilot's; or that same one, if the pilot saw nothing but noise on every axis."""
    d = pilot.map.d
    affordable = min(pilot.size / SAMPLES_PER_BIN, MAX_TOTAL_BINS / d)
    bins = min(power_of_two(max(affordable, MIN_BINS)), max_bins)
    weights, are_squared = _fitting_weights(pilot)
    sums = np.zeros((d, bins, 2))
    for u, batch in pilot.uniforms():
        _bins.accumulate(sums, u, weights[batch])
    ratios = _bins.denoised_ratios(sums, pilot.size / bins)
    if (ratios == 1).all():
        return pilot.map

    masses = np.maximum(np.sqrt(ratios) if are_squared else ratios, MIN_DENSITY_RATIO)
    edges, _ = pilot.map(np.tile(np.arange(bins + 1) / bins, (d, 1)))
    masses = np.minimum(masses, _max_masses(edges, pilot.integrand.problem.domain.margins))
    return SeparableMap(_bins.rebinned(edges, masses, bins))


def _fitting_weights(pilot: PilotRun) -> tuple[Floats, bool]:
    """Return the weights to make the histograms of, and whether they are the squares of the pilot's.

    The density of least variance on an axis goes as the root of the mean squared weight. Far from it, a few samples
    hold all of the squares. The mean weight then serves, which gives the marginal of |f|; or failing that, a power's.
    """
    d = pilot.map.d
    attainable = min(pilot.size / 8, pilot.hits / 2)
    enough_for_squares = min(attainable, 100 + 25 * d)
    enough_for_weights = min(attainable, 24 + 4 * d)
    squares = np.square(pilot.weights)
    if effective_size(squares) >= enough_for_squares:
        return squares, True
    if pilot.effective_size >= enough_for_weights:
        return pilot.weights, False
    return annealed_weights(pilot, enough_for_weights), False


def _max_masses(edges: Floats, margins: Floats) -> Floats:
    """Return for each bin the most new bins that it may be cut into, so that they stay far wider than rounding."""
    lower_margins = np.full((len(edges), 1), 1e-16)  # for an axis that another method added
    lower_margins[: len(margins)] = margins[:, :1]
    resolution = np.maximum(np.minimum(lower_margins, 1e-12), 2e-16 * edges[:, 1:])
    return np.maximum(np.diff(edges) / (MIN_WIDTH * resolution), 0.5)  # one that is too narrow widens twofold


class _Annealed(NamedTuple):
    effective_size: float  # up to what is enough
    power: float
    weights: Floats


def annealed_weights(pilot: PilotRun, enough: float) -> Floats:
    """Return the pilot's weights for the target |f|**power, at the highest power up to 1 where enough samples count.

    A power of the weights themselves would favour whichever peak the map already favours, until the others were lost.
    """
    jacobians = np.ones(pilot.size)
    if isinstance(pilot.map, SeparableMap):
        jacobians = np.concatenate([pilot.map(u)[1] for u, _ in pilot.uniforms()])
    hits = np.flatnonzero(pilot.weights)
    log_jacobians = log(jacobians[hits])
    log_f = log(pilot.weights[hits]) - log_jacobians

    def at(power: float) -> _Annealed:
        log_weights = log_jacobians + power * log_f
        weights = exp(np.maximum(log_weights - log_weights.max(), -300))  # their squares do not underflow
        return _Annealed(min(effective_size(weights), enough), power, weights)

    def merit(annealed: _Annealed) -> tuple[float, float]:
        return annealed.effective_size, annealed.power

    best = at(1.0)
    for halvings in range(1, MAX_HALVINGS + 1):
        if best.effective_size >= enough:
            break
        tried = at(0.5**halvings)
        if tried.effective_size < best.effective_size / 4:  # the target is now much flatter than the map
            break
        best = max(best, tried, key=merit)
    for factor in POWER_REFINEMENTS:
        best = max(best, at(min(factor * best.power, 0.999)), key=merit)
    weights = np.zeros(pilot.size)
    weights[hits] = best.weights
    return weights
