import numpy as np
from numpy.typing import NDArray

from mcx._arguments import Floats

def multiples(
    high: NDArray[np.uint64], low: NDArray[np.uint64], shift: NDArray[np.uint64] | None, start: int, out: Floats
) -> None: ...
def pair_badness(a: int, n: int, d: int) -> float: ...
def worst_case_error(a: int, n: int, d: int) -> float: ...
