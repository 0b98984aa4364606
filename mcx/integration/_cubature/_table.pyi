from typing import final

from mcx._arguments import Floats

@final
class PointTable:
    @property
    def size(self) -> int: ...
    def __init__(self, outputs: int) -> None: ...
    def arrays(self) -> tuple[Floats, Floats]: ...
