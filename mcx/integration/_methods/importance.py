"""Importance sampling: the integral of f is the mean of f / q over draws from the density q."""

from typing import Any

import numpy as np

from mcx._arguments import Floats
from mcx._doubts import Code, Doubt
from mcx._runtime.driving.context import RunContext
from mcx._runtime.driving.findings import Bias, Findings
from mcx.generator import Generator
from mcx.integration._domains.domain import Domain, Placed
from mcx.integration._methods.method import Method, Role, Setup
from mcx.integration._problem.integrand import Integrand, Problem
from mcx.sampling._sampler import HasDensity, HasInverse
from mcx.sampling._scores import probabilities_of

SUPPORT_POINTS = 1024  # of the domain, at which q is checked; they find a gap of a few thousandths of it
MAX_GAP_EVALUATIONS = 64  # of f where q is 0, which need only tell the bias's order of magnitude
POLE_SCORES = np.linspace(0, 8, 257)
MAX_ZERO_SHARE = 0.01  # of its own draws where q may be 0, as when rounding puts one on the edge of its support


class Importance(Method):
    """Draws points from a density that resembles the function, and divides by it.

    Points that fall outside the bounds count as zero. The density must be positive wherever the function is not zero,
    and should have tails at least as heavy; if it is seen to miss a part, there is a warning.

    Parameters
    ----------
    sampler : mcx sampler or SciPy distribution, or a list of independent ones
        It needs a ``pdf``; and to compose with a method that arranges its points, a ``ppf``.

    Examples
    --------
    >>> like_cosine = mcx.integration.Importance(mcx.sampling.Inversion(lambda x: 1 - x**2 / 2, (0, 1)))
    >>> round(mcx.integrate(np.cos, (0, 1), method=like_cosine, rng=1).variance, 5)
    0.00019
    """

    name = "importance"
    _role = Role.DOMAIN
    _needs_cube = False
    sampler: Any

    def __init__(self, sampler: Any) -> None:
        self._keep(sampler=tuple(sampler) if isinstance(sampler, list) else sampler)

    def _prepare(self) -> None:
        from mcx.integration._domains.distribution import Distribution

        self._source = Distribution("sampler", self.sampler, density=True)

    def _min_evaluations(self, after: int, d: int) -> int:
        return 2 * after

    def _signature(self, problem: Problem) -> Floats:
        return self._source.signature()

    def _set_up(self, integrand: Integrand, context: RunContext) -> Setup:
        problem = integrand.problem
        target = problem.domain
        source = self._source
        if source.coordinates != target.coordinates:
            raise ValueError(
                f"sampler draws {source.coordinates} coordinates, but the domain has {target.coordinates}; "
                "give a list with a sampler for each"
            )
        if _surfaces(source) != _surfaces(target):
            raise ValueError(
                "sampler and the domain must both fill space, or lie on the same kind of surface; a distribution with "
                "a singular matrix fills only its own plane"
            )
        findings = Findings(
            systematic_error=source.density_error + source.quantile_error + target.density_error + _on_poles(source),
            biases=_support_bias(problem, source, context),
        )
        return Setup(problem.with_domain(_Reweighted(target, source)), findings)


def _support_bias(problem: Problem, source: Domain, context: RunContext) -> tuple[Bias, ...]:
    """Return the part of the integral that lies where the sampler never draws, if any is seen."""
    x, weights = problem.domain.draw(context.new_stage().generator(), SUPPORT_POINTS)
    in_gap = np.flatnonzero(source.density(x) == 0)
    tried = in_gap[: context.pilot_size(1, MAX_GAP_EVALUATIONS)]
    if not len(tried):
        return ()
    x = x.take(tried, axis=1)
    weights = None if weights is None else weights[tried]
    values = context.call(lambda points: problem.at(points, weights).values, x, len(tried))
    magnitudes = np.abs(np.atleast_2d(values)).max(axis=0)
    size = abs(problem.factor) * magnitudes.mean() * len(in_gap) / SUPPORT_POINTS
    if not size:
        return ()
    message = Doubt(
        Code.UNCOVERED_SUPPORT,
        f"the sampler never draws {problem.describe_point(x, magnitudes.argmax())}, where the function is not zero, so "
        f"about {size:.1g} is left out of the result; use one that covers the whole domain",
    )
    return (Bias(size, message),)


def _on_poles(source: Domain) -> float:
    """Return about the share of the sampler's draws that round onto a pole of its density, and so get no weight.

    If it follows a pole of the function, that share of the integral is lost.
    """
    share = 0.0
    for part in getattr(source, "parts", ()):
        if part._shape or not (isinstance(part, HasInverse) and isinstance(part, HasDensity)):
            continue
        for end, outwards in zip(np.ravel(part._support), (-1, 1), strict=True):
            if np.isfinite(end) and part.pdf(end) == np.inf:
                is_on_pole = part._at_scores(outwards * POLE_SCORES) == end
                share += float(probabilities_of(-POLE_SCORES[is_on_pole]).max(initial=0))
    return share


def _surfaces(domain: Domain) -> list[tuple[int, str]]:
    """Return the position and the kind of each part whose density is per unit of some surface."""
    return [(k, part._surface) for k, part in enumerate(getattr(domain, "parts", ())) if part._surface]


class _Reweighted(Domain):
    """The source's points, each weighted by the target's density over the source's."""

    def __init__(self, target: Domain, source: Domain) -> None:
        self._target = target
        self._source = source
        self.d = source.d
        self.obstacle = source.obstacle
        self.coordinates = target.coordinates
        self.scalar = target.scalar

    def place(self, u: Floats) -> Placed:
        return self._weighted(self._source.place(u)[0])

    def draw(self, rng: Generator, n: int) -> Placed:
        return self._weighted(self._source.draw(rng, n)[0])

    def _weighted(self, x: Floats) -> Placed:
        wanted = self._target.density(x)
        drawn = self._source.density(x)
        if np.count_nonzero(drawn == 0) > MAX_ZERO_SHARE * len(drawn) + 2:
            raise ValueError("the sampler's pdf is 0 at its own draws, as when it underflows in many dimensions")
        with np.errstate(all="ignore"):
            return x, np.where(drawn > 0, wanted / drawn, 0.0)
