"""The errors of a derived number, to first order, as its shifts by those of the results that it comes from.

This is the law of propagation of uncertainty (JCGM 100, section 5.2). Keeping each source's shifts apart, as gvar does,
lets them cancel when a result enters a formula twice.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np

from mcx._arguments import Floats

# A correlation is rounded to about this, so a variance cannot be known to cancel to a smaller share of its parts.
CORRELATION_ROUNDING = 2.0**-52


class Term(NamedTuple):
    """What one independent result does to a derived value.

    Attributes
    ----------
    shifts
        How far the value moves, along a last axis, for one standard error in each of the source's real outputs.
    correlation
        Of those outputs; None if it is not known.
    dof, n_eval, seconds, entropy
        The source's.
    """

    shifts: Any
    correlation: Floats | None
    dof: float
    n_eval: int
    seconds: float
    entropy: int | None

    def covariance(self, units: Floats) -> Floats:
        """Return its part of the covariance of the value's real outputs, with each in its own unit."""
        rows = self.rows() / units[:, None]
        if self.correlation is None:
            return rows @ rows.T
        covariance = rows @ self.correlation @ rows.T
        cross_terms = np.square(np.abs(rows).sum(axis=1)) - np.square(rows).sum(axis=1)
        # Where the outputs cancel, the product's own rounding may leave a variance below 0, and so swallow the floor.
        variances = np.maximum(covariance.diagonal(), 0) + CORRELATION_ROUNDING * cross_terms
        np.fill_diagonal(covariance, variances)
        return covariance

    def rows(self) -> Floats:
        """Return the shifts with a row for each real output, or for each part of a complex one."""
        rows = np.atleast_2d(self.shifts)
        return np.stack([rows.real, rows.imag], axis=1).reshape(2 * len(rows), -1) if np.iscomplexobj(rows) else rows


class Shifts(dict[str, Term]):
    """The terms of a value, by a key for each source."""

    def map(self, linear: Callable[[Any], Any]) -> Self:
        """Return the terms of a linear function of the value, which is given an array with an extra last axis."""
        return type(self)({key: term._replace(shifts=linear(term.shifts)) for key, term in self.items()})

    def times(self, derivative: Any) -> Self:
        """Return the terms by the chain rule. What has no error gets none, even from an infinite derivative."""
        factor = np.asarray(derivative)[..., None]
        return self.map(lambda shifts: np.where((shifts == 0) | (factor == 0), 0, shifts * factor))

    def plus(self, other: "Shifts") -> Self:
        total = type(self)(self)
        for key, term in other.items():
            total[key] = term._replace(shifts=term.shifts + total[key].shifts) if key in total else term
        return total

    def combined(self) -> tuple[Floats, Floats, float]:
        """Return the errors of the real outputs, their covariance, and the fewest degrees of freedom of any.

        Those are by Welch and Satterthwaite's formula (JCGM 100, annex G).
        """
        sizes = np.max([np.abs(term.rows()).max(axis=1) for term in self.values()], axis=0)
        is_known = np.isfinite(sizes)
        units = np.where(is_known & (sizes > 0), sizes, 1)  # in which squares stay in range
        known = self.map(lambda shifts: np.where(np.isfinite(shifts), shifts, 0))
        parts = [term.covariance(units) for term in known.values()]
        total = np.sum(parts, axis=0)
        variances = np.maximum(total.diagonal(), 0)
        errors = np.where(is_known, np.sqrt(variances) * units, sizes)
        shares = [part.diagonal() / np.where(variances > 0, variances, 1) for part in parts]
        inverse_dof = np.max(
            sum(share**2 / max(term.dof, 1) for share, term in zip(shares, self.values(), strict=True))
        )
        covariance = np.where(np.outer(is_known, is_known), total * units * units[:, None], np.nan)
        return errors, covariance, 1 / float(inverse_dof) if inverse_dof > 0 else math.inf

    def mixes_unknown_correlations(self) -> bool:
        """Return whether an output depends on two of a run's outputs whose correlation is not known."""
        doubtful = [term for term in self.values() if term.correlation is None and term.n_eval]
        return any(np.count_nonzero(term.rows(), axis=1).max() > 1 for term in doubtful)

    def uncancelled_errors(self) -> Floats:
        """Return the error that each real output would have if the outputs of a run that enter it did not cancel.

        It is 0 for one that depends on at most one output of each run.
        """
        all_rows = [np.abs(term.rows()) for term in self.values() if term.n_eval]
        return np.sum([np.where(np.count_nonzero(rows, axis=1) > 1, rows.sum(axis=1), 0) for rows in all_rows], axis=0)

    def mixes_figures_of_one_run(self) -> bool:
        """Return whether two sources come from the same samples: they have one seed, and are not timed apart."""
        seeded = [term for term in self.values() if term.entropy is not None]
        runs = [(term.entropy, 0.0 if math.isnan(term.seconds) else term.seconds) for term in seeded]
        return len(set(runs)) < len(runs)

    def mixes_runs_of_one_seed(self) -> bool:
        entropies = [term.entropy for term in self.values() if term.entropy is not None]
        return len(set(entropies)) < len(entropies)
