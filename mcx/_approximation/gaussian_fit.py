"""Fitting a mixture of Gaussians to a pool of weighted points: moving its components, adding some and merging others.

The moves are expectation-maximisation, as in population Monte Carlo (Cappé et al. 2008) and the cross-entropy method
for mixtures (Kurtz and Song 2013). A component is added where the weights are largest, as in incremental mixture
importance sampling (Raftery and Bao 2010). The constants are tuning choices, whose effect `python -m bench accuracy`
shows.
"""

from typing import NamedTuple

import numpy as np

from mcx._approximation.gaussians import LAYERS, GaussianMixture
from mcx._approximation.pool import Pool
from mcx._approximation.shapes import Shape, cube_shape, score_shape
from mcx._approximation.starts import far_apart
from mcx._approximation.weights import effective_size, tempered
from mcx._arguments import Flags, Floats
from mcx.sampling._functions import log

MAX_COMPONENTS = 48

# Shares of the points. Each has a floor, so that what one pilot run slighted can recover.
MIN_BASE_SHARE = {False: 0.05, True: 0.1}  # in the cube, and in scores
EVEN_SHARE = 0.05  # divided among the components; more, if few samples judge their masses
MIN_LAYER_SHARES = np.array([0.2, 0.06, 0.04])
FIRST_LAYER_SHARES = np.array([0.6, 0.25, 0.15])

MAX_EMPHASIS = 30  # on a point that the mixture serves poorly
MIN_RESPONSIBILITY = 0.02  # for a point to count towards a component's shape
MIN_EFFECTIVE = 8  # samples to move a component by, or d if that is more
MAX_NEEDED_IN_SCORES = 20
SAME_MEAN = 0.5  # a squared Mahalanobis distance, on top of the two means' noise
SAME_WIDTH = 0.35  # the mean difference between the logarithms of their deviations
NEGLIGIBLE_MASS = 1e-8

POORLY_SERVED = 6  # a weight, over the mean
WORTH_ADDING = 0.3  # of the mean squared weight, that such points must hold
MIN_SEED_SHARE = 1e-4  # and that each must
MAX_SEEDS = 512  # of those points, to cluster
CUBE_DEVIATION = 12**-0.5


class Component(NamedTuple):
    """`mass` is its share of the integral, and `samples` how many effective ones it was fitted to."""

    mean: Floats
    shape: Shape
    mass: float
    layer_masses: Floats = FIRST_LAYER_SHARES
    samples: float = 0


def unit_shape(d: int, in_scores: bool, width: float = 1.0) -> Shape:
    """Return the shape of the base, so many times as wide."""
    return Shape(np.eye(d), np.full(d, width * (1.0 if in_scores else CUBE_DEVIATION)))


def mixture_of(components: list[Component], in_scores: bool, base_mass: float = 0.0) -> GaussianMixture:
    """Return the mixture, with the heaviest component first."""
    components = sorted(components, key=lambda each: -each.mass)
    masses = np.array([each.mass for each in components]) + 1e-300
    base = min(max(base_mass / (base_mass + masses.sum()), MIN_BASE_SHARE[in_scores]), 0.9)
    even = max(EVEN_SHARE, min(len(components) / (1 + sum(each.samples for each in components)) * 8, 1 / 3))
    shares = (1 - even) * masses / masses.sum() + even / len(masses)
    layers = np.array([each.layer_masses / (each.layer_masses.sum() or 1) for each in components])
    layers = np.maximum(layers, MIN_LAYER_SHARES)
    layers *= ((1 - base) * shares / layers.sum(axis=1))[:, None]
    return GaussianMixture(
        np.array([each.mean for each in components]),
        np.array([each.shape.frame for each in components]),
        np.array([each.shape.deviations for each in components]),
        np.append(base, layers),
        in_scores,
    )


def components_of(mixture: GaussianMixture) -> list[Component]:
    layer_shares = mixture.shares[1:].reshape(-1, LAYERS)
    return [
        Component(mean, Shape(frame, deviations), float(shares.sum()), shares)
        for mean, frame, deviations, shares in zip(
            mixture.means, mixture.frames, mixture.deviations, layer_shares, strict=True
        )
    ]


def em_step(mixture: GaussianMixture, pool: Pool) -> GaussianMixture:
    """Return the mixture after one step of expectation-maximisation.

    The masses themselves would fit the function, and masses times weights would aim at the least variance, but
    overshoot. So it takes the root of each weight.
    """
    densities = mixture.layer_densities(pool.points)
    total = mixture.shares[0] + densities.sum(axis=(0, 1))
    emphasis = pool.masses * np.sqrt(np.minimum(pool.heights / total, MAX_EMPHASIS))
    emphasis /= emphasis.sum() or 1
    responsibilities = np.divide(densities, total, out=densities)
    moved = [
        _moved(old, mixture, k, pool, responsibilities[k], emphasis) for k, old in enumerate(components_of(mixture))
    ]
    heaviest = max(each.mass for each in moved)
    kept = [each for each in moved if each.samples == 0 or each.mass >= NEGLIGIBLE_MASS * heaviest]
    return mixture_of(_merged(kept), pool.in_scores, float(emphasis @ (mixture.shares[0] / total)))


