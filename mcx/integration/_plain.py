"""Plain Monte Carlo."""

from dataclasses import dataclass

from mcx._arguments import Floats
from mcx.generator import Generator
from mcx.integration._method import Method


@dataclass(frozen=True)
class Plain(Method):
    """Independent uniform points; also ``method="plain"``. The error falls as ``n**-0.5`` in any dimension.

    Examples
    --------
    >>> mcx.integrate(np.cos, (0, 1), method=mcx.integration.Plain(), n=10_000, rng=1).method
    'plain'
    """

    __module__ = "mcx.integration"
    name = "plain"

    def _points(self, rng: Generator, d: int, n: int) -> Floats:
        return rng.random((d, n))
