"""Fitting many simulated data sets, to check a fit."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from os import PathLike
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcx._arguments import Floats, count, finite_array, real
from mcx._doubts import Code, Doubt
from mcx._immutable import Versioned
from mcx._memory import check_memory
from mcx._runtime.driving.context import RunContext, RunOptions, open_run
from mcx._runtime.driving.driver import measure
from mcx._runtime.driving.findings import Audit, Findings
from mcx._runtime.driving.goal import Goal
from mcx._runtime.saving.identity import ProblemIdentity
from mcx.generator import Generator
from mcx.generator._coerce import RngLike
from mcx.simulation import _samples
from mcx.simulation._fits import MIN_FITS, FitsEstimator, Toys
from mcx.stats import Estimate
from mcx.stats._warnings import issue_warnings

ONE_SIGMA = 0.6826894921370859  # erf(1 / sqrt(2))
MAX_CONFIDENCE = 1 - 1e-15  # so that (1 + confidence) / 2 does not round to 1
BYTES_PER_PARAMETER = 48  # of a fit: its value and its error, in three copies as they are gathered


@dataclass(frozen=True, eq=False, repr=False)
class ToyStudy(Versioned):
    """How a fit behaved. A sound one has no bias, pulls of mean 0 and width 1, and the coverage that it claims.

    Attributes
    ----------
    truth : ndarray
    values, errors : ndarray
        With a row for each fit that succeeded.
    failed : int
        The fits that raised an exception, or gave NaN, infinity, or an error that is not positive.
    entropy : int
    first_exception : str
        What the first fit to raise one said; empty if none did.

    Notes
    -----
    A parameter whose error is 0 in every fit is fixed. Its pulls and its coverage are NaN.
    """

    truth: Floats
    values: Floats
    errors: Floats
    failed: int
    entropy: int
    first_exception: str = ""
    _ignores_rng: str = ""  # the warning's sentence

    @property
    def warnings(self) -> tuple[Doubt, ...]:
        """The message of each `ReliabilityWarning` about the study."""
        doubts = (Doubt(Code.IGNORES_RNG, self._ignores_rng),) if self._ignores_rng else ()
        if not self.failed:
            return doubts
        tried = self.failed + len(self.values)
        quoted = f"; the first to raise said {self.first_exception}" if self.first_exception else ""
        return (
            *doubts,
            Doubt(
                Code.FAILED_FITS,
                f"{self.failed} of {tried} fits failed and are left out, which may bias the rest{quoted}",
            ),
        )

    @property
    def bias(self) -> Estimate:
        return _samples.mean_of(self.values - self.truth)

    @property
    def spread(self) -> Estimate:
        """The standard deviation of the fitted values."""
        return _samples.sd_of(self.values)

    @property
    def pulls(self) -> Floats:
        """Each fit's distance from the truth, over its error."""
        return (self.values - self.truth) / np.where(self.errors > 0, self.errors, np.nan)

    def _if_free(self, statistic: Callable[[Floats], Estimate]) -> Estimate:
        """Return a statistic of the pulls, with NaN for each fixed parameter."""
        estimate = statistic(np.nan_to_num(self.pulls))
        is_free = self.errors[0] > 0
        if np.all(is_free):
            return estimate
        blanks = np.where(is_free, 0, np.nan)
        covariance = None if estimate.covariance is None else estimate.covariance + np.add.outer(blanks, blanks)
        warnings = () if np.all(estimate.error[is_free]) else estimate.warnings
        return estimate._replace(
            value=estimate.value + blanks, error=estimate.error + blanks, covariance=covariance, warnings=warnings
        )

    @property
    def pull_mean(self) -> Estimate:
        return self._if_free(_samples.mean_of)

    @property
    def pull_width(self) -> Estimate:
        return self._if_free(_samples.sd_of)

    def coverage(self, confidence: float = ONE_SIGMA) -> Estimate:
        """Return how often the normal interval of this confidence held the truth.

        Parameters
        ----------
        confidence : float, optional
            By default 68.3%, which is one error either way.

        Returns
        -------
        Estimate
        """
        confidence = real("confidence", confidence, 0, MAX_CONFIDENCE)
        z = NormalDist().inv_cdf(0.5 + confidence / 2)
        return self._if_free(lambda pulls: _samples.mean_of(np.abs(pulls) <= z))

    def summary(self) -> str:
        """Return a table with a row for each parameter."""
        columns = {
            "bias": self.bias,
            "spread": self.spread,
            "pull mean": self.pull_mean,
            "pull width": self.pull_width,
            "68.3% covers": self.coverage(),
            "95% covers": self.coverage(0.95),
        }
        return f"{len(self.values):,} fits, and {self.failed} that failed\n{_samples.table(columns)}"

    __repr__ = summary


def toy_study(
    generate: Callable[[Generator], Any],
    fit: Callable[[Any], Any],
    truth: ArrayLike,
    n: int | float = 1000,
    *,
    rng: RngLike = None,
    workers: Any = 1,
    checkpoint: str | PathLike[str] | None = None,
    progress: bool | None = None,
) -> ToyStudy:
    """Fit many simulated data sets, and compare the results with the truth.

    Parameters
    ----------
    generate : callable
        ``generate(rng)`` returns one data set.
    fit : callable
        ``fit(data)`` returns ``(values, errors)`` or ``(values, covariance)``, as `scipy.optimize.curve_fit` does; or
        an `Estimate`. If it fails, it may raise an exception, or return None or NaN, and is then left out, with a
        warning. If over nine in ten raise, the first exception is raised.
    truth : float or array_like
    n : int, optional
    rng, workers, checkpoint, progress : optional
        As for `integrate`.

    Returns
    -------
    ToyStudy
        Any exception that ends the study, Ctrl-C's too, has the one so far, or None, as its ``partial``.

    Examples
    --------
    >>> def fit(data):
    ...     return data.mean(), data.std(ddof=1) / len(data) ** 0.5
    >>> study = mcx.simulation.toy_study(lambda rng: rng.normal(5, 2, 100), fit, 5, 2000, rng=1)
    >>> round(study.spread.value, 1), round(study.pull_width.value, 1)
    (0.2, 1.0)
    """
    truth = finite_array("truth", truth).copy()
    n = count("n", n, MIN_FITS)
    if truth.ndim > 1 or not truth.size:
        raise ValueError(f"truth must be a number, or one for each parameter, but has shape {truth.shape}")

    check_memory(f"keeping {n:,} fits", BYTES_PER_PARAMETER * n * truth.size)

    toys = Toys(generate, fit, truth.shape)
    estimator = FitsEstimator(toys, truth, n)

    def so_far(context: RunContext) -> ToyStudy | None:
        fits = estimator.fits()
        is_sound = fits.is_sound()
        if is_sound.sum() < MIN_FITS:
            return None
        failed = int((~is_sound).sum())
        return ToyStudy(
            truth, fits.values[is_sound], fits.errors[is_sound], failed, context.entropy, fits.first_exception
        )

    identity = ProblemIdentity("a toy study", {"truth": truth}, toys.fingerprint)
    options = RunOptions(rng, workers, checkpoint, progress)
    with open_run(Goal.of(n, None, None, MIN_FITS), identity, toys.caller, options, so_far, "fits") as context:
        measure(estimator, Findings(), Audit(), context)
        doubts = estimator.randomness_doubts(context.is_remote)
    study = so_far(context)
    assert study is not None  # or there would have been no estimate
    return issue_warnings(replace(study, _ignores_rng=str(doubts[0])) if doubts else study)
