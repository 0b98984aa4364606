"""Poisson probabilities that stay accurate for huge counts, by Loader's saddle-point form (2000)."""

from typing import Any

import numpy as np

from mcx._arguments import Floats


def log_poisson(k: Any, mean: Any, excess: Any = None) -> Floats:
    """For k, whole or not, from 0 up. `excess` is k - mean, if the caller knows it better than subtraction does."""
    from scipy.special import gammaln, xlogy

    k = np.asarray(k, np.float64)
    excess = k - mean if excess is None else excess
    v, w = excess / (k + mean), 1 / (k * k)
    series = excess * v + 2 * k * v**3 * np.polyval(1 / np.arange(19.0, 2, -2), v * v)
    deviance = np.where(np.abs(v) < 0.1, series, k * (np.log(k) - np.log(mean)) - excess)
    stirling = (1 / 12 - w * (1 / 360 - w * (1 / 1260 - w * (1 / 1680 - w / 1188)))) / k
    return np.where(k < 16, xlogy(k, mean) - mean - gammaln(k + 1), -deviance - stirling - np.log(2 * np.pi * k) / 2)
