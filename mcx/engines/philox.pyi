from numpy.typing import ArrayLike
from typing_extensions import disjoint_base

from mcx.engines.base import JumpableEngine, _Seed

@disjoint_base
class Philox(JumpableEngine):
    def __init__(self, seed: _Seed = None, counter: ArrayLike | None = None, key: ArrayLike | None = None) -> None: ...
