"""The estimator of `toy_study`, which keeps the result of every fit."""

import math
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from mcx import _stored, generator
from mcx._arguments import Flags, Floats, real_array
from mcx._doubts import Doubt
from mcx._runtime.calling.caller import Caller
from mcx._runtime.calling.experiment import MIN_TO_COMPARE
from mcx._runtime.calling.failures import Failures
from mcx._runtime.calling.form import Returned, quoted
from mcx._runtime.calling.randomness import RandomnessWatch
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


class Toys:
    """The user's two functions, and the shape of the truth.

    It is the form of its own caller. A point is a toy's number, and its values are the fitted ones, their errors, and
    whether the fit raised an exception.
    """

    def __init__(
        self, generate: Callable[[generator.Generator], Any], fit: Callable[[Any], Any], shape: tuple[int, ...]
    ) -> None:
        self.generate = generate
        self.fit = fit
        self.shape = shape
        self.watch = RandomnessWatch("generate or fit", (generate, fit))
        self.caller = Caller(self, "generate or fit")
        self._streams = StageStreams(Streams(0), 0)

    def draw_from(self, streams: StageStreams) -> None:
        """Take up the run's streams, before the caller is first used."""
        self._streams = streams

    def __call__(self, toys: range) -> Fits:
        returned = self.caller(np.array([toys], np.float64), Failures.SKIP)
        values, errors = (half.reshape(-1, *self.shape) for half in np.split(returned.values[:, :-1], 2, axis=1))
        raised = [toys[k] for k in np.flatnonzero(returned.values[:, -1])]
        return Fits(values, errors, raised, returned.first_exception)

    def parts(self, points: Floats, failures: Failures) -> Iterator[Returned]:
        for toy in points[0]:
            yield self._one(self._streams.generator(int(toy)))

    def _one(self, rng: generator.Generator) -> Returned:
        check_cancelled()
        size = math.prod(self.shape)
        row = np.full(2 * size + 1, np.nan)
        row[-1] = 0
        with self.watch.watching(rng):
            data = self.generate(rng)
            try:
                result = self.fit(data)
            except Exception as error:
                row[-1] = 1
                return Returned(row[None], (), quoted(error))
        has_failed = result is None or (isinstance(result, float) and np.isnan(result))
        if not has_failed:
            row[:size], row[size:-1] = map(np.ravel, _values_and_errors(result, self.shape))
        return Returned(row[None])

    def first_rows(self, n: int) -> Floats:
        """Return the values of a few fixed toys."""
        return np.vstack([self._one(Streams(0).generator(toy)).values for toy in range(n)])

    def fingerprint(self) -> Floats:
        """Return such results in single precision, since a minimiser settles to fewer digits."""
        values, errors = np.split(self.first_rows(FINGERPRINT_FITS)[:, :-1], 2, axis=1)
        with np.errstate(over="ignore"):
            return np.append(values, errors).astype(np.float32).astype(np.float64)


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
        self._toys.draw_from(streams)
        size = -(-self._n // MAX_JOBS)
        jobs = (range(start, min(start + size, self._n)) for start in range(context.spent, self._n, size))
        raised = sum(len(fits.raised) for fits in self._done)
        with context.map_incrementally(self._toys, jobs, len) as results:
            for k, fits in enumerate(results):
                self._done.append(fits)
                raised += len(fits.raised)
                if raised > MAX_RAISED_SHARE * self._n or raised == context.spent >= MIN_TO_GIVE_UP:
                    self._give_up(streams)
                if self._toys.watch.has_never_drawn or (context.is_remote and k == 0):
                    self.randomness_doubts(context.is_remote)
                yield not context.remaining

    def randomness_doubts(self, is_remote: bool) -> list[Doubt]:
        """Return a warning if the data do not come from the generator; or refuse toys that are all the same."""
        fits = self.fits()
        values = fits.values[fits.is_sound()]
        do_vary = bool((values != values[:1]).any())
        watch = self._toys.watch
        doubts = watch.doubts(do_vary, self._toys.first_rows, is_remote)
        if watch.has_never_drawn and not (do_vary or doubts) and len(values) >= min(MIN_TO_COMPARE, self._n):
            raise ValueError(
                "generate does not draw from the rng that it is given, and every fit gives the same result, so the "
                "errors would be false; draw from that rng"
            )
        return doubts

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
