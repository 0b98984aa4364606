"""Integrands on the unit cube whose integrals are known. Each takes a row for each point."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from mcx._arguments import Floats

# Genz's families (1984), with the sum of the sharpnesses that Novak and Ritter (1996) give each.
GENZ = {
    "oscillatory": 9.0,
    "product peak": 7.25,
    "corner peak": 1.85,
    "Gaussian": 7.03,
    "continuous": 20.4,
    "discontinuous": 4.3,
}


class Case(NamedTuple):
    f: Callable[[Floats], Floats]
    d: int
    integral: float


def genz(family: str, d: int, seed: int, hardness: float = 1) -> Case:
    rng = np.random.default_rng([seed, d, list(GENZ).index(family)])
    a, u = rng.uniform(0.05, 1, d), rng.uniform(0.05, 0.95, d)
    a *= hardness * GENZ[family] / a.sum()
    match family:
        case "oscillatory":
            value = math.cos(2 * math.pi * u[0] + a.sum() / 2) * np.prod(2 * np.sin(a / 2) / a)
            return Case(lambda x: np.cos(2 * math.pi * u[0] + x @ a), d, value)
        case "product peak":
            value = np.prod((np.arctan(a * (1 - u)) + np.arctan(a * u)) / a)
            return Case(lambda x: 1 / (1 + np.square(a * (x - u))).prod(axis=1), d, value)
        case "corner peak":
            return Case(lambda x: np.exp(-(d + 1) * np.log1p(x @ a)), d, _corner_peak(a))
        case "Gaussian":
            value = np.prod(math.sqrt(math.pi) / (2 * a) * (special.erf(a * (1 - u)) + special.erf(a * u)))
            return Case(lambda x: np.exp(-(np.square(x - u) @ (a * a))), d, value)
        case "continuous":
            value = np.prod((2 - np.exp(-a * u) - np.exp(-a * (1 - u))) / a)
            return Case(lambda x: np.exp(-(np.abs(x - u) @ a)), d, value)
    u[2:] = 1
    return Case(lambda x: np.exp(x @ a) * (x[:, :2] < u[:2]).all(axis=1), d, math.prod(np.expm1(a * u) / a))


def _corner_peak(a: Floats) -> float:
    """As a mixture of exponentials, over a gamma distribution."""
    t, weights = special.roots_genlaguerre(60, len(a))
    rates = np.outer(t, a)
    return weights @ (-np.expm1(-rates) / rates).prod(axis=1) / math.factorial(len(a))
