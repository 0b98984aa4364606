"""A particle's chance of crossing a rod, with weight windows and by analogue."""

import math
import warnings
from functools import partial
from typing import Any

import numpy as np

import mcx
from bench.report import setting, times
from mcx._arguments import Floats
from mcx.simulation import Transport


def transmission(length: float, scattering: float) -> float:
    k = math.sqrt(1 - scattering)
    return 1 / (math.cosh(k * length) + (1 - scattering / 2) / k * math.sinh(k * length))


def _source(rng: mcx.Generator, size: int) -> Floats:
    return np.tile([0.0, 1.0], (size, 1))


def _step(length: float, scattering: float, rng: mcx.Generator, particles: Floats, weights: Floats) -> Any:
    """A particle is a place and a direction. A collision takes weight away. A long flight pauses, to be split."""
    flights = rng.standard_exponential(len(weights))
    x, collides = particles[:, 0] + particles[:, 1] * np.minimum(flights, 1.5), flights < 1.5
    moved = np.column_stack([x, np.where(collides, 2.0 * rng.integers(2, size=len(x)) - 1, particles[:, 1])])
    return moved, weights * np.where(collides, scattering, 1) * ((x > 0) & (x < length)), weights * (x >= length)


def _window(scattering: float, particles: Floats) -> tuple[Floats, Floats]:
    usual = np.exp(-math.sqrt(1 - scattering) * particles[:, 0])
    return usual / 2, 2 * usual


def rod(length: float, scattering: float, window: Any = "importance") -> Transport:
    return Transport(
        _source, partial(_step, length, scattering), partial(_window, scattering) if window == "importance" else window
    )


def _analogue(rng: mcx.Generator, size: int) -> Floats:
    scores, x = np.zeros(size), rng.standard_exponential(size)
    while len(x):
        scores[: np.count_nonzero(x >= 20)] += 1  # only their number matters
        x = x[(x > 0) & (x < 20) & (rng.random(len(x)) < 0.5)]
        x += np.where(rng.random(len(x)) < 0.5, 1, -1) * rng.standard_exponential(len(x))
    return scores


def run() -> str:
    chance = transmission(20, 0.5)
    warnings.simplefilter("ignore", mcx.ReliabilityWarning)  # the analogue runs see few crossings
    results = [
        (mcx.simulate(rod(20, 0.5), rtol=0.01, rng=seed), mcx.simulate(_analogue, 2e7, rng=seed).seconds)
        for seed in range(5)
    ]
    ours, each = np.median([(result.seconds, seconds / 2e7) for result, seconds in results], axis=0)
    slow = each * (1 - chance) / chance / 0.01**2
    return (
        f"Weight windows reach 1% in {ours:.2f} s. The analogue simulation takes {each * 1e9:.0f} ns a history, "
        f"so it would need {slow:,.0f} s: {times(slow / ours)} as long.\n"
    ) + setting()
