"""NumPy's `Generator`, with the same numbers at vector speed."""

from mcx.generator._coerce import default_rng
from mcx.generator._generator import Generator

__all__ = ["Generator", "default_rng"]
