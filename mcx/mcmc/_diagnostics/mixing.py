"""R-hat, effective sample sizes and Monte Carlo errors, as in Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).

The public functions take any array, and doubt it. Those named `..._of_run` take the draws of a run of ours, whose axes
are sure to be in order. The others take `x`: the draws of one coordinate, of shape (chains, n).
"""

import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mcx._arguments import Floats, choice, count, finite_array, real
from mcx._doubts import Code, Doubt
from mcx.sampling._functions import normal_quantiles
from mcx.stats import ReliabilityWarning

MIN_DRAWS = 4  # of a chain, so that each half has a variance
MAX_FFT_NUMBERS = 2**18  # draws that are transformed at once, which bounds the memory
MIN_VARIANCE = 1e-25  # of normal scores, which are of order 1; anything less is the rounding of a constant
SUPERCHAINS = 4  # so that the limit on R-hat means what it does for four chains
TAIL_SCORE = 1.6448536  # the normal quantile of 95%
ONE_SIGMA = (0.1586553, 0.8413447)  # the normal distribution function at -1 and 1

# These are choices.
FAR_OFFSET = 2.0**20  # times the range of the draws. A nearer offset leaves their mean ten digits of that range
NEAR_OVERFLOW = 2.0**960  # a magnitude from which a sum of draws may overflow
LIVELY_MOVES = 50  # of one chain, beside which another with none is stuck, and not just unlucky
MAX_LISTED = 8  # chains that a warning names

AXES_ADVICE = "If the draws run along the first axis, as emcee's do, pass np.swapaxes(draws, 0, 1)"
ONE_CHAIN_ADVICE = "If it is one chain, with a column for each quantity, pass draws[None]"


def _axes_advice(array: Floats) -> str:
    return AXES_ADVICE if array.ndim == 3 else f"{ONE_CHAIN_ADVICE}. {AXES_ADVICE}"


def _checked(draws: ArrayLike, min_draws: int = MIN_DRAWS) -> Floats:
    array = finite_array("draws", draws)
    if array.ndim not in (1, 2, 3) or np.atleast_2d(array).shape[1] < min_draws or not array.size:
        advice = f". {_axes_advice(array)}" if array.ndim in (2, 3) and array.size and len(array) >= min_draws else ""
        raise ValueError(
            f"draws must have shape (chains, n) or (chains, n, d), with n at least {min_draws}, not {array.shape}"
            + advice
        )
    return np.atleast_2d(array)


def doubted(draws: ArrayLike, min_draws: int = MIN_DRAWS, expect_short_chains: bool = False) -> Floats:
    """Return a user's draws as `_checked` does, with a warning if their axes look swapped or a chain is stuck."""
    array = _checked(draws, min_draws)
    chains, n = array.shape[:2]
    if chains > n and not expect_short_chains:
        message = Doubt(
            Code.SWAPPED_AXES,
            f"draws has shape {array.shape}, and so more chains ({chains}) than draws ({n}) of each. "
            + _axes_advice(array),
        )
        warnings.warn(message, ReliabilityWarning, stacklevel=3)
    elif stuck := _stuck_chains(array):
        others = f" and {len(stuck) - MAX_LISTED} more" if len(stuck) > MAX_LISTED else ""
        message = Doubt(
            Code.NEVER_MOVED, f"chains {stuck[:MAX_LISTED]}{others} never moved, so the result cannot be trusted"
        )
        warnings.warn(message, ReliabilityWarning, stacklevel=3)
    return array


def _stuck_chains(array: Floats) -> list[int]:
    """Return the chains that stand still in some coordinate, while others move freely in it or stand elsewhere.

    The indicator of a rare event is also constant in many chains, but at one value, and it seldom moves in the rest.
    """
    if array.shape[1] < MIN_DRAWS:
        return []
    is_stuck = np.zeros(len(array), bool)
    for x in np.moveaxis(np.atleast_3d(array), 2, 0):
        moves = (x[:, 1:] != x[:, :-1]).sum(axis=1)
        is_still = moves == 0
        if moves.max() >= LIVELY_MOVES or len(np.unique(x[is_still, 0])) > 1:
            is_stuck |= is_still
    return np.flatnonzero(is_stuck).tolist()


