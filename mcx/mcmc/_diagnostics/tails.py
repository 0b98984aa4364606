"""Follows the heaviest tails outward from warm-up's draws, to see whether the density is improper.

Chains cannot tell. They stop where floats overflow, or where a ridge grows too narrow for them, and then agree.

A point's *remoteness* along a tail is the logarithm of its distance from the median, or of its distance from a bound,
or of the reciprocal of that. A proper density's mass for each unit of remoteness must fall away. That mass is estimated
by Laplace's method in the other coordinates (Tierney and Kadane 1986), so a ridge is followed even if it bends.
"""

import math
from typing import NamedTuple

import numpy as np

from mcx._approximation.climb import FIRST_SCALE, USUAL_ITERATIONS, climb, iteration_cost
from mcx._approximation.students import MAX_FINE_DIMENSIONS
from mcx._approximation.surface import Surface
from mcx._arguments import Floats
from mcx.mcmc._target import Target

FAR = 1e15  # times the start's distance; a density that ends abruptly so far out has overflowed

# These are choices. The tests of improper densities, and of proper ones that resemble them, bound each on both sides.
MAX_FOLLOWED = 2
HEAVY_INDEX = 3.0  # a tail index, by Hill's estimate; a normal's draws give 4 or more
HEAVY_INDEX_AT_BOUND = 0.4  # a density that is finite there gives 1
SPAN = 4 * math.log(10)  # of remoteness, at least, by which a tail is followed beyond the draws
STEPS = 12
CLEAR_FALL = 6.0  # of the log mass, which ends the search
MIN_FALL = 0.4  # over the second half of the way
MAX_SHARE_AT_END = 0.005  # of the draws, within a span of where floats end


class _Tail(NamedTuple):
    """One end of one coordinate of u, which is already a logarithm unless the coordinate is free."""

    axis: int
    sign: int
    median: float
    is_free: bool

    def remoteness(self, u: Floats) -> Floats:
        offsets = self.sign * (u[..., self.axis] - self.median)
        return np.log(np.maximum(offsets, 0)) if self.is_free else offsets

    def coordinate(self, remoteness: float) -> float:
        return float(self.median + self.sign * (np.exp(remoteness) if self.is_free else remoteness))


class _Slice(Surface):
    """The target where one coordinate is fixed. A climber that starts at 0 has this point and frame."""

    def __init__(self, target: Target, point: Floats, frame: Floats) -> None:
        self.has_gradient = target.has_gradient
        self.target = target
        self.point = point
        self.axes = frame / FIRST_SCALE

    @property
    def evaluations(self) -> int:
        return self.target.evaluations

    def log_density(self, u: Floats) -> Floats:
        return self.target.log_density(self.point + u @ self.axes.T)

    def gradient(self, u: Floats) -> Floats:
        return self.target.gradient(self.point + u @ self.axes.T) @ self.axes


def endless_axis(target: Target, draws: Floats) -> int | None:
    """Return a coordinate along which the mass does not fall away, if it finds one. The draws are rows of u."""
    start = target.start()
    medians = np.median(draws, axis=0)
    suspects = []
    for axis in sorted(set(range(draws.shape[1])) - set(target.periodic)):
        for sign in (-1, 1):
            tail = _Tail(axis, sign, medians[axis], bool(target.box.is_free[axis]))
            suspects.append((_heaviness(target, tail, draws, start), tail))
    for heaviness, tail in sorted(suspects, reverse=True)[:MAX_FOLLOWED]:
        if heaviness > 1 and _is_endless(target, tail, draws, start):
            return tail.axis
    return None


def _excursion(tail: _Tail, coordinate: float, start: Floats) -> float:
    """Return the logarithm of how many times as far out as the start a point is."""
    if tail.is_free:
        return float(np.log(abs(coordinate) / max(abs(start[tail.axis]), 1)))
    return float(tail.sign * (coordinate - start[tail.axis]))


def _heaviness(target: Target, tail: _Tail, draws: Floats, start: Floats) -> float:
    """Return a figure that is over 1 if the tail is worth following, from the outer tenth of the draws (Hill 1975)."""
    outer = np.sort(tail.remoteness(draws))[-(len(draws) // 10 + 2) :]
    if outer[0] == -np.inf or outer[0] == outer[-1]:
        return 0.0
    is_at_bound = not tail.is_free and (tail.sign < 0 or target.box.is_interval[tail.axis])
    excursion = _excursion(tail, tail.coordinate(outer[-1]), start)
    by_index = float((outer - outer[0]).mean() * (HEAVY_INDEX_AT_BOUND if is_at_bound else HEAVY_INDEX))
    return max(by_index, excursion / (2 * SPAN))  # chains that have run far show no tail, if they are still running


def _is_endless(target: Target, tail: _Tail, draws: Floats, start: Floats) -> bool:
    remoteness = tail.remoteness(draws)
    farthest = remoteness.max()
    # A tail that is wide, as a lognormal's may be, is followed for as far again as the draws go.
    step = max(SPAN, farthest - np.quantile(remoteness, 0.75)) / STEPS
    points = [draws[remoteness.argmax()]]
    quartiles = np.quantile(draws, [0.25, 0.75], axis=0)
    frame = np.delete(np.diag(FIRST_SCALE * (quartiles[1] - quartiles[0])), tail.axis, axis=1)
    log_masses: list[float] = []
    for k in range(STEPS + 1):
        guess = _extrapolated(points[1:] or points)
        guess[tail.axis] = tail.coordinate(farthest + k * step)
        point, frame, log_mass = _summit(target, guess, frame, tail.axis)
        if log_mass == -np.inf:
            has_overflowed = np.isnan(target.box.constrain(guess[None])).any()
            if not (has_overflowed or _excursion(tail, guess[tail.axis], start) > math.log(FAR)):
                return False
            if np.mean(remoteness > farthest + (k - 1) * step - SPAN) > MAX_SHARE_AT_END:
                return True
            break
        points.append(point)
        log_masses.append(log_mass + tail.is_free * k * step)
        if log_masses[-1] < max(log_masses) - CLEAR_FALL:
            return False
    has_gone_far = len(log_masses) * step > SPAN
    return has_gone_far and log_masses[-1] > log_masses[(len(log_masses) - 1) // 2] - MIN_FALL


def _extrapolated(points: list[Floats]) -> Floats:
    """Return the next point of a ridge, whose coordinates go as powers of the distance: each step is a multiple."""
    if len(points) < 3:
        return points[-1].copy()
    earlier, later = np.diff(points[-3:], axis=0)
    multiples = np.nan_to_num(later / earlier)
    return points[-1] + later * np.clip(multiples, 0, math.exp(SPAN / STEPS))


def _summit(target: Target, guess: Floats, frame: Floats, axis: int) -> tuple[Floats, Floats, float]:
    """Return the highest point of a slice, its frame, and its log mass. In many dimensions it stays at the guess."""
    d = frame.shape[1]
    if not 0 < d <= MAX_FINE_DIMENSIONS:
        return guess, frame, float(target.log_density(guess[None])[0])
    surface = _Slice(target, guess, frame)
    climbs = climb(surface, np.zeros((1, d)), 4 * USUAL_ITERATIONS * iteration_cost(surface, d))
    if not climbs:
        return guess, frame, -math.inf
    centre, own_frame, _, laplace = climbs[0].end
    log_volume = np.linalg.slogdet(np.delete(surface.axes, axis, axis=0))[1]
    return guess + surface.axes @ centre, surface.axes @ own_frame, laplace + log_volume
