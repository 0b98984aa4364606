"""The first and second derivatives of the log density along the columns of frames, by finite differences."""

import numpy as np

from mcx._arguments import Floats
from mcx.mcmc._kernels.state import GRADIENT
from mcx.mcmc._target import Target

# In standard deviations. A choice: long enough to stand a density in float32, and short enough for a skewed one.
STEP = 0.05
# Without a gradient, the mixed derivatives take d^2 / 2 evaluations. Past this many dimensions they are taken as 0.
MAX_MIXED_DIMENSIONS = 200


def evaluations_for_curvature(d: int, has_gradient: bool) -> int:
    if has_gradient:
        return d + 1
    return 2 * d + (d * (d - 1) // 2 if d <= MAX_MIXED_DIMENSIONS else 0)


def slopes_and_curvatures(target: Target, points: Floats, heights: Floats, frames: Floats) -> tuple[Floats, Floats]:
    """Return the gradients, of shape (k, d), and minus the Hessians, (k, d, d). They may not be finite."""
    offsets = STEP * frames.mT  # a row for each column of a frame
    if target.has_gradient:
        return _from_gradients(target, points, offsets, frames)
    return _from_values(target, points, heights, offsets)


def _from_gradients(target: Target, points: Floats, offsets: Floats, frames: Floats) -> tuple[Floats, Floats]:
    count, d = points.shape
    stencil = np.concatenate([points[:, np.newaxis], points[:, np.newaxis] + offsets], axis=1)
    state = target.at(stencil.reshape(-1, d), may_be_infinite=True)
    gradients = np.where(state.log_density[:, np.newaxis] > -np.inf, state.extras[GRADIENT], np.nan)
    along_frames = gradients.reshape(count, d + 1, d) @ frames
    curvatures = (along_frames[:, :1] - along_frames[:, 1:]) / STEP
    return along_frames[:, 0], (curvatures + curvatures.mT) / 2


def _from_values(target: Target, points: Floats, heights: Floats, offsets: Floats) -> tuple[Floats, Floats]:
    count, d = points.shape
    first, second = np.triu_indices(d if d <= MAX_MIXED_DIMENSIONS else 0, 1)
    stencil = np.concatenate([offsets, -offsets, offsets[:, first] + offsets[:, second]], axis=1)
    rises = target.log_density(points[:, np.newaxis] + stencil) - heights[:, np.newaxis]
    ahead, behind, in_pairs = np.split(rises, [d, 2 * d], axis=1)
    curvatures = np.zeros((count, d, d))
    curvatures[:, first, second] = ahead[:, first] + ahead[:, second] - in_pairs
    curvatures += curvatures.mT
    curvatures[:, np.arange(d), np.arange(d)] = -(ahead + behind)
    return (ahead - behind) / (2 * STEP), curvatures / STEP**2
