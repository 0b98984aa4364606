"""Checks the user's gradient against central differences, once."""

import numpy as np

from mcx._approximation import _transform
from mcx._arguments import Floats
from mcx.generator import Generator
from mcx.mcmc._kernels.state import GRADIENT
from mcx.mcmc._target import Target

# These are choices, made so that a right gradient passes in float32, at any scale, and beside a kink.
STEPS = (1e-5, 1e-3, 1e-7, 3e-5, 3e-3, 3e-2)  # times a coordinate's size; each is tried where those before it failed
TOLERANCE = 0.01  # relative to the user's own part of the gradient, without the Jacobian's
AGREEMENT = 0.1  # two differences are trusted if they agree within this share of their distance from the gradient
MAX_CHECKED = 256  # coordinates
POINTS = 2  # at which a coordinate must be wrong
JITTER = 0.01  # times a coordinate's size: a start is often a special point, at which a wrong term vanishes


def check_gradient(target: Target, start: Floats, rng: Generator, names: tuple[str, ...] | None) -> None:
    """Raise an error that names a coordinate whose gradient is clearly wrong near the start."""
    sizes = np.maximum(np.abs(start), 1)
    suspects = np.arange(len(start))
    if len(start) > MAX_CHECKED:  # a model's few parameters of their own kind tend to come first or last
        ends = MAX_CHECKED // 4
        suspects = np.unique([*suspects[:ends], *suspects[-ends:], *rng.choice(suspects, 2 * ends)])
    for _ in range(POINTS):
        point = start + JITTER * sizes * rng.standard_normal(len(start))
        suspects, given, measured = _mismatches(target, point, sizes, suspects)
        if not len(suspects):
            return
    x, _, slopes, jacobian_gradient = _transform.constrain(point[None], target.box.low, target.box.high, point)
    j = suspects[0]
    given_in_x, measured_in_x = (np.array([given[0], measured[0]]) - jacobian_gradient[0, j]) / slopes[0, j]
    name = "" if names is None else f" ({names[j]!r})"
    others = f"; so are coordinates {suspects[1:].tolist()}" if len(suspects) > 1 else ""
    raise ValueError(
        f"the gradient is wrong in coordinate {j}{name}: at x = {x[0].tolist()} it is {given_in_x:.6g}, but "
        f"differences of log_density give {measured_in_x:.6g}{others}"
    )


def _mismatches(
    target: Target, point: Floats, sizes: Floats, suspects: np.ndarray
) -> tuple[np.ndarray, Floats, Floats]:
    """Return the suspects that are clearly wrong at this point, with their gradients and their differences."""
    centre = target.at(point[None], may_be_infinite=True)
    if centre.log_density[0] == -np.inf:
        return suspects[:0], np.empty(0), np.empty(0)
    given = centre.extras[GRADIENT][0, suspects]
    jacobian_gradient = _transform.constrain(point[None], target.box.low, target.box.high, point)[3][0]
    differences = np.empty((0, len(suspects)))
    for step in STEPS:
        offsets = (suspects[:, None] == np.arange(len(point))) * step * sizes
        above, below = target.log_density(np.stack([point + offsets, point - offsets]))
        # A step that the function's rounding swallows tells nothing, unless it is one of the longest.
        is_lost = (above == below) & (step < STEPS[-2])
        latest = np.where(is_lost, np.nan, (above - below) / (2 * step * sizes[suspects]))
        is_open = ~(np.abs(latest - given) <= TOLERANCE * np.abs(given - jacobian_gradient[suspects]))
        suspects = suspects[is_open]
        given = given[is_open]
        differences = np.vstack([differences, latest])[:, is_open]
        if not len(suspects):
            return suspects, given, given

    # The two steps whose differences are nearest each other are the least spoilt by rounding and by curvature.
    ordered = np.sort(differences, axis=0)
    gaps = np.nan_to_num(np.diff(ordered, axis=0), nan=np.inf)
    measured = ordered[gaps.argmin(axis=0), np.arange(len(suspects))]
    rounding = 1e-6 * (1 + abs(centre.log_density[0])) / (STEPS[-1] * sizes[suspects])  # as in float32
    error = np.abs(measured - given)
    is_wrong = (gaps.min(axis=0) < AGREEMENT * error) & (error > rounding)
    return suspects[is_wrong], given[is_wrong], measured[is_wrong]
