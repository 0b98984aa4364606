"""DIVONNE (Friedman and Wright 1981): nested partitioning, which keeps cutting the boxes with the largest spreads.

Here the extremes are found by a compass search, and a box is cut in two at a time. The constants are tuning choices,
whose effect `python -m bench coverage` shows.
"""

import numpy as np
from numpy.typing import ArrayLike

from mcx import _stored
from mcx._arguments import Floats, Integers
from mcx.integration._maps.base import Identity, Map, MappedIntegrand, unmapped
from mcx.integration._maps.partition import PartitionMap
from mcx.integration._methods.adaptive import DEFAULT_TRAINING, MIN_EVALUATIONS, AdaptiveMethod, checked_share
from mcx.integration._problem.integrand import Integrand
from mcx.integration._training.boxes import Boxes, BoxSplitter, split_cost, survey_cost
from mcx.integration._training.budget import TrainingBudget
from mcx.integration._training.chart import DEFAULT_STARTS, find_modes, from_logits
from mcx.integration._training.evaluator import PointEvaluator
from mcx.integration._training.hints import checked_peaks, peaks_in_cube

MAX_BOXES = 2**13
MAX_SPLITS_AT_ONCE = 256
SPREAD_RATIO = 3  # a round cuts every box whose spread is within this factor of the largest
PILOT_HINTS = 16  # of the first pilot's heaviest points
CHECK_GROWTH = 1.5  # of the number of boxes, between checks of their neighbours
CHECK_COST = 8  # about the evaluations that those checks take for each box, over the whole training
SMALL_PILOT = 256  # points, to see after a check how long a run to a tolerance will be

# A box is not cut again once rounding would show.
MIN_RELATIVE_SIDE = 1e-12  # of its distance from 0
MIN_VOLUME = 1e-100

# How the points are first shared among the boxes, before the measuring adapts that.
SHARE_BY_INTEGRAL = 0.35
SHARE_BY_SPREAD = 0.45
SHARE_EQUALLY = 0.15
SHARE_BY_VOLUME = 0.05


class Divonne(AdaptiveMethod):
    """Splits boxes so as to shrink the function's range in each, then samples them as strata; ``method="divonne"``.

    A local search finds the extreme of each box, and the cut goes where it leaves most of the volume far from that
    value. It serves up to 30 dimensions, and is at its best in up to six.

    Parameters
    ----------
    peaks : array_like, shape (k, d), optional
        Where the function is known to peak. For a box they are values of x; for any other domain, probabilities.
    training : float, optional
        As for `Vegas`.
    """

    name = "divonne"
    _scheme = _stored.BOXES_SCHEME
    _max_dimension = 30
    peaks: Floats | None

    def __init__(self, peaks: ArrayLike | None = None, *, training: float = DEFAULT_TRAINING) -> None:
        self._keep(peaks=checked_peaks(peaks), training=checked_share(training))

    def _min_budget(self, d: int) -> int:
        coordinates = 0 if self.peaks is None else self.peaks.size
        # The first survey and the hints are evaluated whatever the budget, so keep each to a sixteenth of it.
        return max(MIN_EVALUATIONS, 16 * survey_cost(d), 16 * coordinates // d)

    def _fit(self, integrand: Integrand, budget: TrainingBudget) -> Map:
        d = integrand.d
        splitter = _splitter(integrand, budget, peaks_in_cube(self.peaks, integrand))
        boxes = splitter.survey(np.zeros((1, d)), np.ones((1, d)), seeds=np.empty((1, 0, d)))
        size_at_check = 2
        while len(chosen := _boxes_to_split(boxes, budget.left // (split_cost(d) + CHECK_COST))):
            boxes = boxes.replaced(chosen, splitter.split(boxes.take(chosen)))
            if boxes.size >= CHECK_GROWTH * size_at_check:
                size_at_check = boxes.size
                boxes = splitter.check_neighbours(boxes)
                if budget.context.goal.has_tolerance:  # a pilot updates the budget, which then shrinks as the map gains
                    size = budget.pilot_size(1 / 256, max_size=SMALL_PILOT)
                    budget.pilot(MappedIntegrand(integrand, partition_map(boxes)), size)
        return partition_map(splitter.check_neighbours(boxes))


def _splitter(integrand: Integrand, budget: TrainingBudget, given_peaks: Floats) -> BoxSplitter:
    """Return a splitter whose hints are the user's peaks, the modes that a search finds, and a pilot's best points."""
    pilot = budget.first_pilot(unmapped(integrand))
    if not len(given_peaks):
        pilot = budget.pilot_with_hits(pilot)
    modes = find_modes(pilot, budget, given_peaks, DEFAULT_STARTS, DEFAULT_STARTS, max_points=budget.left // 4)
    found_peaks, _, _ = from_logits(np.reshape([each.centre for each in modes.gaussians], (-1, integrand.d)))
    hints = np.vstack([given_peaks, found_peaks, pilot.heaviest_points(PILOT_HINTS)])
    evaluate = PointEvaluator(pilot, budget.context)
    rng = budget.context.new_stage().generator()
    return BoxSplitter(evaluate, rng, hints, evaluate(hints))


def _boxes_to_split(boxes: Boxes, affordable: int) -> Integers:
    """Return the indices of the boxes for the next round, which is none once the training is over."""
    sides = boxes.highs - boxes.lows
    can_be_cut = (sides > MIN_RELATIVE_SIDE * boxes.highs).all(axis=1) & (boxes.volumes() > MIN_VOLUME)
    spreads = boxes.spreads() * can_be_cut
    deserving = int(np.count_nonzero(spreads > spreads.max() / SPREAD_RATIO))
    count = min(deserving, affordable, MAX_BOXES - boxes.size, MAX_SPLITS_AT_ONCE)
    return np.argsort(-spreads, kind="stable")[: max(count, 0)]


def partition_map(boxes: Boxes) -> Map:
    """Return the map that samples the boxes. Each gets some points whatever its survey saw."""
    if boxes.size == 1:
        return Identity(boxes.lows.shape[1])
    volumes = boxes.volumes()
    criteria = [
        (SHARE_BY_INTEGRAL, volumes * boxes.mean_magnitude),
        (SHARE_BY_SPREAD, boxes.spreads()),
        (SHARE_EQUALLY, np.ones(boxes.size)),
        (SHARE_BY_VOLUME, volumes),
    ]
    shares = np.sum([share * values / (values.sum() or 1) for share, values in criteria], axis=0)
    return PartitionMap(boxes.lows, boxes.highs, shares)
