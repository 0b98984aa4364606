"""Boxes with the function's extremes in them, and how they are split."""

from typing import NamedTuple

import numpy as np

from mcx._arguments import Floats, Integers
from mcx.generator import Generator
from mcx.integration._adaptive.maps import Map
from mcx.integration._adaptive.partition import Partition
from mcx.integration._adaptive.probe import Probe

RANDOM = 16  # points that a new box is surveyed with
REACHES = np.array([0.5, 1, 1, 2, 2, 4, 8, 16])  # and near the parent's extreme, in units of its distance from the cut
STEPS = (1 / 3, 1 / 8, 1 / 24)  # of the search for a box's extreme, as shares of its sides
CUTS = np.array([1 / 256, 1 / 48, 1 / 12, 1 / 4, 1 / 2, 3 / 4])  # tried, from the extreme to each face
NEIGHBOURS, LANDMARKS = 3, 128  # a box is checked against the nearest few of so many other boxes' extremes
SHY = 1e-3  # of its side, that a search keeps from the cube's own faces, where the function may be infinite


def survey_cost(d: int) -> int:
    return RANDOM + len(REACHES) + 2 + len(STEPS) * (2 * d + 1)


def split_cost(d: int) -> int:
    return 2 * survey_cost(d) + 2 * d * len(CUTS)


def _within(points: Floats, lows: Floats, highs: Floats) -> Floats:
    """Several for each box."""
    gaps = SHY * (highs - lows)
    return np.clip(points, (lows + gaps * (lows == 0))[:, None], (highs - gaps * (highs == 1))[:, None])


class Boxes(NamedTuple):
    """The major extreme is the one that is further from the mean."""

    lows: Floats
    highs: Floats
    major: Floats
    minor: Floats
    major_value: Floats
    minor_value: Floats
    mass: Floats

    def only(self, chosen: Integers) -> "Boxes":
        return Boxes(*(field[chosen] for field in self))

    def spreads(self) -> Floats:
        return (self.highs - self.lows).prod(axis=1) * np.abs(self.major_value / 2 - self.minor_value / 2)

    def partition(self) -> Map:
        if len(self.lows) == 1:
            return Map(self.lows.shape[1])
        volumes = (self.highs - self.lows).prod(axis=1)
        guides = {0.35: volumes * self.mass, 0.45: self.spreads(), 0.15: np.ones(len(volumes)), 0.05: volumes}
        shares = np.sum([part * each / (each.sum() or 1) for part, each in guides.items()], axis=0)
        return Partition(self.lows, self.highs, shares)


class Splitter(NamedTuple):
    probe: Probe
    rng: Generator
    hints: Floats
    hint_values: Floats

    def surveyed(self, lows: Floats, highs: Floats, seeds: Floats) -> Boxes:
        """From random points, the nearest ones to the seeds, and the hints that are inside."""
        rows, low, high = np.arange(len(lows)), lows[:, None], highs[:, None]
        random = low + (high - low) * self.rng.random((len(lows), RANDOM, lows.shape[1]))
        points = np.hstack([random, _within(seeds, lows, highs)])
        values = self.probe(points)
        mean, mass = (values[:, :RANDOM] / RANDOM).sum(axis=1), np.abs(values[:, :RANDOM] / RANDOM).sum(axis=1)
        inside = np.asarray(((self.hints >= low) & (self.hints <= high)).all(axis=2))
        points = np.hstack([points, np.where(inside[..., None], self.hints, points[:, :1])])
        values = np.hstack([values, np.where(inside, self.hint_values, values[:, :1])])
        signs = np.where(values.max(axis=1) - mean >= mean - values.min(axis=1), 1.0, -1.0)
        values *= signs[:, None]
        top, bottom = values.argmax(axis=1), values.argmin(axis=1)
        major, best = self._climbed(points[rows, top], values[rows, top], signs, lows, highs)
        return Boxes(lows, highs, major, points[rows, bottom], best * signs, values[rows, bottom] * signs, mass)

    def _climbed(self, x: Floats, best: Floats, signs: Floats, lows: Floats, highs: Floats) -> tuple[Floats, Floats]:
        """A compass search, which also tries all the steps that gain at once."""
        rows, d = np.arange(len(x)), x.shape[1]
        compass = np.vstack([np.eye(d), -np.eye(d)])
        for step in STEPS:
            tried = _within(x[:, None] + step * (highs - lows)[:, None] * compass, lows, highs)
            values = self.probe(tried) * signs[:, None]
            up, down = values[:, :d], values[:, d:]
            moves = np.where(up >= down, 1, -1) * (np.maximum(up, down) > best[:, None])
            together = _within((x + step * (highs - lows) * moves)[:, None], lows, highs)
            points = np.hstack([x[:, None], tried, together])
            values = np.column_stack([best, values, self.probe(together) * signs[:, None]])
            x, best = points[rows, values.argmax(axis=1)], values.max(axis=1)
        return x, best

    def split(self, boxes: Boxes) -> Boxes:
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

    def check(self, boxes: Boxes) -> None:
        """A box may hold a sliver of what its neighbours saw, so try its points that are nearest to their extremes."""
        marks = np.argsort(-boxes.spreads(), kind="stable")[:LANDMARKS]
        gaps = np.zeros((len(boxes.lows), len(marks)))
        for low, high, x in zip(boxes.lows.T, boxes.highs.T, boxes.major[marks].T, strict=True):
            gaps += np.square(np.clip(x, low[:, None], high[:, None]) - x)
        gaps[marks, np.arange(len(marks))] = np.inf
        nearest = marks[np.argsort(gaps, axis=1, kind="stable")[:, :NEIGHBOURS]]
        points = _within(boxes.major[nearest], boxes.lows, boxes.highs)
        for x, values in zip(points.swapaxes(0, 1), self.probe(points).T, strict=True):
            further = np.abs(values - boxes.minor_value) > np.abs(boxes.major_value - boxes.minor_value)
            boxes.major[further], boxes.major_value[further] = x[further], values[further]
