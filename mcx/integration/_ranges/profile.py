"""A function's magnitude along one line, over many decades, and the scales that it shows.

The mass is per e-folding of the distance from the origin: |f| times that distance. A bump is a local maximum of it.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mcx._arguments import Floats, Integers
from mcx.integration._domains.open_axis import MAX_GROWTH, OpenAxis
from mcx.sampling._functions import exp, log

MAX_LOG_DISTANCE = 680.0  # 1e295
DENSE_RANGE = 8.0  # e-foldings on each side of 1, within which a scan is even; beyond, its steps grow in proportion

# Differences of logarithms.
RESOLVED = 1.0  # a bump is resolved once a neighbour is within this of its top
VALLEY = 9.0  # mass that falls by so much has come to an end
NEGLIGIBLE_BUMP = 25.0  # below the highest
FADED = 14.0  # below the highest, for the end of a tail: a millionth

POLE_REACH = 1e13  # times its greatest scale, that a map reaches before float64 runs out
REMOTE = 1e75  # x**4 overflows just beyond it
MAX_BUMPS = 8  # to look closer at, or to mark
ZOOM = np.array([1 / 3, 2 / 3])  # where new points go in each interval beside a bump
ONE_SCALE = 100  # scales within this ratio count as one
STRAIGHT_REACH = 3  # dx/dv at the centre, in units of the scale
LOW_GROWTH = 0.1
NARROW = 0.4  # of its distance from the origin: the width of a peak that needs marking


def distances(size: int, shift: float) -> Floats:
    """Return distances from 1e-295 to 1e295, closest near 1. `shift`, from 0 to 1, moves them all by part of a step."""
    reach = math.asinh(MAX_LOG_DISTANCE / DENSE_RANGE)
    growth = exp(reach * (2 * (np.arange(size) + shift) / size - 1))
    return exp(DENSE_RANGE * (growth - 1 / growth) / 2)


def straight_axis(centre: float, width: float) -> OpenAxis:
    """Return a map of the whole line that hardly bends within this width of its centre."""
    return OpenAxis(centre, STRAIGHT_REACH * width / LOW_GROWTH, LOW_GROWTH, start=-1.0)


def straight_width(axis: OpenAxis) -> float:
    """Return the width that `straight_axis` was given; or 0 for any other map."""
    return axis.scale * LOW_GROWTH / STRAIGHT_REACH if axis.growth == LOW_GROWTH else 0.0


@dataclass(frozen=True)
class Profile:
    """log |f| at rising offsets from an origin, none of which is 0.

    `power` is how many coordinates move together. The position on an axis is origin + direction * offset.
    """

    offsets: Floats
    logs: Floats
    power: int = 1
    origin: float = 0.0
    direction: float = 1.0

    @property
    def is_empty(self) -> bool:
        return not (self.logs > -np.inf).any()

    def log_masses(self) -> Floats:
        return self.logs + self.power * log(np.abs(self.offsets))

    def best_offset(self) -> float:
        return float(self.offsets[self.log_masses().argmax()])

    def with_points(self, offsets: Floats, logs: Floats) -> Self:
        merged, order = np.unique(np.append(self.offsets, offsets), return_index=True)
        return replace(self, offsets=merged, logs=np.append(self.logs, logs)[order])

    def on_axis(self, origin: float, direction: float, is_whole: bool) -> Self:
        """Return the profile as that of one axis. For a half line, both sides of a diagonal fold into one."""
        profile = replace(self, origin=float(origin), direction=float(direction))
        if is_whole or self.offsets[0] > 0:
            return profile
        is_kept = np.sign(self.offsets) == np.sign(self.best_offset())
        order = np.argsort(np.abs(self.offsets[is_kept]))
        return replace(profile, offsets=np.abs(self.offsets[is_kept])[order], logs=self.logs[is_kept][order])

    def _bumps(self) -> Integers:
        """Return the indices of the bumps, highest first."""
        masses = np.pad(self.log_masses(), 1, constant_values=-np.inf)
        bumps = np.flatnonzero((masses[1:-1] > masses[:-2]) & (masses[1:-1] >= masses[2:]))
        return bumps[np.argsort(-masses[bumps + 1], kind="stable")]

    def points_to_add(self) -> Floats:
        """Return offsets beside each bump that its neighbours do not resolve. It may be the far tail of a high peak."""
        masses = self.without_open_ends().log_masses()
        bumps = replace(self, logs=np.where(masses > -np.inf, self.logs, -np.inf))._bumps()[:MAX_BUMPS]
        bumps = bumps[(bumps > 0) & (bumps < len(masses) - 1)]
        tops = self.offsets[bumps]
        is_coarse = np.abs(self.offsets[bumps + 1] - self.offsets[bumps - 1]) > 2 * np.abs(tops)
        is_steep = np.maximum(masses[bumps - 1], masses[bumps + 1]) < masses[bumps] - RESOLVED
        is_high = masses[bumps] > masses.max() - NEGLIGIBLE_BUMP
        bumps = bumps[is_steep | (is_coarse & is_high)]
        starts = self.offsets[np.append(bumps, bumps)]
        stops = self.offsets[np.append(bumps - 1, bumps + 1)]
        is_one_side = np.sign(starts) == np.sign(stops)
        log_ratios = log(np.abs(stops[is_one_side])) - log(np.abs(starts[is_one_side]))
        return np.setdiff1d(starts[is_one_side, None] * exp(log_ratios[:, None] * ZOOM), self.offsets)

    def without_open_ends(self) -> Self:
        """Return the profile without any mass that runs on to where the scan, or the formula, gives out.

        An integrable function's mass falls away at both ends. What does not is rounding, from a formula that cancels
        there, if a valley parts it from other mass; and otherwise a divergence, or a jump, which stays.
        """
        logs = self.logs.copy()
        masses = self.log_masses()
        for side in (np.flatnonzero(self.offsets < 0), np.flatnonzero(self.offsets > 0)):
            seen = side[masses[side] > -np.inf]
            for inwards in (seen, seen[::-1]):
                logs[inwards[: _open_end(masses[inwards], np.abs(self.offsets[inwards]))]] = -np.inf
        return replace(self, logs=logs)

    def has_endless_tail(self) -> bool:
        """Return whether mass runs on to where the scan, or the formula, gives out, further out than units explain."""
        masses = self.log_masses()
        distance = np.abs(self.offsets)
        for end in np.flatnonzero(masses > -np.inf)[[0, -1]]:
            is_last = end in (0, len(masses) - 1)
            is_level = (masses[distance < distance[end] / REMOTE] > masses[end] - VALLEY).any()
            if distance[end] > REMOTE and masses[end] > masses.max() - FADED and (is_last or is_level):
                return True
        return False

    def _scales_about(self, centre: float) -> tuple[float, float]:
        """Return the least and the greatest distance from the centre at which there is much mass."""
        is_away = self.offsets != centre
        distance = np.abs(self.offsets[is_away] - centre)
        about = Profile(self.offsets[is_away] - centre, self.logs[is_away], self.power)
        masses = about.log_masses()
        if about.is_empty:
            return abs(centre), abs(centre)
        bumps = about._bumps()
        at_bumps = distance[bumps[masses[bumps] > masses.max() - NEGLIGIBLE_BUMP]]
        on_plateau = distance[masses > masses.max() - RESOLVED / 4]
        both = np.append(at_bumps, on_plateau)
        slow_tail = distance[masses > masses.max() - 2 * FADED].max() / POLE_REACH
        return float(both.min()), float(max(both.max(), slow_tail))

    def _widths(self, bumps: Integers) -> Floats:
        """Return the distance across each bump, between the nearest points that are well below its top."""
        masses = self.log_masses()
        widths = np.full(len(bumps), np.inf)
        for k, bump in enumerate(bumps):
            lower = np.flatnonzero(masses < masses[bump] - RESOLVED)
            place = lower.searchsorted(bump)
            if 0 < place < len(lower):
                widths[k] = self.offsets[lower[place]] - self.offsets[lower[place - 1]]
        return widths

    def _narrow_bumps(self) -> tuple[Floats, Floats]:
        """Return the offsets and the widths of the narrow peaks that have any mass, heaviest first."""
        masses = self.log_masses()
        bumps = self._bumps()[:MAX_BUMPS]
        bumps = bumps[masses[bumps] > masses.max() - NEGLIGIBLE_BUMP]
        widths = self._widths(bumps)
        is_narrow = widths < NARROW * np.abs(self.offsets[bumps])
        return self.offsets[bumps[is_narrow]], widths[is_narrow]

    def narrow_peaks(self) -> Floats:
        """Return the positions of the narrow peaks, unless there is just one, on which `open_axis` centres."""
        offsets, _ = self._narrow_bumps()
        centre = self._centre()[0]
        return self.origin + self.direction * offsets[offsets != centre]

    def _centre(self) -> tuple[float, float, float]:
        """Return the offset to centre a map on, and the nearest and the furthest scale about it."""
        peaks, widths = self._narrow_bumps()
        if len(peaks) and peaks[0] == self.best_offset():
            _, far = self._scales_about(peaks[0])
            near = widths[0] / 4
            return float(peaks[0]), near, max(far, near)
        return 0.0, *self._scales_about(0.0)

    def open_axis(self, is_straight: bool = False) -> OpenAxis:
        """Return a map for these scales. If `is_straight`, and there is only one, it hardly bends where the mass is."""
        centre, near, far = self._centre()
        if is_straight and far < ONE_SCALE * near:
            return straight_axis(self.origin + self.direction * centre, far)
        growth = min(math.asinh(2 * min(far / near, 1e300)), MAX_GROWTH)
        return OpenAxis(self.origin + self.direction * centre, near, growth, start=-1.0)


def _open_end(masses: Floats, distance: Floats) -> int:
    """Return how many points at the start of these log masses are rounding, and parted from the rest by a valley."""
    if len(masses) < 3:
        return 0
    highest_before = np.maximum.accumulate(masses)
    highest_after = np.maximum.accumulate(masses[::-1])[::-1]
    is_valley = (masses < highest_before - VALLEY) & (masses < highest_after - VALLEY)
    if not is_valley.any():
        return 0
    end = int(is_valley.argmax())
    # Real mass may stop at a jump, but does not stay high over very many decades up to one.
    is_open = masses[0] > highest_before[end] - VALLEY
    is_long = abs(math.log(distance[0]) - math.log(distance[end - 1])) > 2 * NEGLIGIBLE_BUMP
    return end if is_open and is_long else 0
