from collections.abc import Sequence

from mcx.engines.base import _Seed
from mcx.engines.classic.base import Classic

class Compound(Classic):
    def __init__(self, seed: _Seed = None, *, multipliers: Sequence[int] = ..., m: int = ...) -> None: ...
