"""Peaks with heavy tails, over a uniform floor. They live in y = log(u / (1 - u)), where there are no faces."""

import math
from typing import Any

import numpy as np

from mcx._arguments import Floats
from mcx.integration._adaptive.maps import Map
from mcx.integration._adaptive.trial import Trial, effective_size, tempered
from mcx.integration._domain import EDGE
from mcx.sampling._functions import exp, log, normal_quantiles

FARTHEST = 600.0
REMOTE = 1e-100  # a slope below which a point counts for nothing, and a function may well overflow
FLOOR = 0.05  # the least share of the uniform points
TAILS = 0.08  # the least share of a peak's points that are Cauchy's


def logit(u: Floats) -> Floats:
    u = np.clip(u, 1e-260, 1 - 2**-53)
    return log(np.ascontiguousarray(u / (1 - u)))


def logistic(y: Floats) -> tuple[Floats, Floats]:
    """The inverse of `logit`, and its slope."""
    small = exp(np.ascontiguousarray(-np.minimum(np.abs(y), FARTHEST)))
    large = 1 / (1 + small)
    small *= large
    return np.where(y < 0, small, large), small * large


class Mixture(Map):
    """Each peak is a Gaussian and a Cauchy density, with one centre and one triangular factor.

    `shares` has the floor's, and then those two for each peak. The first uniform number picks among them, and the last
    gives a Cauchy point its length.
    """

    kind = "mixture"

    def __init__(self, centres: Floats, factors: Floats, shares: Floats) -> None:
        super().__init__(centres.shape[1])
        self.units += 2
        self.centres, self.factors, self.shares = centres, factors, shares
        self._steps, self._inverses = np.cumsum(shares)[:-1], np.linalg.inv(factors)
        d = self.d
        heights = (-d / 2 * math.log(2 * math.pi), math.lgamma((d + 1) / 2) - (d + 1) / 2 * math.log(math.pi))
        volumes = log(np.diagonal(factors, axis1=1, axis2=2).copy()).sum(axis=1)
        self._heights = (log(shares[1:].copy()).reshape(-1, 2) + heights - volumes[:, None])[..., None]

    def parameters(self) -> tuple[Any, ...]:
        return self.centres, self.factors, self.shares

    def _drawn(self, u: Floats) -> Floats:
        parts = self._steps.searchsorted(u[0], "right")
        floor = np.flatnonzero(parts == 0)
        flat = logit(u[1:-1].take(floor, axis=1))
        z = normal_quantiles(np.clip(u[1:], EDGE, 1 - EDGE))
        y = z[:-1] / np.where(parts & 1, 1, np.abs(z[-1]) + 1e-30)
        for k, (centre, factor) in enumerate(zip(self.centres, self.factors, strict=True)):
            chosen = np.flatnonzero((parts + 1) >> 1 == k + 1) if len(self.centres) > 1 else slice(None)
            y[:, chosen] = factor @ y[:, chosen] + centre[:, None]
        y[:, floor] = flat
        return y

    def _densities(self, y: Floats) -> tuple[Floats, Floats]:
        """Of the peaks' parts, times their shares; and one more than the squared distances."""
        squares = np.array(
            [
                np.square(inverse @ (y - centre[:, None])).sum(axis=0)
                for centre, inverse in zip(self.centres, self._inverses, strict=True)
            ]
        )
        logs = np.stack([-0.5 * squares, -(self.d + 1) / 2 * log(1 + squares)], axis=1) + self._heights
        return exp(np.clip(logs, -690, 690)), 1 + squares

    def __call__(self, u: Floats) -> tuple[Floats, Floats]:
        y = self._drawn(u)
        x, slopes = logistic(y)
        flat = slopes.prod(axis=0)
        remote = np.flatnonzero(flat < REMOTE * 0.2**self.d)
        x[:, remote], flat[remote] = 0.5, 0
        return x, flat / (self.shares[0] * flat + self._densities(y)[0].sum(axis=(0, 1)))

    def refined(self, trial: Trial) -> "Mixture":
        """One step of expectation and maximisation, held back where few samples count.

        Weights would fit the function itself, and their squares the least variance, but those overshoot.
        """
        count, d = self.centres.shape
        weights = tempered(trial.sizes * np.sqrt(trial.sizes), min(trial.size / 16, 20 * d * count))
        weights = weights * (effective_size(weights) / weights.sum())
        floor, masses, pulls = 0.0, np.zeros((count, 2)), np.zeros(count)
        firsts, seconds = np.zeros((count, d)), np.zeros((count, d, d))
        for u, part in trial.points():
            y = self._drawn(u)
            flat, (parts, squares) = self.shares[0] * logistic(y)[1].prod(axis=0), self._densities(y)
            total = flat + parts.sum(axis=(0, 1))
            parts = parts / total * weights[part]
            floor, masses = floor + (flat / total * weights[part]).sum(), masses + parts.sum(axis=2)
            for k, each in enumerate(parts[:, 0] + parts[:, 1] * (d + 1) / squares):
                gaps = y - self.centres[k, :, None]
                pulls[k], firsts[k] = pulls[k] + each.sum(), firsts[k] + (gaps * each).sum(axis=1)
                seconds[k] += (gaps * each) @ gaps.T
        prior = 2.0 * d + 4
        shifts = firsts / (pulls + prior)[:, None]
        scatter = seconds + prior * self.factors @ self.factors.mT - firsts[:, :, None] * shifts[:, None]
        factors = triangular(scatter / (masses.sum(axis=1) + prior)[:, None, None])
        return Mixture(self.centres + shifts, factors, shares_of(floor, masses))


def triangular(covariances: Floats) -> Floats:
    diagonal = np.diagonal(covariances, axis1=1, axis2=2)
    jitter = (1e-12 * diagonal + 1e-28)[:, None] * np.eye(diagonal.shape[1])
    return np.asarray(np.linalg.cholesky(covariances + jitter), np.float64)


def shares_of(floor: float, masses: Floats) -> Floats:
    """From the mass under the floor, and under both parts of each peak; with none too small to recover."""
    total = floor + masses.sum()
    peaks = np.maximum(masses.sum(axis=1, keepdims=True) / total, 0.03 / len(masses))
    tails = np.clip(masses[:, 1:] / (masses.sum(axis=1, keepdims=True) + 1e-300), TAILS, 1 - TAILS)
    shares = np.append(max(floor / total, FLOOR), peaks * np.hstack([1 - tails, tails]))
    return shares / shares.sum()
