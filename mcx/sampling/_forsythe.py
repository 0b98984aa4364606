"""The comparison method (von Neumann 1951; Forsythe 1972), for a user's density exp(-G(x)).

Forsythe's G rises, by at most 1 across each interval, and he picks an interval by its probability. Here G may have any
shape: a scan finds the intervals, and each trial picks one by its area under the envelope. `_comparison.pxd` has the
test itself.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcx import _stored
from mcx._arguments import Floats
from mcx._runtime.calling.function import UserFunction
from mcx.generator import Generator
from mcx.sampling import _comparison
from mcx.sampling._accept_reject import MAX_BOUND, ROUNDING, AcceptReject
from mcx.sampling._domain import checked_hints, interval
from mcx.sampling._envelope import Envelope, scan
from mcx.sampling._user_density import beside_holes

# An infinite tail is cut where its mass per octave is below exp(-48), or 1e-21, of the largest. The search for that
# place runs outwards over most of the range of float64; its steps are choices.
NEGLIGIBLE = 48
FIRST_OCTAVE = -64
LAST_OCTAVE = 1000
OCTAVES_PER_CALL = 8
POINTS_PER_OCTAVE = 8


class Forsythe(AcceptReject):
    """A density exp(-G(x)) on a line, by comparing uniforms, with no exponential taken in drawing.

    A scan cuts the line into intervals and finds a floor for G in each. A uniform point in one is kept if a falling run
    of uniforms, which starts below G less that floor, has an even length. The floor is checked at every point.
    The method is von Neumann's (1951), as extended by Forsythe (1972).

    Parameters
    ----------
    exponent : callable or compiled function
        G, which takes an array of x. It is bounded below, and may be infinite where the density is zero.
    bounds : (low, high)
        Either may be infinite; the tail is then cut where its chance is below 1e-19.
    hints : array_like, optional
        The places of narrow peaks, for the scan.
    args : tuple, optional
        Passed to `exponent` after x.
    vectorized : bool, optional
        If false, `exponent` gets one number at a time.

    Examples
    --------
    >>> half_normal = mcx.sampling.Forsythe(lambda x: x**2 / 2, (0, np.inf))
    >>> round(float(half_normal.sample(10**5, rng=1).mean()), 1)
    0.8
    """

    bounds: tuple[float, float]
    _given: tuple[Any, tuple[Any, ...], bool]  # exponent, args and vectorized
    _envelope: tuple[Any, ...]  # an `Envelope`, as it is stored

    def __init__(
        self,
        exponent: Any,
        bounds: ArrayLike,
        *,
        hints: ArrayLike = (),
        args: tuple[Any, ...] = (),
        vectorized: bool = True,
    ) -> None:
        pair = interval(bounds)
        hints = checked_hints(hints, np.array([pair]))
        given = (exponent, args, vectorized)
        self._connect(given, pair)
        anchor = float(np.clip(0, *pair))
        finite_pair = [end if abs(end) < MAX_BOUND else self._cut_tail(anchor, end, hints[:, 0]) for end in pair]
        starts = np.vstack([hints, [[anchor]]])
        envelope = scan(lambda points: -self._exponents(points), np.array([finite_pair]), starts, "exp(-exponent)")
        self._keep(bounds=pair, _hints=hints, _given=given, _envelope=_stored.ENVELOPE.pack(envelope))

    def _connect(self, given: tuple[Any, tuple[Any, ...], bool], bounds: tuple[float, float]) -> None:
        """Set what it takes to evaluate G. The scan needs that before `_prepare` runs."""
        self._limits = np.array([bounds])
        exponent, args, vectorized = given
        self._callback = UserFunction(
            exponent, 1, scalar=True, args=args, vectorized=vectorized, name="exponent", infinity=math.inf
        )

    def _exponents(self, points: Floats) -> Floats:
        values = self._callback.only_output(self._callback.unchecked(points))
        return values if (values > -np.inf).all() else beside_holes(self._callback, points, values, self._limits)

    def _cut_tail(self, anchor: float, end: float, hints: Floats) -> float:
        """Return the x past which the tail towards `end` is negligible: at least twice as far out as any hint."""
        sign = math.copysign(1, end)
        min_distance = 2 * max([0, *(sign * (hints - anchor))])
        mantissas = 1 + np.arange(POINTS_PER_OCTAVE) / POINTS_PER_OCTAVE
        distances = np.empty(0)
        log_masses = np.empty(0)  # of the density times the distance, which is in proportion to the mass per octave
        for octave in range(FIRST_OCTAVE, LAST_OCTAVE, OCTAVES_PER_CALL):
            further = np.ravel(np.ldexp(mantissas, np.arange(octave, octave + OCTAVES_PER_CALL)[:, None]))
            further = further[further > 2 * math.ulp(anchor)]
            if len(further) == 0:
                continue
            distances = np.concatenate([distances, further])
            log_masses = np.concatenate([log_masses, np.log(further) - self._exponents(anchor + sign * further[None])])
            last_significant = np.flatnonzero(log_masses >= log_masses.max() - NEGLIGIBLE)[-1]
            has_died_away = log_masses.max() > -np.inf and last_significant < len(log_masses) - POINTS_PER_OCTAVE
            has_gone_far_enough = octave >= 0 and distances[-1] > min_distance
            if has_died_away and has_gone_far_enough:
                return float(anchor + sign * max(distances[last_significant + 1], min_distance))
        raise ValueError(f"exp(-exponent) is zero at every point tried, or has no finite integral, towards {end}")

    def _prepare(self) -> None:
        self._connect(self._given, self.bounds)
        envelope = Envelope(**_stored.ENVELOPE.unpack(self._envelope))
        (edges,) = envelope.edges
        self._pairs = np.array([[edges[0], edges[-1]]])  # with any infinite tail cut off
        self._support = self.bounds
        # G is measured from its lowest floor, so that exp(-G) stays within float64 whatever constant it includes.
        self._min_exponent = -envelope.ceilings.max()
        self._use_envelope(Envelope(envelope.edges, envelope.ceilings + self._min_exponent))
        self._measure_acceptance()

    def _density(self, points: Floats) -> Floats:
        return np.exp(self._min_exponent - self._exponents(points))

    def _propose(self, rng: Generator, n: int) -> tuple[Floats, Floats]:
        points, log_ceilings = self._draw_under_envelope(rng, n)
        exponents = self._exponents(points)
        log_chances = self._min_exponent - exponents - log_ceilings
        worst = log_chances.argmax()
        if log_chances[worst] > ROUNDING:
            reason = "the scan missed so low a value; pass the point in hints"
            raise self._callback.refusal(points, exponents, worst, reason)
        return points, log_chances

    def _accepts(self, rng: Generator, log_chances: Floats) -> NDArray[np.bool_]:
        return _comparison.accept(rng, -log_chances) > 0
