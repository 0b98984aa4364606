"""The tree of boxes that serves up to three dimensions: its polynomials, its steps, and the honesty of its error."""

import math
import warnings

import numpy as np
import pytest
from numpy.polynomial import legendre
from scipy import special, stats

import mcx
from mcx.integration._cubature import _polynomial
from mcx.integration._cubature._tree import Tree
from mcx.integration._cubature.faint_peaks import climb_faint_peaks
from mcx.integration._cubature.nodes import MAX_LEVEL, axis_nodes
from support import ROW_CHECK

ONE = np.ones(1)


def one_box(f, d, level=2):
    """The root of a tree, fitted to a function of rows."""
    tree = Tree(1, np.full(d, 0.5), np.full((d, 2), 1e-14), 0.0, (level, MAX_LEVEL))
    tree.add_nodes()
    points, values = tree.table.arrays()
    values[:, 0] = f(points[:, :d])
    tree.fit(ONE)
    return tree


def test_each_level_has_the_nodes_of_the_one_before():
    for level in range(2, MAX_LEVEL + 1):
        assert np.array_equal(axis_nodes(level, 0)[::2], axis_nodes(level - 1, 0))


@pytest.mark.parametrize("sizes", [(17, 1, 1), (3, 9, 1), (5, 3, 17), (9, 17, 5), (1, 1, 1)])
def test_polynomials_are_numpys(sizes):
    rng = np.random.default_rng(1)
    coefficients = rng.normal(size=sizes)
    points = rng.random((3, 20))
    norms = np.einsum("i,j,k", *(np.sqrt(2 * np.arange(size) + 1) for size in sizes))
    values = legendre.legval3d(*(2 * points - 1), coefficients * norms)[None]
    first = np.zeros(20, np.int64)
    _polynomial.subtract(values, points, first, np.array([sizes]), first[:1], coefficients.reshape(1, -1))
    assert np.abs(values).max() < 1e-11


@pytest.mark.parametrize("d", [1, 2, 3])
@pytest.mark.parametrize("level", [2, 3, 4])
def test_a_box_integrates_its_own_degree_exactly(d, level):
    degrees = 2**level - np.arange(d)
    tree = one_box(lambda x: (x**degrees).prod(axis=1), d, level)
    assert tree.integrals[0, 0] == pytest.approx(1 / (degrees + 1).prod(), rel=1e-12)


def test_a_witness_between_the_nodes_raises_the_error():
    tree = one_box(lambda x: x[:, 0], 2)
    tree.add_witnesses(np.array([[0.3, 0.3]]), np.array([[0.3]]))
    tree.check_witnesses(ONE, math.inf)
    assert tree.errors[0, 0] < 1e-15
    tree.add_witnesses(np.array([[0.31, 0.3]]), np.array([[1.31]]))
    tree.check_witnesses(ONE, math.inf)
    missed_by_one = tree.errors[0, 0]
    assert 0.01 < missed_by_one < 1  # no more than if the whole box were that far off
    tree.add_witnesses(np.array([[0.7, 0.6]]), np.array([[3.7]]))
    tree.check_witnesses(ONE, math.inf)
    assert tree.errors[0, 0] == pytest.approx(3 * missed_by_one)


def test_the_flanks_of_a_ridge_give_it_away():
    tree = one_box(lambda x: np.exp(-(((x[:, 1] - 0.33) / 0.02) ** 2)), 2)
    assert tree.masses[0, 0] < 1e-30
    assert 1 < tree.errors[0, 0] / (0.02 * math.sqrt(math.pi)) < 5  # over the integral that the nodes miss


def test_a_faint_peak_is_climbed():
    reached = []

    def heights_at(x):
        reached.append(np.exp(-np.square((x - 0.41) / 0.004).sum(axis=1)))
        return reached[-1]

    points = np.random.default_rng(2).random((256, 2))
    assert heights_at(points).max() < 1e-9
    assert not climb_faint_peaks(points, reached[0], heights_at, max_points=100)
    assert np.concatenate(reached).max() > 0.5


