"""Sampling by the inverse of a distribution function.

`_mesh` lays the first panels over a density, `_tabulate` splits them until `_panels` can fit each to the tolerance, and
`_inverse` evaluates the fits.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcx._arguments import Floats, real
from mcx._doubts import Code, Doubt
from mcx._runtime.calling.function import UserFunction
from mcx.generator import Generator
from mcx.sampling import _basic, _panels
from mcx.sampling._domain import checked_hints, interval
from mcx.sampling._inverse import Inverse
from mcx.sampling._sampler import HasDensity, HasInverse
from mcx.sampling._tabulate import tabulate
from mcx.sampling._user_density import UserDensity
from mcx.stats._warnings import issue_warnings

MAX_UNIFORM = 1 - 2**-53  # the largest float64 below 1, and the largest uniform that is drawn
MIN_UNIFORM = 2**-53  # the smallest that is drawn

# A panel's polynomial is narrowed by some hundreds of rounding errors, so that they cannot carry a draw out of it.
# That is still less than the tightest tolerance.
NARROWING = 1 - 2**-44

# For the density of a given inverse, by central differences. At the limit, the step is 8 of float64's spacings below 1.
RELATIVE_STEP = 2**-14  # of the distance from u to 0 or 1; the truncation error is about its square
MIN_DIFFERENCED = 2**-36  # of that distance
END_ROUNDING = 1e-15  # a point counts as in the support within this relative distance: a few rounding errors


class Inversion(HasDensity, HasInverse):
    """Any density on a line, by a table of its inverse distribution function.

    The table holds a quintic for each of many panels, after Derflinger, Hörmann and Leydold (2010).

    The density may have infinite bounds, heavy tails, several modes, jumps, gaps, and integrable poles at a bound, at a
    hint or at 0. The sampler keeps just its tables, so it pickles even if `pdf` would not.

    Parameters
    ----------
    pdf : callable or compiled function
        Takes an array of x. It need not be normalised.
    bounds : (low, high)
        Either may be infinite.
    tolerance : float, optional
        The error in u, ``|cdf(ppf(u)) - u|``, to aim for; from 1e-13 to 0.01. Events rarer than this are not drawn at
        their true rate.
    hints : array_like, optional
        The places of narrow peaks or of poles. A peak may be missed without one if its width is under 1/2000 of the
        bounds' or, where those are infinite, of its distance from 0; or if it lies beyond 16,000.
    args : tuple, optional
        Passed to `pdf` after x.
    vectorized : bool, optional
        If false, `pdf` gets one number at a time.

    Attributes
    ----------
    error : float
        The error in u that was reached.
    integral : float
        The integral of `pdf` as it was given.
    warnings : tuple of str

    Warns
    -----
    ReliabilityWarning
        If `error` is above `tolerance`.

    Examples
    --------
    >>> angle = mcx.sampling.Inversion(lambda x: 1 + x**2, (-1, 1))
    >>> angle.error < 1e-10, round(angle.integral, 9)
    (True, 2.666666667)
    """

    bounds: tuple[float, float]
    error: float
    integral: float
    warnings: tuple[Doubt, ...]
    # The panels, as `Table` describes them.
    _starts: Floats
    _widths: Floats
    _masses: Floats
    _coefficients: Floats
    _values: Floats

    def __init__(
        self,
        pdf: Any,
        bounds: ArrayLike,
        *,
        tolerance: float = 1e-10,
        hints: ArrayLike = (),
        args: tuple[Any, ...] = (),
        vectorized: bool = True,
    ) -> None:
        low, high = interval(bounds)
        tolerance = real("tolerance", tolerance, 1e-13, 0.01)
        callback = UserFunction(pdf, 1, scalar=True, args=args, vectorized=vectorized, name="pdf")
        pairs = np.array([[low, high]])
        hints = checked_hints(hints, pairs)
        density = UserDensity(callback, pairs, hints)
        table = tabulate(lambda x: density(x[None]), low, high, hints[:, 0], tolerance)
        warnings = []
        if table.error > tolerance:
            warnings.append(
                Doubt(
                    Code.INEXACT_INVERSION,
                    f"Inversion reached an error in u of {table.error:.2g}, not {tolerance:g}; "
                    f"it is worst near x = {table.worst_x:.9g}. The density may be noisy there, or too steep for the "
                    "spacing of float64. Shift x so that the place is 0, or raise the tolerance",
                )
            )
        self._keep(
            bounds=(low, high),
            error=table.error,
            integral=table.integral,
            warnings=tuple(warnings),
            _starts=table.starts,
            _widths=table.widths,
            _masses=table.masses,
            _coefficients=table.coefficients,
            _values=table.values,
        )
        issue_warnings(self)

    @staticmethod
    def from_ppf(ppf: Any, *, args: tuple[Any, ...] = (), vectorized: bool = True) -> "Inversion":
        """Make a sampler from a quantile function that you already have.

        Parameters
        ----------
        ppf : callable or compiled function
            Takes an array of u between 0 and 1. The sampler's `pdf` and `cdf` are found from it numerically, for which
            it must rise.
        args, vectorized : optional
            As for `Inversion`.

        Returns
        -------
        Inversion
        """
        return _GivenInverse(ppf, args, vectorized)

    def _prepare(self) -> None:
        self._support = self.bounds
        self._reach = self.error
        # Turn each polynomial for the position in a panel into one for x.
        coefficients = self._coefficients * (self._widths * NARROWING)[:, None]
        coefficients[:, 0] = self._starts
        self._inverse = Inverse(self._masses, coefficients)

    def _fill(self, rng: Generator, out: Floats) -> None:
        self._inverse.fill(rng, out)

    def _ppf(self, u: Floats) -> Floats:
        return self._inverse.quantiles(u)

    def _locate(self, x: Floats) -> tuple[Any, Floats]:
        """Return the panel that starts at or before each x, and x's position in it, which is from 0 to 1 if inside."""
        panels = self._starts[1:].searchsorted(x, "right")
        return panels, (x - self._starts[panels]) / self._widths[panels]

    def _pdf(self, x: Floats) -> Floats:
        panels, positions = self._locate(x)
        density = _panels.interpolate(self._values, panels, positions, integrate=False)
        return np.where((positions >= 0) & (positions <= 1) & (density > 0), density, 0.0)

    def _cdf(self, x: Floats) -> Floats:
        panels, positions = self._locate(x)
        before = (np.cumsum(self._masses) - self._masses)[panels]
        within = _panels.interpolate(self._values, panels, np.clip(positions, 0, 1), integrate=True)
        return np.clip(before + within * self._widths[panels], 0, 1)

    def cdf(self, x: ArrayLike) -> Any:
        """Return the probability of a draw no greater than x.

        Parameters
        ----------
        x : array_like

        Returns
        -------
        float or ndarray
        """
        return self._map_points(self._cdf, "x", x, ())

    def __repr__(self) -> str:
        return f"<Inversion on {self.bounds}, error {self.error:.2g}>"


