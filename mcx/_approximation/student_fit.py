"""Fits the mixture to draws, by expectation-maximisation (Peel and McLachlan 2000).

Half of the chains train each candidate, and the other half judge it, so a component is split or a covariance trusted
only if that predicts new draws better. The winner is then trained on all.
"""

import numpy as np

from mcx._approximation.students import MAX_FINE_DIMENSIONS, Mixture
from mcx._arguments import Floats
from mcx.generator import Generator

# These are choices. `python -m bench posteriors` would show better ones.
MAX_DRAWS = 2048  # that are used, or 20 for each dimension if that is more
PRIOR_DRAWS = (2.0, 20.0, 1e9)  # for each dimension, that the old frame counts as; the last keeps it
DOFS = (3.0, 5.0, 8.0, 15.0, 30.0, 100.0, 1000.0)
DOF_TOLERANCE = 0.02  # the fewest degrees of freedom are taken whose mean log density is this near the best
SPLIT_ITERATIONS = 6
MIN_SPLIT_GAIN = 0.04  # in the mean log density
MAX_COMPONENTS = 80
MAX_SPLIT_COMPONENTS = 40  # which leaves room for patches
SPLIT_DRAWS = 10  # for each dimension and one more, that a component needs to be split
EMPHASIS = 0.5  # a draw counts as its weight, the target over the mixture, to this power
MAX_LOG_WEIGHT = 4.0  # over the median
EVEN_SHARE = 0.08  # of the weight is spread evenly, so that a component which few chains visited is still offered


def refit(mixture: Mixture, draws: Floats, log_density: Floats, rng: Generator, may_split: bool) -> Mixture:
    """Return a mixture that is fitted to draws of shape (chains, n, d), starting from this one."""
    d = mixture.d
    stride = max(log_density.size // (4 * max(MAX_DRAWS, 20 * d)), 1)
    # One chain has only its first half to train with, and its second to judge.
    halves = zip(
        np.array_split(draws[:, ::stride].reshape(-1, d), 2),
        np.array_split(log_density[:, ::stride].ravel(), 2),
        strict=True,
    )
    training, judging = (_favouring_misses(mixture, *half) for half in halves)

    candidates = [(_improved(mixture, training, count * d), count * d) for count in PRIOR_DRAWS]
    best, prior_draws = max(candidates, key=lambda each: _score(each[0], judging))
    while may_split and d <= MAX_FINE_DIMENSIONS and (split := _split(best, training, rng)) is not None:
        for _ in range(SPLIT_ITERATIONS):
            split = _improved(split, training, PRIOR_DRAWS[0] * d)
        if _score(split, judging) < _score(best, judging) + MIN_SPLIT_GAIN:
            break
        best = mixture = split
        prior_draws = PRIOR_DRAWS[0] * d

    scores = np.array([_score(best.with_dof(dof), judging) for dof in DOFS])
    dof = DOFS[np.argmax(scores > scores.max() - DOF_TOLERANCE)]
    return _improved(mixture.with_dof(dof), np.concatenate([training, judging]), prior_draws)


def _favouring_misses(mixture: Mixture, points: Floats, log_density: Floats) -> Floats:
    """Return the points resampled, with more of those where the mixture is too thin.

    It is there that chains stick, and beyond there that they have not yet been. In many dimensions the weights vary
    widely everywhere, and say nothing of that.
    """
    count = min(len(points), max(MAX_DRAWS, 20 * mixture.d) // 2)
    log_weights = log_density - mixture.locate(points).log_density
    emphasis = EMPHASIS if mixture.d <= MAX_FINE_DIMENSIONS else 0
    totals = np.cumsum(np.exp(emphasis * np.clip(log_weights - np.median(log_weights), 0, MAX_LOG_WEIGHT)))
    return points[np.searchsorted(totals, (np.arange(count) + 0.5) / count * totals[-1])]


def _score(mixture: Mixture, points: Floats) -> float:
    return float(mixture.locate(points).log_density.mean())


def _improved(mixture: Mixture, points: Floats, prior_draws: float) -> Mixture:
    """Return the mixture after one step of expectation-maximisation, with each frame shrunk towards the old one."""
    d = mixture.d
    location = mixture.locate(points)
    responsibilities = np.exp(mixture.log_responsibilities(location))
    counts = responsibilities.sum(axis=1)
    # A far point probably has a large variance of its own, and so says less of the centre and the frame.
    weights = responsibilities * (mixture.dof + d) / (mixture.dof + location.squares)
    weighted = location.scores * weights[..., np.newaxis]
    means = weighted.sum(axis=1) / (weights.sum(axis=1) + 1)[:, np.newaxis]  # the old centre counts as one draw
    scatter = weighted.mT @ location.scores
    scatter -= (weights.sum(axis=1) + 1)[:, np.newaxis, np.newaxis] * means[..., np.newaxis] * means[:, np.newaxis]
    # Dividing by the weights, and not the counts, has the same fixed point and gets there sooner (Kent, Tyler and Vardi
    # 1994).
    covariances = (scatter + prior_draws * np.eye(d)) / (weights.sum(axis=1) + prior_draws)[:, np.newaxis, np.newaxis]
    shares = (1 - EVEN_SHARE) * counts / counts.sum() + EVEN_SHARE / mixture.count
    centres = mixture.centres + (mixture.frames @ means[..., np.newaxis])[..., 0]
    return Mixture(shares, centres, mixture.frames @ np.linalg.cholesky(covariances), mixture.dof)


def _split(mixture: Mixture, points: Floats, rng: Generator) -> Mixture | None:
    """Return the mixture with its heaviest components cut in two; or None if none has draws enough.

    A cut is across the direction in which the draws' squared distance from the centre grows. A curved or widening
    density has such a direction. A little noise stands in for it where there is none.
    """
    d = mixture.d
    location = mixture.locate(points)
    responsibilities = np.exp(mixture.log_responsibilities(location))
    counts = responsibilities.sum(axis=1)
    heaviest = np.argsort(-counts, kind="stable")[: max(MAX_SPLIT_COMPONENTS - mixture.count, 0)]
    chosen = heaviest[counts[heaviest] >= SPLIT_DRAWS * (d + 1)]
    if not len(chosen):
        return None
    leverage = responsibilities * np.minimum(location.squares, 10 * d) / counts[:, np.newaxis]
    directions = np.einsum("kn,knd->kd", leverage[chosen], np.clip(location.scores[chosen], -3, 3))
    directions += 0.1 * rng.standard_normal(directions.shape)
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)

    # The halves lie 0.6 of a deviation to either side and are 0.8 as wide that way, which keeps the variance.
    along = mixture.frames[chosen] @ directions[..., np.newaxis]
    shares = mixture.shares.copy()
    centres = mixture.centres.copy()
    frames = mixture.frames.copy()
    shares[chosen] /= 2
    centres[chosen] -= 0.6 * along[..., 0]
    frames[chosen] -= 0.2 * along * directions[:, np.newaxis]
    return Mixture(
        np.concatenate([shares, shares[chosen]]),
        np.concatenate([centres, centres[chosen] + 1.2 * along[..., 0]]),
        np.concatenate([frames, frames[chosen]]),
        mixture.dof,
    )
