"""Fitting many simulated data sets, to check a fit."""

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mcx._arguments import Floats, count, finite_array, real, real_array
from mcx._immutable import Versioned
from mcx._memory import check_memory
from mcx._runtime.driving.progress import attach_partial
from mcx._runtime.sharing.workers import Workers, check_cancelled
from mcx._runtime.streams import Streams
from mcx.generator import Generator
from mcx.generator._coerce import RngLike, entropy_of
from mcx.simulation import _samples
from mcx.stats import Estimate
from mcx.stats._warnings import issue_warnings

ONE_SIGMA = 0.6826894921370859  # erf(1 / sqrt(2))
MAX_CONFIDENCE = 1 - 1e-15  # so that (1 + confidence) / 2 does not round to 1
MAX_JOBS = 256  # a choice, which only shares out the work: each data set has a stream of its own
BYTES_PER_PARAMETER = 48  # of a fit: its value and its error, in three copies as they are gathered

# Both are choices.
MAX_RAISED_SHARE = 0.9
MIN_TO_GIVE_UP = 100  # fits in a row from the first, that all raise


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

    @property
    def warnings(self) -> tuple[str, ...]:
        """The message of each `ReliabilityWarning` about the study."""
        if not self.failed:
            return ()
        tried = self.failed + len(self.values)
        quoted = f"; the first to raise said {self.first_exception}" if self.first_exception else ""
        return (f"{self.failed} of {tried} fits failed and are left out, which may bias the rest{quoted}",)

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
    rng, workers : optional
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
    n = count("n", n, 2)
    streams = Streams(entropy_of(rng))
    if truth.ndim > 1 or not truth.size:
        raise ValueError(f"truth must be a number, or one for each parameter, but has shape {truth.shape}")

    check_memory(f"keeping {n:,} fits", BYTES_PER_PARAMETER * n * truth.size)

    job_size = -(-n // MAX_JOBS)
    jobs = (range(start, min(start + job_size, n)) for start in range(0, n, job_size))
    task = partial(_fit_toys, generate, fit, truth.shape, streams)
    done: list[_Fits] = []
    try:
        with closing(Workers(workers).map(task, jobs)) as results:
            for fits in results:
                done.append(fits)
                _raise_if_hopeless(done, n, lambda toy: fit(generate(streams.generator(toy))))
    except BaseException as error:
        attach_partial(error, _study(truth, done, streams.entropy) if done else None)
        raise
    study = _study(truth, done, streams.entropy)
    if study is None:
        raise ValueError(
            f"at least {n - 1} of {n} fits failed: they raised an exception, or gave None, NaN, infinity or an error "
            "that is not positive"
        )
    return issue_warnings(study)


class _Fits(NamedTuple):
    """A job's fitted values and errors, with a row for each toy. Those of a fit that gave none are NaN."""

    values: Floats
    errors: Floats
    raised: list[int]  # the toys whose fits did
    first_exception: str


def _fit_toys(generate: Any, fit: Any, shape: tuple[int, ...], streams: Streams, toys: range) -> _Fits:
    values = np.full((len(toys), *shape), np.nan)
    errors = np.full((len(toys), *shape), np.nan)
    raised = []
    first_exception = ""
    for i, toy in enumerate(toys):
        check_cancelled()
        data = generate(streams.generator(toy))
        try:
            result = fit(data)
        except Exception as error:
            raised.append(toy)
            first_exception = first_exception or f"{type(error).__name__}: {error}"
            continue
        has_failed = result is None or (isinstance(result, float) and np.isnan(result))
        if not has_failed:
            values[i], errors[i] = _values_and_errors(result, shape)
    return _Fits(values, errors, raised, first_exception)


def _raise_if_hopeless(done: list[_Fits], n: int, run_toy: Callable[[int], object]) -> None:
    """Raise the first fit's exception if nearly all have raised, since that is a fault of the fit, not the data."""
    tried = sum(len(fits.values) for fits in done)
    raised = sum(len(fits.raised) for fits in done)
    if not (raised > MAX_RAISED_SHARE * n or raised == tried >= MIN_TO_GIVE_UP):
        return
    first = next(fits for fits in done if fits.raised)
    count = f"{raised} of the first {tried} fits failed with an exception"
    try:
        run_toy(first.raised[0])  # again, since it may have been raised in another process
    except Exception as error:
        error.add_note(f"{count}; this was the first.")
        raise
    raise ValueError(f"{count}; the first said {first.first_exception}")


def _study(truth: Floats, done: list[_Fits], entropy: int) -> ToyStudy | None:
    """Return the study of these fits, or None if fewer than two succeeded."""
    values = np.concatenate([fits.values for fits in done])
    errors = np.concatenate([fits.errors for fits in done])
    is_finite = (np.isfinite(values) & np.isfinite(errors)).reshape(len(values), -1).all(axis=1)
    is_fixed = (errors[is_finite] == 0).all(axis=0)
    succeeded = is_finite & ((errors > 0) | is_fixed).reshape(len(values), -1).all(axis=1)
    if succeeded.sum() < 2 or np.all(is_fixed):
        return None
    first_exception = next((fits.first_exception for fits in done if fits.raised), "")
    return ToyStudy(truth, values[succeeded], errors[succeeded], int((~succeeded).sum()), entropy, first_exception)


def _values_and_errors(result: Any, shape: tuple[int, ...]) -> tuple[Floats, Floats]:
    """Return two arrays of this shape, from any of the forms that a fit may return."""
    if isinstance(result, Estimate):
        result = (result.value, result.error)
    if not isinstance(result, tuple | list) or len(result) != 2:
        raise TypeError(f"fit must return (values, errors), (values, covariance) or an Estimate, not {result!r}")
    values = real_array("the result of fit", result[0])
    errors = real_array("the result of fit", result[1])
    size = math.prod(shape)
    if errors.shape == (size, size):  # a covariance
        with np.errstate(invalid="ignore"):  # a negative variance gives NaN, which counts as a failure
            errors = np.sqrt(errors.diagonal())
    if not values.size == errors.size == size:
        raise ValueError(f"truth has {size} parameters, but fit returned shapes {values.shape} and {errors.shape}")
    return values.reshape(shape), errors.reshape(shape)
