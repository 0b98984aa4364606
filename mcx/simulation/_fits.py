"""The estimator of `toy_study`, which keeps the result of every fit."""

import math
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mcx import _stored, generator
from mcx._arguments import Flags, Floats, real_array
from mcx._runtime.driving.context import RunContext, StageStreams
from mcx._runtime.driving.estimator import Estimator
from mcx._runtime.sharing.workers import check_cancelled
from mcx._runtime.streams import Streams
from mcx.stats import Estimate, Tally

MIN_FITS = 2  # for a spread

# These are choices.
MAX_JOBS = 256  # which only shares out the work: each data set has a stream of its own
MAX_RAISED_SHARE = 0.9
MIN_TO_GIVE_UP = 100  # fits in a row from the first, that all raise
FINGERPRINT_FITS = 3  # by which a checkpoint knows the study; a fit may be slow


class Fits(NamedTuple):
    """Fitted values and errors, with a row for each toy. Those of a fit that gave none are NaN."""

    values: Floats
    errors: Floats
    raised: list[int]  # the toys whose fits did
    first_exception: str

    def is_sound(self) -> Flags:
        """Return whether each fit gave finite values, and positive errors for those that are not fixed in all."""
        axes = tuple(range(1, self.values.ndim))
        is_finite = (np.isfinite(self.values) & np.isfinite(self.errors)).all(axis=axes)
        is_fixed = (self.errors[is_finite] == 0).all(axis=0)
        return is_finite & ((self.errors > 0) | is_fixed).all(axis=axes) & ~np.all(is_fixed)


@dataclass(frozen=True)
class Toys:
    """The user's two functions, and the shape of the truth."""

    generate: Callable[[generator.Generator], Any]
    fit: Callable[[Any], Any]
    shape: tuple[int, ...]

    def __call__(self, streams: StageStreams, toys: range) -> Fits:
        values = np.full((len(toys), *self.shape), np.nan)
        errors = np.full((len(toys), *self.shape), np.nan)
        raised = []
        first_exception = ""
        for i, toy in enumerate(toys):
            check_cancelled()
            data = self.generate(streams.generator(toy))
            try:
                result = self.fit(data)
            except Exception as error:
                raised.append(toy)
                first_exception = first_exception or f"{type(error).__name__}: {error}"
                continue
            has_failed = result is None or (isinstance(result, float) and np.isnan(result))
            if not has_failed:
                values[i], errors[i] = _values_and_errors(result, self.shape)
        return Fits(values, errors, raised, first_exception)

    def fingerprint(self) -> Floats:
        """Return the results of a few fixed toys, in single precision, since a minimiser settles to fewer digits."""
        fits = self(StageStreams(Streams(0), 0), range(FINGERPRINT_FITS))
        with np.errstate(over="ignore"):
            return np.append(fits.values, fits.errors).astype(np.float32).astype(np.float64)


class FitsEstimator(Estimator):
    """Fits n toys, in order. Its estimate, for a progress bar, is the bias of the first parameter."""

    is_always_current = True
    has_history = False
    state_layout = _stored.FITS_STATE

    def __init__(self, toys: Toys, truth: Floats, n: int) -> None:
        self._toys = toys
        self._truth = truth
        self._n = n
        nothing = np.empty((0, *toys.shape))
        self._done = [Fits(nothing, nothing, [], "")]

    def advance(self, context: RunContext) -> Generator[bool, None, None]:
        streams = context.new_stage()
        size = -(-self._n // MAX_JOBS)
        jobs = (range(start, min(start + size, self._n)) for start in range(context.spent, self._n, size))
        raised = sum(len(fits.raised) for fits in self._done)
        with context.map_incrementally(partial(self._toys, streams), jobs, len) as results:
            for fits in results:
                self._done.append(fits)
                raised += len(fits.raised)
                if raised > MAX_RAISED_SHARE * self._n or raised == context.spent >= MIN_TO_GIVE_UP:
                    self._give_up(streams)
                yield not context.remaining

    def _give_up(self, streams: StageStreams) -> None:
        """Raise the first fit's exception. If nearly all have raised, that is a fault of the fit, not of the data."""
        fits = self.fits()
        count = f"{len(fits.raised)} of the first {len(fits.values)} fits failed with an exception"
        try:  # again, since it may have been raised in another process
            self._toys.fit(self._toys.generate(streams.generator(fits.raised[0])))
        except Exception as error:
            error.add_note(f"{count}; this was the first.")
            raise
        raise ValueError(f"{count}; the first said {fits.first_exception}")

    def fits(self) -> Fits:
        """Return all those so far."""
        values, errors, raised, exceptions = zip(*self._done, strict=True)
        first_exception = next(filter(None, exceptions), "")
        return Fits(
            np.concatenate(values), np.concatenate(errors), [toy for each in raised for toy in each], first_exception
        )

    def estimate(self) -> Estimate:
        fits = self.fits()
        values = fits.values[fits.is_sound()]
        if len(values) < MIN_FITS:
            raise ValueError(
                f"at least {self._n - 1} of {self._n} fits failed: they raised an exception, or gave None, NaN, "
                "infinity or an error that is not positive"
            )
        return Tally().add(values.reshape(len(values), -1)[:, 0] - self._truth.flat[0]).estimate()

    @property
    def _stored_fits(self) -> tuple[Any, ...]:
        return _stored.FITS.pack(self.fits())

    @_stored_fits.setter
    def _stored_fits(self, stored: Sequence[Any]) -> None:
        self._done = [Fits(**_stored.FITS.unpack(stored))]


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
