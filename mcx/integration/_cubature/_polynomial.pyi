from mcx._arguments import Floats, Integers

def subtract(
    values: Floats, points: Floats, boxes: Integers, sizes: Integers, offsets: Integers, coefficients: Floats
) -> None: ...
