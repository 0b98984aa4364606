"""DIVONNE (Friedman and Wright, 1981)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mcx._arguments import Floats, Integers
from mcx.generator import Generator
from mcx.integration._adaptive.base import LEAST_BUDGET, TRAINING, Adaptive, checked_peaks, share, unit_peaks
from mcx.integration._adaptive.maps import Map, Mapped
from mcx.integration._adaptive.partition import Partition
from mcx.integration._adaptive.probe import Probe, first_sighting, places
from mcx.integration._adaptive.trial import Allowance
from mcx.integration._integrand import Integrand

RANDOM = 16  # points that a new box is surveyed with
REACHES = np.array([0.5, 1, 1, 2, 2, 4, 8, 16])  # and near the parent's extreme, in units of its distance from the cut
STEPS = (1 / 3, 1 / 8, 1 / 24)  # of the search for a box's extreme, as shares of its sides
CUTS = np.array([1 / 256, 1 / 48, 1 / 12, 1 / 4, 1 / 2, 3 / 4])  # tried, from the extreme to each face
MOST_BOXES = 2**13
MOST_AT_ONCE = 256
NARROWEST = 1e-12


class Divonne(Adaptive):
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
    _source = "boxes"
    _most_dimensions = 30
    peaks: Floats | None

    def __init__(self, peaks: ArrayLike | None = None, *, training: float = TRAINING) -> None:
        self._keep(peaks=checked_peaks(peaks), training=share(training))

    def _least(self, d: int) -> int:
        return max(LEAST_BUDGET, 16 * _survey_cost(d), 0 if self.peaks is None else 16 * self.peaks.size // d)

    def _train(self, integrand: Integrand, allowance: Allowance) -> Map:
        d, hints = integrand.d, unit_peaks(self.peaks, integrand)
        trial = allowance.first(Mapped(integrand, Map(d)))
        trial = trial if len(hints) else first_sighting(trial, allowance)
        probe, hints = Probe(trial, allowance), np.vstack([hints, places(trial, 16)])
        splitter = _Splitter(probe, allowance.session.stream()(), hints, probe(hints))
        boxes = splitter.surveyed(np.zeros((1, d)), np.ones((1, d)), np.empty((1, 0, d)))
        cost = 2 * _survey_cost(d) + 2 * d * len(CUTS)
        while True:
            spreads = boxes.spreads() * ((boxes.highs - boxes.lows).min(axis=1) > NARROWEST)
            room = min(allowance.left // cost, MOST_BOXES - len(spreads), MOST_AT_ONCE)
            chosen = np.argsort(-spreads, kind="stable")[
                : max(min(room, np.count_nonzero(spreads > spreads.max() / 2)), 0)
            ]
            if not len(chosen):
                return boxes.partition()
            kept = (np.delete(field, chosen, axis=0) for field in boxes)
            boxes = _Boxes(*map(np.concatenate, zip(kept, splitter.split(boxes.only(chosen)), strict=True)))
            if allowance.session.goal.has_tolerance and len(spreads).bit_length() < len(boxes.lows).bit_length():
                allowance.trial(Mapped(integrand, boxes.partition()), min(allowance.sized(1 / 256), 512))


def _survey_cost(d: int) -> int:
    return RANDOM + len(REACHES) + 2 + len(STEPS) * (2 * d + 1)


class _Boxes(NamedTuple):
    """The major extreme is the one that is further from the mean."""

    lows: Floats
    highs: Floats
    major: Floats
    minor: Floats
    major_value: Floats
    minor_value: Floats
    mass: Floats

    def only(self, chosen: Integers) -> "_Boxes":
        return _Boxes(*(field[chosen] for field in self))

    def spreads(self) -> Floats:
        return (self.highs - self.lows).prod(axis=1) * np.abs(self.major_value / 2 - self.minor_value / 2)

    def partition(self) -> Map:
        if len(self.lows) == 1:
            return Map(self.lows.shape[1])
        volumes = (self.highs - self.lows).prod(axis=1)
        guides = {0.35: volumes * self.mass, 0.45: self.spreads(), 0.15: np.ones(len(volumes)), 0.05: volumes}
        shares = np.sum([part * each / (each.sum() or 1) for part, each in guides.items()], axis=0)
        return Partition(self.lows, self.highs, shares)


class _Splitter(NamedTuple):
    probe: Probe
    rng: Generator
    hints: Floats
    hint_values: Floats

    def surveyed(self, lows: Floats, highs: Floats, seeds: Floats) -> _Boxes:
        """From random points, the nearest ones to the seeds, and the hints that are inside."""
        rows, low, high = np.arange(len(lows)), lows[:, None], highs[:, None]
        random = low + (high - low) * self.rng.random((len(lows), RANDOM, lows.shape[1]))
        points = np.hstack([random, np.clip(seeds, low, high)])
        values = self.probe(points)
        mean, mass = (values[:, :RANDOM] / RANDOM).sum(axis=1), np.abs(values[:, :RANDOM] / RANDOM).sum(axis=1)
        inside = np.asarray(((self.hints >= low) & (self.hints <= high)).all(axis=2))
        points = np.hstack([points, np.where(inside[..., None], self.hints, points[:, :1])])
        values = np.hstack([values, np.where(inside, self.hint_values, values[:, :1])])
        signs = np.where(values.max(axis=1) - mean >= mean - values.min(axis=1), 1.0, -1.0)
        values *= signs[:, None]
        top, bottom = values.argmax(axis=1), values.argmin(axis=1)
        major, best = self._climbed(points[rows, top], values[rows, top], signs, lows, highs)
        return _Boxes(lows, highs, major, points[rows, bottom], best * signs, values[rows, bottom] * signs, mass)

    def _climbed(self, x: Floats, best: Floats, signs: Floats, lows: Floats, highs: Floats) -> tuple[Floats, Floats]:
        """A compass search, which also tries all the steps that gain at once."""
        rows, d = np.arange(len(x)), x.shape[1]
        compass = np.vstack([np.eye(d), -np.eye(d)])
        for step in STEPS:
            tried = np.clip(x[:, None] + step * (highs - lows)[:, None] * compass, lows[:, None], highs[:, None])
            values = self.probe(tried) * signs[:, None]
            up, down = values[:, :d], values[:, d:]
            moves = np.where(up >= down, 1, -1) * (np.maximum(up, down) > best[:, None])
            together = np.clip(x + step * (highs - lows) * moves, lows, highs)
            points = np.hstack([x[:, None], tried, together[:, None]])
            values = np.column_stack([best, values, self.probe(together) * signs])
            x, best = points[rows, values.argmax(axis=1)], values.max(axis=1)
        return x, best

    def split(self, boxes: _Boxes) -> _Boxes:
        """A cut gains the volume beyond it, times the fall from the major extreme to the highest value there."""
        count, d = boxes.lows.shape
        rows, widths, centre = np.arange(count), boxes.highs - boxes.lows, boxes.major[:, :, None, None]
        faces = np.stack([boxes.lows, boxes.highs], axis=2)[..., None]
        cuts = centre + (faces - centre) * CUTS
        points = np.where(np.eye(d, dtype=bool)[:, None, None], cuts[..., None], boxes.major[:, None, None, None])
        major, minor = boxes.major_value[:, None, None, None] / 2, boxes.minor_value[:, None, None, None] / 2
        falls = np.clip((major - self.probe(points) / 2) / (major - minor), 0, 1)
        falls = np.minimum.accumulate(falls[..., ::-1], axis=3)[..., ::-1]
        gains = (falls * np.abs(faces - cuts) / widths[:, :, None, None]).reshape(count, -1)
        useful = gains.max(axis=1) > 0.02
        axes = np.where(useful, gains.argmax(axis=1) // (2 * len(CUTS)), widths.argmax(axis=1))
        at = np.where(
            useful, cuts.reshape(count, -1)[rows, gains.argmax(axis=1)], (boxes.lows + widths / 2)[rows, axes]
        )
        lows, highs = np.tile(boxes.lows, (2, 1)), np.tile(boxes.highs, (2, 1))
        highs[rows, axes] = lows[count + rows, axes] = at
        reach = np.abs(at - boxes.major[rows, axes])[:, None, None] * REACHES[:, None]
        near = boxes.major[:, None] + reach * (self.rng.random((count, len(REACHES), d)) - 0.5)
        seeds = np.hstack([boxes.major[:, None], boxes.minor[:, None], near])
        return self.surveyed(lows, highs, np.tile(seeds, (2, 1, 1)))
