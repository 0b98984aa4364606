"""Importance weights, as the fits use them."""

import numpy as np

from mcx._arguments import Floats


def effective_size(weights: Floats) -> float:
    """Return how many equal weights these are worth: sum(w)**2 / sum(w**2) (Kish 1965). It is 0 if all are 0."""
    return float(weights.sum() ** 2 / (np.square(weights).sum() or 1))


def tempered(weights: Floats, min_effective: float) -> Floats:
    """Return the weights after as many square roots as give them this effective size. The largest is 1.

    No one sample can then pull a map onto itself (Koblents and Míguez 2012). Roots can only approach the number of
    weights that are not 0, so half of that is always enough.
    """
    weights = weights / weights.max()
    min_effective = min(min_effective, np.count_nonzero(weights) / 2)
    while effective_size(weights) < min_effective:
        weights = np.sqrt(weights)
    return weights
