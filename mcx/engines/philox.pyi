from numpy.typing import ArrayLike

from mcx.engines.base import JumpableEngine, _Seed

class Philox(JumpableEngine):
    def __init__(self, seed: _Seed = None, counter: ArrayLike | None = None, key: ArrayLike | None = None) -> None: ...
