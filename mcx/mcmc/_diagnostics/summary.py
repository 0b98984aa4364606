"""What the draws come to: means with their errors, and a table."""

import math
from collections.abc import Sequence

import numpy as np

from mcx._arguments import Floats
from mcx.mcmc._diagnostics import mixing
from mcx.stats import Estimate
from mcx.stats._notation import concise

# The error is estimated as well, from a sum of noisy autocorrelations, so it has fewer degrees of freedom than there
# are effective draws. The ratio is a choice; `python -m bench coverage` shows how often the intervals hold the truth.
ESS_PER_DOF = 4
BATCHES = 64  # whose means give the correlations between outputs, each to within about 1 / sqrt(64)
DIGITS = 3  # of a standard deviation
MAX_DIGITS = 15  # that a float64 holds


def estimate_means(rows: Floats, chains: int, is_ensemble: bool) -> Estimate:
    """Return the mean of each row, which holds one output at the draws of chain after chain.

    An error is the standard deviation over the root of the effective sample size. The chains of an ensemble are not
    independent, so theirs is that of the series of their averages (Goodman and Weare 2010).
    """
    figures = []
    batch_deviations = []
    for row in rows:
        scale = mixing.binary_scale(row)
        x = row.reshape(chains, -1) / scale
        mean = x.mean()
        x = mixing.without_offset(x)
        series = x.mean(axis=0, keepdims=True) if is_ensemble else x
        error, size = _error_and_ess(x, series)
        figures.append((mean * scale, error * scale, x.std() * scale, size))
        batches = np.array_split(series.ravel(), min(BATCHES, series.size))
        centre = x.mean()
        batch_deviations.append([batch.mean() - centre for batch in batches])
    means, errors, deviations, sizes = np.array(figures).T

    # The covariance has the batch means' correlations, and the errors above on its diagonal.
    with np.errstate(all="ignore"):
        directions = np.nan_to_num(batch_deviations / np.linalg.norm(batch_deviations, axis=1, keepdims=True))
        factor = directions * errors[:, None]
        covariance = factor @ factor.T
        variances = deviations * deviations
    dof = max(np.nan_to_num(sizes.min()) / ESS_PER_DOF, 1)
    return Estimate(means, errors, variances, covariance=covariance, dof=dof)


def _error_and_ess(x: Floats, series: Floats) -> tuple[float, float]:
    """Return the error of the mean of `series`, and its effective size; NaN where the draws `x` cannot tell."""
    if x.shape[1] < mixing.MIN_DRAWS:
        return math.nan, math.nan
    if series.min() == series.max():
        return 0.0, math.nan
    size = mixing.ess_of_mean(series)
    return series.std(ddof=1) / math.sqrt(size), size


def table(draws: Floats, mean: Estimate, names: Sequence[str] | None) -> list[list[str]]:
    """Return the cells of a summary: a row of headings, and one for each coordinate."""
    if names is not None and len(names) != draws.shape[2]:
        raise ValueError(f"names must have one for each of the {draws.shape[2]} coordinates, not {len(names)}")
    bulk_sizes = mixing.ess_of_run(draws)
    tail_sizes = mixing.ess_of_run(draws, "tail")
    rhats = mixing.rhat_of_run(draws, mixing.SUPERCHAINS)
    rhat_heading = "nested R-hat" if len(draws) > mixing.SUPERCHAINS else "R-hat"
    rows = [["", "mean", "sd", "5%", "50%", "95%", "bulk ESS", "tail ESS", rhat_heading]]
    for j, (value, error) in enumerate(zip(np.ravel(mean.value), np.ravel(mean.error), strict=True)):
        name = f"x[{j}]" if names is None else str(names[j])
        sd = math.sqrt(np.ravel(mean.variance)[j])
        digits = _quantile_digits(value, sd)
        quantiles = [f"{each:#.{digits}g}" for each in np.quantile(draws[..., j], [0.05, 0.5, 0.95])]
        diagnostics = [f"{bulk_sizes[j]:.0f}", f"{tail_sizes[j]:.0f}", f"{rhats[j]:.3f}"]
        mean_text = concise(value, error) if math.isfinite(error) else f"{value:#.{digits}g}(?)"
        rows.append([name, mean_text, f"{sd:#.{DIGITS}g}", *quantiles, *diagnostics])
    return rows


def _quantile_digits(mean: float, sd: float) -> int:
    """Return the significant digits that show a quantile to about the same decimal place as the standard deviation."""
    if mean == 0 or not 0 < sd < math.inf:
        return DIGITS
    decades = round(math.log10(abs(mean) / sd))
    return min(DIGITS + max(decades, 0), MAX_DIGITS)


def aligned_lines(rows: list[list[str]]) -> list[str]:
    """Return a table as lines of text, with its first column to the left and the others to the right."""
    name_width, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = []
    for name, *cells in rows:
        padded = [cell.rjust(width) for cell, width in zip(cells, widths, strict=True)]
        lines.append("  ".join([name.ljust(name_width), *padded]))
    return lines