SMOOTH = {
    "a cosine": (np.cos, (0, 1), math.sin(1), 4000),
    "Runge's": (lambda x: 1 / (1 + 25 * x * x), (-1, 1), 0.4 * math.atan(5), 4000),
    "a bell": (lambda x: np.exp(-(x * x).sum(axis=1)), [(-5, 5)] * 2, math.pi * math.erf(5) ** 2, 20_000),
    "a corner": (lambda x: (1 + x.sum(axis=1)) ** -4, [(0, 1)] * 3, 1 / 24, 20_000),
}


@pytest.mark.parametrize("name", SMOOTH)
def test_a_tight_tolerance_takes_few_evaluations(name):
    f, bounds, truth, max_evaluations = SMOOTH[name]
    result = mcx.integrate(f, bounds, rtol=1e-8, rng=1)
    assert abs(result.value - truth) < 4 * result.error < 4e-8 * truth
    assert result.n_eval < max_evaluations


ROUGH = {
    "a step": (lambda x: 1.0 * (x[:, 0] > 0.731), 2, 0.269),
    "a disc": (lambda x: (x * x).sum(axis=1) < 1, 2, math.pi / 4),
    "a kink": (lambda x: abs(x[:, 0] - x[:, 1]), 2, 1 / 3),
    "a pole": (lambda x: 1 / (1 - x.prod(axis=1)), 2, math.pi**2 / 6),
    "a simplex": (lambda x: x.sum(axis=1) < 1, 3, 1 / 6),
    "a fast wave": (lambda x: np.sin(3000 * x[:, 0]) ** 2, 1, 0.5 - math.sin(6000) / 12000),
}


GOALS = {"short": {"n": 2000}, "tolerance": {"rtol": 0.003}}


def rough_runs(name, goal):
    f, d, truth = ROUGH[name]
    with warnings.catch_warnings(action="ignore", category=mcx.ReliabilityWarning):
        results = [mcx.integrate(f, [(0, 1)] * d, **GOALS[goal], rng=seed) for seed in range(60)]
    return results, np.array([(each.value - truth) / each.error for each in results])


@pytest.mark.parametrize("goal", GOALS)
@pytest.mark.parametrize("name", ROUGH)
def test_intervals_cover_and_are_not_too_wide(name, goal, request):
    results, pulls = rough_runs(name, goal)
    assert sum(bool(each.warnings) for each in results) <= 3
    assert np.mean(np.abs(pulls) < 2.1) > 0.86
    assert np.abs(pulls).max() < 5
    if (name, goal) == ("a pole", "short"):
        assert np.median([each.relative_error for each in results]) < 5e-4
        request.applymarker(pytest.mark.xfail(strict=True, reason="a short run claims all of a corner box's error"))
    assert pulls.std() > 0.6 or results[0].relative_error < 1e-12  # which is rounding


def test_a_step_is_found_to_the_last_digits():
    for seed in range(40):
        result = mcx.integrate(lambda x: 1.0 * (x > 0.731), (0, 1), n=50_000, rng=seed)
        assert abs(result.value - 0.269) < 4 * result.error < 1e-12


def test_a_tolerance_does_not_stop_short_of_a_pole():
    for seed in range(40):
        result = mcx.integrate(lambda x: 1 / (1 - x.prod(axis=1)), [(0, 1)] * 2, rtol=0.01, rng=seed)
        assert abs(result.value - math.pi**2 / 6) < 4 * result.error


def test_random_points_take_out_the_bias_of_a_rule():
    """This function is 0 at every node of the first box."""

    def f(x):
        return np.prod([np.sin(3 * (x - node)) ** 2 for node in axis_nodes(2, 3)], axis=0)

    nodes, weights = special.roots_sh_legendre(60)
    results = [mcx.integrate(f, (0, 1), n=512, rng=seed) for seed in range(20)]
    assert all(abs(each.value - weights @ f(nodes)) < 5 * each.error < 1e-4 * each.value for each in results)


@pytest.mark.parametrize("d", [1, 2, 3])
def test_what_a_tree_learnt_follows_the_function(d):
    def f(x):
        return np.exp(9 * x.sum(axis=1))

    x, weights = mcx.integrate(f, [(0, 1)] * d, n=20_000, rng=1).learnt.points(10**5, rng=2)
    samples = weights * f(x) / (math.expm1(9) / 9) ** d
    assert stats.ttest_1samp(samples, 1).pvalue > 0.001 > stats.ttest_1samp(samples, 1.01).pvalue
    assert samples.var() < 0.4  # even points give 3.5, 19 and 90


