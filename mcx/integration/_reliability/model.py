"""A model of the margin: the mean of a Gaussian process with a linear trend (Rasmussen and Williams 2006).

Its length scale, its noise and a warp of the margin are chosen from a few of each, by the errors at points that are
left out in turn, which have a closed form (Dubrule 1983). The noise takes up a solver's rounding. Distances follow the
last model's gradients, so that directions in which the margin hardly changes count for little (Radhakrishnan et al.
2024).
"""

import math
from typing import NamedTuple

import numpy as np

from mcx._arguments import Floats
from mcx.sampling._functions import log

# These are choices, whose effect `python -m bench budgets` shows.
LENGTHS = (0.6, 2.5)  # in units of the typical distance between two points
NOISES = (1e-9, 1e-7, 1e-5, 1e-3, 1e-1)  # variances, over the kernel's
POLES = (0.03, 0.3, 1.5)  # of logarithmic warps: their distance beyond the margins that were seen, over the range
ISOTROPY = 0.3  # the share of a squared distance that is the same in every direction
ROWS = 512  # to predict at a time, which keeps the kernel in the cache


class Model(NamedTuple):
    """It has the margin's sign, and is in units of the margin's standard deviation. Checkpoints store its fields."""

    metric: Floats  # scores times this are the kernel's coordinates
    centres: Floats  # in those
    weights: Floats
    trend: Floats  # the intercept, and then the slopes

    def __call__(self, z: Floats) -> Floats:
        """Return the predictions at rows of scores."""
        values = self.trend[0] + z @ self.trend[1:]
        for start in range(0, len(z), ROWS):
            values[start : start + ROWS] += _kernel(z[start : start + ROWS] @ self.metric, self.centres) @ self.weights
        return values

    def gradients(self, z: Floats) -> Floats:
        t = z @ self.metric
        kernel = _kernel(t, self.centres)
        pulls = kernel * kernel * kernel * self.weights
        return self.trend[1:] + (pulls @ self.centres - pulls.sum(axis=1, keepdims=True) * t) @ self.metric.T


class Fit(NamedTuple):
    """A model, with the warped margins that it was fitted to, and its error at each when that was left out."""

    model: Model
    values: Floats
    errors: Floats


def _kernel(a: Floats, b: Floats) -> Floats:
    """Return the inverse multiquadric between rows. It needs only a root, which every processor rounds alike."""
    table = (-2 * a) @ b.T
    table += 1 + np.square(a).sum(axis=1, keepdims=True)
    table += np.square(b).sum(axis=1)
    return np.reciprocal(np.sqrt(np.maximum(table, 1, out=table), out=table), out=table)


def fit_model(z: Floats, margins: Floats, earlier: Model | None) -> Fit:
    """Return the best model of these finite margins, which are not all equal. There are more rows than d + 2."""
    n, d = z.shape
    metric = np.eye(d) if earlier is None else _metric_of(earlier.gradients(z))
    metric /= math.sqrt(2 * (z @ metric).var(axis=0).sum())
    warped, log_slopes = _warps(margins)
    regressors = np.column_stack([np.ones(n), z])
    contrasts = np.linalg.qr(regressors, "complete")[0][:, d + 1 :]  # which no linear function affects

    least_score = math.inf
    for length in LENGTHS:
        centres = z @ metric / length
        kernel = _kernel(centres, centres)
        eigenvalues, vectors = np.linalg.eigh(contrasts.T @ kernel @ contrasts)
        vectors = contrasts @ vectors
        projections = vectors.T @ warped
        for noise in NOISES:
            inverses = 1 / (np.maximum(eigenvalues, 0) + noise)
            weights = vectors @ (inverses[:, None] * projections)
            errors = weights / (np.square(vectors) @ inverses)[:, None]
            # The mean magnitude, as for a Laplace distribution, so that a few points far out do not decide.
            scores = log(np.abs(errors).mean(axis=0) + 1e-13) - log_slopes
            k = int(scores.argmin())
            if scores[k] < least_score:
                least_score = scores[k]
                best = (length, centres, kernel, noise, weights[:, k], warped[:, k], errors[:, k])
    length, centres, kernel, noise, weights, values, errors = best
    trend = np.linalg.lstsq(regressors, values - kernel @ weights - noise * weights)[0].astype(np.float64)
    return Fit(Model(metric / length, centres, weights.copy(), trend), values, errors)


def _metric_of(gradients: Floats) -> Floats:
    """Return a factor of the square root of the gradients' mean outer product, with some of the identity."""
    d = gradients.shape[1]
    _, singular_values, axes = np.linalg.svd(gradients, full_matrices=False)
    shares = singular_values / max(singular_values.sum(), 1e-300)
    return axes.T * np.sqrt((1 - ISOTROPY) * shares + ISOTROPY / d)


def _warps(margins: Floats) -> tuple[Floats, Floats]:
    """Return rising functions of the margins that keep their signs, as columns; and the mean log slope of each.

    A margin is often a limit less a product of inputs, and so nearly linear in scores once a logarithm is taken.
    """
    g = margins / np.abs(margins).max()
    columns = [g]
    slopes = [np.ones(len(g))]
    for side in (1, -1):
        edge = max((side * g).max(), 0)
        for gap in POLES:
            pole = side * (edge + gap * float(np.median(np.abs(g)) + 1e-9))
            columns.append(-pole * log(1 - g / pole))
            slopes.append(1 / (1 - g / pole))
    warped = np.column_stack(columns)
    deviations = warped.std(axis=0)
    return warped / deviations, log(np.column_stack(slopes) / deviations).mean(axis=0)
