"""What ``points=`` accepts."""

from typing import Any

import numpy as np

from mcx._arguments import Floats, finite_array
from mcx.integration._domains.domain import Domain

MAX_POINTS = 256


def holds_points(array: Floats, d: int) -> bool:
    """Return whether the array is one point of d coordinates, or rows of them; or if d is 1, any numbers."""
    are_rows = array.ndim <= 2 and array.shape[-1:] == (d,)
    are_numbers = d == 1 and array.ndim <= 1
    return are_rows or are_numbers


def checked_points(given: Any, domain: Domain) -> Floats:
    """Return the points as rows, after checking that they lie in the domain."""
    d = domain.coordinates
    points = finite_array("points", [] if given is None else given)
    if not points.size:
        return np.empty((0, d))
    if not holds_points(points, d):
        raise ValueError(f"points must have {d} coordinates each, but has shape {points.shape}")
    points = points.reshape(-1, d).copy()
    if len(points) > MAX_POINTS:
        raise ValueError(f"points has {len(points)} entries, and the limit is {MAX_POINTS}")
    if hasattr(domain, "pairs"):
        is_outside = (domain.density(points.T.copy()) == 0) & (domain.factor != 0)
        if is_outside.any():
            raise ValueError(f"points must lie within the bounds, but {points[is_outside.argmax()].tolist()} does not")
    elif not domain.has_tails or domain.obstacle or domain.d != d:
        raise ValueError("points needs bounds that are pairs, or distributions that have a ppf")
    return points
