"""Where to climb from: places that are scattered, that the known summits do not account for, or that stand apart."""

from collections.abc import Sequence

import numpy as np

from mcx._approximation.bounds import Box
from mcx._approximation.climb import Gaussian
from mcx._approximation.surface import Surface
from mcx._arguments import Flags, Floats, Integers
from mcx.generator import Generator
from mcx.sampling._functions import exp

# These are choices. `python -m bench posteriors` shows what they cost, and how often a mode is missed.
SPREADS = (0.3, 5.0)  # of starts about x0, times each coordinate's size
# In many dimensions, nearly all of a box lies near its walls, and modes seldom do. So some points keep to its middle.
MIDDLE = 0.25  # the least share of each interval that a point is drawn from
SCREENED = 1024  # points at which the density is looked at; that many again for each interval, up to the limit
MAX_SCREENED = 4096
RIVALS = 3  # summits, of which the one most like a base guides what is drawn again
APART = (2.0, 12.0)  # standard deviations. Each row draws from this range what counts as a difference
GUIDED_SHARE = 0.7
ON_THE_WAY = np.array([0.2, 0.45, 0.7])
MIN_DIP = 0.5
MAX_LOGIT = 700.0
MIN_DROP = 10.0  # in the log density, beyond d; a point that is predicted to be higher than that is within a known mode


def start_scales(box: Box, centre: Floats) -> Floats:
    """Return the size of each coordinate of u. One that a bound has made logarithmic has no units."""
    return np.where(box.is_free, np.maximum(np.abs(centre), 1), 1)


def scattered(box: Box, centre: Floats, count: int, rng: Generator) -> Floats:
    """Return points over each interval, by a Latin hypercube, and on other axes at many distances from the centre."""
    d = len(centre)
    strata = rng.permuted(np.tile(np.arange(count), (d, 1)), axis=1).T
    reaches = np.minimum(np.linspace(MIDDLE, 2 - MIDDLE if d > 2 else 4, count), 1)[:, np.newaxis]
    shares = 0.5 + reaches * ((strata + rng.uniform(0.05, 0.95, (count, d))) / count - 0.5)
    spreads = np.geomspace(*SPREADS, count)[:, np.newaxis]
    spreads = np.where(box.is_free, spreads, np.sqrt(spreads))  # a logarithm goes a long way
    nearby = centre + spreads * start_scales(box, centre) * rng.standard_normal((count, d))
    return np.where(box.is_interval, np.log(shares / (1 - shares)), nearby)


def unexplained(
    surface: Surface, box: Box, centre: Floats, known: Sequence[Gaussian], count: int, rng: Generator
) -> Floats:
    """Return the points, of many that are scattered, that the known Gaussians explain least."""
    intervals = int(box.is_interval.sum())
    points = scattered(box, centre, min(SCREENED * (1 + intervals), MAX_SCREENED), rng)
    return least_explained(surface, points, surface.heights(points), known, box.is_interval, count)


def redrawn(bases: Sequence[Gaussian], others: Sequence[Gaussian], fresh: Floats, rng: Generator) -> Floats:
    """Return the centres of the bases, in turn, each with some coordinates taken from a row of fresh points.

    Those are one or a few at random; or for most of the rows, those in which another summit differs from the base.
    """
    n, d = fresh.shape
    turns = np.arange(n) % len(bases)
    centres = np.array([each.centre for each in bases])[turns]
    widths = np.linalg.norm([each.frame for each in bases], axis=2)[turns]
    is_redrawn = rng.random((n, d)) < 1 / d
    is_redrawn[np.arange(n), rng.integers(d, size=n)] = True
    if others:
        rivals = np.array([each.centre for each in others])[rng.integers(len(others), size=(RIVALS, n))]
        differences = np.abs(rivals - centres) > widths * APART[0] * (APART[1] / APART[0]) ** rng.random((n, 1))
        counts = differences.sum(axis=2)
        differs = differences[np.where(counts, counts, d + 1).argmin(axis=0), np.arange(n)]  # the most like it
        is_guided = differs.any(axis=1) & (rng.random(n) < GUIDED_SHARE)
        is_redrawn[is_guided] = differs[is_guided]
    return np.where(is_redrawn, fresh, centres)


