from typing_extensions import disjoint_base

from mcx._arguments import Floats
from mcx.generator import Generator

@disjoint_base
class Inverse:
    def __init__(self, masses: Floats, coefficients: Floats) -> None: ...
    def fill(self, rng: Generator, out: Floats) -> None: ...
    def quantiles(self, u: Floats) -> Floats: ...
