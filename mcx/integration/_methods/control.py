"""Control variates: f - c (g - G) has the integral of f, if G is that of g, and a smaller variance for a good c."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcx._arguments import Floats, Values, finite_array, number_array
from mcx._runtime.calling.function import UserFunction
from mcx._runtime.driving.context import RunContext
from mcx._runtime.driving.independent import pilot_tally
from mcx._runtime.saving.identity import MORE_POINTS
from mcx.generator import Generator, default_rng
from mcx.integration._methods.method import Method, Role, Setup
from mcx.integration._problem.integrand import Integrand, Problem, Wrapper
from mcx.stats._batch import Batch
from mcx.stats._monitor import MonitoredTally
from mcx.stats._outputs import OutputSpec

# Fitting k coefficients to m points adds about k / m to the relative variance.
PILOT_POINTS_PER_UNKNOWN = 8  # at least
MAX_PILOT = 2**13
COLLINEAR = 1e-12  # an eigenvalue of the controls' correlation, over the largest, below which it is rounding


class Control(Method):
    """Subtracts a multiple of a similar function whose integral is known, and adds that integral back.

    Parameters
    ----------
    g : callable, or a list of them
        Real, and called as the integrand is, without `args`. One that returns several outputs is several controls.
    integral : float or array_like
        Of each control over the same domain, ``where`` included; for `expect`, its expectation.
    coefficient : float or array_like, optional
        One for each control; or with k outputs, shape ``(k, controls)``. By default they are fitted by least squares
        to a pilot run that has no other part in the result, which is therefore unbiased.

    Examples
    --------
    >>> line = mcx.integration.Control(lambda x: x, 0.5, coefficient=1)
    >>> round(mcx.integrate(np.sin, (0, 1), method=line, rng=1).variance, 4)
    0.002
    """

    name = "control"
    _role = Role.FUNCTION
    _needs_cube = False
    g: Any
    integral: Floats
    coefficient: Values | None

    def __init__(self, g: Any, integral: ArrayLike, coefficient: ArrayLike | None = None) -> None:
        known = np.atleast_1d(finite_array("integral", integral))
        if known.ndim != 1 or not known.size:
            raise ValueError(f"integral must hold one number for each control, but has shape {known.shape}")
        fixed = None
        if coefficient is not None:
            fixed = number_array("coefficient", coefficient)
            has_right_shape = fixed.ndim <= 2 and fixed.shape[-1:] in ((), known.shape)
            if not (has_right_shape and np.isfinite(fixed).all()):
                raise ValueError(
                    f"coefficient must be finite, with one for each of {len(known)} controls, not {coefficient!r}"
                )
        self._keep(g=tuple(g) if isinstance(g, list) else g, integral=known, coefficient=fixed)

    @property
    def _min_pilot(self) -> int:
        return PILOT_POINTS_PER_UNKNOWN * (len(self.integral) + 1)

    def _min_evaluations(self, after: int, d: int) -> int:
        return after if self.coefficient is not None else 2 * max(after, self._min_pilot)

    def _controls(self, problem: Problem) -> "_Controls":
        functions = self.g if isinstance(self.g, tuple) else [self.g]
        domain = problem.domain
        as_f = partial(UserFunction, scalar=domain.scalar, vectorized=problem.vectorized, name="g")
        return _Controls([as_f(g, domain.coordinates) for g in functions], len(self.integral))

    def _signature(self, problem: Problem) -> Floats:
        x, weights = problem.domain.draw(default_rng(0), MORE_POINTS)
        values = [problem.with_function(g).unweighted(x, weights) for g in self._controls(problem).functions]
        return np.concatenate([np.empty(0), *map(np.ravel, values)])

    def _set_up(self, integrand: Integrand, context: RunContext) -> Setup:
        problem = integrand.problem
        count = len(self.integral)
        controls = self._controls(problem)
        if self.coefficient is None:
            size = context.pilot_size(self._min_pilot, max(MAX_PILOT, self._min_pilot))
            both = problem.with_function(_Stacked(problem.function, controls))
            coefficients = _least_squares(pilot_tally(both, context, size), count)
        else:
            coefficients = np.atleast_2d(self.coefficient * np.ones(count))
        difference = problem.with_function(_Difference(problem.function, controls, coefficients))
        # The mean of c g over the cube. An empty domain has a factor of 0, and gets nothing.
        offsets = (coefficients * self.integral).sum(axis=1) / (problem.factor or np.inf)
        return Setup(_Offset(difference, offsets[0] if len(offsets) == 1 else offsets[:, None]))


def _least_squares(pilot: MonitoredTally, count: int) -> Values:
    """Return the coefficients, of shape (outputs, controls), from a tally of f's outputs and then `count` controls.

    The normal equations are solved on correlations, so that the units of each function do not matter.
    """
    correlation = np.nan_to_num(pilot.tally.correlation())
    scales = pilot.tally._estimate(1.0).error
    # Beside a complex f the controls have imaginary parts too, which are 0 and are skipped.
    step = 2 if pilot.spec.is_complex else 1
    g = slice(-count * step, None, step)
    f = slice(-count * step)
    standardised = correlation[f, g] @ np.linalg.pinv(correlation[g, g], COLLINEAR, hermitian=True)
    rows = standardised * scales[f, None] / np.where(scales[g] > 0, scales[g], 1)
    return OutputSpec((len(rows) // step,), pilot.spec.is_complex).from_rows(rows)


@dataclass(frozen=True)
class _Controls:
    """The user's controls, as one function with a row for each."""

    functions: list[UserFunction]
    count: int

    def __call__(self, x: Floats) -> Floats:
        rows = np.vstack([np.empty((0, x.shape[1])), *(g(x) for g in self.functions)])
        if len(rows) != self.count:
            raise ValueError(f"g gives {len(rows)} controls, but integral has {self.count} entries")
        return rows


@dataclass(frozen=True)
class _Stacked:
    """The rows of f, and then those of g."""

    f: Callable[[Floats], Values]
    controls: _Controls

    def __call__(self, x: Floats) -> Values:
        return np.vstack([self.f(x), self.controls(x)])


@dataclass(frozen=True)
class _Difference:
    """f - c g."""

    callback: Callable[[Floats], Values]  # f
    controls: _Controls
    coefficients: Values

    def __call__(self, x: Floats) -> Values:
        values = self.callback(x)
        rows = np.atleast_2d(values)
        if len(self.coefficients) not in (1, len(rows)):
            raise ValueError(f"coefficient has {len(self.coefficients)} rows, but f has {len(rows)} outputs")
        for column, control in zip(self.coefficients.T, self.controls(x), strict=True):
            rows = rows - column[:, None] * control
        return rows.reshape(values.shape)


@dataclass(frozen=True, eq=False)
class _Offset(Wrapper):
    """Adds back what the controls took away. It does so after the domain's weights, and outside the region too."""

    offsets: Values

    @property
    def is_direct(self) -> bool:
        return True

    def __call__(self, u: Floats) -> Batch:
        return Batch(self.inner(u).values + self.offsets)

    def draw(self, rng: Generator, n: int) -> Batch:
        return Batch(self.inner.draw(rng, n).values + self.offsets)