def is_outside(points: Floats, known: Sequence[Gaussian]) -> Flags:
    """Return whether each point lies beyond the bulk of every known Gaussian."""
    return _predicted_drops(points, known, np.zeros(len(known)), False) > points.shape[1] / 2 + MIN_DROP


def beyond_valleys(surface: Surface, points: Floats, heights: Floats, known: Sequence[Gaussian]) -> Flags:
    """Return whether the log density falls on the way from each point to the likeliest known summit (Ursem 1999)."""
    centres = np.array([each.centre for each in known])
    squared_scores = [np.square((points - each.centre) @ np.linalg.inv(each.frame).T).sum(axis=1) for each in known]
    ways = points + ON_THE_WAY[:, None, None] * (centres[np.argmin(squared_scores, axis=0)] - points)
    along = np.vstack([heights, surface.log_density(ways)])
    return np.asarray((along < np.maximum.accumulate(along) - MIN_DIP).any(axis=0))


def least_explained(
    surface: Surface, points: Floats, heights: Floats, known: Sequence[Gaussian], is_interval: Flags | bool, count: int
) -> Floats:
    """Return the points, which have these `heights`, where the density most exceeds what the known Gaussians predict.

    A narrow mode beside a broad one draws climbers from only a small basin. A look at a point costs a hundredth of a
    climb, and shows whether it may be in such a basin. Half of those chosen have fallen least in proportion to the
    prediction, however low they are, and half are simply the highest outside the known modes.
    """
    tops = surface.heights(np.array([each.centre for each in known]))
    predicted = _predicted_drops(points, known, tops.max() - tops, is_interval)
    drops = np.where(predicted > points.shape[1] + MIN_DROP, tops.max() - heights, np.inf)
    chosen = np.union1d(np.argsort(drops / predicted)[: count - count // 2], np.argsort(drops)[: count // 2])
    chosen = chosen[np.argsort(drops[chosen], kind="stable")]
    return points[chosen[drops[chosen] < np.inf]]


def _predicted_drops(points: Floats, known: Sequence[Gaussian], own_drops: Floats, is_interval: Flags | bool) -> Floats:
    """Return how far below the highest summit the known Gaussians put each point. `own_drops` are theirs."""
    # On an interval, a mode keeps its shape further in x than in u, which stretches the ends.
    u = np.vstack([*(each.centre for each in known), points])
    shares = 1 / (1 + exp(np.minimum(-u, MAX_LOGIT, order="C")))
    places = np.where(is_interval, shares, u)
    slopes = np.where(is_interval, shares * (1 - shares), 1)
    predicted = np.full(len(points), np.inf)
    for k, gaussian in enumerate(known):
        scores = ((places[len(known) :] - places[k]) / slopes[k]) @ np.linalg.inv(gaussian.frame).T
        predicted = np.fmin(predicted, own_drops[k] + 0.5 * np.square(scores).sum(axis=1))
    return predicted


def far_apart(points: Floats, count: int) -> Floats:
    """Return the `count` points, of rows in falling order of merit, that are furthest from any better one.

    They tend to lie on different peaks. This is the choice of centres in density-peak clustering (Rodriguez and Laio
    2014).
    """
    return points[most_isolated(points, count)]


def most_isolated(points: Floats, count: int) -> Integers:
    """Return the indices of the same."""
    offsets = points - points[:1]
    squares = np.square(offsets).sum(axis=1)
    squared_distances = squares[:, None] + squares - 2 * offsets @ offsets.T
    squared_distances[np.tri(len(points), dtype=bool).T] = np.inf
    to_nearest_better = squared_distances.min(axis=1, initial=np.inf)
    return np.argsort(-to_nearest_better, kind="stable")[:count]
