from typing import Self

import numpy as np
from typing_extensions import disjoint_base

from mcx.engines.base import Engine, _Seed
from mcx.engines.classic.base import Classic

@disjoint_base
class Shuffled(Classic):
    def __init__(
        self, seed: _Seed | np.random.BitGenerator = None, *, engine: type[np.random.BitGenerator] = ..., size: int = 32
    ) -> None: ...
    @classmethod
    def from_state(cls, *words: int, engine: type[Engine] = ..., size: int = 32) -> Self: ...  # type: ignore[override]
