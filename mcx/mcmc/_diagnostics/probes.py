"""Evaluations of a log density away from the chains, to recognise it, and to see what a proposal leaves out."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from mcx._arguments import Floats
from mcx._doubts import Code, Doubt
from mcx._runtime.saving.identity import FUNCTION
from mcx.generator import default_rng
from mcx.sampling import Sampler

# From the start, in units of each coordinate's size. They show a prior's walls to within about a third.
DISTANCES = np.geomspace(0.05, 2e4, 48)
OUTSIDE = 1e-3  # how far past the end of a proposal's support to look, in units of its standard deviation
NEGLIGIBLE = 15.0  # below the log density at the start


def values_around(log_density: Callable[[Floats], Floats], start: Floats) -> dict[str, Floats]:
    """Return a checkpoint's probes of a density: its values along a ladder of distances from the start.

    Each rung is tried both ways. A group in which the function fails is left out, since no chain need go there.
    """
    directions = default_rng(0).standard_normal((len(DISTANCES), len(start)))
    offsets = (
        DISTANCES[:, None] * directions / np.abs(directions).max(axis=1, keepdims=True) * np.maximum(np.abs(start), 1)
    )
    probes = {}
    for k, group in enumerate(np.split(offsets, 3)):
        with suppress(Exception), np.errstate(all="ignore"):
            probes[f"{FUNCTION} {k}"] = log_density(start + np.vstack([group, -group]))
    return probes


def support_warning(log_density: Callable[[Floats], Floats], sampler: Sampler, position: Floats) -> tuple[Doubt, ...]:
    """Return a warning if the density goes on past an end of the support of the sampler that makes all the offers."""
    d = position.shape[1]
    ends = np.array([np.broadcast_to(end, d) for end in sampler._support], np.float64)
    sides, axes = np.nonzero(np.isfinite(ends))
    if not len(axes):
        return ()
    points = np.tile(position[0], (len(axes) + 1, 1))
    margins = OUTSIDE * np.reshape(sampler.sample(64, 0), (-1, d)).std(axis=0)
    points[np.arange(len(axes)), axes] = ends[sides, axes] + (2 * sides - 1) * margins[axes]
    with suppress(Exception), np.errstate(all="ignore"):  # the function need not work where it is never called
        *outside, at_start = log_density(points)
        for point, value in zip(points, outside, strict=False):
            if value > at_start - NEGLIGIBLE:
                return (
                    Doubt(
                        Code.UNCOVERED_SUPPORT,
                        f"the proposal never offers x = {point.squeeze().tolist()}, where the density is not zero, so "
                        "the chains leave out part of it; use one that covers it all, or return -inf there",
                    ),
                )
    return ()
