"""Diagnostics, as defined by Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021)."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcx._arguments import Floats, choice, count, finite_array, real
from mcx.sampling._functions import normal_quantiles
from mcx.stats import ReliabilityWarning

FEWEST = 4


def _checked(draws: ArrayLike, fewest: int = FEWEST) -> Floats:
    array = finite_array("draws", draws)
    if array.ndim not in (1, 2, 3) or np.atleast_2d(array).shape[1] < fewest or not array.size:
        raise ValueError(
            f"draws must have shape (chains, n) or (chains, n, d), with n at least {fewest}, not {array.shape}"
        )
    return np.atleast_2d(array)


def unit(x: Floats) -> float:
    """A power of two that keeps squares in range."""
    return math.ldexp(0.5, math.frexp(max(x.max(), -x.min()))[1])


def each(function: Callable[[Floats], Any], draws: ArrayLike, blank: Any = math.nan) -> Any:
    """Of each coordinate; but NaN, with a warning, of one that never changes."""
    array, results, stuck = _checked(draws), [], []
    for j, x in enumerate(np.moveaxis(np.atleast_3d(array), 2, 0)):
        x = np.ascontiguousarray(x)
        stuck += [j] if x.min() == x.max() else []
        results.append(blank if j in stuck[-1:] else function(x))
    if stuck:
        which = f" of coordinates {stuck}" if array.ndim == 3 else ""
        message = f"all the draws{which} are equal, so the result is NaN: the chains never moved, or that is a constant"
        warnings.warn(message, ReliabilityWarning, stacklevel=3)
    return np.stack(results, axis=-1) if array.ndim == 3 else results[0]


def split(x: Floats) -> Floats:
    half = x.shape[1] // 2
    return np.vstack([x[:, :half], x[:, -half:]])


def normal_scores(x: Floats) -> Floats:
    _, places, counts = np.unique(x, return_inverse=True, return_counts=True)
    ranks = np.cumsum(counts) - (counts - 1) / 2
    return normal_quantiles((ranks - 3 / 8) / (x.size + 1 / 4))[places].reshape(x.shape)


def _autocovariance(x: Floats) -> Floats:
    """Averaged over the chains, each about its own mean."""
    n, power = x.shape[1], np.zeros(1)
    size = min(size for k in (1, 3, 5) if (size := k << ((2 * n - 1) // k).bit_length()))
    for start in range(0, len(x), step := max(2**18 // n, 1)):
        some = x[start : start + step]
        spectrum = np.fft.rfft(some - some.mean(axis=1, keepdims=True), size)
        power = power + (np.square(spectrum.real) + np.square(spectrum.imag)).sum(axis=0)
    return np.fft.irfft(power, size)[:n] / x.size


def effective(x: Floats) -> float:
    """By Geyer's initial monotone sequence, with the spread between chains counted as correlation."""
    n = x.shape[1]
    if x.min() == x.max():
        return float(x.size)
    x = x / unit(x)
    covariance = _autocovariance(x)
    total = covariance[0] + (x.mean(axis=1).var(ddof=1) if len(x) > 1 else 0)
    rho = 1 - (covariance[0] * n / (n - 1) - covariance) / total
    rho[0], most = 1, max((n - 3) // 2, 0)
    pairs = rho[: 2 * most + 2].reshape(-1, 2).sum(axis=1)
    last = min([*np.flatnonzero(pairs <= 0)[:1], most])
    end = rho[2 * last] if pairs[last] >= 0 else max(rho[2 * last], 0)
    time = 2 * np.minimum.accumulate(pairs[:last]).sum() - 1 + end
    return float(x.size / max(time, 1 / math.log10(x.size)))


def _below(x: Floats, probability: float) -> float:
    return effective(split((x <= np.quantile(x, probability)).astype(np.float64)))


KINDS: dict[str, Callable[[Floats], float]] = {
    "bulk": lambda x: effective(normal_scores(split(x))),
    "tail": lambda x: min(_below(x, 0.05), _below(x, 0.95)),
    "mean": lambda x: effective(split(x)),
}


def ess(draws: ArrayLike, kind: str = "bulk") -> Any:
    """Return the effective sample size: how many independent draws would do as well.

    Parameters
    ----------
    draws : array_like, shape (chains, n) or (chains, n, d)
    kind : str, optional
        ``"bulk"`` is for the centre, by ranks; ``"tail"`` for the 5% and 95% quantiles; ``"mean"`` for the mean.

    Returns
    -------
    float, or ndarray of shape (d,)
        NaN, with a warning, where all the draws are equal.

    Examples
    --------
    >>> round(mcx.mcmc.ess(mcx.default_rng(1).random((4, 2500))), -4)
    10000.0
    """
    return each(KINDS[choice("kind", kind, KINDS)], draws)


def _ratio(x: Floats) -> float:
    within, n = x.var(axis=1, ddof=1).mean(), x.shape[1]
    if within < 1e-25:
        return 1.0 if x.min() == x.max() else math.inf
    return math.sqrt(x.mean(axis=1).var(ddof=1) / within + (n - 1) / n)


def _reduction(halves: Floats, scores: Floats) -> float:
    return max(_ratio(scores), _ratio(normal_scores(np.abs(halves - np.median(halves)))))


def reduction(x: Floats) -> float:
    halves = split(x)
    return _reduction(halves, normal_scores(halves))


def reduction_and_bulk_size(x: Floats) -> tuple[float, float]:
    """Both need the same ranks, so the draws are sorted for them once."""
    halves = split(x)
    scores = normal_scores(halves)
    return _reduction(halves, scores), effective(scores)


def rhat(draws: ArrayLike) -> Any:
    """Return the rank-normalised split R-hat. Above 1.01, the chains, or their halves, disagree in place or in spread.

    Parameters
    ----------
    draws : array_like, shape (chains, n) or (chains, n, d)

    Returns
    -------
    float, or ndarray of shape (d,)
    """
    return each(reduction, draws)


def _error_of_mean(x: Floats) -> float:
    return float((x / unit(x)).std(ddof=1)) * unit(x) / math.sqrt(KINDS["mean"](x))


def _error_of_sd(x: Floats) -> float:
    squares = np.square((x - x.mean()) / unit(x))
    return math.sqrt(squares.var() / KINDS["mean"](squares) / squares.mean()) / 2 * unit(x)


def _error_of_quantile(x: Floats, probability: float) -> float:
    from scipy.special import betaincinv

    size = _below(x, probability)
    low, high = betaincinv(size * probability + 1, size * (1 - probability) + 1, [0.1586553, 0.8413447]) * x.size - 1
    ordered = np.sort(x, axis=None)
    return float(ordered[math.ceil(min(high, x.size - 1))] - ordered[math.floor(max(low, 0))]) / 2


def mcse(draws: ArrayLike, of: str | float = "mean") -> Any:
    """Return the Monte Carlo standard error of a summary of the draws.

    Parameters
    ----------
    draws : array_like, shape (chains, n) or (chains, n, d)
    of : str or float, optional
        ``"mean"``, ``"sd"``, or the probability of a quantile.

    Returns
    -------
    float, or ndarray of shape (d,)
    """
    if isinstance(of, str):
        return each(_error_of_sd if choice("of", of, ("mean", "sd")) == "sd" else _error_of_mean, draws)
    probability = real("of", of, 0, 1)
    return each(lambda x: _error_of_quantile(x, probability), draws)


def autocorrelation(draws: ArrayLike, lags: int | None = None) -> Floats:
    """Return the autocorrelation function, pooled over the chains.

    Parameters
    ----------
    draws : array_like, shape (chains, n) or (chains, n, d)
    lags : int, optional
        How many to return, from lag 0. By default, all n.

    Returns
    -------
    ndarray, shape (lags,) or (lags, d)
    """
    n = _checked(draws).shape[1]
    n = n if lags is None else min(count("lags", lags), n)

    def one(x: Floats) -> Floats:
        covariance = _autocovariance(x / unit(x))
        return covariance[:n] / covariance[0] if covariance[0] else np.ones(n)

    return each(one, draws, np.full(n, np.nan))


def autocorrelation_time(draws: ArrayLike) -> Any:
    """Return the integrated autocorrelation time: the draws that are worth one independent draw, for the mean.

    Parameters
    ----------
    draws : array_like, shape (chains, n) or (chains, n, d)

    Returns
    -------
    float, or ndarray of shape (d,)
    """
    return each(lambda x: x.size / KINDS["mean"](x), draws)


def running_mean(draws: ArrayLike) -> Floats:
    """Return each chain's mean so far, at every draw.

    Parameters
    ----------
    draws : array_like, shape (chains, n) or (chains, n, d)

    Returns
    -------
    ndarray, of the same shape
    """
    x = _checked(draws, 1)
    return x[:, :1] + (x - x[:, :1]).cumsum(axis=1) / np.arange(1, x.shape[1] + 1).reshape(-1, *[1] * (x.ndim - 2))
