"""Widens the maps of correlated axes, from the width of a slice through the peak to that of its marginal.

A scan along one axis sees only a slice, which is far narrower than the mass if the variables are correlated. Newton's
method gives the mode and the covariance of Laplace's approximation, and so the marginals.
"""

from collections.abc import Callable

import numpy as np

from mcx._approximation.climb import climb
from mcx._arguments import Floats
from mcx.integration._domains.open_axis import OpenAxis
from mcx.integration._ranges.profile import straight_axis, straight_width
from mcx.integration._training.budget import TrainingBudget
from mcx.integration._training.chart import BudgetedSurface

UNIT = 100  # widths of a slice. The search resolves peaks of up to twice its unit
CORRELATED = 2  # a marginal that is so many times as wide as its slice
MAX_DISTANCE = 8  # standard deviations on each axis, from the mode to where the scans found the mass
MARGINAL_REACH = 2.5  # a peak that is slanted must lie where the maps are straighter, or it would be bent


class _Straightened(BudgetedSurface):
    """log |f| in these units, about these centres."""

    def __init__(
        self, logs_at: Callable[[Floats], Floats], centres: Floats, units: Floats, budget: TrainingBudget
    ) -> None:
        super().__init__(budget)
        self._logs_at = logs_at
        self._centres = centres
        self._units = units

    def log_density(self, u: Floats) -> Floats:
        return self._logs_at((self._centres + self._units * u).reshape(-1, u.shape[-1])).reshape(u.shape[:-1])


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

    y = (start - centres) / (UNIT * widths)
    climbs = climb(_Straightened(logs_at, centres, UNIT * widths, budget), y[None], max_points)
    if not climbs:
        return {}
    mode, frame, _, _ = climbs[0].end
    inverse = np.linalg.inv(frame)
    if np.square(inverse @ (y - mode)).mean() > MAX_DISTANCE**2:  # it has climbed a pole
        return {}
    marginals = np.sqrt(np.square(frame).sum(axis=1))
    slices = 1 / np.sqrt(np.square(inverse).sum(axis=0))
    if (marginals < CORRELATED * slices).all():
        return {}
    centres += UNIT * widths * mode
    widths *= UNIT * MARGINAL_REACH * marginals
    return {j: straight_axis(float(centres[k]), float(widths[k])) for k, j in enumerate(axes)}
