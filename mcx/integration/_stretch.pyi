import numpy as np
from numpy.typing import NDArray

def stretch(points: NDArray[np.float64], starts: NDArray[np.float64], widths: NDArray[np.float64]) -> None: ...
