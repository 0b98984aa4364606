"""What a proposal is."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mcx._arguments import Floats, Integers, real_array
from mcx._immutable import Immutable
from mcx.generator import Generator


class Moves(NamedTuple):
    """A chain's offers for a block of steps, drawn ahead. An offer is the present point, plus a shift.

    With `partners`, a multiple of the gap between those two chains is added. With `weights`, the shift is the offer
    itself, and they are the logarithms of its density. `ratios` are the logarithms of any other Hastings ratio.
    """

    shifts: Floats | None = None
    weights: Floats | None = None
    partners: Integers | None = None
    multiples: Floats | None = None
    ratios: Floats | None = None


class Proposal:
    """The base of the proposals. To make your own, subclass it and supply `propose`.

    Examples
    --------
    >>> class Flip(mcx.mcmc.Proposal):
    ...     def propose(self, x, rng):
    ...         return rng.choice([-1, 1], x.shape) * x + rng.normal(size=x.shape), 0
    >>> chains = mcx.metropolis(lambda x: -((abs(x) - 9) ** 2), 9.0, 5000, proposal=Flip(), rng=1)
    >>> round(float(np.mean(chains.draws > 0)), 1)
    0.5
    """

    def propose(self, x: Floats, rng: Generator) -> tuple[ArrayLike, ArrayLike]:
        """Offer each chain a point, by a rule that does not change, and that looks at no other chain.

        Parameters
        ----------
        x : ndarray
            The present points, shaped as the density gets them.
        rng : Generator
            The only source of randomness to use.

        Returns
        -------
        offers : array_like
            Of the shape of `x`.
        log_ratio : array_like
            ``log q(x | offer) - log q(offer | x)``, for each chain or for all; 0 if the proposal is symmetric.
        """
        raise NotImplementedError(f"{type(self).__name__} has no propose method")


class Tabled(Proposal, Immutable):
    """One that supplies `_moves` instead, so that a step needs no call into Python."""

    _is_ensemble = False

    def _check(self, chains: int, d: int) -> None:
        """Refuses what it cannot serve."""

    def _moves(self, rng: Generator, steps: int, chain: int, chains: int, d: int) -> Moves:
        raise NotImplementedError

    def _weights(self, x: Floats) -> Floats | None:
        """`Moves.weights`, at the present points."""
        return None


class Hastings(Proposal, Immutable):
    """A proposal from two functions, which need not be symmetric.

    Parameters
    ----------
    draw : callable
        ``draw(x, rng)`` returns an offer for each chain. ``x`` is a batch, shaped as the density gets it.
    log_density : callable
        ``log_density(to, start)`` returns ``log q(to | start)`` for each chain, up to a constant.

    Examples
    --------
    >>> stretch = mcx.mcmc.Hastings(
    ...     lambda x, rng: x * np.exp(rng.normal(size=x.shape)),
    ...     lambda to, start: -np.log(to) - np.log(to / start) ** 2 / 2,
    ... )
    >>> round(mcx.metropolis(lambda x: 2 * np.log(x) - x, 1.0, 5000, proposal=stretch, rng=1).mean().value)
    3
    """

    draw: Callable[[Floats, Generator], Any]
    log_density: Callable[[Floats, Floats], Any]

    def __init__(self, draw: Callable[[Floats, Generator], Any], log_density: Callable[[Floats, Floats], Any]) -> None:
        if not (callable(draw) and callable(log_density)):
            raise TypeError(f"draw and log_density must be functions, not {draw!r} and {log_density!r}")
        self._keep(draw=draw, log_density=log_density)

    def propose(self, x: Floats, rng: Generator) -> tuple[ArrayLike, ArrayLike]:
        offers = real_array("the result of draw", self.draw(x.copy(), rng))
        return offers, np.subtract(self.log_density(x.copy(), offers.copy()), self.log_density(offers.copy(), x))
