"""What `Rejection` and `Forsythe` share: the rejection method (von Neumann 1951).

A point is proposed with a density in proportion to an envelope, which bounds the density f. It is accepted with a
chance of f / envelope. The acceptance rate is then the integral of f over that of the envelope.
"""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mcx._arguments import Floats
from mcx._runtime.calling.function import UserFunction
from mcx.generator import Generator, default_rng
from mcx.sampling import _basic, _functions
from mcx.sampling._binned import Binned
from mcx.sampling._envelope import Envelope
from mcx.sampling._sampler import HasDensity
from mcx.sampling._tabulate import tabulate

ROUNDING = 1e-12  # by which a log density may exceed its ceiling
MAX_BOUND = 1e307  # a larger bound counts as infinite, since the width of the box could overflow
MIN_ACCEPTANCE = 1e-6  # a choice: a million evaluations for each draw

# The rest are choices too. Those of the pilot runs and the batches decide how many numbers are drawn at a time, so
# they are part of the streams.
MIN_PILOT = 2**15  # proposals
MAX_PILOT = 2**22
ACCEPTANCE_RTOL = 0.02  # of the rate that sizes the batches
BATCH_VALUES = 2**15  # coordinates, of all the proposals in a batch
MIN_BATCH_LIMIT = 256  # proposals, however many coordinates each has

INTEGRAL_RTOL = 1e-4  # for `pdf`, in more than one dimension
INTEGRAL_TOLERANCE = 1e-10  # and in one, where it is tabulated: the default of `Inversion`


class AcceptReject(HasDensity):
    """A sampler that proposes points and rejects some. Points have a row for each coordinate.

    A subclass supplies `_propose`, `_accepts` and `_density`. Its `_prepare` sets `_callback` and `_pairs`, then calls
    `_use_envelope` or sets `_log_envelope_area` itself, and last calls `_measure_acceptance`.
    """

    _callback: UserFunction
    _pairs: Floats  # the bounds, of shape (d, 2)
    _hints: Floats
    _log_envelope_area: float  # in the units of `_density`

    def _propose(self, rng: Generator, n: int) -> tuple[Floats, Floats]:
        """Return n proposals, and the logarithm of each one's chance of acceptance."""
        raise NotImplementedError

    def _accepts(self, rng: Generator, log_chances: Floats) -> NDArray[np.bool_]:
        """Return, at random, which proposals are accepted."""
        raise NotImplementedError

    def _density(self, points: Floats) -> Floats:
        """Return the density, not normalised, at points inside the bounds."""
        raise NotImplementedError

    def _use_envelope(self, envelope: Envelope) -> None:
        """Set up `_draw_under_envelope`."""
        edges, log_ceilings = envelope
        self._log_ceilings = log_ceilings.ravel()
        peak = float(log_ceilings.max())
        self._grid = Binned(_functions.exp(log_ceilings - peak), edges, density=True) if edges else None
        if self._grid is None:
            self._log_envelope_area = peak + float(np.log(np.diff(self._pairs)).sum())
        else:
            # The whole area is that over the likeliest cell, divided by that cell's probability.
            cell = np.unravel_index(self._grid._masses.argmax(), log_ceilings.shape)
            log_volume = sum(math.log(widths[k]) for widths, k in zip(self._grid._widths, cell, strict=True))
            self._log_envelope_area = float(log_ceilings[cell]) + log_volume - math.log(self._grid._masses[cell])

    def _draw_under_envelope(self, rng: Generator, n: int) -> tuple[Floats, Floats]:
        """Return n proposals, and the logarithms of their ceilings: just one, if it serves the whole box."""
        if self._grid is not None:
            cells, points = self._grid._draw(rng, n)
            return points, self._log_ceilings.take(cells)
        points = np.empty((len(self._pairs), n))
        for row, (low, high) in zip(points, self._pairs, strict=True):
            _basic.uniforms(rng, row, low, high - low)
        return points, self._log_ceilings

    @property
    def _max_batch(self) -> int:
        return max(BATCH_VALUES // len(self._pairs), MIN_BATCH_LIMIT)

    def _pilot_run(self, rtol: float) -> tuple[float, float]:
        """Return the acceptance rate and its standard error, as the mean chance of proposals from a fixed seed."""
        rng = default_rng(0)
        total = 0.0
        sum_of_squares = 0.0
        n = 0
        while n < MAX_PILOT:
            _, log_chances = self._propose(rng, self._max_batch)
            chances = _functions.exp(log_chances)
            total += chances.sum()
            sum_of_squares += (chances * chances).sum()
            n += len(chances)
            variance_of_total = sum_of_squares - total * total / n
            if n >= MIN_PILOT and variance_of_total < (rtol * total) ** 2:
                break
        return float(total / n), math.sqrt(max(variance_of_total, 0)) / n

    @property
    def acceptance(self) -> float:
        """The share of proposals that are accepted, as measured when the sampler was built."""
        return self._acceptance

    def _measure_acceptance(self) -> None:
        self._acceptance, _ = self._pilot_run(ACCEPTANCE_RTOL)
        if self._acceptance < MIN_ACCEPTANCE:
            rate = f"about {self._acceptance:.2g}" if self._acceptance else f"0 in {MAX_PILOT:,} proposals"
            raise ValueError(
                f"the acceptance rate is {rate}, and the least allowed is {MIN_ACCEPTANCE:g}; "
                "lower the ceiling, narrow the bounds, or use a proposal that is closer to the density"
            )

    def _fill(self, rng: Generator, out: Floats) -> None:
        done = 0
        rejected = 0  # in a row
        while done < len(out):
            needed = len(out) - done
            n = min(int(needed * 1.05 / self._acceptance) + 8, self._max_batch)  # a few extra often save another batch
            points, log_chances = self._propose(rng, n)
            kept = np.flatnonzero(self._accepts(rng, log_chances))[:needed]
            out[done : done + len(kept)] = points.take(kept, axis=1).T.reshape(-1, *self._shape)
            done += len(kept)
            rejected = 0 if len(kept) else rejected + n
            # So long a run has a chance below exp(-100), unless the function has changed since the rate was measured.
            if rejected > 100 / self._acceptance + 10_000:
                raise ValueError(
                    f"none of {rejected:,} proposals was accepted, though the rate was {self._acceptance:.2g}"
                )

    @cached_property
    def _normalisation(self) -> tuple[float, float]:
        """The integral of `_density`, and its relative error."""
        if len(self._pairs) == 1:
            low, high = self._pairs[0]
            table = tabulate(lambda x: self._density(x[None]), low, high, self._hints[:, 0], INTEGRAL_TOLERANCE)
            return table.integral, table.error
        rate, error = self._pilot_run(INTEGRAL_RTOL)
        return rate * math.exp(self._log_envelope_area), error / rate

    @property
    def _pdf_error(self) -> float:  # type: ignore[override]
        _, relative_error = self._normalisation
        return relative_error

    def _density_anywhere(self, points: Floats) -> Floats:
        """Return `_density` inside the bounds, and 0 outside them, where the user's function is not called."""
        inside = ((points >= self._pairs[:, :1]) & (points <= self._pairs[:, 1:]) & np.isfinite(points)).all(axis=0)
        density = np.zeros(points.shape[1])
        if inside.any():
            density[inside] = self._density(np.ascontiguousarray(points.compress(inside, axis=1)))
        return density

    def _pdf(self, x: Floats) -> Floats:
        density = self._density_anywhere(x.reshape(len(x), len(self._pairs)).T)
        integral, _ = self._normalisation
        return density / integral
