"""A trained map, as part of a result and as a method of its own."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mcx import _stored
from mcx._arguments import Floats, count
from mcx._runtime.blocks import weighted_rows
from mcx._runtime.driving.context import RunContext
from mcx._runtime.driving.estimator import Estimator
from mcx._runtime.driving.findings import Findings
from mcx.generator import Generator
from mcx.generator._coerce import RngLike, generator_of
from mcx.integration._cubature.estimator import Rules
from mcx.integration._cubature.sampling_map import sampling_map
from mcx.integration._domains._stretch import clamp
from mcx.integration._domains.bounds import domain_of
from mcx.integration._domains.box import Box
from mcx.integration._domains.domain import Domain
from mcx.integration._maps.base import Identity, Map, MappedIntegrand, rebuild_map
from mcx.integration._maps.partition import PartitionMap
from mcx.integration._methods.method import Method, Role, Setup
from mcx.integration._methods.schemes import estimator_for
from mcx.integration._problem.integrand import Integrand, Problem
from mcx.integration._ranges.survey import rescaled, rescaled_domain, survey_ranges
from mcx.integration._training.budget import MIN_PILOT, TrainingBudget
from mcx.integration._training.result import TrainingResult, train_map
from mcx.stats._record import DesignPoint


def trained_setup(
    integrand: Integrand, context: RunContext, train: Callable[[Integrand], TrainingResult], surveys: bool = True
) -> Setup:
    """Return the integrand through the map that `train` finds, or that a checkpoint has from it.

    If it `surveys`, the scales of infinite ranges are found first. The design is the `TrainingResult`.
    """

    def survey_and_train() -> tuple[Any, ...]:
        if not surveys:
            return train(integrand).to_stored()
        open_axes, marked, biases = survey_ranges(integrand, context)
        result = train(rescaled(marked, open_axes))
        return result._replace(open_axes=open_axes, biases=biases or result.biases).to_stored()

    training = TrainingResult.from_stored(context.train_once(survey_and_train))
    integrand = rescaled(integrand, training.open_axes)
    mapped = MappedIntegrand(integrand, rebuild_map(training.map_kind, training.map_parameters))
    if not integrand.is_direct:  # the map would mean nothing without the methods before it
        return Setup(mapped, Findings(biases=tuple(training.biases)), training)
    findings = Findings(
        biases=tuple(training.biases),
        learnt=Learnt._of(training, integrand.problem.domain),
        pilot_estimates=tuple(training.pilot_estimates),
        design_points=tuple(DesignPoint(*each) for each in training.design_points),
    )
    return Setup(mapped, findings, training)


class Learnt(Method):
    """What an adaptive method found out, as ``Estimate.learnt``.

    As ``method=``, it measures a similar function at once, with no training and no bias. It pickles, without the
    function.

    Attributes
    ----------
    bounds : ndarray or None
        The box that it was learnt on, if the domain was one.

    Examples
    --------
    >>> def peak(x, width):
    ...     return np.exp(-((x - 0.3) ** 2).sum(axis=1) / width**2)
    >>> first = mcx.integrate(peak, [(0, 1)] * 4, args=(0.05,), method="vegas", n=10**5, rng=1)
    >>> again = mcx.integrate(peak, [(0, 1)] * 4, args=(0.048,), method=first.learnt, n=10**4, rng=2)
    >>> bool(again.relative_error < 0.01)
    True
    """

    name = "learnt"
    training = 0.0
    _role = Role.MAP
    bounds: Floats | None
    _kind: str
    _parameters: tuple[Any, ...]
    _scheme: str
    _open_axes: dict[int, tuple[float, ...]] | None = None  # a pickle may have none
    _tuning: Floats | None = None  # the domain's, if it had any
    _reason = ""  # for `Estimate.summary`

    def __init__(self) -> None:
        raise TypeError("a Learnt comes from the result of an adaptive method, as its learnt")

    @staticmethod
    def _of(training: TrainingResult, domain: Domain) -> "Learnt":
        parameters = training.map_parameters
        scheme = _stored.SOBOL_SCHEME if training.scheme == _stored.SPARSE_SCHEME else training.scheme
        if training.rules is not None:  # a tree's polynomials are of one function, and only guide another's points
            rules = Rules(**_stored.RULES.unpack(training.rules))
            parameters = sampling_map(PartitionMap(*parameters), rules, training.scales).parameters()
            scheme = _stored.SOBOL_SCHEME
        tuning = {} if domain.tuning is None else {"_tuning": domain.tuning}
        learnt = object.__new__(Learnt)
        learnt._keep(
            bounds=domain.as_given if isinstance(domain, Box) else None,
            _kind=training.map_kind,
            _parameters=parameters,
            _scheme=scheme,
            _open_axes=training.open_axes,
            _reason=training.reason,
            **tuning,
        )
        return learnt

    def _without_map(self) -> "Learnt":
        """Return one that has only what the domain learnt, its tuning."""
        identity = Identity(self._map.d)
        learnt = object.__new__(Learnt)
        learnt._keep(**self._kept | {"_kind": identity.kind, "_parameters": identity.parameters()})
        return learnt

    def _prepare(self) -> None:
        self._map = rebuild_map(self._kind, self._parameters)

    def __repr__(self) -> str:
        return f"<Learnt {self._kind} map in {self._map.d} dimensions>"

    def _check_dimension(self, d: int) -> None:
        if d != self._map.d:
            raise ValueError(f"this map was learnt in {self._map.d} dimensions, but there are {d}")

    def _min_evaluations(self, after: int, d: int) -> int:
        return max(2 * after, 4 * MIN_PILOT)  # it still needs one pilot run, for the scales of the outputs

    def _signature(self, problem: Problem) -> Floats:
        return np.empty(0) if self._tuning is None else self._tuning

    def _fit(self, integrand: Integrand, budget: TrainingBudget) -> Map:
        self._check_dimension(integrand.d)
        return self._map

    def _set_up(self, integrand: Integrand, context: RunContext) -> Setup:
        if self._tuning is not None:
            problem = integrand.problem
            integrand = integrand.with_problem(problem.with_domain(problem.domain.with_tuning(self._tuning)))
        return trained_setup(integrand, context, partial(self._train, context), surveys=False)

    def _train(self, context: RunContext, integrand: Integrand) -> TrainingResult:
        on_own_axes = rescaled(integrand, self._open_axes)
        return train_map(context, self._fit, self.training, self._scheme, on_own_axes)._replace(
            open_axes=self._open_axes
        )

    def _estimator(self, setup: Setup, context: RunContext) -> Estimator:
        return estimator_for(setup, context)

    def _draw(self, domain: Domain, rng: Generator, n: int) -> tuple[Floats, Floats]:
        """Return n independent points of the domain, as columns, and their weights without the domain's factor."""
        domain = rescaled_domain(domain.with_tuning(self._tuning), self._open_axes)
        points, map_weights = self._map.draw(rng.random((self._map.uniforms, n)))
        if self._map.in_scores:
            x, domain_weights = domain.place_scores(points)
        else:
            clamp(points, domain.margins)
            x, domain_weights = domain.place(points)
        weights = np.ones(n)
        for factors in (map_weights, domain_weights):
            if factors is not None:
                weights *= factors
        return x, weights

    def points(self, n: int, rng: RngLike = None, *, bounds: Any = None) -> tuple[Floats, Floats]:
        """Draw independent points where the function is large, with weights.

        The mean of ``weights * g(x)`` estimates the integral of any g.

        Parameters
        ----------
        n : int
        rng : None, int, SeedSequence, BitGenerator, Generator or RandomState, optional
        bounds : optional
            As for `integrate`. Needed if it was not learnt on a box.

        Returns
        -------
        x : ndarray, shape (n, d), or (n,) for one pair of bounds
        weights : ndarray, shape (n,)
        """
        if bounds is None and self.bounds is None:
            raise ValueError("this map was not learnt on a box, so give the shape as bounds")
        domain = domain_of(self.bounds if bounds is None else bounds)
        draw = partial(self._draw, domain, generator_of(rng))
        self._check_dimension(domain.d)
        x, weights = weighted_rows(draw, count("n", n, 0), domain.coordinates)
        return x[:, 0] if domain.scalar else x, weights * domain.factor
