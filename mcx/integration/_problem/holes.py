"""Whether values that are not finite can be taken as zero.

Ordinary formulas give 0/0 or overflow far out, or very near a bound, where the function itself adds nothing to the
integral. Such a point is a hole. It is judged by what it would add if it were like its finite neighbours.
"""

from typing import NamedTuple

import numpy as np

from mcx._arguments import Floats

NEGLIGIBLE = 1e-6  # of the integral of |f|, for all the holes together
SLIGHT = 0.01  # or in a short run, of an average point's term
COUNTED = 1e-5  # or for nodes, since their loss goes into the error
MAX_JUDGED = 32  # holes, which then stand for the others
OUTERMOST = 0.02  # of the finite points, that may lie beyond a hole which is at the end of an axis
AXIS_NEIGHBOURS = 8


class Verdict(NamedTuple):
    """The index of a hole where the function is not negligible, or None; and what each output may lose by them all."""

    culprit: int | None
    losses: Floats


def judge_holes(
    x: Floats, rows: Floats, weights: Floats, bound: float | None = None, are_nodes: bool = False
) -> Verdict:
    """Return the verdict on points of which some are not finite.

    The points are columns, `rows` has the function's outputs at them, and the integral goes as the sum of those times
    the weights. If the function has a known `bound`, as an indicator has, each hole is taken to be that large.
    Points that `are_nodes` of a rule crowd at the edge of a hole, so their own terms say nothing of its size.
    """
    is_finite = np.isfinite(rows).all(axis=0)
    holes = np.flatnonzero(~is_finite)
    if not is_finite.any():
        return Verdict(int(holes[0]), np.full(len(rows), np.inf))
    magnitudes = np.abs(rows[:, is_finite])
    with np.errstate(over="ignore", invalid="ignore"):
        terms = np.where(magnitudes > 0, magnitudes * np.abs(weights[is_finite]), 0)
    if bound is not None:
        loss = bound * weights[holes].sum()
        culprit = int(holes[weights[holes].argmax()]) if loss > NEGLIGIBLE * terms.sum() else None
        return Verdict(culprit, np.full(len(rows), loss))

    # Distances between ranks do not depend on the units of each axis, nor on how a map crowds its points.
    ranks = x.argsort(axis=1, kind="stable").argsort(axis=1).astype(float)
    finite_ranks = ranks[:, is_finite]

    limits = np.full(terms.shape, np.inf) if are_nodes else terms
    judged = holes[:: -(-len(holes) // MAX_JUDGED)]
    losses = np.empty((len(judged), len(rows)))
    for k, hole in enumerate(judged):
        # A neighbour's value under the hole's own weight, unless the neighbour's own term is less.
        with np.errstate(over="ignore", invalid="ignore"):
            losses[k] = np.min(
                [
                    np.fmin(magnitudes[:, near] * abs(weights[hole]), limits[:, near]).max(axis=1)
                    for near in _neighbourhoods(finite_ranks - ranks[:, hole, None])
                ],
                axis=0,
            )
    totals = losses.mean(axis=0) * len(holes)
    matters = totals > (COUNTED if are_nodes else max(NEGLIGIBLE, SLIGHT / len(weights))) * terms.sum(axis=1)
    return Verdict(int(judged[losses[:, matters.argmax()].argmax()]) if matters.any() else None, totals)


def _neighbourhoods(offsets: Floats) -> list[np.ndarray]:
    """Return sets of the finite points that resemble a hole, given their offsets from it.

    One is the nearest point. In many dimensions that is far off, so if the hole is at the end of an axis, where one
    coordinate has overflowed, the points next to it along that axis are another.
    """
    sets = [np.square(offsets).sum(axis=0).argmin(keepdims=True)]
    share_above = (offsets > 0).mean(axis=1)
    for axis in np.flatnonzero(np.minimum(share_above, 1 - share_above) <= OUTERMOST):
        count = min(AXIS_NEIGHBOURS, offsets.shape[1])
        sets.append(np.argpartition(np.abs(offsets[axis]), count - 1)[:count])
    return sets
