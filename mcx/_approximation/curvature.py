"""The first and second derivatives of a log density along the columns of frames, by finite differences."""

import math

import numpy as np

from mcx._approximation.surface import Surface
from mcx._arguments import Floats

# The length of differences, in standard deviations. The first is long enough to stand a density in float32, and short
# enough for a skewed one. The second sees past a cusp or a step; such long ones must be central.
SMOOTH_STEP = 0.05
ROUGH_STEP = 1.0
# Without a gradient, the mixed derivatives take d^2 / 2 evaluations. Past this many dimensions they are taken as 0.
MAX_MIXED_DIMENSIONS = 200
WALL = 8.0  # the curvature that is taken towards a point where the density is zero; it shrinks a frame threefold


def evaluations_for_curvature(surface: Surface, d: int, is_mixed: bool = True) -> int:
    if surface.has_gradient:
        return d + 1
    pairs = d * (d - 1) // 2 if is_mixed and d <= MAX_MIXED_DIMENSIONS else 0
    return 2 * d + pairs * (2 if surface.is_rough else 1)


def slopes_and_curvatures(
    surface: Surface, points: Floats, heights: Floats, frames: Floats, is_mixed: bool = True
) -> tuple[Floats, Floats]:
    """Return the gradients, of shape (k, d), and minus the Hessians, (k, d, d). They may not be finite."""
    step = ROUGH_STEP if surface.is_rough else SMOOTH_STEP
    offsets = step * frames.mT  # a row for each column of a frame
    if surface.has_gradient:
        return _from_gradients(surface, points, offsets, frames, step)
    return _from_values(surface, points, heights, offsets, step, is_mixed)


def _from_gradients(
    surface: Surface, points: Floats, offsets: Floats, frames: Floats, step: float
) -> tuple[Floats, Floats]:
    count, d = points.shape
    stencil = np.concatenate([points[:, np.newaxis], points[:, np.newaxis] + offsets], axis=1)
    along_frames = surface.gradient(stencil.reshape(-1, d)).reshape(count, d + 1, d) @ frames
    curvatures = (along_frames[:, :1] - along_frames[:, 1:]) / step
    return along_frames[:, 0], (curvatures + curvatures.mT) / 2


def _from_values(
    surface: Surface, points: Floats, heights: Floats, offsets: Floats, step: float, is_mixed: bool
) -> tuple[Floats, Floats]:
    count, d = points.shape
    first, second = np.triu_indices(d if is_mixed and d <= MAX_MIXED_DIMENSIONS else 0, 1)
    diagonals = (offsets[:, first] + offsets[:, second]) * math.sqrt(0.5)  # as far out as the others
    stencil = np.concatenate([offsets, -offsets, diagonals, *([-diagonals] if surface.is_rough else [])], axis=1)
    rises = surface.log_density(points[:, np.newaxis] + stencil) - heights[:, np.newaxis]
    ahead, behind, in_pairs, opposite = np.split(rises, [d, 2 * d, 2 * d + len(first)], axis=1)
    if not surface.is_rough:  # the slopes tell what the opposite points would show
        opposite = in_pairs - math.sqrt(0.5) * ((ahead - behind)[:, first] + (ahead - behind)[:, second])
    mixed = ((ahead + behind)[:, first] + (ahead + behind)[:, second]) / 2 - (in_pairs + opposite)
    curvatures = np.zeros((count, d, d))
    curvatures[:, first, second] = np.where(np.isfinite(mixed), mixed, 0)
    curvatures += curvatures.mT
    ahead, behind = (np.where(each > -np.inf, each, -WALL * step**2) for each in (ahead, behind))
    curvatures[:, np.arange(d), np.arange(d)] = -(ahead + behind)
    return (ahead - behind) / (2 * step), curvatures / step**2
