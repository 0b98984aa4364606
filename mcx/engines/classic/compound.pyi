from collections.abc import Sequence

from typing_extensions import disjoint_base

from mcx.engines.base import _Seed
from mcx.engines.classic.base import Classic

@disjoint_base
class Compound(Classic):
    def __init__(self, seed: _Seed = None, *, multipliers: Sequence[int] = ..., m: int = ...) -> None: ...
