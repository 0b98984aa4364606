"""How "auto" chooses: which maps it trains, how it ranks them, and which points it takes."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import mcx
from mcx import _stored
from mcx.integration._auto.diagnosis import Diagnosis, diagnose
from mcx.integration._auto.ranking import best_pilot, compared
from mcx.integration._auto.strategies import STRATEGIES, trials
from mcx.integration._maps.base import Map, MappedIntegrand, unmapped
from mcx.integration._methods.adaptive import AdaptiveMethod
from mcx.sampling import Ball, Normal
from pilots import new_budget, of_normals, on_cube, pilot


def twins(x):
    return sum(np.exp(-np.square(x - centre).sum(axis=1) / 0.05**2) for centre in (0.3, 0.7))


@pytest.mark.parametrize(
    ("diagnosis", "names"),
    [
        (Diagnosis(is_flat=True), []),
        (Diagnosis(), ["axes", "hits"]),
        (Diagnosis(affords_mixture=False), ["axes"]),
        (Diagnosis(is_peaked=True, can_be_climbed=True), ["peaks", "axes"]),
        (Diagnosis(has_scores=True, is_flat=True, may_rotate=True), ["rotation"]),
        (Diagnosis(has_scores=True, is_event=True, is_in_tails=True), ["hits", "marginals"]),
    ],
)
def test_the_table_of_strategies(diagnosis, names):
    assert [each.name for each in STRATEGIES if each.suits(diagnosis)] == names


@pytest.mark.parametrize(
    ("problem", "findings", "kinds"),
    [
        (on_cube(lambda x: 10 + x.sum(axis=1), 3), {"is_flat"}, {"identity"}),
        (on_cube(lambda x: np.exp(-3 * x.sum(axis=1)), 3), set(), {"identity", "axes"}),
        (on_cube(lambda x: (x < 0.4).all(axis=1), 4), {"is_peaked", "is_event"}, {"identity", "axes"}),
        (on_cube(twins, 4), {"is_peaked", "can_be_climbed"}, {"axes", "gaussians"}),
        (
            of_normals(lambda x: x.sum(axis=1) > 9, 3),
            {"has_scores", "is_peaked", "is_event", "is_in_tails"},
            {"gaussians"},
        ),
    ],
    ids=["flat", "a product", "a box needs no mixture", "peaks", "a rare event"],
)
def test_diagnosis_and_maps(problem, findings, kinds):
    budget = new_budget(share=0)
    diagnosis, evidence = diagnose(budget.first_pilot(unmapped(problem)), budget, may_rotate=False)
    assert {name for name, holds in diagnosis._asdict().items() if holds} == findings | {"affords_mixture"}
    pilots = compared(trials(diagnosis, evidence, budget), evidence.even, diagnosis, budget)
    assert {each.map.kind for each in pilots} == kinds
    assert len({each.size for each in pilots}) == 1
    assert budget.share == 0
    assert budget.used < 0.45 * 10**6


def seen(magnitude, error, effective_size=1000):
    """A pilot run with these findings, whose estimate of the integral of |f| is good to a hundredth."""
    run = pilot(on_cube(lambda x: x[:, 0], 1))
    return replace(
        run,
        mean_magnitude=np.atleast_1d(magnitude),
        error=np.atleast_1d(error),
        deviation=np.atleast_1d(0.01 * run.size**0.5),
        effective_size=effective_size,
    )


@pytest.mark.parametrize(
    ("better", "worse"),
    [
        ((1.0, 0.001), (1.0, 0.002)),
        ((0.97, 0.001), (1.0, 0.002)),
        ((1.0, 0.01), (0.5, 1e-6)),
        ((1.0, 0.01), (1.0, 1e-6, 5)),
        ((1.0, 0.01, 9), (1.0, 1e-6, 5)),
        (([1.0, 1.0], [0.002, 0.002]), ([1.0, 1.0], [1e-6, 0.003])),
    ],
    ids=["smaller error", "lower by chance", "missed a peak", "few samples", "all have few", "worst output"],
)
def test_ranking(better, worse):
    winner = seen(*better)
    loser = seen(*worse)
    assert best_pilot([winner, loser]) is winner
    assert best_pilot([loser, winner]) is winner


def three_bumps(x):
    """The narrowest outweighs the others in a two-thousandth of the box."""
    bumps = [(-2, 0.7), (0, 1), (2.5, 0.5)]
    return sum(np.exp(-np.square((x - centre) / width).sum(axis=1) / 2) / width**8 for centre, width in bumps)


@pytest.mark.filterwarnings("ignore::mcx.ReliabilityWarning")
def test_a_faint_point_that_no_known_peak_explains_is_followed():
    results = [mcx.integrate(three_bumps, [(-8, 8)] * 8, n=10**5, rng=seed) for seed in range(8)]
    assert sum(each.value == pytest.approx(3 * (2 * np.pi) ** 4, rel=0.01) for each in results) >= 7


@pytest.mark.filterwarnings("ignore::mcx.ReliabilityWarning")
@pytest.mark.parametrize(("k", "n", "level"), [(1, 20, 4), (3, 8, 2.5), (2, 12, 3.3)])
def test_k_of_n(k, n, level):
    truth = stats.binom.sf(k - 1, n, stats.norm.sf(level))
    runs = [mcx.expect(lambda x: (x > level).sum(axis=1) >= k, [Normal()] * n, n=10**5, rng=seed) for seed in range(4)]
    assert np.median([abs(each.value / truth - 1) for each in runs]) < 0.02
    assert sum(bool(each.warnings) for each in runs) <= 2


@pytest.mark.parametrize(
    ("domain", "n", "outputs", "method"),
    [
        ([(0, 1)], 20, 1, "plain"),
        ([(0, 1)], 200, 1, "qmc"),
        ([(0, 1)], 600, 1, "cubature"),
        ([(0, 1)] * 3, 2000, 1, "cubature"),
        ([(0, 1)] * 4, 4000, 1, "qmc"),
        ([(0, 1)] * 4, 10**4, 1, "cubature"),
        ([(0, 1)] * 2, 10**4, 17, "qmc"),
        (Ball(2), 10**4, 1, "qmc"),
        ([Normal()] * 2, 2000, 1, "cubature"),
        ([Normal()] * 3, 10**4, 1, "qmc"),
    ],
)
def test_which_method_serves(domain, n, outputs, method):
    run = mcx.expect if isinstance(domain, list) and isinstance(domain[0], Normal) else mcx.integrate
    assert run(lambda x: 20 + x[:, :1] + np.arange(outputs), domain, n=n, rng=1).method == method


class PowerMap(Map):
    """A map from outside the package: x = u**power on every axis."""

    def __init__(self, d, power):
        super().__init__(d)
        self.power = power

    def __call__(self, u):
        return u**self.power, (self.power * u ** (self.power - 1)).prod(axis=0)


class Power(AdaptiveMethod):
    name = "power"
    _scheme = _stored.SOBOL_SCHEME
    _max_dimension = 10

    def _fit(self, integrand, budget):
        pilots = [budget.pilot(MappedIntegrand(integrand, PowerMap(integrand.d, power)), 256) for power in (1, 2, 3)]
        return min(pilots, key=lambda each: each.relative_variance).map


def test_a_new_map_needs_only_its_line_in_the_table(monkeypatch, tmp_path):
    def run(method, **options):
        return mcx.integrate(lambda x: x.prod(axis=1) ** -0.5, [(0, 1)] * 2, method=method, n=10**4, rng=1, **options)

    with pytest.raises(TypeError, match="needs a line"):
        run(Power())
    monkeypatch.setitem(_stored.MAPS, "power", (_stored.path_of(PowerMap), _stored.Order("d", "power")))
    result = run(Power(), checkpoint=tmp_path / "run")
    assert result.value == pytest.approx(4, rel=1e-12)
    assert run(Power(), checkpoint=tmp_path / "run").value == result.value
    assert run(result.learnt).value == pytest.approx(4, rel=1e-12)


@pytest.mark.filterwarnings("ignore::mcx.ReliabilityWarning")
@pytest.mark.parametrize(
    ("f", "domain", "label", "reason"),
    [
        (lambda x: np.exp(x[:, 0]), [(0, 1)] * 2, "cubature", "few dimensions"),
        (lambda x: np.exp(x.sum(axis=1)), [(0, 1)] * 5, "cubature", "proved smooth"),
        (lambda x: np.exp(-9 * np.abs(x - 0.3).sum(axis=1)), [(0, 1)] * 5, "vegas + qmc", "least error"),
        (twins, [(0, 1)] * 5, "peaks", "least error"),
        (lambda x: x.sum(axis=1) > 9, [Normal()] * 4, "tails", "only map"),
        (lambda x: np.maximum(x.sum(axis=1), 0), [Normal()] * 12, "rotation + qmc", "least error"),
    ],
)
def test_the_choice_is_explained_and_can_be_asked_for(f, domain, label, reason):
    verb = mcx.expect if isinstance(domain[0], Normal) else mcx.integrate
    chosen = verb(f, domain, n=50_000, rng=1)
    assert chosen.method == label
    assert reason in chosen.summary()
    again = verb(f, domain, method=chosen.method, n=50_000, rng=2)
    assert again.method == label
    assert abs(again.value - chosen.value) < 5 * np.hypot(again.error, chosen.error)


def test_cubature_is_refused_where_it_cannot_serve():
    with pytest.raises(ValueError, match="up to 10 dimensions"):
        mcx.integrate(lambda x: x[:, 0], [(0, 1)] * 11, method="cubature")


def test_with_no_goal_a_run_stops_at_rounding():
    result = mcx.integrate(lambda x: np.exp(-x * x), (0, 1), rng=1)
    assert (result.stop_reason, result.converged) == ("rounding", True)
    assert result.n_eval < 10_000
    assert result.value == pytest.approx(0.746824132812427025, rel=1e-14)
    assert mcx.integrate(lambda x: np.exp(-x * x), (0, 1), n=50_000, rng=1).n_eval == 50_000


def test_training_scales_with_the_tolerance():
    result = mcx.integrate(lambda x: -(x * x).sum(axis=1) / 2, [(-np.inf, np.inf)] * 6, log=True, rtol=0.1, rng=1)
    assert abs(result.value - 3 * np.log(2 * np.pi)) < 4 * result.error
    assert result.n_eval < 40_000
