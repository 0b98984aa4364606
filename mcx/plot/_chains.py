"""Pictures of Markov chains."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcx import mcmc
from mcx._arguments import Floats, choice, finite_array, integer
from mcx.plot._figure import axes_of
from mcx.stats import ReliabilityWarning

# More than these could not be told apart in a figure.
MAX_TRACE_POINTS = 5000
MAX_MEAN_POINTS = 500
MAX_MEAN_CHAINS = 32
MAX_LEGEND = 10


def draws_of(chains: Any) -> Floats:
    """Return the draws of a `Chains` or an array, with shape (chains, n, d)."""
    return np.atleast_3d(np.atleast_2d(finite_array("chains", getattr(chains, "draws", chains))))


def names_of(chains: Any, d: int) -> Sequence[str]:
    return getattr(chains, "names", None) or [f"x[{j}]" for j in range(d)]


def _index(coordinate: int | str, names: Sequence[str]) -> int:
    """Return the index of a coordinate that is given by its index or its name."""
    if isinstance(coordinate, str):
        return list(names).index(choice("coordinate", coordinate, names))
    return integer("coordinate", coordinate, len(names))


def trace(
    chains: mcmc.Chains | ArrayLike, coordinate: int | str = 0, *, name: str | None = None, ax: Any = None
) -> Any:
    """Plot one coordinate of each chain against the draw's number, at up to about 5,000 draws.

    Parameters
    ----------
    chains : Chains, or array_like of shape (chains, n) or (chains, n, d)
    coordinate : int or str, optional
        Its index, or its name.
    name : str, optional
    ax : matplotlib Axes, optional
    """
    draws = draws_of(chains)
    names = names_of(chains, draws.shape[2])
    index = _index(coordinate, names)
    x = draws[..., index]
    ax = axes_of(ax)
    shown = np.arange(0, x.shape[1], max(x.shape[1] // MAX_TRACE_POINTS, 1))
    ax.plot(shown, x[:, shown].T, linewidth=0.5, alpha=0.8)
    ax.set(xlabel="draw", ylabel=name or names[index])
    return ax


def running_mean(
    chains: mcmc.Chains | ArrayLike,
    coordinate: int | str = 0,
    truth: float | None = None,
    *,
    name: str | None = None,
    ax: Any = None,
) -> Any:
    """Plot each chain's mean so far, and that of them all in a band of two errors, from the chains' scatter.

    Parameters
    ----------
    chains, coordinate, name, ax
        As for `trace`.
    truth : float, optional
    """
    draws = draws_of(chains)
    names = names_of(chains, draws.shape[2])
    index = _index(coordinate, names)
    x = draws[..., index]
    counts = np.unique(np.geomspace(1, x.shape[1], MAX_MEAN_POINTS).round().astype(int))
    means = x.cumsum(axis=1)[:, counts - 1] / counts
    pooled = means.mean(axis=0)
    ax = axes_of(ax)
    if len(x) > 1:
        lines = ax.plot(counts, means[:MAX_MEAN_CHAINS].T, color="grey", linewidth=0.5, alpha=0.6)
        lines[0].set_label("each chain")
    (line,) = ax.plot(counts, pooled, linewidth=2, label="all the chains" if len(x) > 1 else "the chain")
    if len(x) > 1:
        errors = means.std(axis=0, ddof=1) / math.sqrt(len(x))
        ax.fill_between(
            counts, pooled - 2 * errors, pooled + 2 * errors, color=line.get_color(), alpha=0.25, linewidth=0
        )
    if truth is not None:
        ax.axhline(truth, color="black", linestyle="--", linewidth=1, label="truth")
    ax.set(
        xscale="log",
        xlabel="draws of each chain",
        ylabel=f"mean of {name or names[index]}",
    )
    ax.legend()
    return ax


def autocorrelation(chains: mcmc.Chains | ArrayLike, lags: int | None = None, *, ax: Any = None) -> Any:
    """Plot each coordinate's autocorrelation.

    Parameters
    ----------
    chains, ax
        As for `trace`.
    lags : int, optional
        By default, four autocorrelation times.
    """
    draws = draws_of(chains)
    with warnings.catch_warnings():
        if isinstance(chains, mcmc.Chains):  # its axes are known to be in order, and it has given its own warnings
            warnings.simplefilter("ignore", ReliabilityWarning)
        lags = lags or int(4 * np.nan_to_num(mcmc.autocorrelation_time(draws)).max()) + 5
        curves = mcmc.autocorrelation(draws, lags).T
    ax = axes_of(ax)
    for name, curve in zip(names_of(chains, draws.shape[2]), curves, strict=True):
        ax.plot(curve, label=name)
    ax.axhline(0, color="black", linewidth=0.5)
    ax.set(xlabel="lag", ylabel="autocorrelation")
    if draws.shape[2] <= MAX_LEGEND:
        ax.legend()
    return ax
