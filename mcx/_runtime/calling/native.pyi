from typing import Any

import numpy as np
from numpy.typing import NDArray
from typing_extensions import disjoint_base

SIGNATURES: dict[str, int]

def standard_signature(name: str, long_is_int: bool) -> str: ...

@disjoint_base
class Native:
    @property
    def needs_gil(self) -> bool: ...
    def __new__(cls, capsule: Any, d: int, extras: NDArray[np.float64], needs_gil: bool) -> Native: ...
    def evaluate(self, points: NDArray[np.float64], out: NDArray[np.float64], start: int, stop: int) -> None: ...
