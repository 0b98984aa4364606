"""The first and second derivatives of a log density along the columns of frames, by finite differences."""

import math

import numpy as np

from mcx._approximation.surface import Surface
from mcx._arguments import Floats

# Without a gradient, the mixed derivatives take d^2 / 2 evaluations. Past this many dimensions they are taken as 0.
MAX_MIXED_DIMENSIONS = 200
WALL = 8.0  # the curvature that is taken towards a point where the density is zero; it shrinks a frame threefold


def evaluations_for_curvature(d: int, has_gradient: bool, is_mixed: bool = True) -> int:
    if has_gradient:
        return d + 1
    return 2 * d + (d * (d - 1) // 2 if is_mixed and d <= MAX_MIXED_DIMENSIONS else 0)


def slopes_and_curvatures(
    surface: Surface, points: Floats, heights: Floats, frames: Floats, is_mixed: bool = True
) -> tuple[Floats, Floats]:
    """Return the gradients, of shape (k, d), and minus the Hessians, (k, d, d). They may not be finite."""
    offsets = surface.difference * frames.mT  # a row for each column of a frame
    if surface.has_gradient:
        return _from_gradients(surface, points, offsets, frames)
    return _from_values(surface, points, heights, offsets, is_mixed)


def _from_gradients(surface: Surface, points: Floats, offsets: Floats, frames: Floats) -> tuple[Floats, Floats]:
    count, d = points.shape
    stencil = np.concatenate([points[:, np.newaxis], points[:, np.newaxis] + offsets], axis=1)
    along_frames = surface.gradient(stencil.reshape(-1, d)).reshape(count, d + 1, d) @ frames
    curvatures = (along_frames[:, :1] - along_frames[:, 1:]) / surface.difference
    return along_frames[:, 0], (curvatures + curvatures.mT) / 2


def _from_values(
    surface: Surface, points: Floats, heights: Floats, offsets: Floats, is_mixed: bool
) -> tuple[Floats, Floats]:
    count, d = points.shape
    step = surface.difference
    first, second = np.triu_indices(d if is_mixed and d <= MAX_MIXED_DIMENSIONS else 0, 1)
    # All the points are equally far out, so a peak that is round in its frame shows as that, whatever its profile.
    diagonals = (offsets[:, first] + offsets[:, second]) * math.sqrt(0.5)
    stencil = np.concatenate([offsets, -offsets, diagonals], axis=1)
    rises = surface.log_density(points[:, np.newaxis] + stencil) - heights[:, np.newaxis]
    ahead, behind, in_pairs = np.split(rises, [d, 2 * d], axis=1)
    unmixed = (ahead - behind) * math.sqrt(0.5) + (ahead + behind) / 2  # each axis's part of twice a diagonal's rise
    mixed = unmixed[:, first] + unmixed[:, second] - 2 * in_pairs
    curvatures = np.zeros((count, d, d))
    curvatures[:, first, second] = np.where(np.isfinite(mixed), mixed, 0)
    curvatures += curvatures.mT
    ahead, behind = (np.where(each > -np.inf, each, -WALL * step**2) for each in (ahead, behind))
    curvatures[:, np.arange(d), np.arange(d)] = -(ahead + behind)
    return (ahead - behind) / (2 * step), curvatures / step**2
