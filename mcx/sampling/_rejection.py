"""The rejection method (von Neumann 1951) for a user's density, under a ceiling, a grid of them or a proposal."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcx import _stored
from mcx._arguments import Floats, positive
from mcx._runtime.calling.function import UserFunction
from mcx.generator import Generator, default_rng
from mcx.sampling import _basic, _functions
from mcx.sampling._accept_reject import MAX_BOUND, ROUNDING, AcceptReject
from mcx.sampling._domain import box, checked_hints
from mcx.sampling._envelope import MARGIN, Envelope, scan
from mcx.sampling._foreign import as_sampler
from mcx.sampling._user_density import UserDensity

# To find a ceiling over a proposal. Both are choices. No search climbs to the peaks, so the margin is twice the grid's.
SCAN_DRAWS = 2**17
PROPOSAL_MARGIN = 2 * MARGIN

MAX_MISSED = 1e-9  # of the largest density, where the proposal is 0; a light tail may underflow


class Rejection(AcceptReject):
    """Any bounded density in any dimension, by proposing points under a ceiling and rejecting some.

    A proposal x is accepted with a chance of ``pdf(x) / ceiling``, or of ``pdf(x) / (ceiling * proposal.pdf(x))`` (von
    Neumann 1951).

    The ceiling is checked at every proposal. If it proves too low, the sampler raises an error that gives the point.
    In more than one dimension, `pdf` is normalised by a Monte Carlo estimate, from up to four million points.

    Parameters
    ----------
    pdf : callable or compiled function
        Takes x of shape ``(n, d)``, or ``(n,)`` if `bounds` is one pair. It need not be normalised.
    bounds : (low, high) or sequence of (low, high)
        They may be infinite only if there is a `proposal`.
    ceiling : float, optional
        A bound on ``pdf(x)``; or with a proposal, on ``pdf(x) / proposal.pdf(x)``. If it is left out, a scan finds
        one: in up to five dimensions and with no proposal, one for each cell of a grid.
    proposal : sampler or SciPy distribution, optional
        It must reach wherever `pdf` is positive. By default, proposals are uniform under each ceiling.
    hints : array_like, optional
        The places of narrow peaks, for the scan.
    args : tuple, optional
        Passed to `pdf` after x.
    vectorized : bool, optional
        If false, `pdf` gets one point at a time.

    Raises
    ------
    ValueError
        If the acceptance rate is below 1e-6, or the ceiling is too low.

    Examples
    --------
    >>> mcx.sampling.Rejection(lambda x: 1 / (1 + 2 * x**2), (0, 1), ceiling=1).acceptance
    0.67...
    """

    bounds: Floats
    ceiling: float | None
    proposal: Any
    _given: tuple[Any, tuple[Any, ...], bool]  # pdf, args and vectorized
    _envelope: tuple[Any, ...]  # an `Envelope`, as it is stored

    def __init__(
        self,
        pdf: Any,
        bounds: ArrayLike,
        ceiling: float | None = None,
        proposal: Any = None,
        *,
        hints: ArrayLike = (),
        args: tuple[Any, ...] = (),
        vectorized: bool = True,
    ) -> None:
        pairs, scalar = box(bounds)
        bounds = pairs[0] if scalar else pairs
        hints = checked_hints(hints, pairs)
        given = (pdf, args, vectorized)
        self._connect(bounds, given, proposal, hints)
        if proposal is None and not (np.abs(pairs) < MAX_BOUND).all():
            raise ValueError("bounds must be finite unless there is a proposal; on a line, Inversion needs neither")
        if proposal is not None and not self._proposal._surface:
            self._check_coverage()
        if ceiling is not None:
            ceiling = positive("ceiling", ceiling)
            envelope = Envelope((), _log(np.array(ceiling)))
        elif proposal is None:
            envelope = scan(lambda points: _log(self._density(points)), pairs, hints, "pdf")
        else:
            envelope = self._scan_proposal(hints)
        stored = _stored.ENVELOPE.pack(envelope)
        self._keep(bounds=bounds, ceiling=ceiling, proposal=proposal, _hints=hints, _given=given, _envelope=stored)

    def _connect(self, bounds: Floats, given: tuple[Any, tuple[Any, ...], bool], proposal: Any, hints: Floats) -> None:
        """Set what it takes to evaluate the density and the proposal. The scan needs that before `_prepare` runs."""
        self._pairs = bounds.reshape(-1, 2)
        self._shape = bounds.shape[:-1]
        self._support = (self._pairs[:, 0], self._pairs[:, 1])
        d = len(self._pairs)
        pdf, args, vectorized = given
        self._callback = UserFunction(pdf, d, scalar=not self._shape, args=args, vectorized=vectorized, name="pdf")
        self._user_density = UserDensity(self._callback, self._pairs, hints)
        self._proposal: Any = None
        if proposal is not None:
            self._proposal = as_sampler("proposal", proposal, density=True)
            if math.prod(self._proposal._shape) != d:
                raise ValueError(f"proposal draws shape {self._proposal._shape}, but bounds has {d} coordinates")

    def _prepare(self) -> None:
        self._connect(self.bounds, self._given, self.proposal, self._hints)
        envelope = Envelope(**_stored.ENVELOPE.unpack(self._envelope))
        if self._proposal is None:
            self._use_envelope(envelope)
        else:
            self._log_envelope_area = float(envelope.ceilings)  # the proposal's density integrates to 1
        self._measure_acceptance()

    def _density(self, points: Floats) -> Floats:
        return self._user_density(points)

    def _evaluate_draws(self, draws: Floats) -> tuple[Floats, Floats, Floats]:
        """Return a proposal's draws with a row for each coordinate, then the density there, and the proposal's."""
        points = np.ascontiguousarray(draws.reshape(len(draws), -1).T)
        return points, self._density_anywhere(points), self._proposal.pdf(draws)

    def _check_coverage(self) -> None:
        """Refuse a proposal that never draws where the density is seen to matter."""
        points, density = self._user_density.survey
        is_missed = (self._proposal.pdf(points.T.reshape(-1, *self._proposal._shape)) == 0) & (density > 0)
        worst = np.argmax(density * is_missed)
        if is_missed[worst] and density[worst] > MAX_MISSED * density.max():
            reason = "the proposal never draws there; use one that covers the bounds, or narrow them"
            raise self._callback.refusal(points, density, worst, reason)

    def _scan_proposal(self, hints: Floats) -> Envelope:
        """Return one ceiling, a little above the largest ratio of the densities at the hints and at many draws."""
        draws = self._proposal.sample(SCAN_DRAWS, default_rng(1))  # not the seed of the pilot run, which tests it
        draws = np.concatenate([draws, hints.reshape(-1, *draws.shape[1:])])
        _, density, proposal_density = self._evaluate_draws(draws)
        if not density.any():
            raise ValueError("pdf is zero at every draw of the proposal; use one that is closer to it")
        log_ratios = _log(density[density > 0]) - _log(proposal_density[density > 0])
        return Envelope((), np.asarray(log_ratios.max() + PROPOSAL_MARGIN))

    def _propose(self, rng: Generator, n: int) -> tuple[Floats, Floats]:
        if self._proposal is None:
            points, log_ceilings = self._draw_under_envelope(rng, n)
            density = self._density(points)
        else:
            points, density, proposal_density = self._evaluate_draws(self._proposal.sample(n, rng))
            # The floor keeps 0 / 0 out of the ratio.
            log_ceilings = self._log_envelope_area + _log(np.maximum(proposal_density, 1e-300))
        log_chances = _log(density) - log_ceilings
        worst = log_chances.argmax()
        if log_chances[worst] > max(ROUNDING, 4 * self._callback.traits.precision.eps):
            if self.ceiling is None:
                remedy = "the scan missed it, so pass the point in hints, or give a ceiling"
            else:
                remedy = "raise the ceiling"
            ceiling = math.exp(np.broadcast_to(log_ceilings, n)[worst])
            reason = f"the ceiling there, {ceiling:.6g}, is too low; {remedy}"
            raise self._callback.refusal(points, density, worst, reason)
        return points, log_chances

    def _accepts(self, rng: Generator, log_chances: Floats) -> NDArray[np.bool_]:
        log_uniforms = _basic.exponentials(rng, np.empty(len(log_chances)), 0, -1)
        return log_uniforms < log_chances


def _log(values: Floats) -> Floats:
    """Return the portable logarithm, as a new array."""
    return _functions.log(np.array(values))
