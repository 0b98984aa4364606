"""The boxes of DIVONNE: how each is surveyed for the function's extremes, and where it is cut.

All boxes of a round are worked on at once, so arrays have a row for each. The constants are tuning choices, whose
effect `python -m bench coverage` shows.
"""

from typing import NamedTuple

import numpy as np

from mcx._approximation.compass import compass_step
from mcx._arguments import Floats, Integers
from mcx.generator import Generator
from mcx.integration._training.evaluator import PointEvaluator

# A new box is surveyed at random points, and near its parent's major extreme, whose peak may spill over the cut.
RANDOM_POINTS = 16
NEARBY_REACHES = np.array([0.5, 1, 1, 2, 2, 4, 8, 16])  # in units of that extreme's distance from the cut
COMPASS_STEPS = (1 / 3, 1 / 8, 1 / 24)  # of the search for the major extreme, as shares of the box's sides
FACE_MARGIN = 1e-3  # of a side, that a search keeps from the cube's own faces, where the function may be infinite

TRIAL_CUTS = np.array([1 / 256, 1 / 48, 1 / 12, 1 / 4, 1 / 2, 3 / 4])  # of the way from the major extreme to a face
MIN_GAIN = 0.02  # of the box's spread; if no cut gains more, its longest side is halved

# A box is checked against the nearest few of the major extremes of the boxes with the largest spreads.
NEIGHBOURS = 3
MAX_LANDMARKS = 128


def survey_cost(d: int) -> int:
    """Return the evaluations that a new box takes."""
    seeds = len(NEARBY_REACHES) + 2  # with the parent's two extremes
    return RANDOM_POINTS + seeds + len(COMPASS_STEPS) * (2 * d + 1)


def split_cost(d: int) -> int:
    """Return the evaluations that cutting one box in two takes."""
    return 2 * survey_cost(d) + 2 * d * len(TRIAL_CUTS)


class Boxes(NamedTuple):
    """Boxes by their corners, with the function's extremes in each. The major one is the further from the mean."""

    lows: Floats
    highs: Floats
    major: Floats
    minor: Floats
    major_value: Floats
    minor_value: Floats
    mean_magnitude: Floats

    @property
    def size(self) -> int:
        return len(self.lows)

    def volumes(self) -> Floats:
        return (self.highs - self.lows).prod(axis=1)

    def spreads(self) -> Floats:
        """Return each volume times half the function's range, which bounds the standard deviation of its estimate."""
        return self.volumes() * np.abs(self.major_value / 2 - self.minor_value / 2)

    def take(self, chosen: Integers) -> "Boxes":
        return Boxes(*(field[chosen] for field in self))

    def replaced(self, chosen: Integers, new: "Boxes") -> "Boxes":
        """Return the boxes without the chosen ones, and with the new ones at the end."""
        kept = (np.delete(field, chosen, axis=0) for field in self)
        return Boxes(*(np.concatenate(pair) for pair in zip(kept, new, strict=True)))


def _limits(lows: Floats, highs: Floats) -> tuple[Floats, Floats]:
    """Return the corners of the part of each box where a search may go."""
    margins = FACE_MARGIN * (highs - lows)
    return lows + margins * (lows == 0), highs - margins * (highs == 1)


def _clipped(points: Floats, lows: Floats, highs: Floats) -> Floats:
    """Return points of shape (boxes, k, d), each moved to the nearest such place in its box."""
    inner_lows, inner_highs = _limits(lows, highs)
    return np.clip(points, inner_lows[:, None], inner_highs[:, None])


