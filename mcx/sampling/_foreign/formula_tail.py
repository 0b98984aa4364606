"""A tail from a distribution's own quantiles, as far as they can be believed.

Many are right to 1e-300. Others work out the upper tail from 1 - q and lose its digits, or give out and return infinity
or the end of the support. So each is checked against its own distribution function, and the density takes over from
where that fails.

With no density, nothing can take over. But a numerical inverse, such as SciPy's `NumericalInversePolynomial`, promises
only an absolute error in the probability (Derflinger, Hörmann and Leydold 2010). So it serves down to that error.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from mcx._arguments import Flags, Floats
from mcx.sampling._foreign.density_tail import DensityTail
from mcx.sampling._foreign.interface import Univariate, quietly
from mcx.sampling._quantiles import Tail
from mcx.sampling._scores import MIN_TAIL

# Each group is tried only if the one before has passed, since some formulas are slow or raise errors far out. None is
# a short binary fraction, for which 1 - q would be exact.
PROBES = (
    np.array([0.3, 0.1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-8, 1e-10]),
    np.array([1e-12, 1e-14, 1e-16, 1e-18]),
    np.array([1e-25, 1e-40, 1e-70]),
    np.array([1e-100, 1e-150, 1e-200, 1e-250, MIN_TAIL]),
)
ROUND_TRIP_RTOL = 1e-9  # within which the probability of a quantile must come back
ROUNDING_ULPS = 8  # by which the quantile itself may be off, as it is at the end of a finite support
MIN_COMPLEMENT = 1e-14  # the least q of which 1 - q keeps two digits


class FormulaTail(Tail):
    """The quantiles that `inverse` gives for the probability beyond them; by default, the view's own."""

    def __init__(
        self, view: Univariate, is_upper: bool, end: float, inverse: Callable[[Floats], Floats] | None = None
    ) -> None:
        self._view = view
        self._is_upper = is_upper
        self._outwards = 1 if is_upper else -1
        self._end = end
        self._given_inverse = inverse

    def _inverse(self, q: Floats) -> Floats:
        if self._given_inverse is not None:
            return self._given_inverse(q)
        return self._view.evaluate("isf" if self._is_upper else "ppf", q)

    def _probability(self, x: Floats) -> Floats:
        return self._view.evaluate("sf" if self._is_upper else "cdf", x)

    def is_right(self, q: Floats, rtol: float = ROUND_TRIP_RTOL) -> Flags:
        """Return whether each of these probabilities comes back from its quantile."""
        return self._misfits(q) <= rtol * q

    def _misfits(self, q: Floats) -> Floats:
        """Return by how much each probability is missed, beyond rounding. It is infinite where the formula fails."""
        try:
            x = self._inverse(q)
            if not self._view.has_formula("cdf"):
                keeps_digits = not self._is_upper or self._view.has_formula("isf")
                return np.where(np.isfinite(x) & (q >= (MIN_TAIL if keeps_digits else MIN_COMPLEMENT)), 0, np.inf)
            step = ROUNDING_ULPS * np.spacing(np.abs(x)) + MIN_TAIL
            if self._view.is_discrete:
                step = np.maximum(step, 1)
            outer, inner = self._probability(np.array([x + self._outwards * step, x - self._outwards * step]))
        except (ArithmeticError, RuntimeError, ValueError):
            return np.full(len(q), np.inf)
        misfits = np.maximum(outer - q, q - inner).clip(min=0)
        return np.where(np.isfinite(x) & ~np.isnan(misfits), misfits, np.inf)

    @cached_property
    def absolute_error(self) -> float:
        """The largest misfit of the first probes. Where the formula fails, all beyond the probe before is misplaced."""
        q = np.append(PROBES[0], PROBES[1][PROBES[1] >= MIN_COMPLEMENT])
        with quietly():
            misfits = self._misfits(q)
        return float(np.where(np.isfinite(misfits), misfits, np.append(0.5, q[:-1])).max())

    @cached_property
    def _formula_reach(self) -> float:
        """The least probability for which the formula is used."""
        if self._view.has_formula("pdf") or self._exact_reach <= MIN_COMPLEMENT:
            return self._exact_reach
        return min(self._exact_reach, max(self.absolute_error, MIN_COMPLEMENT))

    @cached_property
    def _exact_reach(self) -> float:
        """The last of the probes up to which every quantile is right."""
        reach = float(PROBES[0][0])
        with quietly() as complaints:
            for probes in PROBES:
                for q, is_right in zip(probes, self.is_right(probes), strict=True):
                    if complaints or not is_right:
                        return reach
                    reach = float(q)
        return reach

    @cached_property
    def _continuation(self) -> DensityTail | None:
        """The tail beyond the formula's reach, if there is more of it, and a density to find it from."""
        reach = self._formula_reach
        if reach == MIN_TAIL or not self._view.has_formula("pdf"):
            return None
        with quietly():
            inner, start = self._inverse(np.array([math.e * reach, reach]))
            if self._view.is_discrete:  # the outcomes beyond `start` are those that round to beyond this
                start += self._outwards / 2
            if not self._outwards * (self._end - start) > 0:
                return None
            tail = DensityTail(self._view, start, self._end, scale=abs(start - inner))
        if not 0 < tail.mass < math.inf:
            return None
        return tail if self._view.is_discrete else tail.rescaled(reach)

    @cached_property
    def reach(self) -> float:  # type: ignore[override]
        if self._continuation is not None:
            return self._continuation.reach
        if self._formula_reach == MIN_TAIL:
            return 0.0
        with quietly():
            last = self._inverse(np.array([self._formula_reach])).item()
        return 0.0 if math.isclose(last, self._end, rel_tol=1e-12) else self._formula_reach

    def quantiles(self, q: Floats) -> Floats:
        x = self._inverse(np.maximum(q, self._formula_reach))
        if q.min() < self._formula_reach and self._continuation is not None:
            is_far = q < self._continuation.mass
            x[is_far] = self._continuation.quantiles(q[is_far])
        return x
