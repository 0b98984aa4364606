"""Importance sampling."""

from typing import Any

import numpy as np

from mcx._arguments import Floats
from mcx._runtime.session import Session
from mcx.generator import Generator
from mcx.integration._domain import Domain, Placed
from mcx.integration._integrand import Integrand, Problem
from mcx.integration._method import Method, Role

PROBES = 1024
PILOT = (1, 64)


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
        from mcx.integration._distribution import Distribution

        self._source = Distribution("sampler", self.sampler, density=True)

    def _fewest(self, after: int, d: int) -> int:
        return 2 * after

    def _apply(self, integrand: Integrand, session: Session) -> Integrand:
        problem, source = integrand.problem, self._source
        target = problem.domain
        if source.coordinates != target.coordinates:
            raise ValueError(
                f"sampler draws {source.coordinates} coordinates, but the domain has {target.coordinates}; "
                "give a list with a sampler for each"
            )
        if _surfaces(source) != _surfaces(target):
            raise ValueError("sampler and the domain must both fill space, or lie on the same kind of surface")
        session.systematic = source.density_error + target.density_error
        self._check_support(problem, session)
        return problem.but(domain=_Reweighted(target, source))

    def _check_support(self, problem: Problem, session: Session) -> None:
        x, weights = problem.domain.draw(session.stream()(), PROBES)
        missed = np.flatnonzero(self._source.density(x) == 0)
        tried = missed[: session.pilot_size(*PILOT)]
        if len(tried):
            x = x.take(tried, axis=1)
            sizes = np.abs(np.atleast_2d(problem.at(x, None if weights is None else weights[tried]))).max(axis=0)
            session.spent += len(tried)
            bias = abs(problem.factor) * sizes.mean() * len(missed) / PROBES
            message = (
                f"the sampler never draws {problem.point(x, sizes.argmax())}, where the function is not zero, so "
                f"about {bias:.1g} is left out of the result; use one that covers the whole domain"
            )
            session.biases += [(bias, message)] if bias else []


def _surfaces(domain: Domain) -> list[tuple[int, str]]:
    """The parts whose density is per unit of some surface."""
    return [(k, type(part).__name__) for k, part in enumerate(getattr(domain, "parts", ())) if part._is_on_surface]


class _Reweighted(Domain):
    def __init__(self, target: Domain, source: Domain) -> None:
        self._target, self._source = target, source
        self.d, self.obstacle, self.coordinates, self.scalar = (
            source.d,
            source.obstacle,
            target.coordinates,
            target.scalar,
        )

    def place(self, u: Floats) -> Placed:
        return self._weighted(self._source.place(u)[0])

    def draw(self, rng: Generator, n: int) -> Placed:
        return self._weighted(self._source.draw(rng, n)[0])

    def _weighted(self, x: Floats) -> Placed:
        wanted, drawn = self._target.density(x), self._source.density(x)
        if np.count_nonzero(drawn == 0) > 0.01 * len(drawn) + 2:  # rounding may put the odd one on an edge
            raise ValueError("the sampler's pdf is 0 at its own draws, as when it underflows in many dimensions")
        with np.errstate(all="ignore"):
            return x, np.where(drawn > 0, wanted / drawn, 0.0)
