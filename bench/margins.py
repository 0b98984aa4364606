"""Limit states of structural reliability, each with its probability from a closed form or a single quadrature."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, special, stats

from mcx._arguments import Floats

NORMAL = stats.norm()
beyond = NORMAL.sf


class Margin(NamedTuple):
    """It fails where ``margin(x) <= 0``."""

    margin: Callable[[Floats], Floats]
    inputs: list[Any]
    probability: float

    def at_scores(self, z: Floats) -> Floats:
        """Return the inputs that have these normal scores."""
        x = z.copy()
        for j, each in enumerate(self.inputs):
            if each is not NORMAL:
                x[:, j] = np.where(z[:, j] < 0, each.ppf(special.ndtr(z[:, j])), each.isf(special.ndtr(-z[:, j])))
        return x


def _mean(conditional: Callable[[float], float], distribution: Any = NORMAL) -> float:
    """Return the mean of a probability that is conditional on one input."""
    edges = distribution.ppf(special.ndtr(np.arange(-8, 9)))
    return integrate.quad(
        lambda x: conditional(x) * distribution.pdf(x), *edges[[0, -1]], points=edges, epsabs=0, epsrel=1e-12
    )[0]


def _plane(beta: float, d: int) -> Margin:
    return Margin(lambda x: beta - x.sum(axis=1) / math.sqrt(d), [NORMAL] * d, beyond(beta))


def parabola(beta: float, curvature: float, shift: float = 0) -> Margin:
    """The limit state of Der Kiureghian and Dakessian (1998). A positive curvature bends it towards the origin."""

    def distance(x: Any) -> Any:
        return beta - curvature * np.square(x - shift)

    return Margin(lambda x: distance(x[:, 0]) - x[:, 1], [NORMAL] * 2, _mean(lambda x: beyond(distance(x))))


def _cantilever() -> Margin:
    """A beam's deflection, which is a product of powers of its load, length, stiffness and depth."""
    deviations = np.array([0.25, 0.02, 0.08, 0.05])
    powers = np.array([1, 3, -1, -3])
    inputs = [stats.lognorm(each) for each in deviations]
    return Margin(
        lambda x: 4 - (x**powers).prod(axis=1), inputs, beyond(math.log(4) / math.hypot(*deviations * powers))
    )


def _weibull() -> Margin:
    """A Weibull strength against a Gumbel load."""
    strength = stats.weibull_min(12, scale=10)
    load = stats.gumbel_r(3, 0.3)
    return Margin(lambda x: x[:, 0] - x[:, 1], [strength, load], _mean(strength.cdf, load))


BETAS = np.array([3.8, 4.0, 4.2, 4.4])
MARGINS = {
    "plane": _plane(4.5, 8),
    "far plane": _plane(-special.ndtri(1e-20), 4),
    "long plane": _plane(4, 100),
    "two modes": parabola(5, 0.5, 0.1),
    "concave": parabola(4, 0.1),
    "convex": parabola(3, -2),
    "cantilever": _cantilever(),
    "series": Margin(lambda x: (BETAS - x).min(axis=1), [NORMAL] * 4, -math.expm1(NORMAL.logcdf(BETAS).sum())),
    "parallel": Margin(lambda x: (2 - x).max(axis=1), [NORMAL] * 3, beyond(2) ** 3),
    "Weibull": _weibull(),
    "sum of exponentials": Margin(lambda x: 25 - x.sum(axis=1), [stats.expon()] * 6, stats.gamma.sf(25, 6)),
    "sphere": Margin(lambda x: 30 - np.square(x).sum(axis=1), [NORMAL] * 5, stats.chi2.sf(30, 5)),
}
