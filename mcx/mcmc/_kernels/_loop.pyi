from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from typing_extensions import disjoint_base

from mcx._arguments import Floats
from mcx._runtime.calling.function import UserFunction
from mcx.mcmc._proposals.proposal import Moves

@disjoint_base
class Loop:
    draws_kept: int
    steps_done: int
    failed_chain: int
    def __init__(
        self,
        density: Any,
        function: UserFunction,
        propose: Callable[[Any], tuple[Floats, Floats]] | None,
        position: Floats,
        log_density: Floats,
        log_q: Floats | None,
        draws: Floats,
        kept_log_density: Floats,
        thin: int,
    ) -> None: ...
    def load(self, moves: Moves, log_thresholds: Floats, accepted: NDArray[np.uint8]) -> None: ...
    def run(self, start: int, stop: int) -> None: ...
    def failure(self) -> tuple[float, Floats]: ...