def _moved(
    old: Component, mixture: GaussianMixture, k: int, pool: Pool, responsibilities: Floats, emphasis: Floats
) -> Component:
    """Return component k, fitted to its own points. They are tempered apart, so a heavy region starves no other."""
    layer_masses = responsibilities @ emphasis
    own_shares = responsibilities.sum(axis=0)
    own = np.flatnonzero((own_shares > MIN_RESPONSIBILITY) & (emphasis > 0))
    weights = own_shares[own] * emphasis[own]
    if not weights.any():
        return old._replace(mass=float(layer_masses.sum()))
    weights = tempered(weights, _min_effective(pool))
    samples = effective_size(weights)
    weights /= weights.sum()

    # A point of a wide layer counts as the point of the first layer that it is a stretched copy of.
    offsets = mixture.in_frame(k, pool.points.take(own, axis=1))
    narrowing = np.square(mixture.deviations[k] / mixture.layer_deviations[k])
    precisions = narrowing.T @ (responsibilities.take(own, axis=1) / own_shares[own])
    shift = (offsets * precisions) @ weights / (precisions @ weights)
    spread = (offsets - shift[:, None]) * np.sqrt(precisions * weights)
    fit = score_shape if pool.in_scores else cube_shape
    mean, shape = fit(old.mean, old.shape, shift, spread @ spread.T, samples)
    return Component(mean, shape, float(layer_masses.sum()), layer_masses, samples)


def _min_effective(pool: Pool) -> float:
    """Return how many effective samples a fit needs. In scores it keeps only what stands out, so a few will do."""
    d = len(pool.points)
    return max(min(d, MAX_NEEDED_IN_SCORES) if pool.in_scores else d, MIN_EFFECTIVE)


def _merged(components: list[Component]) -> list[Component]:
    """Return the components, with each that differs from a heavier one by little more than their noise joined to it."""
    components = sorted(components, key=lambda each: -each.mass)
    are_twins = _are_twins(components)
    kept: dict[int, Component] = {}
    for k, each in enumerate(components):
        twin = next((j for j in np.flatnonzero(are_twins[k]).tolist() if j in kept), None)
        if twin is None:
            kept[k] = each
            continue
        other = kept[twin]
        mass = each.mass + other.mass
        mean = other.mean + (each.mean - other.mean) * (each.mass / (mass or 1))
        kept[twin] = other._replace(mean=mean, mass=mass, samples=each.samples + other.samples)
    return list(kept.values())


def _are_twins(components: list[Component]) -> Flags:
    """Return whether each pair have the same mean, by the shapes of both, and the same width."""
    means = np.array([each.mean for each in components])
    d = means.shape[1]
    noises = np.array([min(d / max(each.samples, 1), 1 + d / 8) for each in components])
    offsets = np.array([(means - each.mean) @ each.shape.frame / each.shape.deviations for each in components])
    is_near = np.square(offsets).sum(axis=2) <= SAME_MEAN + noises + noises[:, None]
    log_widths = log(np.array([each.shape.deviations for each in components])).mean(axis=1)
    return is_near & is_near.T & (np.abs(log_widths - log_widths[:, None]) < SAME_WIDTH)


def grown(mixture: GaussianMixture | None, pool: Pool, max_new: int) -> GaussianMixture | None:
    """Return the mixture with components added on clusters of the points that it serves poorly, if they matter."""
    d = len(pool.points)
    components = [] if mixture is None else components_of(mixture)
    weights = pool.heights / (1 if mixture is None else mixture.density(pool.points, pool.in_scores))
    second_moments = pool.masses * weights
    poor = np.flatnonzero(weights)
    if components:
        poor = np.flatnonzero((weights > POORLY_SERVED) & (second_moments > MIN_SEED_SHARE * second_moments.sum()))
    poor = poor[np.argsort(-second_moments[poor], kind="stable")[:MAX_SEEDS]]
    # Each new component needs a few points of its own, and the pool must have enough to fit them all.
    room = min(MAX_COMPONENTS, pool.size // (4 + d // 2)) - len(components)
    count = min(max_new, max(room, int(not components)), -(-len(poor) // 4))
    if count <= 0 or (components and second_moments[poor].sum() < WORTH_ADDING * second_moments.sum()):
        return mixture

    points = pool.points.T[poor]
    seeds = far_apart(points, count)
    nearest = (np.square(seeds).sum(axis=1) - 2 * points @ seeds.T).argmin(axis=1)
    for cluster in np.unique(nearest):
        members = poor[nearest == cluster]
        own_weights = tempered(pool.masses[members] + 1e-300, _min_effective(pool))
        mean = pool.points[:, members] @ own_weights / own_weights.sum()
        mass = max(float(pool.masses[members].sum()), 0.1 / (len(components) + count))
        components.append(Component(mean, _shape_near(mean, mixture, pool.in_scores), mass))
    return mixture_of(components, pool.in_scores)


def _shape_near(point: Floats, mixture: GaussianMixture | None, in_scores: bool) -> Shape:
    """Return a first shape for a new component: round, and as wide as the nearest one is in its wider directions."""
    d = len(point)
    if mixture is None:
        return unit_shape(d, in_scores)
    nearest = np.square(mixture.means - point).sum(axis=1).argmin()
    width = float(np.sort(mixture.deviations[nearest])[d // 2])
    return Shape(np.eye(d), np.full(d, min(width, 1.0)))
