"""A mixture of Gaussians, in the cube or in normal scores, with a part that is the base distribution itself.

The base is uniform in the cube, and standard normal in scores. It makes this a defensive mixture (Hesterberg 1995): no
weight can exceed 1 over its share. Densities here are ratios to the base's.
"""

import numpy as np

from mcx._approximation import _gaussians
from mcx._arguments import Floats, Integers
from mcx.sampling._functions import log, normal_quantiles
from mcx.sampling._scores import EDGE

# The kernels have these two as well.
LAYERS = 3
MAX_EXPONENT = 680  # keeps a ratio of densities, and a sum or the reciprocal of them, within float64

HALF_LOG_TWO_PI = 0.9189385332046728

# Each layer is wider than the last by 1 + this over the root of the number of directions that widen. In many
# dimensions a Gaussian is a thin shell, and layers that are further apart would not overlap.
WIDENING = 1.5
BEYOND_BASE = 1.0  # likewise for the last layer in scores, since an event's edge may curve back towards the origin
CUBE_DEVIATION = 0.5  # no layer need be wider, since the base is there


class GaussianMixture:
    """Each component has a mean, an orthonormal frame, and a standard deviation along each column of the frame.

    It is drawn in layers of growing width, which give it heavy tails. In scores, a direction whose deviation is 1 keeps
    the distribution's own shape in all but the last, so weights stay even in any number of dimensions. A frame's first
    column takes the best of Sobol's coordinates, so it should be the direction in which the function varies most.

    `shares` has the base's, and then each layer's for each component. The first uniform number picks among them.
    """

    def __init__(self, means: Floats, frames: Floats, deviations: Floats, shares: Floats, in_scores: bool) -> None:
        self.d = means.shape[1]
        self.uniforms = self.d + 1
        self.means = np.ascontiguousarray(means)
        self.frames = np.ascontiguousarray(frames)
        self.deviations = deviations
        self.shares = shares
        self.in_scores = in_scores
        self.layer_deviations = _layer_deviations(deviations, in_scores)
        self._thresholds = np.cumsum(shares)[:-1]
        log_volumes = log(self.layer_deviations.copy()).sum(axis=2) + (0 if in_scores else self.d * HALF_LOG_TWO_PI)
        log_peaks = log(shares[1:].copy()).reshape(-1, LAYERS) - log_volumes
        self._forms = (self.means, *_quadratic_forms(frames, self.layer_deviations), log_peaks, in_scores)

    @property
    def size(self) -> int:
        """The number of components."""
        return len(self.means)

    def chart_points(self, u: Floats) -> Floats:
        """Return the points that these uniform numbers stand for, which may lie outside the cube."""
        picks = self._thresholds.searchsorted(u[0], "right") - 1  # the base is -1
        y = normal_quantiles(np.clip(u[1:], EDGE, 1 - EDGE))
        _gaussians.place(y, picks, self.means, self.frames, self.layer_deviations)
        from_base = np.flatnonzero(picks < 0)
        if not self.in_scores:
            y[:, from_base] = u[1:].take(from_base, axis=1)
        elif self.size:  # any frame leaves a standard normal as it is
            y[:, from_base] = self.frames[0] @ y.take(from_base, axis=1)
        return y

    def in_frame(self, k: int, y: Floats) -> Floats:
        """Return the offsets of points from component k's mean, along the columns of its frame."""
        return self.frames[k].T @ (y - self.means[k, :, None])

    def layer_densities(self, y: Floats) -> Floats:
        """Return each layer's share times its density, with shape (components, layers, n)."""
        each = np.empty((self.size, LAYERS, y.shape[1]))
        _gaussians.densities(np.ascontiguousarray(y), *self._forms, each)
        return each

    def density(self, points: Floats, in_scores: bool) -> Floats:
        """Return its density, over that of the base, at columns of its own chart."""
        assert in_scores == self.in_scores
        return self.shares[0] + _gaussians.densities(np.ascontiguousarray(points), *self._forms)


def _layer_deviations(deviations: Floats, in_scores: bool) -> Floats:
    """Return the standard deviations of each component's layers, with shape (components, layers, d)."""
    limits = np.maximum(deviations, 1.0 if in_scores else CUBE_DEVIATION)
    widening_directions = np.maximum((deviations < limits).sum(axis=1), 1)
    step = (1 + WIDENING / np.sqrt(widening_directions))[:, None]
    layers = np.minimum(np.stack([deviations, deviations * step, deviations * step * step], axis=1), limits[:, None])
    if in_scores:
        layers[:, -1] *= np.where(deviations < 1, 1, 1 + BEYOND_BASE / np.sqrt(deviations.shape[1]))
    return np.ascontiguousarray(layers)


def _quadratic_forms(frames: Floats, layer_deviations: Floats) -> tuple[Integers, Floats, Floats]:
    """Return each component's exponent as a round part, and a correction along so many axes, as `mcx_gaussian` has it.

    The round part has the deviation that is nearest to 1. None is far greater, so no terms cancel. In scores most
    directions often share it, and the work for a point is then d, where a whole frame would take d**2.
    """
    coefficients = -0.5 / np.square(layer_deviations.mT)
    deviations = layer_deviations[:, 0, :, None]
    nearest = np.maximum(deviations, 1 / deviations).argmin(axis=1, keepdims=True)
    round_part = np.take_along_axis(coefficients, nearest, axis=1)
    corrections = coefficients - round_part
    needs_one = corrections.any(axis=2)
    order = np.argsort(~needs_one, axis=1, kind="stable")[..., None]
    axes = np.take_along_axis(frames.mT, order, axis=1)
    table = np.hstack([round_part, np.take_along_axis(corrections, order, axis=1)])
    return needs_one.sum(axis=1, dtype=np.int64), np.ascontiguousarray(axes), np.ascontiguousarray(table)
