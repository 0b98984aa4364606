"""Moves across chains: the stretch move (Goodman and Weare 2010) and differential evolution (ter Braak 2006).

Both papers move one chain at a time. Here half of the chains move at once, with partners from the other half, as in
emcee (Foreman-Mackey et al. 2013), so that one call of the density serves them all.
"""

import math

import numpy as np

from mcx._arguments import Integers, positive, real
from mcx.generator import Generator
from mcx.mcmc._proposals.proposal import Moves, PredrawnProposal
from mcx.mcmc._proposals.random_walk import OPTIMAL_SCALE
from mcx.sampling import _basic
from mcx.sampling._functions import log


class Ensemble(PredrawnProposal):
    _is_ensemble = True

    def _check(self, chains: int, d: int) -> None:
        min_chains = 2 * (d + 1)  # each half needs d + 1 points to span d dimensions
        if chains < min_chains:
            raise ValueError(
                f"{type(self).__name__} needs at least {min_chains} chains in {d} dimensions, not {chains}; "
                f"pass chains={min_chains} or more"
            )

    def _partners(self, rng: Generator, steps: int, chain: int, chains: int) -> Integers:
        """Return, for each step, two different chains of the half that `chain` is not in."""
        middle = chains // 2
        others = range(middle, chains) if chain < middle else range(middle)
        first = rng.integers(len(others), size=steps)
        second = (first + rng.integers(1, len(others), steps)) % len(others)
        return others.start + np.column_stack([first, second])


class Stretch(Ensemble):
    """Moves a chain along the line to another (Goodman and Weare, 2010); also ``proposal="stretch"``.

    It needs no tuning, and at least 2 d + 2 chains.

    Parameters
    ----------
    most : float, optional
        The largest factor by which their distance may change; above 1.
    """

    most: float

    def __init__(self, most: float = 2.0) -> None:
        self._keep(most=real("most", most, 1.001))

    def _moves(self, rng: Generator, steps: int, chain: int, chains: int, d: int) -> Moves:
        # The proposal is x + (z - 1) (x - partner). The density of z goes as 1 / sqrt(z) from 1 / a to a, where a is
        # `most`, so sqrt(a z) is uniform from 1 to a. The acceptance ratio has a factor of z**(d - 1).
        partners = self._partners(rng, steps, chain, chains)
        partners[:, 0] = chain
        z = np.square(_basic.uniforms(rng, np.empty(steps), 1, self.most - 1)) / self.most
        return Moves(np.zeros((steps, d)), partners=partners, multiples=z - 1, log_ratios=(d - 1) * log(z))


class DifferentialEvolution(Ensemble):
    """Steps by a multiple of the gap between two other chains (ter Braak, 2006); also ``proposal="differential"``.

    It needs no tuning, and at least 2 d + 2 chains.

    Parameters
    ----------
    multiple : float, optional
        By default ``2.38 / sqrt(2 d)``. It is jittered by a tenth.
    leaps : float, optional
        The share of steps that take the whole gap, which can carry a chain from one mode to another.
    """

    multiple: float | None
    leaps: float

    def __init__(self, multiple: float | None = None, *, leaps: float = 0.1) -> None:
        if multiple is not None:
            multiple = positive("multiple", multiple)
        self._keep(multiple=multiple, leaps=real("leaps", leaps, 0, 0.9))

    def _moves(self, rng: Generator, steps: int, chain: int, chains: int, d: int) -> Moves:
        # The gap between two chains has twice the target's covariance, hence 2 d. Ter Braak adds a small random vector
        # to the proposal; here the multiple is jittered instead, which needs no scale.
        gamma = self.multiple or OPTIMAL_SCALE / math.sqrt(2 * d)
        is_leap = rng.random(steps) < self.leaps
        jittered = _basic.normals(rng, np.empty(steps), gamma, gamma / 10)
        partners = self._partners(rng, steps, chain, chains)
        return Moves(np.zeros((steps, d)), partners=partners, multiples=np.where(is_leap, 1, jittered))
