"""Moves across chains. Half of them move at a time, with partners from the other half."""

import math

import numpy as np

from mcx._arguments import Integers, positive, real
from mcx.generator import Generator
from mcx.mcmc._proposal import Moves, Tabled
from mcx.sampling import _basic
from mcx.sampling._functions import log


class Ensemble(Tabled):
    _is_ensemble = True

    def _check(self, chains: int, d: int) -> None:
        if chains < (least := 2 * d + 2):
            raise ValueError(f"{type(self).__name__} needs at least {least} chains in {d} dimensions, not {chains}")

    def _pairs(self, rng: Generator, steps: int, chain: int, chains: int) -> Integers:
        """Two different chains of the other half."""
        first, count = (chains // 2, chains - chains // 2) if chain < chains // 2 else (0, chains // 2)
        one = rng.integers(count, size=steps)
        return first + np.column_stack([one, (one + rng.integers(1, count, steps)) % count])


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
        partners = self._pairs(rng, steps, chain, chains)
        partners[:, 0] = chain
        factors = np.square(_basic.uniforms(rng, np.empty(steps), 1, self.most - 1)) / self.most
        return Moves(np.zeros((steps, d)), None, partners, factors - 1, (d - 1) * log(factors))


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
        self._keep(
            multiple=None if multiple is None else positive("multiple", multiple), leaps=real("leaps", leaps, 0, 0.9)
        )

    def _moves(self, rng: Generator, steps: int, chain: int, chains: int, d: int) -> Moves:
        usual = self.multiple or 2.38 / math.sqrt(2 * d)
        multiples = np.where(rng.random(steps) < self.leaps, 1, _basic.normals(rng, np.empty(steps), usual, usual / 10))
        return Moves(np.zeros((steps, d)), None, self._pairs(rng, steps, chain, chains), multiples)
