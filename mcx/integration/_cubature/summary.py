"""Turns a tree that has been grown into plain data for the estimator, with any reason to doubt it."""

import math

import numpy as np

from mcx import _stored
from mcx._arguments import Flags, Floats
from mcx._doubts import Code, Doubt
from mcx._runtime.driving.findings import Bias
from mcx.integration._cubature.estimator import Rules
from mcx.integration._cubature.sampled_tree import SampledTree
from mcx.integration._maps.partition import PartitionMap
from mcx.integration._problem.holes import judge_holes
from mcx.integration._training.result import TrainingResult
from mcx.integration._training.unseen import unseen_peaks

VOLUME_SHARE = 0.05  # of the points of the map that is learnt, by volume; and as many equally among the boxes

# When boxes that are unresolved draw a warning. These are rules of thumb.
UNRESOLVED = 1e-3  # their relative error
TINY_VOLUME = 1e-6  # a larger box more likely holds a ridge
BOTTOMLESS = 1e-30  # a volume. 1/x meets a loose tolerance only in so small a box, once its integral has grown enough

DIVERGES = (
    "about {:.1g} of the integral lies at a singularity or in a tail that could not be resolved, so it may diverge; "
    "raise n, shift x to put a singularity at 0, or remove it or the slow tail by a change of variable"
)


def summarise(sampled: SampledTree, used: int, has_converged: bool, search_points: int | None) -> TrainingResult:
    """Return the tree's boxes and rules. If a search for peaks was cut short, `search_points` are its even points."""
    tree = sampled.tree
    scales = sampled.scales
    leaves, lows, highs, is_smooth, is_unresolved, is_noisy = tree.leaves(scales)
    volumes = (highs - lows).prod(axis=1)
    errors = tree.errors[leaves]
    masses = tree.masses[leaves]
    has_holes, losses = _judge_holes(sampled, leaves, volumes)
    rules = Rules(*tree.polynomials(leaves), errors, masses, is_smooth, is_unresolved, is_noisy, has_holes, losses)

    mass_shares = (masses / scales).sum(axis=1)
    mass_shares /= mass_shares.sum() or 1
    shares = mass_shares + VOLUME_SHARE * (volumes + 1 / len(leaves))
    partition = PartitionMap(lows, highs, shares, getattr(sampled.integrand.map, "width", None))
    relative_variance = max(float((np.square(mass_shares) / volumes).sum()) - 1, 0)  # of even points

    biases = [] if search_points is None else unseen_peaks(search_points, relative_variance)
    is_suspect = is_unresolved & (volumes < (BOTTOMLESS if has_converged else TINY_VOLUME))
    unresolved = float((errors[is_suspect].sum(axis=0) / scales).max())
    if unresolved > UNRESOLVED:
        biases.append(Bias(math.inf, Doubt(Code.UNRESOLVED_SINGULARITY, DIVERGES.format(min(unresolved, 1)))))
    return TrainingResult(
        partition.kind,
        partition.parameters(),
        _stored.CUBATURE_SCHEME,
        used,
        scales,
        relative_variance,
        pilot_estimates=[],
        biases=biases,
        rules=_stored.RULES.pack(rules),
    )


def _judge_holes(sampled: SampledTree, leaves: np.ndarray, volumes: Floats) -> tuple[Flags, Floats]:
    """Return which leaves have values that are not finite, and what each output loses by them. It refuses too much."""
    points, values = sampled.tree.table.arrays()
    is_hole = ~np.isfinite(values).all(axis=1)
    if not is_hole.any():
        return np.zeros(len(leaves), bool), np.zeros(values.shape[1])
    leaf_of = leaves.searchsorted(sampled.tree.locate())
    counts = np.bincount(leaf_of, minlength=len(leaves))
    u = points[:, : sampled.integrand.d].T
    hole, losses = judge_holes(u, values.T, volumes[leaf_of] / counts[leaf_of], are_nodes=True)
    if hole is not None:
        sampled.integrand.refuse(u.take([hole], axis=1))
    return np.bincount(leaf_of[is_hole], minlength=len(leaves)) > 0, losses
