"""The independence sampler (Tierney 1994): y is drawn from q, and accepted by the ratio p(y) q(x) / (p(x) q(y))."""

import math
from typing import Any

import numpy as np

from mcx._arguments import Floats
from mcx.generator import Generator
from mcx.mcmc._proposals.proposal import Moves, PredrawnProposal
from mcx.sampling._foreign import as_sampler
from mcx.sampling._functions import log


class Independent(PredrawnProposal):
    """Offers that take no notice of the present point. Passing a sampler as ``proposal`` means this.

    Parameters
    ----------
    sampler : mcx sampler or SciPy distribution
        It needs a ``pdf``, whose tails should be at least as heavy as the target's.
    """

    sampler: Any

    def __init__(self, sampler: Any) -> None:
        self._keep(sampler=sampler)

    def _prepare(self) -> None:
        self._source = as_sampler("sampler", self.sampler, density=True)

    def _check(self, chains: int, d: int) -> None:
        if math.prod(self._source._shape) != d:
            raise ValueError(f"the sampler draws {math.prod(self._source._shape)} coordinates, but x0 has {d}")

    def _moves(self, rng: Generator, steps: int, chain: int, chains: int, d: int) -> Moves:
        points = self._source.sample(steps, rng).reshape(steps, d)
        return Moves(points, log_q=self._log_q(points))

    def _log_q(self, x: Floats) -> Floats:
        densities = np.array(self._source.pdf(x.reshape(-1, *self._source._shape)), np.float64)
        if not densities.all():
            point = x[densities.argmin()].tolist()
            raise ValueError(f"the sampler's pdf is 0 at x = {point}, so a chain could never leave there")
        return log(np.minimum(densities, 1e308))  # a pole counts as finite, or the ratio could be inf - inf
