from typing import Any

from typing_extensions import disjoint_base

from mcx._arguments import Floats

@disjoint_base
class Loop:
    kept: int
    done: int
    failed: int
    def __init__(
        self, density: Any, convert: Any, scalar: bool, x: Floats, heights: Floats, draws: Floats, thin: int, wait: int
    ) -> None: ...
    def load(self, moves: Any, bars: Floats, held_weights: Floats | None, propose: Any, taken: Any) -> None: ...
    def run(self, start: int, stop: int) -> None: ...
    def failure(self) -> tuple[float, Floats]: ...
