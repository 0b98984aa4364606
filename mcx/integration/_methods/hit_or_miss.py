"""Hit-or-miss integration."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mcx._arguments import Floats, positive
from mcx._runtime.driving.context import RunContext
from mcx._runtime.driving.independent import pilot_tally
from mcx.generator import Generator
from mcx.integration._methods.method import Method, Role, Setup
from mcx.integration._problem.integrand import Integrand, Wrapper
from mcx.stats._batch import Batch
from mcx.stats._outputs import OutputSpec, real_rows

# The pilot's size affects only the variance, since a value above its ceiling still counts in full.
MIN_PILOT = 8
MAX_PILOT = 4096
CEILING_RTOL = 1e-12  # by which rounding may take a value above a ceiling that is exact


class HitOrMiss(Method):
    """Throws points under a ceiling and counts those below the function; also ``method="hit-or-miss"``.

    It never beats `Plain`, and is here for comparison. Where the function is negative, a hit counts against.

    Parameters
    ----------
    ceiling : float, optional
        A bound on the function's magnitude, times the weight that infinite bounds or other methods give it. A value
        above it is an error. By default it is the largest value of a pilot run, and a larger one counts as several
        hits, which keeps the result unbiased.

    Examples
    --------
    >>> darts = mcx.integration.HitOrMiss(ceiling=4)
    >>> round(mcx.integrate(lambda x: 4 * np.sqrt(1 - x**2), (0, 1), method=darts, rng=1).variance, 1)
    2.7
    """

    name = "hit-or-miss"
    _role = Role.SCORE
    _needs_cube = False
    ceiling: float | None

    def __init__(self, ceiling: float | None = None) -> None:
        self._keep(ceiling=None if ceiling is None else positive("ceiling", ceiling))

    def _min_evaluations(self, after: int, d: int) -> int:
        return after if self.ceiling else 2 * max(after, MIN_PILOT)

    def _set_up(self, integrand: Integrand, context: RunContext) -> Setup:
        if self.ceiling:
            return Setup(_Hits(integrand, self.ceiling, is_strict=True))
        largest = pilot_tally(integrand, context, context.pilot_size(MIN_PILOT, MAX_PILOT)).largest()
        return Setup(_Hits(integrand, np.where(largest > 0, largest, 1.0)[:, None], is_strict=False))


@dataclass(frozen=True, eq=False)
class _Hits(Wrapper):
    """The ceiling for a hit, and 0 for a miss. The height of the throw is one more coordinate of the cube."""

    ceilings: Any  # one number, or a column with one for each row of outputs
    is_strict: bool  # whether a value above its ceiling is an error

    @property
    def d(self) -> int:
        return self.inner.d + 1

    def __call__(self, u: Floats) -> Batch:
        if self.inner is not self.problem:
            return self._scores(self.inner(u[:-1]), u[-1], None)
        x, weights = self.problem.domain.place(u[:-1])
        return self._scores(self.problem.at(x, weights), u[-1], x)

    def draw(self, rng: Generator, n: int) -> Batch:
        if self.inner is not self.problem:
            return self._scores(self.inner.draw(rng, n), rng.random(n), None)
        x, weights = self.problem.domain.draw(rng, n)
        return self._scores(self.problem.at(x, weights), rng.random(n), x)

    def _scores(self, batch: Batch, throws: Floats, x: Floats | None) -> Batch:
        """Return the score of each uniform throw. `x` is for an error to quote, if the points are known."""
        rows = real_rows(batch.values)
        fractions = np.abs(rows) / self.ceilings
        if self.is_strict and fractions.max() > 1 + max(CEILING_RTOL, 4 * self.problem.callback.traits.precision.eps):
            row, i = np.unravel_index(fractions.argmax(), fractions.shape)
            place = "" if x is None else f" at {self.problem.describe_point(x, i)}"
            raise ValueError(
                f"ceiling is {self.ceilings}, but the integrand is {rows[row, i]}{place}; raise it, or leave it out"
            )
        hits = np.ceil(fractions - throws)  # its mean is the fraction, even if that is above 1
        scores = np.sign(rows) * hits * self.ceilings + 0.0  # adding 0 turns -0 into 0
        return Batch(OutputSpec.of(batch.values).from_rows(scores))