def binary_scale(x: Floats) -> float:
    """Return a power of two near the largest magnitude. Dividing by it is exact, and keeps squares in range."""
    _, exponent = math.frexp(max(x.max(), -x.min()))
    return math.ldexp(0.5, exponent)


def without_offset(x: Floats) -> Floats:
    """Return the draws less the first, if they lie so far from 0 that the rounding of their mean would matter.

    That rounding would count as a correlation at every lag. The subtraction is exact, by Sterbenz's lemma.
    """
    first = float(x.flat[0])
    extent = float(x.max()) - float(x.min())
    return x - first if abs(first) > FAR_OFFSET * extent else x


def _per_coordinate(
    function: Callable[[Floats], Any], array: Floats, undefined: Any = math.nan, has_units: bool = False
) -> Any:
    """Return the function of each coordinate's draws; but `undefined`, with a warning, where they are all equal.

    The function must not depend on their origin; nor on their unit, unless its result `has_units`, which are theirs.
    """
    results = []
    constant = []
    for j, coordinate in enumerate(np.moveaxis(np.atleast_3d(array), 2, 0)):
        x = np.ascontiguousarray(coordinate)
        if x.min() == x.max():
            constant.append(j)
            results.append(undefined)
        else:
            scale = binary_scale(x)
            unit = scale / NEAR_OVERFLOW if scale > NEAR_OVERFLOW else 1.0
            result = function(without_offset(x / unit))
            results.append(result * unit if has_units else result)
    if constant:
        which = f" of coordinates {constant}" if array.ndim == 3 else ""
        message = Doubt(
            Code.NO_SPREAD,
            f"all the draws{which} are equal, so the result is NaN: the chains never moved, or that is a constant",
        )
        warnings.warn(message, ReliabilityWarning, stacklevel=3)
    return np.stack(results, axis=-1) if array.ndim == 3 else results[0]


def _split(x: Floats) -> Floats:
    """Return each half of each chain as a chain of its own, so that a drift shows as a difference between chains."""
    half = x.shape[1] // 2
    return np.vstack([x[:, :half], x[:, -half:]])


def _normal_scores(x: Floats) -> Floats:
    """Return the normal quantile of each draw's rank, with Blom's (1958) offset. Ties share their mean rank."""
    _, places, counts = np.unique(x, return_inverse=True, return_counts=True)
    ranks = np.cumsum(counts) - (counts - 1) / 2
    return normal_quantiles((ranks - 3 / 8) / (x.size + 1 / 4))[places].reshape(x.shape)


