"""Polynomials that are orthonormal under one input's own distribution, whatever that is.

They come from Stieltjes's recurrence on a fine discrete copy of the distribution (Gautschi 2004, section 2.2.3), as in
the arbitrary polynomial chaos of Oladyshkin and Nowak (2012).
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mcx._arguments import Floats
from mcx.generator import default_rng
from mcx.integration._domains.inputs import Inputs
from mcx.sampling._functions import normal_quantiles
from mcx.sampling._sampler import HasInverse

# These are choices.
SCORES = np.linspace(-7, 7, 2**13 + 1)  # at which quantiles stand for a distribution
DRAWS = 2**16  # that do, if it has none of its own
MAX_KURTOSIS = 10  # just above an exponential's. Polynomials in a variable with heavier tails converge poorly, or never
EXHAUSTED = 1e-8  # a norm, below which a discrete variable has no more polynomials
DEPENDENCE = 6  # standard errors of a correlation among the draws


class Marginal(NamedTuple):
    """A distribution as rising values, each with its normal score. `error` is the relative error of its moments."""

    values: Floats
    scores: Floats
    weights: Floats
    error: float

    def polynomials(self, x: Floats, degree: int) -> Floats:
        """Return those of degree 1 and up at x, as columns. Any that the distribution cannot have are 0."""
        table = np.zeros((len(x), degree))
        if self.values[0] == self.values[-1]:
            return table
        t = self._variable(np.append(self.values, x))
        weights = np.append(self.weights, np.zeros(len(x)))
        previous, current, norm = np.zeros(len(t)), np.ones(len(t)), 0.0
        for k in range(degree):
            following = (t - weights @ (t * current**2)) * current - norm * previous
            norm = math.sqrt(weights @ following**2)
            if norm < EXHAUSTED:
                break
            previous, current = current, following / norm
            table[:, k] = current[len(self.values) :]
        return table

    def _variable(self, x: Floats) -> Floats:
        """Return x in standard units; or its normal score, if the tails are heavy."""
        centred = self.values - self.weights @ self.values
        unit = np.abs(centred).max()
        variance = self.weights @ (centred / unit) ** 2
        if not self.weights @ (centred / unit) ** 4 < MAX_KURTOSIS * variance**2:
            return np.interp(x, self.values, self.scores)
        return (x - self.weights @ self.values) / (unit * math.sqrt(variance))


def marginals_of(domain: Inputs) -> Iterator[tuple[Marginal, bool]]:
    """Yield that of each coordinate, and whether it is seen to depend on another."""
    for part in domain.parts:
        if isinstance(part, HasInverse) and not (part._shape or part._unit_shape):
            weights = np.exp(-(SCORES**2) / 2)
            with np.errstate(all="ignore"):
                values = np.nan_to_num(part._at_scores(SCORES.copy()).astype(float), posinf=1e300, neginf=-1e300)
            yield Marginal(np.maximum.accumulate(values), SCORES, weights / weights.sum(), 0.0), False
            continue
        draws = np.reshape(part.sample(DRAWS, default_rng(0)), (DRAWS, -1)).astype(float)
        scores = normal_quantiles((np.arange(DRAWS) + 0.5) / DRAWS)
        for column, is_dependent in zip(draws.T, _are_dependent(draws), strict=True):
            yield Marginal(np.sort(column), scores, np.full(DRAWS, 1 / DRAWS), math.sqrt(2 / DRAWS)), is_dependent


def _are_dependent(draws: Floats) -> list[bool]:
    """Return whether each column's rank, or its distance from the middle, is correlated with another's."""
    from scipy.stats import rankdata

    d = draws.shape[1]
    ranks = rankdata(draws, axis=0) / len(draws) - 0.5
    features = np.hstack([ranks, ranks**2])
    features -= features.mean(axis=0)
    features /= np.maximum(np.linalg.norm(features, axis=0), 1e-300)
    correlations = np.abs(features.T @ features).reshape(2, d, 2, d).max(axis=(0, 2))
    np.fill_diagonal(correlations, 0)
    return (correlations.max(axis=1) > DEPENDENCE / math.sqrt(len(draws))).tolist()
