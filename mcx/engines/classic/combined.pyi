from collections.abc import Sequence

from mcx.engines.base import JumpableEngine, _Seed
from mcx.engines.classic.base import Classic
from mcx.engines.classic.lcg import LCG

class Combined(Classic, JumpableEngine):
    def __init__(self, seed: _Seed = None, *, parts: Sequence[LCG | tuple[int, int, int]] = ...) -> None: ...
    @property
    def parts(self) -> tuple[tuple[int, int, int], ...]: ...

class KENO(Combined):
    def __init__(self, seed: _Seed = None) -> None: ...