class BoxSplitter(NamedTuple):
    """Surveys and cuts boxes. The hints are points of interest, whose values are known."""

    evaluate: PointEvaluator
    rng: Generator
    hints: Floats
    hint_values: Floats

    def survey(self, lows: Floats, highs: Floats, seeds: Floats) -> Boxes:
        """Return the boxes with their extremes: from random points, those nearest to the seeds, and hints inside."""
        count, d = lows.shape
        random = lows[:, None] + (highs - lows)[:, None] * self.rng.random((count, RANDOM_POINTS, d))
        points = np.hstack([random, _clipped(seeds, lows, highs)])
        values = self.evaluate(points)
        terms = values[:, :RANDOM_POINTS] / RANDOM_POINTS
        mean = terms.sum(axis=1)
        mean_magnitude = np.abs(terms).sum(axis=1)

        # A hint outside a box is replaced by the box's first point, which keeps the arrays rectangular.
        is_inside = np.asarray(((self.hints >= lows[:, None]) & (self.hints <= highs[:, None])).all(axis=2))
        points = np.hstack([points, np.where(is_inside[..., None], self.hints, points[:, :1])])
        values = np.hstack([values, np.where(is_inside, self.hint_values, values[:, :1])])

        # Turn each box's function so that its major extreme is a maximum.
        signs = np.where(values.max(axis=1) - mean >= mean - values.min(axis=1), 1.0, -1.0)
        values *= signs[:, None]
        rows = np.arange(count)
        top = values.argmax(axis=1)
        bottom = values.argmin(axis=1)
        major = points[rows, top]
        highest = values[rows, top]
        for fraction in COMPASS_STEPS:
            major, highest, _ = compass_step(
                lambda x: self.evaluate(x) * signs[:, None],
                major,
                highest,
                fraction * (highs - lows),
                _limits(lows, highs),
                combines=True,
            )
        lowest = values[rows, bottom]
        return Boxes(lows, highs, major, points[rows, bottom], highest * signs, lowest * signs, mean_magnitude)

    def split(self, boxes: Boxes) -> Boxes:
        """Return the two parts of each box, surveyed: all the lower parts, and then all the upper."""
        count, d = boxes.lows.shape
        rows = np.arange(count)
        axes, cuts = self._best_cuts(boxes)
        lows = np.tile(boxes.lows, (2, 1))
        highs = np.tile(boxes.highs, (2, 1))
        highs[rows, axes] = cuts
        lows[count + rows, axes] = cuts
        reaches = np.abs(cuts - boxes.major[rows, axes])[:, None, None] * NEARBY_REACHES[:, None]
        nearby = boxes.major[:, None] + reaches * (self.rng.random((count, len(NEARBY_REACHES), d)) - 0.5)
        seeds = np.hstack([boxes.major[:, None], boxes.minor[:, None], nearby])
        return self.survey(lows, highs, np.tile(seeds, (2, 1, 1)))

    def _best_cuts(self, boxes: Boxes) -> tuple[Integers, Floats]:
        """Return the axis and the position of the cut that lowers each box's spread most.

        A cut gains the share of the volume that lies beyond it, times the share of the range by which the function has
        fallen there. Both are judged along the lines through the major extreme, in arrays of shape (boxes, axes, two
        faces, trial cuts).
        """
        count, d = boxes.lows.shape
        widths = boxes.highs - boxes.lows
        extreme = boxes.major[:, :, None, None]
        faces = np.stack([boxes.lows, boxes.highs], axis=2)[..., None]
        cuts = extreme + (faces - extreme) * TRIAL_CUTS
        is_cut_axis = np.eye(d, dtype=bool)[:, None, None]
        points = np.where(is_cut_axis, cuts[..., None], boxes.major[:, None, None, None])

        # Values are halved so that their differences cannot overflow.
        major = boxes.major_value[:, None, None, None] / 2
        minor = boxes.minor_value[:, None, None, None] / 2
        falls = np.clip((major - self.evaluate(points) / 2) / (major - minor), 0, 1)
        falls = np.minimum.accumulate(falls[..., ::-1], axis=3)[..., ::-1]  # the least at or beyond each cut
        gains = (falls * np.abs(faces - cuts) / widths[:, :, None, None]).reshape(count, -1)

        rows = np.arange(count)
        best = gains.argmax(axis=1)
        is_useful = gains[rows, best] > MIN_GAIN
        axes = np.where(is_useful, best // (2 * len(TRIAL_CUTS)), widths.argmax(axis=1))
        middles = boxes.lows + widths / 2
        return axes, np.where(is_useful, cuts.reshape(count, -1)[rows, best], middles[rows, axes])

    def check_neighbours(self, boxes: Boxes) -> Boxes:
        """Return the boxes with better major extremes, from trying the points that are nearest to their neighbours'.

        A box may hold a sliver of a peak that only its neighbour saw.
        """
        landmarks = np.argsort(-boxes.spreads(), kind="stable")[:MAX_LANDMARKS]
        squared_distances = np.zeros((boxes.size, len(landmarks)))
        for low, high, x in zip(boxes.lows.T, boxes.highs.T, boxes.major[landmarks].T, strict=True):
            squared_distances += np.square(np.clip(x, low[:, None], high[:, None]) - x)
        squared_distances[landmarks, np.arange(len(landmarks))] = np.inf  # no box is its own neighbour
        nearest = landmarks[np.argsort(squared_distances, axis=1, kind="stable")[:, :NEIGHBOURS]]
        points = _clipped(boxes.major[nearest], boxes.lows, boxes.highs)

        major = boxes.major.copy()
        major_value = boxes.major_value.copy()
        for x, values in zip(points.swapaxes(0, 1), self.evaluate(points).T, strict=True):
            is_further = np.abs(values - boxes.minor_value) > np.abs(major_value - boxes.minor_value)
            major[is_further] = x[is_further]
            major_value[is_further] = values[is_further]
        return boxes._replace(major=major, major_value=major_value)
