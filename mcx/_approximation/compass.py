"""Compass search (Kolda, Lewis and Torczon 2003), which needs no derivatives, from many points at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mcx._arguments import Floats


class Poll(NamedTuple):
    """For each search: the highest point so far and its height, and the heights of the steps along the axes."""

    positions: Floats
    heights: Floats
    around: Floats


def compass_step(
    heights_at: Callable[[Floats], Floats],
    positions: Floats,
    heights: Floats,
    steps: Floats,
    limits: tuple[Floats, Floats],
    combines: bool,
) -> Poll:
    """Step both ways along every axis; and then, if it `combines` them, along all the axes that gained at once.

    Each argument has a row for each search. `heights_at` takes shape (searches, points, d), within the limits.
    """
    count, d = positions.shape
    here = positions[:, np.newaxis]
    lows, highs = (each[:, np.newaxis] for each in limits)
    single = np.clip(here + steps[:, np.newaxis] * np.vstack([np.eye(d), -np.eye(d)]), lows, highs)
    around = heights_at(single)
    points = [here, single]
    values = [heights, around]
    if combines:
        up, down = np.split(around, 2, axis=1)
        directions = np.where(up >= down, 1, -1) * (np.maximum(up, down) > heights[:, np.newaxis])
        points.append(np.clip((positions + steps * directions)[:, np.newaxis], lows, highs))
        values.append(heights_at(points[-1]))
    table = np.column_stack(values)
    return Poll(np.hstack(points)[np.arange(count), table.argmax(axis=1)], table.max(axis=1), around)
