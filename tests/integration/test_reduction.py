"""Each classical reduction of variance gains what theory says."""

import math
from functools import partial

import numpy as np
import pytest
from scipy import stats

import mcx
from mcx import sampling
from mcx.integration import Control, HitOrMiss, Importance, QuasiRandom, Stratified

unit = partial(mcx.integrate, bounds=(0, 1), n=10**6, rng=1)
SINE = 0.4596976941


def decay(x):
    return np.exp(-x)


def line(x):
    return x


@pytest.mark.parametrize(
    ("f", "method", "integral", "variance"),
    [
        (np.sin, "plain", SINE, 0.0613537),
        (decay, "plain", 0.6321205588, 0.0327560),
        (np.cos, Importance(sampling.Inversion(lambda x: 1 - x**2 / 2, (0, 1))), 0.8414709848, 0.000194929),
        (np.sin, Control(line, 0.5, 1), SINE, 0.00204734),
        (decay, "antithetic", 0.6321205588, 0.000529499),
        (lambda x: 4 * np.sqrt(1 - x * x), HitOrMiss(4), math.pi, 2.697),
        (line, Stratified(4), 0.5, 1 / 12 / 16),
        (line, Stratified(edges=[0, 0.2, 1]), 0.5, (0.2**3 + 0.8**3) / 12),
    ],
)
def test_known_variances(f, method, integral, variance):
    result = unit(f, method=method)
    assert abs(result.value - integral) < 3.5 * result.error
    assert result.variance == pytest.approx(variance, rel=0.01)


def test_neyman_allocation_comes_near_the_optimum():
    def f(x):
        return np.where(x < 0.9, 0.01, 100) * x

    spreads = np.array([0.01 * 0.9, 100 * 0.1]) / math.sqrt(12)
    best, proportional = (spreads @ [0.9, 0.1]) ** 2, spreads**2 @ [0.9, 0.1]
    assert best < unit(f, method=Stratified(edges=[0, 0.9, 1], allocation="neyman")).variance < 1.3 * best
    assert unit(f, method=Stratified(edges=[0, 0.9, 1])).variance == pytest.approx(proportional, rel=0.02)


def test_a_latin_hypercube_removes_the_additive_part():
    run = partial(mcx.integrate, lambda x: np.sin(x).sum(axis=1), [(0, 1)] * 30, n=10**5, rng=1)
    result = run(method="stratified")
    assert abs(result.value - 30 * SINE) < 4 * result.error < run(method="plain").error / 100


def test_a_fitted_control_reaches_the_least_variance():
    covariance = math.sin(1) - math.cos(1) - SINE / 2
    assert unit(np.sin, method=Control(line, 0.5)).variance == pytest.approx(0.0613537 - 12 * covariance**2, rel=0.01)


def test_a_fitted_control_has_no_bias():
    """Fitting to the samples that are averaged would be out by about 1 / n."""
    with pytest.warns(mcx.ReliabilityWarning):
        values = [unit(lambda x: x**8, method=Control(lambda x: x**3, 0.25), n=32, rng=k).value for k in range(1500)]
    assert abs(np.mean(values) - 1 / 9) < 3 * stats.sem(values)


@pytest.mark.parametrize("g", [[line, np.square, line], lambda x: np.column_stack([x, x * x, x])])
def test_several_controls_even_redundant_ones(g):
    result = unit(lambda x: np.column_stack([1 + 2 * x - x * x, np.exp(x)]), method=Control(g, [0.5, 1 / 3, 0.5]))
    assert result.value == pytest.approx([5 / 3, math.e - 1], abs=2e-5)
    assert result.error[0] < 1e-12


@pytest.mark.parametrize("sampler", [stats.expon(), sampling.Exponential(), stats.make_distribution(stats.expon)()])
def test_a_perfect_density_leaves_no_variance(sampler):
    result = unit(lambda x: 3 * decay(x), bounds=(0, np.inf), method=Importance(sampler), n=1000)
    assert result.value == pytest.approx(3, rel=1e-13)


def test_importance_counts_nothing_outside_the_bounds():
    result = unit(np.sqrt, method=Importance(stats.norm(0.6, 0.5)))
    assert abs(result.value - 2 / 3) < 3.5 * result.error


def test_a_sampler_that_misses_part_of_the_domain_warns():
    with pytest.warns(mcx.ReliabilityWarning, match="never draws"):
        unit(np.cos, method=Importance(sampling.Uniform(0, 0.9)))


def test_hit_or_miss_with_either_sign_and_a_low_ceiling():
    result = unit(lambda x: x - 0.7, method="hit-or-miss")
    assert abs(result.value + 0.2) < 3.5 * result.error
    with pytest.raises(ValueError, match=r"ceiling is 0.5, but the integrand is .* at x = "):
        unit(line, method=HitOrMiss(0.5))


def test_methods_compose_in_any_order_and_the_gains_add_up():
    control = Control(lambda x: 1 + x.sum(axis=1), 3)
    run = partial(mcx.integrate, lambda x: np.exp(x.sum(axis=1) / 2), [(0, 1)] * 4, n=2**16, rng=1)
    results = [run(method=method) for method in ("plain", control, [control, "stratified"], ["qmc", control])]
    assert all(abs(result.value - (2 * math.exp(0.5) - 2) ** 4) < 4 * result.error for result in results)
    assert np.all(np.diff([result.error for result in results]) < 0)
    assert results[-1].method == "control + qmc"


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ["qmc", "stratified"], "same job"),
        (lambda: [Importance(sampling.Rejection(line, (0, 1))), "qmc"], "no ppf"),
        (lambda: Importance([stats.norm(), stats.norm()]), "2 coordinates"),
        (lambda: Importance(sampling.Poisson(3)), "density|pdf"),
        (lambda: Control([line, line], 0.5), "2 controls"),
        (lambda: Control(line, np.nan), "integral"),
        (lambda: Stratified(edges=[0, 2]), "within the bounds"),
        (lambda: Stratified([3, 3]), "2 axes"),
        (lambda: Stratified(10**7), "limit"),
        (lambda: QuasiRandom("sobel"), "'sobol'"),
        (lambda: QuasiRandom(replicates=1), "at least 2"),
        (lambda: HitOrMiss(-1), "ceiling"),
    ],
)
def test_refusals(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        unit(np.cos, method=make())
