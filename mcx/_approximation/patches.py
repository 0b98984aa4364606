"""Adds components where the mixture is far too thin: along a curved ridge, or down the neck of a funnel.

Fitting to draws cannot do that alone, because the chains seldom go where the mixture does not send them. A patch takes
its shape from the density's curvature, so one point is enough to place it.
"""

import math

import numpy as np

from mcx._approximation.climb import Gaussian, newton
from mcx._approximation.curvature import slopes_and_curvatures
from mcx._approximation.student_fit import MAX_COMPONENTS
from mcx._approximation.students import Mixture
from mcx._approximation.surface import Surface
from mcx._arguments import Floats

# These are choices. `python -m bench posteriors` shows what they cost, and how many wrong runs they prevent.
# The mixture *misses* a point whose weight, the target over the mixture, is this many times the usual one.
MISSED_WEIGHT = 12.0
PATCH_SHARE = 0.01  # of the mixture, until it is fitted again
MAX_WAYPOINTS = 24
MAX_NEW_PATCHES = 8  # in a round
MAX_PATCH_GROWTH = 1.5  # of a patch's frame over its neighbour's, since a ridge that is flat may also bend
MAX_WALK = 16  # steps along a tail
STRIDE = 1.0  # of each, in the walker's own standard deviations
WALK_GROWTH = 2.0  # of its frame, in a step, so that it keeps up with the mouth of a funnel
# A walker stops when its Gaussian has this mass. A heavy tail of less moves no standard deviation by much.
MIN_TAIL_MASS = 1e-4
MAX_PREDICTED_CLIMB = 10.0  # in the log density, back to the crest; a longer one is not to be trusted


def with_waypoints(mixture: Mixture, mode: Gaussian, waypoints: list[Gaussian]) -> Mixture:
    """Return the mixture with a patch at each of these Gaussians whose centre it misses. The first come first."""
    if not waypoints:
        return mixture
    gaussians = [mode, *waypoints]
    centres = np.array([each.centre for each in gaussians])
    frames = np.array([each.frame for each in gaussians])
    heights = np.array([each.laplace for each in gaussians]) - np.linalg.slogdet(frames)[1]
    usual = heights[0] - mixture.locate(centres[:1]).log_density[0]
    return _patched(mixture, centres[1:], frames[1:], heights[1:] - usual, MAX_WAYPOINTS)


def missed_share(mixture: Mixture, points: Floats, log_density: Floats) -> float:
    """Return the share of these draws that the mixture misses."""
    log_weights = log_density - mixture.locate(points).log_density
    return float(np.mean(log_weights > np.median(log_weights) + math.log(MISSED_WEIGHT)))


def with_misses_patched(mixture: Mixture, surface: Surface, points: Floats, log_density: Floats) -> Mixture:
    """Return the mixture with patches at the draws that it misses most."""
    location = mixture.locate(points)
    log_weights = log_density - location.log_density
    usual = np.median(log_weights)
    distinct = np.unique(log_weights, return_index=True)[1][::-1][: 2 * MAX_NEW_PATCHES]
    missed = distinct[log_weights[distinct] > usual + math.log(MISSED_WEIGHT)]
    if not len(missed) or mixture.count >= MAX_COMPONENTS:
        return mixture
    frames = mixture.frames[mixture.log_responsibilities(location)[:, missed].argmax(axis=0)]
    slopes, curvatures = slopes_and_curvatures(surface, points[missed], log_density[missed], frames)
    frames = newton(frames, slopes, curvatures, MAX_PATCH_GROWTH).frames
    return _patched(mixture, points[missed], frames, log_density[missed] - usual, MAX_NEW_PATCHES)


def with_tails_followed(mixture: Mixture, surface: Surface, points: Floats, log_density: Floats) -> Mixture:
    """Return the mixture with patches beyond the furthest draws, wherever the density's crest still has mass.

    A walker starts from the lowest and the highest draw of each coordinate. Each step takes that coordinate further
    out, and takes Newton's step in the others, so the walker traces a profile of the density.
    """
    d = mixture.d
    location = mixture.locate(points)
    usual = np.median(log_density - location.log_density)
    extremes = np.concatenate([points.argmin(axis=0), points.argmax(axis=0)])
    outwards = np.concatenate([-np.eye(d), np.eye(d)])
    positions = points[extremes]
    heights = log_density[extremes]
    frames = mixture.frames[mixture.log_responsibilities(location)[:, extremes].argmax(axis=0)]
    found = []
    for step in range(MAX_WALK):
        slopes, curvatures = slopes_and_curvatures(surface, positions, heights, frames)
        frames, newton_steps, _, _ = newton(frames, slopes, curvatures, WALK_GROWTH)
        across = (outwards[:, np.newaxis] @ frames)[:, 0]  # the normal of a plane on which the coordinate is fixed
        across /= np.linalg.norm(across, axis=1, keepdims=True)
        uphill = np.linalg.solve(frames, newton_steps[..., np.newaxis])[..., 0]
        uphill -= (uphill * across).sum(axis=1, keepdims=True) * across
        climbs = np.minimum(0.5 * np.square(uphill).sum(axis=1), MAX_PREDICTED_CLIMB)
        log_masses = heights + climbs - usual + np.linalg.slogdet(frames)[1] + d / 2 * math.log(2 * math.pi)
        has_mass = log_masses > math.log(MIN_TAIL_MASS)
        if step:
            found.append((positions[has_mass], frames[has_mass], heights[has_mass] - usual))
        if not has_mass.any():
            break
        frames = frames[has_mass]
        outwards = outwards[has_mass]
        positions = positions[has_mass] + (frames @ (uphill + STRIDE * across)[has_mass, :, np.newaxis])[..., 0]
        heights = surface.log_density(positions)
    if not any(len(centres) for centres, _, _ in found):
        return mixture
    centres, frames, heights = map(np.concatenate, zip(*found, strict=True))
    return _patched(mixture, centres, frames, heights, MAX_WAYPOINTS)


def _patched(mixture: Mixture, centres: Floats, frames: Floats, log_density: Floats, limit: int) -> Mixture:
    """Return the mixture with each of these components in turn, if it still misses its centre.

    `log_density` is the target's there, scaled so that the usual weight is 1.
    """
    log_q = mixture.locate(centres).log_density
    limit = min(limit, MAX_COMPONENTS - mixture.count)
    chosen: list[int] = []
    while len(chosen) < limit:
        is_missed = log_density - log_q > math.log(MISSED_WEIGHT)
        is_missed[chosen] = False
        if not is_missed.any():
            break
        k = int(is_missed.argmax())
        chosen.append(k)
        patch = Mixture(np.ones(1), centres[k : k + 1], frames[k : k + 1], mixture.dof)
        log_q = np.logaddexp(log_q, math.log(PATCH_SHARE) + patch.locate(centres).log_density)
    if not chosen:
        return mixture
    shares = np.append(mixture.shares, np.full(len(chosen), PATCH_SHARE))
    all_centres = np.concatenate([mixture.centres, centres[chosen]])
    return Mixture(shares / shares.sum(), all_centres, np.concatenate([mixture.frames, frames[chosen]]), mixture.dof)
