"""A component's new mean and shape from the moments of its points, keeping only what stands out from their noise."""

import math
from typing import NamedTuple

import numpy as np

from mcx._arguments import Floats

MIN_DEVIATION = 1e-14
MAX_SCORE_DEVIATION = 4.0
NEAR_ONE = 0.1  # a variance in scores that is within this of 1 is left at 1, whatever the evidence
PRIOR = 3.0  # samples that the old shape counts as, beyond one for each dimension
SIGNIFICANT = 3  # standard errors
CORRELATED = 3  # times the squared multiple correlation that noise alone would give


class Shape(NamedTuple):
    """Orthonormal columns, and the standard deviation along each."""

    frame: Floats
    deviations: Floats

    @classmethod
    def of(cls, covariance: Floats) -> "Shape":
        """Return the principal axes, narrowest first."""
        variances, frame = np.linalg.eigh(covariance)
        floor = max(1e-15 * variances[-1], MIN_DEVIATION**2)  # anything less is rounding
        return cls(frame, np.sqrt(np.maximum(variances, floor)))


def _with_prior(old: Shape, scatter: Floats, samples: float) -> Floats:
    """Return the covariance in the old frame, with the old shape as a conjugate prior that keeps its rank full."""
    prior = len(scatter) + PRIOR
    return (samples * scatter + prior * np.diag(np.square(old.deviations))) / (samples + prior)


def cube_shape(mean: Floats, old: Shape, shift: Floats, scatter: Floats, samples: float) -> tuple[Floats, Shape]:
    """Return the new mean and shape. `shift` and `scatter` are the points' mean and covariance in the old frame."""
    turn, deviations = Shape.of(_with_prior(old, scatter, samples))
    return mean + old.frame @ shift, Shape(old.frame @ turn, deviations)


def score_shape(mean: Floats, old: Shape, shift: Floats, scatter: Floats, samples: float) -> tuple[Floats, Shape]:
    """Return the same in normal scores, where most directions often do not matter to the function.

    Those get a deviation of exactly 1. The direction of the mean matters most, as in Uribe et al. (2021) and El Masri
    et al. (2021), and is far better known than any principal axis. So it is the first column, if it can be one.
    """
    d = len(mean)
    new_mean = mean + old.frame @ _shrunk(shift, old.deviations, samples)
    basis = frame_along(new_mean)
    turned = basis.T @ old.frame
    covariance = turned @ _with_prior(old, scatter, samples) @ turned.T
    along = (samples * (turned[0] @ scatter @ turned[0]) + PRIOR * np.square(turned[0] * old.deviations).sum()) / (
        samples + PRIOR
    )
    deviations = _denoised(np.array([along]), samples)
    if d == 1:
        return new_mean, Shape(basis, deviations)

    across = Shape.of(covariance[1:, 1:])
    explained = np.square(covariance[0, 1:] @ across.frame / across.deviations).sum() / covariance[0, 0]
    if explained > max(CORRELATED * d / samples, NEAR_ONE):  # a slanted peak
        turn, deviations = Shape.of(covariance)
        deviations = _denoised(np.square(deviations), samples)
    else:
        turn = np.eye(d)
        turn[1:, 1:] = across.frame
        deviations = np.append(deviations, _denoised(np.square(across.deviations), samples))
    order = np.append(0, 1 + np.argsort(deviations[1:] == 1, kind="stable"))
    return new_mean, Shape(basis @ turn[:, order], deviations[order])


def _shrunk(shift: Floats, deviations: Floats, samples: float) -> Floats:
    """Return the shift, less what noise would give across the first column (James and Stein 1961).

    Without this, a mean from m samples in d dimensions would multiply the weights' mean square by exp(d / m).
    """
    across = len(shift) - 1
    if across < 3:
        return shift
    noise = (across + math.sqrt(2 * across)) / samples  # the mean of its square, and one standard deviation
    kept = 1 - noise / max(float(np.square(shift[1:] / deviations[1:]).sum()), noise)
    return np.append(shift[0], kept * shift[1:])


def _denoised(variances: Floats, samples: float) -> Floats:
    """Return the deviations, with one value for all the variances that a standard normal might have given.

    The eigenvalues of a covariance from so many samples lie within (1 ± sqrt(d / samples))**2 (Marchenko and Pastur
    1967). Their mean is far better known, so they take that, or 1 if it is within its own noise of 1.
    """
    d = len(variances)
    reach = (math.sqrt(d) + 1.5) / math.sqrt(samples + d + PRIOR)
    lowest = min(max(1 - reach, 0.5) ** 2, 1 - NEAR_ONE)
    highest = max((1 + reach) ** 2, 1 + NEAR_ONE)
    is_noise = (variances > lowest) & (variances < highest)
    if is_noise.any():
        count = np.count_nonzero(is_noise)
        level = variances[is_noise].mean()
        noise = SIGNIFICANT * math.sqrt(2 * samples / count) / (samples + d + PRIOR)
        variances = np.where(
            is_noise, level if abs(level - 1) > max(noise, NEAR_ONE / math.sqrt(count)) else 1, variances
        )
    return np.clip(np.sqrt(variances), MIN_DEVIATION, MAX_SCORE_DEVIATION)


def frame_along(vector: Floats) -> Floats:
    """Return orthonormal columns, of which the first is parallel to the vector: a Householder reflection."""
    mirror = vector.copy()
    mirror[0] += math.copysign(math.sqrt(vector @ vector), vector[0])
    return np.eye(len(vector)) - np.outer(mirror, mirror) * (2 / (mirror @ mirror or math.inf))
