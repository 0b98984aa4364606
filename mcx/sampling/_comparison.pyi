from mcx._arguments import Floats
from mcx.generator import Generator

def trials(rng: Generator, exponents: Floats) -> Floats: ...
