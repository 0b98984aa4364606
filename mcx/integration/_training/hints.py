"""The places that a user points out: as ``points=`` of a call, or as ``peaks=`` of a method."""

from typing import Any

import numpy as np

from mcx._arguments import Floats, finite_array
from mcx.integration._domains.inverse import to_cube
from mcx.integration._domains.marks import holds_points
from mcx.integration._problem.integrand import Integrand


def checked_peaks(peaks: Any) -> Floats | None:
    return None if peaks is None else finite_array("peaks", peaks)


def marked_points(integrand: Integrand) -> Floats:
    """Return the problem's marked points in the unit cube, with a row for each."""
    problem = integrand.problem
    if problem.points is None or not integrand.is_direct or problem.domain.coordinates != integrand.d:
        return np.empty((0, integrand.d))
    return to_cube(problem.domain, problem.points.T).T


def peaks_in_cube(peaks: Floats | None, integrand: Integrand) -> Floats:
    """Return the peaks, and the problem's marked points, in the unit cube, with a row for each."""
    d = integrand.d
    if peaks is None or not peaks.size:
        return marked_points(integrand)
    if not holds_points(peaks, d):
        raise ValueError(f"peaks must be points of {d} coordinates, but has shape {peaks.shape}")
    domain = integrand.problem.domain
    u = np.column_stack([domain.to_unit(j, axis) for j, axis in enumerate(peaks.reshape(-1, d).T)])
    if not ((u >= 0) & (u <= 1)).all():
        raise ValueError("peaks must lie within the bounds; or without a box, be probabilities from 0 to 1")
    return np.vstack([u, marked_points(integrand)])