def _fft_size(n: int) -> int:
    """Return the least of 1, 3 or 5 times a power of two that is at least 2 n, so that no lag wraps round."""
    return min(factor << ((2 * n - 1) // factor).bit_length() for factor in (1, 3, 5))


def _autocovariance(x: Floats) -> Floats:
    """Return the autocovariance at every lag, averaged over the chains, each about its own mean."""
    n = x.shape[1]
    size = _fft_size(n)
    chains_at_once = max(MAX_FFT_NUMBERS // n, 1)
    power = np.zeros(1)
    for start in range(0, len(x), chains_at_once):
        rows = x[start : start + chains_at_once]
        spectrum = np.fft.rfft(rows - rows.mean(axis=1, keepdims=True), size)
        power = power + (np.square(spectrum.real) + np.square(spectrum.imag)).sum(axis=0)
    return np.fft.irfft(power, size)[:n] / x.size


def _effective_size(x: Floats) -> float:
    """Return the number of draws over their autocorrelation time, by Geyer's (1992) initial monotone sequence.

    The spread between the chains counts as correlation.
    """
    n = x.shape[1]
    if x.min() == x.max():
        return float(x.size)
    x = x / binary_scale(x)
    autocovariance = _autocovariance(x)
    within = autocovariance[0] * n / (n - 1)
    between = x.mean(axis=1).var(ddof=1) if len(x) > 1 else 0
    rho = 1 - (within - autocovariance) / (autocovariance[0] + between)
    rho[0] = 1

    # For a reversible chain, the sums of neighbouring pairs of rho are positive and falling. So stop at the first that
    # is not positive, and make those before it monotone.
    max_pairs = max((n - 3) // 2, 0)
    pairs = rho[: 2 * max_pairs + 2].reshape(-1, 2).sum(axis=1)
    not_positive = np.flatnonzero(pairs <= 0)
    last = not_positive[0] if len(not_positive) else max_pairs
    # Counting the next even lag once steadies the sum for antithetic chains, whose rho alternates in sign.
    next_even = rho[2 * last] if pairs[last] >= 0 else max(rho[2 * last], 0)
    tau = 2 * np.minimum.accumulate(pairs[:last]).sum() - 1 + next_even
    return float(x.size / max(tau, 1 / math.log10(x.size)))  # S draws count as S log10(S) at most, as in ArviZ


def ess_of_mean(x: Floats) -> float:
    return _effective_size(_split(x))


def _ess_of_quantile(x: Floats, probability: float) -> float:
    quantile = np.quantile(x, probability)
    # If the quantile is the largest draw, as with ties, every draw is at or below it, and that would look independent.
    is_below = x <= quantile if quantile < x.max() else x < quantile
    return ess_of_mean(is_below.astype(np.float64))


def _bulk_ess(x: Floats) -> float:
    return _effective_size(_normal_scores(_split(x)))


def _tail_ess(x: Floats) -> float:
    return min(_ess_of_quantile(x, 0.05), _ess_of_quantile(x, 0.95))


ESS_KINDS = {"bulk": _bulk_ess, "tail": _tail_ess, "mean": ess_of_mean}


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

    Warns
    -----
    ReliabilityWarning
        If there are more chains than draws, as when the axes are in emcee's order, or if a chain never moved. So do
        the other diagnostics.

    Examples
    --------
    >>> round(mcx.mcmc.ess(mcx.default_rng(1).random((4, 2500))), -4)
    10000.0
    """
    return _per_coordinate(ESS_KINDS[choice("kind", kind, ESS_KINDS)], doubted(draws))


def ess_of_run(draws: Floats, kind: str = "bulk") -> Any:
    return _per_coordinate(ESS_KINDS[choice("kind", kind, ESS_KINDS)], _checked(draws))


def _scale_reduction(scores: Floats, superchains: int | None = None) -> float:
    """Return Gelman and Rubin's (1992) R-hat, without their correction for degrees of freedom, for halves of chains.

    With `superchains`, the first halves are pooled into that many groups, and so are the second halves.
    """
    if superchains is None or superchains >= len(scores) // 2:
        n = scores.shape[1]
        means = scores.mean(axis=1)
        within = scores.var(axis=1, ddof=1).mean()
    else:
        groups = [group for half in np.split(scores, 2) for group in np.array_split(half, superchains)]
        n = scores.size // len(groups)
        means = np.array([group.sum() / group.size for group in groups])
        within = (np.vdot(scores, scores) - np.dot([group.size for group in groups], means**2)) / (
            scores.size - len(groups)
        )
    if within < MIN_VARIANCE:
        return 1.0 if scores.min() == scores.max() else math.inf
    return math.sqrt(means.var(ddof=1) / within + (n - 1) / n)


def _both_scores(x: Floats) -> tuple[Floats, Floats]:
    """Return the normal scores of the halves of the chains, for location, and those of the folded draws, for spread."""
    halves = _split(x)
    return _normal_scores(halves), _normal_scores(np.abs(halves - np.median(halves)))


def _rhat(both_scores: tuple[Floats, Floats], superchains: int | None = None) -> float:
    return max(_scale_reduction(scores, superchains) for scores in both_scores)


class Mixing(NamedTuple):
    """The diagnostics of one quantity. Those of a constant mean nothing."""

    bulk_ess: float
    tail_ess: float
    rhat: float
    nested_rhat: float
    is_constant: bool


def mixing_of(x: Floats) -> Mixing:
    """Return them all, from two sortings of the draws."""
    both_scores = _both_scores(x)
    scores = both_scores[0]
    tail_ess = min(_effective_size((scores <= side * TAIL_SCORE).astype(np.float64)) for side in (-1, 1))
    rhats = _rhat(both_scores), _rhat(both_scores, SUPERCHAINS)
    return Mixing(_effective_size(scores), tail_ess, *rhats, is_constant=x.min() == x.max())


def rhat(draws: ArrayLike, superchains: int | None = None) -> Any:
    """Return the rank-normalised split R-hat. Above 1.01, the chains, or their halves, disagree in place or in spread.

    Parameters
    ----------
    draws : array_like, shape (chains, n) or (chains, n, d)
    superchains : int, optional
        Pool the chains into this many groups, such as 4, and compare those: the nested R-hat of Margossian et al.
        (2025). Plain R-hat is above 1.01 until each chain alone is worth 100 draws, however many chains there are.

    Returns
    -------
    float, or ndarray of shape (d,)
    """
    groups = None if superchains is None else count("superchains", superchains)
    array = doubted(draws, expect_short_chains=groups is not None)
    if groups == 1 and len(array) > 1:
        message = Doubt(
            Code.ONE_SUPERCHAIN,
            "superchains=1 pools all the chains, so R-hat cannot show that they disagree; give 2 or more",
        )
        warnings.warn(message, ReliabilityWarning, stacklevel=2)
    return _per_coordinate(lambda x: _rhat(_both_scores(x), groups), array)


def rhat_of_run(draws: Floats, superchains: int | None) -> Any:
    return _per_coordinate(lambda x: _rhat(_both_scores(x), superchains), _checked(draws))


def _error_of_mean(x: Floats) -> float:
    scale = binary_scale(x)
    return float((x / scale).std(ddof=1)) * scale / math.sqrt(ess_of_mean(x))


def _error_of_sd(x: Floats) -> float:
    """Return the error of the variance, carried to its root by the delta method."""
    scale = binary_scale(x)
    squares = np.square((x - x.mean()) / scale)
    return math.sqrt(squares.var() / ess_of_mean(squares) / squares.mean()) / 2 * scale


def _error_of_quantile(x: Floats, probability: float) -> float:
    """Return half the gap between the order statistics that bound the quantile at one standard deviation.

    The probability that lies below a sample's quantile has a beta distribution, here for the effective size.
    """
    from scipy.special import betaincinv

    size = _ess_of_quantile(x, probability)
    bounds = betaincinv(size * probability + 1, size * (1 - probability) + 1, ONE_SIGMA)
    low, high = bounds * x.size - 1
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
        errors = {"mean": _error_of_mean, "sd": _error_of_sd}
        return _per_coordinate(errors[choice("of", of, errors)], doubted(draws), has_units=True)
    probability = real("of", of, 0, 1)
    return _per_coordinate(lambda x: _error_of_quantile(x, probability), doubted(draws), has_units=True)


def quantile_error_of_run(draws: Floats, probability: float) -> Any:
    return _per_coordinate(lambda x: _error_of_quantile(x, probability), _checked(draws), has_units=True)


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
    array = doubted(draws)
    n = array.shape[1]
    if lags is not None:
        n = min(count("lags", lags), n)

    def of_coordinate(x: Floats) -> Floats:
        if (x == x[:, :1]).all():  # each chain is constant, and what is left about its mean is rounding
            return np.ones(n)
        covariance = _autocovariance(x / binary_scale(x))
        return covariance[:n] / covariance[0] if covariance[0] else np.ones(n)

    return _per_coordinate(of_coordinate, array, np.full(n, np.nan))


def autocorrelation_time(draws: ArrayLike) -> Any:
    """Return the integrated autocorrelation time: the draws that are worth one independent draw, for the mean.

    Parameters
    ----------
    draws : array_like, shape (chains, n) or (chains, n, d)

    Returns
    -------
    float, or ndarray of shape (d,)
    """
    return _per_coordinate(lambda x: x.size / ess_of_mean(x), doubted(draws))


def running_mean(draws: ArrayLike) -> Floats:
    """Return each chain's mean so far, at every draw.

    Parameters
    ----------
    draws : array_like, shape (chains, n) or (chains, n, d)

    Returns
    -------
    ndarray, of the same shape
    """
    x = doubted(draws, 1)
    counts = np.arange(1, x.shape[1] + 1)
    if x.ndim == 3:
        counts = counts[:, None]
    first = x[:, :1]  # sums about it lose less to rounding
    return first + (x - first).cumsum(axis=1) / counts
