"""The first panels for a density on a line, and the mass that lies beyond them.

The bounds, the hints and 0 are anchors: places where the density may have a pole, a jump or a feature of any scale.
From each a ray runs either way, to infinity or half way to the next. Panels double in width along a ray, and continue
towards the anchor and towards infinity until the mass left, taken to be a geometric series, is negligible.
"""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mcx._arguments import Floats, Integers

Density = Callable[[Floats], Floats]

FIRST_DEPTH = 48  # octaves towards an anchor
GLANCE = 160  # more that are tried, and kept only if they hold some mass
FIRST_REACHES = (6, 9, 14, 30)  # octaves towards infinity that are tried in turn, even if the density has died away
STAGE = 16  # octaves added at a time
EVEN = np.arange(1, 65) / 64  # extra edges along a finite ray
DENSE = np.ravel(np.ldexp(1 + np.arange(16) / 16, np.arange(-2, 14)[:, None]))  # and along an infinite one


class Mesh(NamedTuple):
    starts: Floats
    stops: Floats
    slivers: Floats  # rows of start, stop and mass, for the gap between each ray and its anchor
    lost: float  # the mass of the tails beyond the panels


class Ray:
    """Holds the mass per octave at distances from an anchor that double."""

    def __init__(self, density: Density, anchor: float, end: float) -> None:
        self._density, self.anchor, self.end = density, anchor, end
        self._sign = math.copysign(1, end - anchor)
        self._least = max(2 * math.ulp(anchor), 1e-300)
        top = max(2.0 ** FIRST_REACHES[0], 2**20 * self._least) if math.isinf(end) else abs(end - anchor)
        self.distances = self.masses = np.empty(0)
        self._add(top, np.arange(-FIRST_DEPTH - 6 * math.isinf(end), 1))

    def _add(self, base: float, octaves: Integers) -> bool:
        with np.errstate(over="ignore"):
            wanted = np.ldexp(base, octaves)
        points = self.anchor + self._sign * wanted[(wanted >= self._least) & (wanted < 1e305)]
        if len(points):
            distances = np.abs(points - self.anchor)
            with np.errstate(over="ignore"):
                masses = self._density(points) * distances
            order = slice(None, None, 1 if octaves[0] > 0 else -1)
            self.distances = np.concatenate([self.distances, distances][order])
            self.masses = np.concatenate([self.masses, masses][order])
        return len(points) > 0

    def beyond(self, side: int) -> float:
        """The mass between the anchor and the ray, for side 0, or past the ray, for side -1."""
        last, before = self.masses[side], self.masses[3 * side + 1]
        if last == 0:
            return 0.0
        octaves = abs(math.log(self.distances[side] / self.distances[3 * side + 1]))
        return float(last * octaves / (math.log(before) - math.log(last))) if before > last * (1 + 1e-9) else math.inf

    def extend(self, side: int, octaves: int, optional: bool) -> bool:
        """An optional stretch is left out if the density fails there, as exp(x) / exp(2 x) does far out."""
        try:
            return self._add(self.distances[side], np.arange(1, octaves + 1) if side else np.arange(-octaves, 0))
        except (ValueError, ArithmeticError) as error:
            if not optional or "negative" in str(error):
                raise
            return False

    def glance(self, trifle: float) -> None:
        """Look for a very narrow peak at the anchor."""
        known = len(self.masses)
        if self.extend(0, GLANCE, True):
            empty = min(np.argmax(np.append(self.masses, math.inf) > trifle) - 2, len(self.masses) - known)
            self.distances, self.masses = self.distances[max(empty, 0) :], self.masses[max(empty, 0) :]

    def edges(self) -> Floats:
        extra = DENSE[self.distances[-1] > DENSE] if math.isinf(self.end) else EVEN * self.distances[-1]
        points = self.anchor + self._sign * np.concatenate([self.distances, extra[extra > self.distances[0]]])
        if math.isfinite(self.end):
            points[points == self.anchor + self._sign * self.distances[-1]] = self.end
        return np.unique(points)


def first_mesh(density: Density, low: float, high: float, hints: Floats, negligible: float) -> Mesh:
    """`negligible` is a share of the whole mass."""
    rays = [Ray(density, anchor, end) for anchor, end in _spans(low, high, hints)]
    infinite = [ray for ray in rays if math.isinf(ray.end)]

    def trifle() -> float:
        return negligible * sum(float(ray.masses.sum()) for ray in rays)

    def matters(ray: Ray, side: int) -> bool:
        return not ray.beyond(side) <= trifle() < math.inf

    for ray in infinite:
        for near, far in itertools.pairwise(FIRST_REACHES):
            if not ray.extend(-1, far - near, not matters(ray, -1)):
                break
    for ray in rays:
        ray.glance(trifle())
    ends = [(ray, -1) for ray in infinite] + [(ray, 0) for ray in rays]
    while trifle() == 0 and sum(ray.extend(side, STAGE, True) for ray, side in ends):
        pass
    for ray, side in ends:
        while matters(ray, side) and ray.extend(side, STAGE, False):
            pass
        if ray.beyond(side) == math.inf:
            raise ValueError(
                f"pdf has no finite integral: it is too large towards x = {ray.end if side else ray.anchor}"
            )
    edges = [ray.edges() for ray in rays]
    slivers = [
        [*sorted([ray.anchor, each[0 if ray.end > ray.anchor else -1]]), ray.beyond(0)]
        for ray, each in zip(rays, edges, strict=True)
    ]
    starts, stops = np.concatenate([each[:-1] for each in edges]), np.concatenate([each[1:] for each in edges])
    return Mesh(starts, stops, np.array(slivers), sum(ray.beyond(-1) for ray in infinite))


def _spans(low: float, high: float, hints: Floats) -> list[tuple[float, float]]:
    """The anchor and the end of each ray."""

    def apart(a: float, b: float) -> bool:
        return math.isinf(b - a) or b - a > max(64 * math.ulp(a), 64 * math.ulp(b), 1e-298)

    if not apart(low, high):
        raise ValueError(f"bounds ({low}, {high}) are too close together for float64; shift or rescale x")
    anchors = [low]
    for point in sorted([0.0, *hints.tolist()]):
        if low < point < high and apart(anchors[-1], point) and apart(point, high):
            anchors.append(point)
    spans = []
    for a, b in itertools.pairwise([*anchors, high]):
        spans += [(anchor, a / 2 + b / 2) for anchor in (a, b) if math.isfinite(anchor)]
    return spans
