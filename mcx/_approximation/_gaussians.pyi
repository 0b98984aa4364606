from mcx._arguments import Floats, Integers

def place(z: Floats, picks: Integers, means: Floats, frames: Floats, deviations: Floats) -> None: ...
def densities(
    points: Floats,
    means: Floats,
    ranks: Integers,
    axes: Floats,
    coefficients: Floats,
    log_peaks: Floats,
    in_scores: bool,
    each: Floats | None = None,
) -> Floats: ...
