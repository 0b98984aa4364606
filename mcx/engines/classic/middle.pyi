from typing_extensions import disjoint_base

from mcx.engines.base import _Seed
from mcx.engines.classic.base import Classic

@disjoint_base
class MiddleSquare(Classic):
    def __init__(self, seed: _Seed = None, *, digits: int = 10) -> None: ...
