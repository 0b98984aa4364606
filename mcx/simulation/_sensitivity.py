"""Sobol's (1993) indices, from runs that were made for another purpose.

A polynomial m is fitted to the output, and its coefficients give its own indices exactly (Sudret 2008). What it leaves,
r, is measured on points that it was not fitted to, and corrects them. For any part p of m, the variance of that part of
the output is Var p + 2 Cov(p, r), plus that of the same part of r. So the errors are those of two small terms.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcx._arguments import Floats
from mcx._doubts import Code, Doubt
from mcx._immutable import Versioned
from mcx.generator import default_rng
from mcx.integration._domains.inputs import Inputs
from mcx.simulation import _samples
from mcx.simulation._chaos import Chaos, fit_chaos, products
from mcx.simulation._inputs import Recipe
from mcx.simulation._marginals import marginals_of
from mcx.stats import Estimate

# Limits.
MIN_RUNS = 32
MAX_INPUTS = 500
MAX_OUTPUTS = 100  # each has fits of its own
MAX_RUNS = 2**15  # that are used
MAX_FITTED = 2**12  # of those, in one fit
MAX_TABLE = 2**24  # values of polynomials: 128 MiB

# Choices, whose effect `python -m bench sensitivity` shows.
FOLDS = 5
MAX_DEGREE = 14
MAX_FACTORS = 1000  # inputs times degrees
POOR_FIT = 0.1  # a share of the variance that is left unexplained
ROUNDING = 1e-7


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(Versioned):
    """Sobol's indices, from `Propagation.sensitivity`.

    Attributes
    ----------
    first, total : Estimate
        Entry i of `first` is the share of the variance that input i explains alone, and of `total`, the share that it
        has any part in. With several outputs each is a tuple, whose entry i has that input's index for every output.
    names : tuple of str
        Of the inputs.
    unexplained : float or ndarray
        The share of each output's variance that the polynomial missed, at points that it was not fitted to.
    warnings : tuple of str
    """

    first: Any
    total: Any
    names: tuple[str, ...]
    unexplained: Any
    warnings: tuple[Doubt, ...] = ()

    def _of_output(self, output: int) -> tuple[Estimate, Estimate]:
        if isinstance(self.first, Estimate):
            return self.first, self.total
        first, total = (
            Estimate(np.array([each.value[output] for each in kind]), np.array([each.error[output] for each in kind]))
            for kind in (self.first, self.total)
        )
        return first, total

    def summary(self) -> str:
        """Return a table with a row for each input."""
        columns = {}
        for k in range(np.size(self.unexplained)):
            suffix = f" {k}" if np.ndim(self.unexplained) else ""
            columns[f"first{suffix}"], columns[f"total{suffix}"] = self._of_output(k)
        width = max(map(len, self.names))
        rows = zip(("", *self.names), _samples.table(columns).splitlines(), strict=True)
        return "\n".join(f"{name:{width}}  {row}" for name, row in rows)

    __repr__ = summary


def sensitivity_of(recipe: Recipe, samples: Floats, run_warnings: tuple[Doubt, ...]) -> Sensitivity:
    """Return the indices of a propagation, with their warnings not yet issued."""
    domain = recipe.domain
    d = domain.coordinates
    outputs = samples.reshape(len(samples), -1)
    if len(outputs) < MIN_RUNS or d > MAX_INPUTS or outputs.shape[1] > MAX_OUTPUTS:
        raise ValueError(
            f"sensitivity needs at least {MIN_RUNS} runs, and serves up to {MAX_INPUTS} inputs and {MAX_OUTPUTS} "
            f"outputs; but there are {len(outputs)}, {d} and {outputs.shape[1]}"
        )
    degree = min(MAX_FACTORS // d, MAX_DEGREE)
    n = min(len(outputs), MAX_RUNS, MAX_TABLE // (d * degree))
    order = default_rng(0).permutation(n)  # so that no fold follows a pattern of evenly spread points
    x = recipe.points(recipe.sound_indices()[:n])[order]
    marginals, are_dependent = zip(*marginals_of(domain), strict=True)
    table = np.array([marginal.polynomials(column, degree).T for marginal, column in zip(marginals, x.T, strict=True)])

    values, errors, unexplained = map(np.array, zip(*(_indices(x, table, y) for y in outputs[order].T), strict=True))
    is_exact = ~table.any(axis=(1, 2))
    moment_error = max(marginal.error for marginal in marginals)
    errors = np.hypot(errors, 2 * moment_error * np.sqrt(np.abs(values * (1 - values))))
    values[..., is_exact] = errors[..., is_exact] = 0

    names = _names(domain)
    warnings = (
        *(doubt for doubt in run_warnings if doubt.code in (Code.FAILED_RUNS, Code.INFINITE_VARIANCE)),
        *_fit_warning(unexplained),
        *_dependence_warning([name for name, is_dependent in zip(names, are_dependent, strict=True) if is_dependent]),
    )

    def estimate(value: Floats, error: Floats) -> Estimate:
        return Estimate(value, error, n_eval=n, method="polynomial chaos", warnings=warnings)

    if samples.ndim == 1:
        first, total = map(estimate, values[0], errors[0])
        return Sensitivity(first, total, names, float(unexplained[0]), warnings)
    firsts, totals = (tuple(map(estimate, values[:, kind].T, errors[:, kind].T)) for kind in range(2))
    return Sensitivity(firsts, totals, names, unexplained, warnings)


def _indices(x: Floats, table: Floats, y: Floats) -> tuple[Floats, Floats, float]:
    """Return the first and the total indices of one output, as two rows; their errors; and the share unexplained."""
    n, d = x.shape
    if y.min() == y.max():
        return np.full((2, d), np.nan), np.full((2, d), np.nan), math.nan
    y = y / np.abs(y).max()
    y = (y - y.mean()) / y.std()

    # Each point has a term for each variance: those of the first indices, of the total ones, and of the output.
    terms = np.empty((2 * d + 1, n))
    residuals = np.empty(n)
    interactions = np.zeros(d + 1)
    for fold in range(FOLDS):
        is_held_out = np.arange(n) % FOLDS == fold
        fitted = np.flatnonzero(~is_held_out)[:MAX_FITTED]
        chaos = fit_chaos(table[..., fitted], y[fitted])
        rows = chaos.coefficients[:, None] * products(chaos.terms, table[..., is_held_out])
        residuals[is_held_out] = y[is_held_out] - rows.sum(axis=0)
        members = _members(chaos, d)
        variances = members @ chaos.coefficients**2
        terms[:, is_held_out] = variances[:, None] + 2 * (members @ rows) * residuals[is_held_out]
        interactions += np.append(variances[d:-1] - variances[:d], variances[-1] - variances[:d].sum())

    # The product of the residuals at neighbours along an axis has the mean Var E(r | x) (Gamboa et al. 2022).
    residuals -= residuals.mean()
    for j in range(d):
        in_order = np.argsort(x[:, j], kind="stable")
        products_of_neighbours = np.empty(n)
        products_of_neighbours[in_order] = residuals[in_order] * np.roll(residuals[in_order], 1)
        terms[[j, d + j]] += products_of_neighbours
    terms[-1] += residuals**2

    variance = terms[-1].mean()
    indices = terms[:-1].mean(axis=1) / variance
    # By the delta method. The variance is doubled, since each point also moves the other folds' fits by about as much.
    errors = (terms[:-1] - indices[:, None] * terms[-1]).std(axis=1) * math.sqrt(2 / n) / variance

    # The interactions within r belong to inputs that are not known. They are shared as the polynomial's own are, and
    # two errors reach from none of them to all.
    unexplained = float(np.mean(residuals**2) / variance)
    shares = interactions[:-1] / interactions[-1] if interactions[-1] > ROUNDING else np.clip(indices[:d], 0, 1)
    indices[d:] += shares * unexplained
    errors[d:] = np.hypot(errors[d:], np.maximum(shares, 1 - shares) * unexplained / 2)
    return np.clip(indices, 0, 1).reshape(2, d), np.hypot(errors, ROUNDING).reshape(2, d), unexplained


def _members(chaos: Chaos, d: int) -> Floats:
    """Return 1 where a term, which is a column, counts towards a variance."""
    members = np.zeros((2 * d + 1, len(chaos.terms)))
    for column, term in zip(members.T, chaos.terms, strict=True):
        for j, _ in term:
            column[[j, d + j, -1]] = len(term) == 1, 1, 1
    return members


def _names(domain: Inputs) -> tuple[str, ...]:
    if not domain.columns:
        return tuple(f"x[{j}]" for j in range(domain.coordinates))
    names = []
    for name, index in domain.columns.items():
        names += [f"{name}[{k}]" for k in range(index.stop - index.start)] if isinstance(index, slice) else [name]
    return tuple(names)


def _fit_warning(unexplained: Floats) -> list[Doubt]:
    if np.isnan(unexplained).any():
        sentence = f"output {np.isnan(unexplained).argmax()} never varied, so it has no indices, and they are NaN"
        return [Doubt(Code.ALL_EQUAL, sentence)]
    if unexplained.max() <= POOR_FIT:
        return []
    whose = "the output's" if len(unexplained) == 1 else f"output {unexplained.argmax()}'s"
    sentence = (
        f"the fit is poor: a polynomial leaves {unexplained.max():.0%} of {whose} variance unexplained, so the indices "
        "are rough, and the total ones most of all. Raise n; or if the output spans decades, return its logarithm"
    )
    return [Doubt(Code.POOR_FIT, sentence)]


def _dependence_warning(names: list[str]) -> list[Doubt]:
    sentence = (
        f"the inputs {', '.join(names)} are dependent, and Sobol's indices are defined only for independent ones, so "
        "these are not shares of the output's variance. Write the model in terms of independent inputs"
    )
    return [Doubt(Code.DEPENDENT_INPUTS, sentence)] if names else []
