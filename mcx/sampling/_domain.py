"""The bounds and hints that come with a user's density."""

from typing import Any

import numpy as np

from mcx._arguments import Floats, bound_pairs, finite_array, require


def box(bounds: Any) -> tuple[Floats, bool]:
    """Pairs of shape (d, 2), each rising; and whether `bounds` was one bare pair."""
    pairs, scalar = bound_pairs(bounds)
    for low, high in pairs[pairs[:, 0] >= pairs[:, 1]]:
        raise ValueError(f"bounds must have each low below its high, but one pair is ({low}, {high})")
    return pairs, scalar


def line(bounds: Any) -> tuple[float, float]:
    pairs, scalar = box(bounds)
    if not scalar:
        raise ValueError(
            f"bounds must be one pair (low, high), not shape {pairs.shape}; in more dimensions, use Rejection"
        )
    return float(pairs[0, 0]), float(pairs[0, 1])


def checked_hints(hints: Any, pairs: Floats) -> Floats:
    """Points of shape (n, d), inside the bounds."""
    array = finite_array("hints", hints)
    if array.size and len(pairs) > 1 and (array.ndim > 2 or array.shape[-1:] != (len(pairs),)):
        raise ValueError(f"hints must be points of {len(pairs)} coordinates, but has shape {array.shape}")
    points = array.reshape(-1, len(pairs))
    require(
        "hints", array, np.reshape((points >= pairs[:, 0]) & (points <= pairs[:, 1]), array.shape), "within the bounds"
    )
    return points
