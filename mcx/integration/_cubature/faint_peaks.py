"""Climbs the peaks of which a pilot run has met only the far tails.

A tree goes by the size of its errors, and a tail at 1e-10 would never get its turn. But a tail is a local maximum among
the pilot's points, however low it is. Each such point starts a compass search.
"""

import itertools
from collections.abc import Callable

import numpy as np

from mcx._approximation.compass import compass_step
from mcx._arguments import Flags, Floats

POINTS_PER_CELL = 2  # of the grid on which points are compared with their neighbours
STEEP = 20.0  # a maximum with no neighbour so many times lower is wide enough to have been seen for what it is
HIGH = 10.0  # times the mean of |f|; the tree will see to a point that is higher,
NEAR_HIGHEST = 0.03  # and has this much of the highest peak's height
MAX_STEPS = 14
SEVERAL = 3  # peaks; fewer are no sign that there are more
CELLS_PER_PEAK = 5  # on each axis; peaks with less room than this may hide one another


def climb_faint_peaks(points: Floats, heights: Floats, heights_at: Callable[[Floats], Floats], max_points: int) -> bool:
    """Call `heights_at` on rows of points that lead up each faint peak, up to about `max_points` in all.

    `points` are rows, and `heights` are |f| there over its mean. Return whether some peaks may have escaped it.
    """
    n, d = points.shape
    slabs = max(int((n / POINTS_PER_CELL) ** (1 / d) + 1e-6), 1)
    starts = _steep_maxima((points * slabs).astype(np.int64).clip(0, slabs - 1), heights, slabs)
    positions = points[starts]
    heights = heights[starts]
    steps = np.full(len(starts), 0.5 / slabs)
    is_at_top = np.zeros(len(starts), bool)
    is_affordable = np.arange(len(starts)) < max_points // (d * MAX_STEPS)

    def is_faint() -> Flags:
        highest = heights.max(initial=0)
        return ~is_at_top & ((heights < max(HIGH, NEAR_HIGHEST * highest)) | (heights == highest))

    for _ in range(MAX_STEPS):
        climbing = np.flatnonzero(is_faint() & is_affordable)
        max_points -= len(climbing) * 2 * d
        if not len(climbing) or max_points < 0:
            break
        here = positions[climbing]
        before = heights[climbing]
        half_way_to_faces = (here / 2, (1 + here) / 2)
        positions[climbing], heights[climbing], around = compass_step(
            lambda x: heights_at(x.reshape(-1, d)).reshape(len(x), -1),
            here,
            before,
            steps[climbing, None],
            half_way_to_faces,
            combines=False,
        )
        is_at_top[climbing] = around.min(axis=1) > before / 2
        steps[climbing[heights[climbing] == before]] /= 2
    if len(starts) < SEVERAL:
        return False
    is_crowded = len(starts) * CELLS_PER_PEAK**d > slabs**d
    return is_crowded or bool((is_faint() & (~is_affordable | (max_points < 0))).any())


def _steep_maxima(cells: np.ndarray, heights: Floats, slabs: int) -> np.ndarray:
    """Return the indices of the points that top their own cell and those around it, highest first."""
    d = cells.shape[1]
    index = tuple((cells + 1).T)
    tops = np.full((slabs + 2,) * d, -1.0)  # an empty cell, or one beyond a face, stays at -1
    np.maximum.at(tops, index, heights)
    candidates = np.flatnonzero((heights == tops[index]) & (heights > 0))
    for offset in itertools.product((-1, 0, 1), repeat=d):
        if any(offset):
            candidates = candidates[heights[candidates] > tops[tuple((cells[candidates] + 1 + offset).T)]]
    offsets = np.array(list(itertools.product((0, 1, 2), repeat=d)))
    around = tops[tuple((cells[candidates] + offsets[:, None]).T)]
    is_steep = ((around >= 0) & (STEEP * around < heights[candidates, None])).any(axis=1)
    candidates = candidates[is_steep]
    return candidates[np.argsort(-heights[candidates], kind="stable")]
