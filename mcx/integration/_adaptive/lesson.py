"""All that training hands on, as plain data."""

from typing import Any, NamedTuple, Self

import numpy as np

from mcx._arguments import Floats
from mcx.integration._adaptive.maps import Map
from mcx.integration._adaptive.trial import Trial
from mcx.stats import Estimate

DEEP = 1e-50  # maps stop at its square, beyond which a power law leaves the square of the share beyond this


class Lesson(NamedTuple):
    """A map, how to measure with it and in about how many points, and what its last trial saw."""

    kind: str
    parameters: tuple[Any, ...]
    source: str
    expected: int
    scales: Floats
    unevenness: float
    passes: list[Estimate]
    biases: list[tuple[float, str]]

    @classmethod
    def of(cls, trial: Trial, source: str, expected: int) -> Self:
        map = trial.integrand.map
        passes = [trial.estimate()] if trial.is_sound and source == "sobol" else []
        biases = [] if map.kind == Map.kind else _lost_at_faces(trial)
        return cls(map.kind, map.parameters(), source, expected, trial.scales, trial.unevenness, passes, biases)


def _lost_at_faces(trial: Trial) -> list[tuple[float, str]]:
    """Rounding keeps points off the faces. If much lies just inside that limit, some lies beyond it."""
    u, part = next(trial.points())
    margins, sizes = trial.integrand.problem.domain.margins, trial.sizes[part]
    x, gaps = trial.integrand.moved(u)[0][: len(margins)], np.clip(1e4 * np.abs(margins - [0, 1]), DEEP, 1e-7)
    near = ((x < gaps[:, :1]) | (x > 1 - gaps[:, 1:])).any(axis=0)
    share = sizes[near].sum() / (sizes.sum() or 1)
    if share < gaps.sum() * (100 if np.count_nonzero(near) > 2 else 1e6):  # a point or two may be there by chance
        return []
    message = (
        f"about {share:.1g} of the integral lies so near a bound that float64 cannot resolve it, so some is left out, "
        "and it may diverge; shift x to put the singularity at 0, or remove it or the slow tail by a change of variable"
    )
    lost = share * share if (x[:, near] < DEEP).any(axis=0).all() else share / 4
    return [(lost * trial.mass.min() * abs(trial.integrand.factor), message)]
