import numpy as np
from numpy.typing import NDArray
from typing_extensions import disjoint_base

def all_finite(values: NDArray[np.float64]) -> bool: ...

@disjoint_base
class Moments:
    @staticmethod
    def of(
        values: NDArray[np.float64], weights: NDArray[np.float64] | None = None, weight_exponent: int = 0
    ) -> Moments: ...
    def merged(self, other: Moments) -> Moments: ...
    def fields(self) -> tuple[float, int, list[int], list[float], list[list[float]]]: ...
    @staticmethod
    def from_fields(
        total: float, weight_exponent: int, exponent: list[int], mean: list[float], second: list[list[float]]
    ) -> Moments: ...