def test_several_complex_outputs_each_get_their_digits():
    result = mcx.integrate(lambda x: np.exp(1j * np.outer(x, [1, 40])) * [1e-30, 1e30], (0, 1), n=10**4, rng=1)
    truth = np.expm1(1j * np.array([1, 40])) / (1j * np.array([1, 40])) * [1e-30, 1e30]
    assert result.value == pytest.approx(truth, rel=1e-11, abs=0)


def test_a_tail_far_beyond_1e_16():
    for distribution, limit in [(stats.norm(), 10), (stats.gamma(3), 80), (mcx.sampling.Exponential(), 100)]:
        result = mcx.expect(lambda x, limit=limit: x > limit, distribution, n=10**4, rng=1)
        truth = distribution.sf(limit) if hasattr(distribution, "sf") else math.exp(-limit)
        assert abs(result.value - truth) < 4 * result.error < 1e-3 * truth


def test_a_tail_where_scipys_quantiles_give_out():
    binomial = stats.binom(1000, 0.01)
    assert mcx.expect(lambda k: 1.1**k, binomial, n=10**4, rng=1).value == pytest.approx(1.001**1000, rel=1e-6)
    assert mcx.expect(lambda k: k >= 60, binomial, n=10**4, rng=1).value / binomial.sf(59) == pytest.approx(1, rel=1e-4)
    mean = special.zeta(2) / special.zeta(3)
    assert mcx.expect(lambda k: k, stats.zipf(3), n=4000, rng=1).value == pytest.approx(mean, rel=1e-3)


@pytest.mark.parametrize("seed", range(10))
def test_a_strong_pole_stays_in_the_error(seed):
    result = mcx.integrate(lambda x: (1 - x) ** -0.8, (0, 1), rtol=0.01, rng=seed)
    assert abs(result.value - 5) < 3 * result.error


def test_a_tolerance_beyond_rounding_is_given_up_at_once():
    with pytest.warns(mcx.ReliabilityWarning, match="not reached"):
        assert mcx.integrate(np.cos, (0, 1), rtol=1e-17, rng=1).n_eval < 10**5


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("n", [511, 512, 1024])
def test_the_function_is_called_no_more_than_is_reported(n):
    sizes = []

    def f(x):
        sizes.append(len(x))
        return x**4 * np.exp(x) / (np.exp(x) - 1) ** 2

    n_eval = mcx.integrate(f, (0, np.inf), n=n, rng=2).n_eval
    assert n_eval <= min(n, sum(sizes))
    assert sum(sizes) <= n_eval + ROW_CHECK


def test_noise_costs_about_what_plain_points_would():
    noise = np.random.default_rng(1)
    result = mcx.integrate(lambda x: x[:, 0] + noise.normal(size=len(x)), [(0, 1)] * 2, atol=0.003, rng=1)
    assert abs(result.value - 0.5) < 4 * result.error
    assert result.n_eval < 4 / 0.003**2


@pytest.mark.parametrize("seed", range(12))
def test_the_flank_of_a_narrow_peak_on_a_bound_is_not_taken_for_rounding(seed):
    def beam(points):
        r, angle = points.T
        return stats.norm.pdf(r * np.cos(angle), 0.8, 0.002) * stats.norm.pdf(r * np.sin(angle), 0, 0.002) * r

    result = mcx.integrate(beam, [(0, 1), (0, 2 * np.pi)], rtol=1e-6, rng=seed)
    assert result.stop_reason == "tolerance"
    assert abs(result.value - 1) < 4 * result.error


@pytest.mark.parametrize(
    ("f", "cause"),
    [(lambda x: (1 - np.cos(x)) / x**2, "rounding"), (lambda x: abs(x - 0.3) ** -0.5, "singularity")],
)
def test_a_tolerance_that_no_budget_would_reach_gets_its_cause(f, cause):
    with pytest.warns(mcx.ReliabilityWarning, match=f"cannot fall further.*{cause}"):
        result = mcx.integrate(f, (0, 1), rtol=1e-14, rng=1)
    assert result.stop_reason == "unreachable"
    assert result.n_eval < 10**5
