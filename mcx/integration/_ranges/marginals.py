"""Widens the maps of correlated axes, from the width of a slice through the peak to that of its marginal.

A scan along one axis sees only a slice, which is far narrower than the mass if the variables are correlated. Newton's
method gives the mode and the covariance of Laplace's approximation, and so the marginals.
"""

from collections.abc import Callable

import numpy as np

from mcx._arguments import Floats
from mcx.integration._domains.open_axis import OpenAxis
from mcx.integration._ranges.profile import straight_axis, straight_width
from mcx.integration._training.budget import TrainingBudget
from mcx.integration._training.mode_search import climb

UNIT = 100  # widths of a slice. The search resolves peaks of up to twice its unit
CORRELATED = 2  # a marginal that is so many times as wide as its slice
MAX_DISTANCE = 8  # standard deviations on each axis, from the mode to where the scans found the mass
MARGINAL_REACH = 2.5  # a peak that is slanted must lie where the maps are straighter, or it would be bent


def marginal_axes(
    axes: dict[int, OpenAxis],
    logs_at: Callable[[Floats], Floats],
    start: Floats,
    budget: TrainingBudget,
    max_points: int,
) -> dict[int, OpenAxis]:
    """Return maps about the mode in place of these straight ones, if they are correlated; and otherwise none.

    `logs_at` gives log |f| at rows of coordinates on them, such as `start`.
    """
    centres = np.array([axis.centre for axis in axes.values()])
    widths = np.array([straight_width(axis) for axis in axes.values()])

    def log_density(y: Floats) -> Floats:
        return logs_at((centres + UNIT * widths * y).reshape(-1, len(axes))).reshape(y.shape[:-1])

    y = (start - centres) / (UNIT * widths)
    modes = climb(log_density, y[None], budget, max_points)
    if not len(modes.positions):
        return {}
    frame = modes.frames[0]
    inverse = np.linalg.inv(frame)
    if np.square(inverse @ (y - modes.positions[0])).mean() > MAX_DISTANCE**2:  # it has climbed a pole
        return {}
    marginals = np.sqrt(np.square(frame).sum(axis=1))
    slices = 1 / np.sqrt(np.square(inverse).sum(axis=0))
    if (marginals < CORRELATED * slices).all():
        return {}
    centres += UNIT * widths * modes.positions[0]
    widths *= UNIT * MARGINAL_REACH * marginals
    return {j: straight_axis(float(centres[k]), float(widths[k])) for k, j in enumerate(axes)}
