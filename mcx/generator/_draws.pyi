import numpy as np
from numpy.typing import NDArray

MAX_COUNT: float
NORMAL_LAYERS: NDArray[np.void]
EXPONENTIAL_LAYERS: NDArray[np.void]

def capsules(rng: object, version: int) -> tuple[object, object]: ...
