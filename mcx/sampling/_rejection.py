"""Von Neumann's rejection method."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcx._arguments import Floats, positive
from mcx._runtime.callbacks import Callback
from mcx.generator import Generator, default_rng
from mcx.sampling import _basic, _functions
from mcx.sampling._domain import box, checked_hints
from mcx.sampling._envelope import MARGIN, scan
from mcx.sampling._foreign import as_sampler
from mcx.sampling._trials import ROUNDING, Trials


class Rejection(Trials):
    """Any bounded density in any dimension, by proposing points under a ceiling and rejecting some.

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
    _given: tuple[Any, tuple[Any, ...], bool]
    _envelope: tuple[tuple[Floats, ...], Floats]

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
        limits, places = pairs[0] if scalar else pairs, checked_hints(hints, pairs)
        self._connect(limits, (pdf, args, vectorized), proposal)
        if proposal is None and not (np.abs(pairs) < 1e307).all():
            raise ValueError("bounds must be finite unless there is a proposal; on a line, Inversion needs neither")
        envelope: tuple[tuple[Floats, ...], Floats]
        if ceiling is not None:
            ceiling = positive("ceiling", ceiling)
            envelope = (), _log(np.array(ceiling))
        elif proposal is None:
            envelope = scan(lambda points: _log(self._heights(points)), pairs, places, "pdf")[:]
        else:
            envelope = (), self._scan_proposal(places)
        given = (pdf, args, vectorized)
        self._keep(bounds=limits, ceiling=ceiling, proposal=proposal, _hints=places, _given=given, _envelope=envelope)

    def _connect(self, bounds: Floats, given: tuple[Any, tuple[Any, ...], bool], proposal: Any) -> None:
        self._pairs, self._shape = bounds.reshape(-1, 2), bounds.shape[:-1]
        self._support = (self._pairs[:, 0], self._pairs[:, 1])
        pdf, args, vectorized = given
        self._callback = Callback(
            pdf, len(self._pairs), scalar=not self._shape, args=args, vectorized=vectorized, name="pdf"
        )
        self._source = None if proposal is None else as_sampler("proposal", proposal, density=True)
        if self._source is not None and math.prod(self._source._shape) != len(self._pairs):
            raise ValueError(
                f"proposal draws shape {self._source._shape}, but bounds has {len(self._pairs)} coordinates"
            )

    def _prepare(self) -> None:
        self._connect(self.bounds, self._given, self.proposal)
        if self._source is None:
            self._use_grid(*self._envelope)
        else:
            self._log_area = float(self._envelope[1])
        self._measure()

    def _heights(self, points: Floats) -> Floats:
        return self._callback.not_negative(points)

    def _from_proposal(self, draws: Floats) -> tuple[Floats, Floats, Floats]:
        """The draws with a row for each coordinate, and both densities there."""
        points = np.ascontiguousarray(draws.reshape(len(draws), -1).T)
        return points, self._heights_within(points), self._source.pdf(draws)  # type: ignore[union-attr]

    def _scan_proposal(self, hints: Floats) -> Floats:
        draws = self._source.sample(2**17, default_rng(1))  # type: ignore[union-attr]
        _, heights, offered = self._from_proposal(np.concatenate([draws, hints.reshape(-1, *draws.shape[1:])]))
        if not heights.any():
            raise ValueError("pdf is zero at every draw of the proposal; use one that is closer to it")
        return np.asarray((_log(heights[heights > 0]) - _log(offered[heights > 0])).max() + 2 * MARGIN)

    def _offer(self, rng: Generator, n: int) -> tuple[Floats, Floats]:
        if self._source is None:
            points, ceilings = self._under_grid(rng, n)
            heights = self._heights(points)
        else:
            points, heights, offered = self._from_proposal(self._source.sample(n, rng))
            ceilings = self._envelope[1] + _log(np.maximum(offered, 1e-300))
        log_chances = _log(heights) - ceilings
        worst = log_chances.argmax()
        if log_chances[worst] > ROUNDING:
            remedy = (
                "raise the ceiling"
                if self.ceiling
                else "the scan missed it, so pass the point in hints, or give a ceiling"
            )
            there = math.exp(np.broadcast_to(ceilings, n)[worst])
            raise self._callback.refusal(
                points, heights, worst, f"the ceiling there, {there:.6g}, is too low; {remedy}"
            )
        return points, log_chances

    def _accepts(self, rng: Generator, log_chances: Floats) -> NDArray[np.bool_]:
        return _basic.exponentials(rng, np.empty(len(log_chances)), 0, -1) < log_chances


def _log(values: Floats) -> Floats:
    return _functions.log(np.array(values))
