"""Finds design points: the local minima of |z| on the surface G(z) = 0.

It is sequential quadratic programming, with forward differences for the gradient and BFGS for the Lagrangian's inverse
Hessian (Nocedal and Wright 2006, chapter 18). That starts as the identity, so the first step is the one of Hasofer and
Lind (1974) and Rackwitz and Fiessler (1978), which is exact for a plane. The merit function is Zhang and Der
Kiureghian's (1995).
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from mcx._arguments import Floats

Surface: TypeAlias = Callable[[Floats], Floats]  # a `Margin`, or a model of one

# Distances are in standard deviations. They are choices: a mixture is fitted afterwards, so little hangs on them.
DIFFERENCE = 2e-3  # long enough for a margin in float32, or from an iterative solver
SETTLED = 0.01  # a step
NEAR_SURFACE = 0.1  # a search that ends further from it has failed
SAME_POINT = 0.3
MAX_STEP = 10.0
MAX_SCORE = 37.0  # a probability of 1e-300

MAX_STEPS = 25
BACKTRACKING = ((1.0,), (0.5, 0.2, 0.05, 0.01))  # shares of a step, to try in turn
MIN_CURVATURE = 0.05  # an update with less is skipped, which keeps the Hessian positive definite


class SurfacePoint(NamedTuple):
    """Its scores, and the unit vector along which the margin falls fastest there."""

    scores: Floats
    normal: Floats

    @property
    def beta(self) -> float:
        """Hasofer and Lind's reliability index: the distance from the origin, negative if the origin fails."""
        return math.copysign(_length(self.scores), self.scores @ self.normal)

    def depths(self, z: Floats) -> Floats:
        """Return how far these rows lie beyond the plane that touches the surface here."""
        return (z - self.scores) @ self.normal


def step_cost(d: int) -> int:
    """Return the usual number of evaluations in one step."""
    return d + 2


def descend(margin: Surface, z: Floats, value: float, known: list[SurfacePoint], max_steps: int) -> SurfacePoint | None:
    """Return the design point that is reached from z, where G has this value; None if it is known, or there is none."""
    inverse_hessian = np.eye(len(z))
    gradient = _gradient(margin, z, value)
    for _ in range(min(max_steps, MAX_STEPS)):
        if gradient is None:
            return None
        # In units of the slope, no square can overflow, and the margin is about the distance to the surface.
        unit = float(np.abs(gradient).max())
        slope = gradient / unit
        multiplier = (value / unit - slope @ inverse_hessian @ z) / (slope @ inverse_hessian @ slope)
        step = -inverse_hessian @ (z + multiplier * slope)
        if any(_length(z + step - each.scores) < SAME_POINT for each in known):
            return None
        if _length(step) < SETTLED:
            return SurfacePoint(z + step, -slope / _length(slope))

        penalty = 2 * max(abs(float(multiplier)), _length(z) / _length(slope)) / unit
        moved = _line_search(margin, z, value, step * min(1, MAX_STEP / _length(step)), penalty)
        if moved is None:  # a corner, as a parallel system has, or noise
            break
        step = moved[0] - z
        z, value = moved
        gradient = _gradient(margin, z, value)
        if gradient is not None:
            inverse_hessian = _updated(inverse_hessian, step, step + multiplier * (gradient / unit - slope))

    if gradient is None or any(_length(z - each.scores) < SAME_POINT for each in known):
        return None
    unit = float(np.abs(gradient).max())
    normal = -gradient / unit
    if abs(value) / unit > NEAR_SURFACE * _length(normal):
        return None
    return SurfacePoint(z, normal / _length(normal))


def _gradient(margin: Surface, z: Floats, value: float) -> Floats | None:
    """Return the gradient, unless it is 0 or not finite."""
    if not math.isfinite(value):
        return None
    with np.errstate(over="ignore"):
        gradient = (margin(z + DIFFERENCE * np.eye(len(z))) - value) / DIFFERENCE
    largest = np.abs(gradient).max()
    return gradient if 1e-12 * abs(value) < largest < math.inf else None


def _line_search(margin: Surface, z: Floats, value: float, step: Floats, penalty: float) -> tuple[Floats, float] | None:
    """Return the first point along the step that lowers the merit, |z|**2 / 2 + penalty |G|, with its margin."""
    merit = z @ z / 2 + penalty * abs(value)
    # The whole step is usually taken. If it is not, the shorter ones are tried together, so that workers can share
    # them.
    for shares in BACKTRACKING:
        points = np.clip(z + np.multiply.outer(shares, step), -MAX_SCORE, MAX_SCORE)
        for tried, tried_value in zip(points, margin(points).tolist(), strict=True):
            if tried @ tried / 2 + penalty * abs(tried_value) < merit:
                return tried, tried_value
    return None


def _updated(inverse_hessian: Floats, step: Floats, change: Floats) -> Floats:
    """Return the BFGS update, for a step over which the Lagrangian's gradient has this change."""
    curvature = step @ change
    if not MIN_CURVATURE * (step @ step) < curvature < 1e6 * (step @ step):
        return inverse_hessian
    image = inverse_hessian @ change
    cross = np.outer(image, step)
    return inverse_hessian + ((1 + change @ image / curvature) * np.outer(step, step) - cross - cross.T) / curvature


def _length(vector: Floats) -> float:
    return math.sqrt(vector @ vector)
