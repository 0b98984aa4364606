"""What the draws come to: means with their errors, and a table."""

import math
from collections.abc import Sequence

import numpy as np

from mcx._arguments import Floats
from mcx.mcmc import _diagnostics
from mcx.stats import Estimate
from mcx.stats._notation import concise


def mean_of(rows: Floats, chains: int, together: bool) -> Estimate:
    """Chains that move together are not independent, so the error is then that of their average."""
    figures, batches = [], []
    for row in rows:
        unit = _diagnostics.unit(row)
        x = row.reshape(chains, -1) / unit
        mean, series = x.mean(), x.mean(axis=0, keepdims=True) if together else x
        known = x.shape[1] >= _diagnostics.FEWEST and x.min() < x.max()
        size = _diagnostics.KINDS["mean"](series) if known else math.nan
        error = (
            series.std(ddof=1) / math.sqrt(size) if known else 0.0 if x.shape[1] >= _diagnostics.FEWEST else math.nan
        )
        figures.append((mean * unit, error * unit, x.std() * unit, size))
        batches.append([part.mean() - mean for part in np.array_split(series.ravel(), min(64, series.size))])
    value, error, spread, sizes = np.array(figures).T
    with np.errstate(all="ignore"):
        directions = np.nan_to_num(batches / np.linalg.norm(batches, axis=1, keepdims=True)) * error[:, None]
        covariance, variance = directions @ directions.T, spread * spread
    return Estimate(value, error, variance, covariance=covariance, dof=max(np.nan_to_num(sizes.min()) / 4, 1))


def table(draws: Floats, mean: Estimate, names: Sequence[str] | None) -> list[list[str]]:
    if names is not None and len(names) != draws.shape[2]:
        raise ValueError(f"names must have one for each of the {draws.shape[2]} coordinates, not {len(names)}")
    rows = [["", "mean", "sd", "5%", "50%", "95%", "bulk ESS", "tail ESS", "R-hat"]]
    bulk, tail, ratios = _diagnostics.ess(draws), _diagnostics.ess(draws, "tail"), _diagnostics.rhat(draws)
    for j, (value, error) in enumerate(zip(np.ravel(mean.value), np.ravel(mean.error), strict=True)):
        x = draws[..., j]
        sd = math.sqrt(np.ravel(mean.variance)[j])
        digits = 3 + (min(max(round(math.log10(abs(value) / sd)), 0), 12) if 0 < sd < math.inf and value else 0)
        quantiles = (f"{each:#.{digits}g}" for each in np.quantile(x, [0.05, 0.5, 0.95]))
        name = f"x[{j}]" if names is None else str(names[j])
        rows.append(
            [
                name,
                concise(value, error),
                f"{sd:#.3g}",
                *quantiles,
                f"{bulk[j]:.0f}",
                f"{tail[j]:.0f}",
                f"{ratios[j]:.3f}",
            ]
        )
    return rows
