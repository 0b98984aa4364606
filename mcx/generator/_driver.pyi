import numpy as np

class Driver:
    unchecked: bool
    def __init__(self, engine: np.random.BitGenerator) -> None: ...
