"""The search for modes when there is no guess, but a prior to draw from.

A population moves inward from the prior by levels of the density, as in nested sampling (Skilling 2006): the lowest
points give way to offspring of the others. It only has to find starts for the climbers, so its moves need not keep any
distribution. Some are differential (Storn and Price 1997). Others draw a few coordinates from the prior again, which
finds a second feature of the data once a first has been fitted.

The constants are choices. `python -m bench fits` shows what they cost, and how often a mode is missed.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from mcx._approximation.climb import USUAL_ITERATIONS, iteration_cost
from mcx._approximation.modes import MAX_EVALUATIONS, MAX_MODES, MIN_MASS, Modes, Search
from mcx._approximation.starts import beyond_valleys, far_apart, is_outside, most_isolated, redrawn
from mcx._approximation.surface import Surface
from mcx._arguments import Floats, Integers
from mcx.generator import Generator

Draw: TypeAlias = Callable[[int], Floats]  # so many rows from the prior

FIRST_POPULATION = 128
POPULATION = 512  # once the density has proved rugged
FIRST_SAMPLE = 4  # populations, from the prior
LEVELS = 12
LOOK = 128  # points about the known modes, for each dimension and each summit
MAX_LOOK = 2**13
SCREENED = 12  # points, for each start
# Climbs from a population. Of two equal modes, eight miss one in a run of 128; but they are dear in many dimensions.
WAVE_SIZES = (4, 8)
WAVE_EVALUATIONS = 10_000
MAX_WAVES = 8
MAX_QUIET_WAVES = 4


def modes_from_prior(
    surface: Surface,
    draw: Draw,
    starts: Floats,
    images: Callable[[Floats], Floats],
    rng: Generator,
    max_evaluations: float,
    is_brief: bool = False,
) -> Modes:
    """Return the modes that are found from the prior and from any starts.

    `images` returns the other rows at which a symmetry of the density repeats these.
    """
    d = starts.shape[1]
    limit = int(surface.evaluations + min(max_evaluations, MAX_EVALUATIONS))
    search = Search(surface, keeps_unfinished=False)
    climb_cost = USUAL_ITERATIONS * iteration_cost(surface, d)
    wave = int(np.clip(min(WAVE_EVALUATIONS, max_evaluations / 3) // climb_cost, *WAVE_SIZES))

    def climb_from(rows: Floats) -> bool:
        return len(rows) > 0 and search.climb_from(rows, max(limit - surface.evaluations, 0))

    def affordable(size: int, share: float) -> int:
        return int(min(size, share * (limit - surface.evaluations)))

    points, heights = _descent(surface, draw, max(affordable(FIRST_POPULATION, 0.02), 8), rng)
    best = _leaders(points, heights, FIRST_POPULATION)
    # A climb from the prior itself passes any broad base of a narrow peak, which may hold much of the mass.
    from_prior = points[[heights[: len(points) // LEVELS].argmax()]]
    climb_from(np.vstack([starts[:MAX_MODES], best[: wave - 1], from_prior]))

    quiet_waves = 0  # in a row, that found no summit with mass. The more summits there are, the more it takes
    open_points, open_heights = points[:0], heights[:0]  # that no known mode explains, and no climber has left from
    has_descended_again = False
    mirrored = 0  # summits whose images have been tried
    for _ in range(MAX_WAVES):
        known = search.modes()
        is_rugged = len(search.summits) > 1
        if not known.gaussians or limit - surface.evaluations < climb_cost:
            break
        if quiet_waves >= min(max(len(search.summits), 1).bit_length(), MAX_QUIET_WAVES) or is_brief:
            break
        if is_rugged and not has_descended_again:
            points, heights = _descent(surface, draw, max(affordable(POPULATION, 0.01), 8), rng)
            best = _leaders(points, heights, POPULATION)
            has_descended_again = True
        size = affordable(min(LOOK * d * len(search.summits), MAX_LOOK), 0.2) + 1
        about = redrawn(known.gaussians[: known.with_mass()], search.summits, draw(size), rng)
        open_points, open_heights = _beyond(
            surface,
            np.vstack([open_points, about]),
            np.append(open_heights, surface.log_density(about)),
            known,
            SCREENED * wave,
        )
        rows = _apart(open_points, known, wave if is_rugged else wave // 2)
        suspects = open_points[rows]
        open_points, open_heights = np.delete(open_points, rows, axis=0), np.delete(open_heights, rows)
        if is_rugged:  # most points on the slopes of an unknown mode have no valley between them and a known one
            suspects = np.vstack([suspects, best[:wave]])
            best = best[wave:]
        has_found = climb_from(suspects)
        new = search.summits[mirrored:]
        top = max((each.laplace for each in search.summits), default=0)
        heavy = np.array([each.centre for each in new if each.laplace > top + np.log(MIN_MASS)]).reshape(-1, d)
        climb_from(images(heavy)[:MAX_MODES])
        mirrored = len(search.summits)
        quiet_waves = 0 if has_found else quiet_waves + 1
    return search.modes(may_lack_some=len(search.summits) > 1 and not quiet_waves and not search.looks_complete())


def _leaders(points: Floats, heights: Floats, count: int) -> Floats:
    """Return the highest points, with those first that are furthest from any higher one."""
    highest = np.argsort(-heights, kind="stable")[: min(count, np.count_nonzero(heights > -np.inf))]
    return far_apart(points[highest], count)


def _beyond(surface: Surface, points: Floats, heights: Floats, known: Modes, count: int) -> tuple[Floats, Floats]:
    """Return those of the highest points outside the known modes that a valley parts from them, and their heights."""
    highest = np.argsort(-heights, kind="stable")
    rows = highest[is_outside(points[highest], known.gaussians) & (heights[highest] > -np.inf)][:count]
    if len(rows):
        rows = rows[beyond_valleys(surface, points[rows], heights[rows], known.gaussians)]
    return points[rows], heights[rows]


def _apart(points: Floats, known: Modes, count: int) -> Integers:
    """Return the rows that are furthest from any higher one, in the widths of the heaviest mode."""
    return most_isolated(points / np.linalg.norm(known.gaussians[0].frame, axis=1), count)


def _descent(surface: Surface, draw: Draw, size: int, rng: Generator) -> tuple[Floats, Floats]:
    """Return all the points that a population of this size tries on its way, and their log densities."""
    points = draw(FIRST_SAMPLE * size)
    heights = surface.log_density(points)
    d = points.shape[1]
    for _ in range(LEVELS):
        live = np.argsort(-heights, kind="stable")[: min(size, np.count_nonzero(heights > -np.inf))]
        offspring = draw(size)
        if len(live) > 1:
            parents, first, second = points[rng.choice(live, (3, size))]
            moved = parents + (first - second) * rng.random((size, 1)) * d**-0.5 * 2
            is_redrawn = rng.random((size, d)) < 1 / d
            offspring = np.where(is_redrawn.any(axis=1, keepdims=True), np.where(is_redrawn, offspring, parents), moved)
        points = np.vstack([points, offspring])
        heights = np.append(heights, surface.log_density(offspring))
    return points, heights
