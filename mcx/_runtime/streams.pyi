from typing_extensions import disjoint_base

from mcx.generator import Generator

@disjoint_base
class Streams:
    def __new__(cls, entropy: int) -> Streams: ...
    @property
    def entropy(self) -> int: ...
    def generator(self, block: int, stage: int = 0) -> Generator: ...
