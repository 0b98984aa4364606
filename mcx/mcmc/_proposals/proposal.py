"""The proposals of the Metropolis-Hastings kernel: the base of a user's own, and that of the built-in ones."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mcx._arguments import Floats, Integers, real_array
from mcx._immutable import Immutable
from mcx.generator import Generator


class Moves(NamedTuple):
    """One chain's proposals for a block of steps, drawn before its positions are known. Each field has a row a step.

    Attributes
    ----------
    shifts : ndarray, shape (steps, d)
        A proposal is the present point plus its shift.
    log_q : ndarray, optional
        If given, the shift is itself the proposal, and this is the log density that it was drawn from.
    partners, multiples : ndarray, optional
        If given, ``multiple * (position[partners[0]] - position[partners[1]])`` is added as well.
    log_ratios : ndarray, optional
        The logarithm of any other factor of the acceptance ratio.
    """

    shifts: Floats | None = None
    log_q: Floats | None = None
    partners: Integers | None = None
    multiples: Floats | None = None
    log_ratios: Floats | None = None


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


class PredrawnProposal(Proposal, Immutable):
    """A proposal that supplies `_moves` in place of `propose`, so that a step calls nothing but the density."""

    _is_ensemble = False  # whether its moves have partners

    def _check(self, chains: int, d: int) -> None:
        """Raise an error if it cannot serve so many chains and dimensions."""

    def _moves(self, rng: Generator, steps: int, chain: int, chains: int, d: int) -> Moves:
        """Return a block of moves for one chain, out of the `chains` that advance together."""
        raise NotImplementedError

    def _log_q(self, x: Floats) -> Floats | None:
        """Return the log density of an independence proposal at each row of x, or None for any other kind."""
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
        log_backward = self.log_density(x.copy(), offers.copy())
        log_forward = self.log_density(offers.copy(), x)
        return offers, np.subtract(log_backward, log_forward)