class _GivenInverse(Inversion):
    """What `Inversion.from_ppf` makes. Pickles name it, so it stays here."""

    _given: tuple[Callable[..., Any], tuple[Any, ...], bool]

    def __init__(self, ppf: Any, args: tuple[Any, ...], vectorized: bool) -> None:
        self._keep(bounds=(-math.inf, math.inf), error=0.0, integral=1.0, warnings=(), _given=(ppf, args, vectorized))

    def _prepare(self) -> None:
        ppf, args, vectorized = self._given
        self._callback = UserFunction(ppf, 1, scalar=True, args=args, vectorized=vectorized, name="ppf")
        self._reach = MIN_UNIFORM

    def _ppf(self, u: Floats) -> Floats:
        if len(u) == 0:  # a callback never gets an empty batch
            return u.copy()
        inside = np.clip(u, 1e-300, MAX_UNIFORM)  # the function may be infinite at 0 and 1
        return self._callback.single(inside[None]).copy()

    def _fill(self, rng: Generator, out: Floats) -> None:
        out[:] = self._callback.single(_basic.uniforms(rng, out)[None])

    def _cdf(self, x: Floats) -> Floats:
        """Return the largest u whose quantile is at most x, by a bisection for each bit of float64."""
        u = np.zeros(len(x))
        step = 1.0
        for _ in range(53):
            step /= 2
            u += np.where(self._ppf(u + step) <= x, step, 0.0)
        return u

    def _pdf(self, x: Floats) -> Floats:
        """Return du / dx, by central differences."""
        low, high = self._ppf(np.array([MIN_UNIFORM, MAX_UNIFORM]))
        if low > high:
            raise ValueError("ppf falls as u rises, so its density cannot be found; replace u by 1 - u in it")
        u = np.clip(self._cdf(x), MIN_DIFFERENCED, 1 - MIN_DIFFERENCED)
        step = np.minimum(u, 1 - u) * RELATIVE_STEP
        above = u + step
        below = u - step
        density = (above - below) / (self._ppf(above) - self._ppf(below))
        inside = (x >= low - np.abs(low) * END_ROUNDING) & (x <= high + np.abs(high) * END_ROUNDING)
        return np.where(inside, density, 0.0)
