"""A user's density, with the faults forgiven that come only of floating point."""

from functools import cached_property

import numpy as np

from mcx._arguments import Floats
from mcx._runtime.calling.function import UserFunction
from mcx.generator import default_rng

# A negative value counts as 0 within this share of the density's typical size. An expanded polynomial loses many digits
# to cancellation, and so small a dip could not be seen in any sample.
NEGATIVE_RTOL = 1e-9
ROUNDING_ULPS = 64  # or within so many of the function's own precision, if that is more
SIZE_POINTS = 256  # at which that size is found; they are too few to come near a pole
NUDGE = 2.0**-26  # relative; about the root of the precision, so that a difference such as 1 - cos(x) keeps a digit


class UserDensity:
    """Returns the values of a callback at columns of points within these pairs of bounds. `hints` are rows."""

    def __init__(self, callback: UserFunction, pairs: Floats, hints: Floats | None = None) -> None:
        self.callback = callback
        self._pairs = pairs
        self._hints = np.empty((0, len(pairs))) if hints is None else hints

    def __call__(self, points: Floats) -> Floats:
        values = self._values(points)
        if not np.isfinite(values).all():
            values = beside_holes(self.callback, points, values, self._pairs)
        if values.min() < 0:
            rtol = max(NEGATIVE_RTOL, ROUNDING_ULPS * float(self.callback.traits.precision.eps))
            if values.min() < -rtol * self.survey[1].max():
                raise self.callback.refusal(points, values, values.argmin(), "it must not be negative")
            np.maximum(values, 0, out=values)
        return values

    def _values(self, points: Floats) -> Floats:
        return self.callback.only_output(self.callback.unchecked(points))

    @cached_property
    def survey(self) -> tuple[Floats, Floats]:
        """The hints and some points that are spread over the bounds; and the values there, or 0 where it fails."""
        u = default_rng(0).random((len(self._pairs), SIZE_POINTS))
        low, high = self._pairs.T[..., None]
        reaches = np.tan(np.pi / 2 * u)  # from 0 to a few hundred
        with np.errstate(all="ignore"):
            open_ended = np.where(
                np.isfinite(low), low + reaches, np.where(np.isfinite(high), high - reaches, np.log(reaches))
            )
            points = np.where(np.isfinite(low) & np.isfinite(high), low * (1 - u) + high * u, open_ended)
        points = np.hstack([points, self._hints.T])
        try:
            values = self._values(points)
        except Exception:  # no draw need come near these
            return points, np.zeros(points.shape[1])
        return points, np.where(np.isfinite(values) & (values > 0), values, 0)


def beside_holes(callback: UserFunction, points: Floats, values: Floats, pairs: Floats) -> Floats:
    """Return the values, with each NaN replaced by the value just beside it. Any other that is not finite is refused.

    A grid or a search may fall on the 0/0 of sin(x) / x, which no random point would.
    """
    holes = np.flatnonzero(np.isnan(values))
    if len(holes):
        x = points[:, holes]
        low, high = pairs.T[..., None]
        unlike = np.sqrt(np.arange(1, len(x) + 1))[:, None]  # on each axis, so that it leaves a diagonal too
        steps = NUDGE * unlike * np.minimum(np.maximum(np.abs(x), 1), high - low)
        beside = np.where(x + steps < high, x + steps, x - steps)
        nudged = callback.only_output(callback.unchecked(np.ascontiguousarray(beside)))
        values[holes] = np.where(np.isfinite(nudged), nudged, np.nan)
    callback.check_finite(points, values)
    return values
