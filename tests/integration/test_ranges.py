"""Infinite ranges in any units, and formulas that give out where the function does not matter."""

import math
import warnings

import numpy as np
import pytest
from scipy import special

import mcx

INF = np.inf


def check(f, bounds, truth, max_error, **options):
    result = mcx.integrate(f, bounds, **{"n": 20_000, "rng": 1} | options)
    assert abs(result.value - truth) < 4 * result.error + 1e-13 * abs(truth)
    assert result.relative_error < max_error


@pytest.mark.parametrize("scale", [1e-200, 1e-19, 1, 6e14, 1e200])
@pytest.mark.parametrize(("method", "max_error"), [("auto", 1e-9), ("vegas", 1e-3)])
def test_any_unit_serves(scale, method, max_error):
    check(lambda x: np.exp(-x / scale), (0, INF), scale, max_error, method=method)
    check(lambda x: np.exp(x / scale), (0, -INF), -scale, max_error, method=method)
    check(
        lambda x: np.exp(-np.square(x / scale - 3)), (-INF, INF), scale * math.sqrt(math.pi), max_error, method=method
    )


def test_two_scales_at_once():
    check(lambda x: 1e9 * np.exp(-1e9 * x) + 1e-12 * np.exp(-1e-12 * x), (0, INF), 2, 1e-9)


def test_each_axis_has_its_own_unit():
    scales = np.array([1e-9, 1, 1e5, 1e20])
    check(lambda x: np.exp(-(x / scales).sum(axis=1)), [(0, INF)] * 4, scales.prod(), 0.003)


@pytest.mark.parametrize("d", [3, 6])
def test_correlated_axes_far_from_the_origin(d):
    covariance = 1e6 * (0.98 + 0.02 * np.eye(d))
    precision = np.linalg.inv(covariance)
    truth = math.sqrt(np.linalg.det(2 * math.pi * covariance))
    check(
        lambda x: np.exp(-((x - 5e3) @ precision * (x - 5e3)).sum(axis=1) / 2), [(-INF, INF)] * d, truth, 0.005, n=10**5
    )


def radii(x):
    return np.sqrt((x * x).sum(axis=1))


@pytest.mark.parametrize("seed", range(6))
def test_a_pole_is_not_taken_for_the_mode(seed):
    check(lambda x: np.exp(-2 * radii(x)) / radii(x), [(-INF, INF)] * 3, math.pi, 0.01, n=10**6, rtol=0.01, rng=seed)


@pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore::mcx.ReliabilityWarning")
def test_a_pole_on_the_diagonal_does_not_blind_the_scan():
    def repulsion(x):
        return np.exp(-2e10 * (radii(x[:, :3]) + radii(x[:, 3:]))) / radii(x[:, :3] - x[:, 3:])

    check(repulsion, [(-INF, INF)] * 6, 5 / 8 * math.pi**2 * 1e-50, 0.01, n=10**5)


@pytest.mark.parametrize("goal", [{"n": 10**5}, {"n": 10**6, "rtol": 0.01}], ids=str)
def test_a_curved_ridge_is_followed_to_its_end(goal):
    def f(x):
        return np.exp(-np.square(1 - x[:, 0]) - 100 * np.square(x[:, 1] - x[:, 0] ** 2))

    with warnings.catch_warnings(action="ignore", category=mcx.ReliabilityWarning):
        results = [mcx.integrate(f, [(-INF, INF)] * 2, **goal, rng=seed) for seed in range(16)]
    assert all(each.value == pytest.approx(math.pi / 10, rel=0.01) for each in results)
    assert sum(bool(each.warnings) or abs(each.value - math.pi / 10) > 4 * each.error for each in results) <= 2


GIVES_OUT = {
    "0/0 at a bound": (lambda x: x**3 / (np.exp(x) - 1), (0, 100), math.pi**4 / 15),
    "inf/inf far out": (lambda x: x**4 * np.exp(x) / (np.exp(x) - 1) ** 2, (0, INF), 4 * math.pi**4 / 15),
    "0 times inf": (lambda x: x**-6 * np.exp(-1 / x), (0, INF), 24),
    "cancellation": (lambda x: (1 - np.cos(x)) / x**2, (0, 1), special.sici(1)[0] + math.cos(1) - 1),
    "0/0 in the middle": (lambda x: np.sin(x) / x, (-1, 1), 2 * special.sici(1)[0]),
    "a pole in the middle": (lambda x: abs(x) ** -0.5, (-1, 1), 4),
    "0/0 on a diagonal": (lambda x: (x[:, 0] ** 2 - x[:, 1] ** 2) / (x[:, 0] - x[:, 1]), [(0, 1)] * 2, 1),
    "a pole on a diagonal": (lambda x: np.log(abs(x[:, 0] - x[:, 1])), [(0, 1)] * 2, -1.5),
    "in many dimensions": (lambda x: (x**3 / (np.exp(x) - 1)).prod(axis=1), [(0, INF)] * 4, (math.pi**4 / 15) ** 4),
}


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", GIVES_OUT)
@pytest.mark.parametrize("seed", range(3))
def test_a_value_that_is_not_finite_where_nothing_is_lost(name, seed):
    f, bounds, truth = GIVES_OUT[name]
    check(f, bounds, truth, 1e-5 if np.ndim(bounds) == 1 else 0.003, rng=seed)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_short_run_that_is_resumed_still_passes_over_them(tmp_path):
    f, bounds, truth = GIVES_OUT["inf/inf far out"]
    for n in (256, 5000):
        check(f, bounds, truth, 0.05, n=n, rng=2, checkpoint=tmp_path / "run")


@pytest.mark.parametrize("d", [1, 2, 5])
@pytest.mark.parametrize("edge", [0.3, 0.003])
def test_one_where_the_function_matters_is_refused(d, edge):
    with pytest.raises(ValueError, match="NaN at x"):
        mcx.integrate(lambda x: np.where(x[:, 0] < edge, np.nan, 1 + x[:, 0]), [(0, 1)] * d, n=20_000, rng=1)


@pytest.mark.parametrize(
    ("f", "bounds"),
    [(lambda x: 1 / x, (1, INF)), (lambda x: 1 / np.sqrt(1 + x * x), (-INF, INF)), (lambda x: 1 / x, (0, 1))],
)
@pytest.mark.parametrize("goal", [{"n": 2000}, {"n": 10**5}, {"n": 10**5, "rtol": 0.01}], ids=str)
def test_a_divergence_is_flagged(f, bounds, goal):
    with pytest.warns((mcx.ReliabilityWarning, RuntimeWarning)):
        result = mcx.integrate(f, bounds, **goal, rng=1)
    assert any("diverge" in each for each in result.warnings)


def test_a_slow_tail_that_converges_is_not():
    check(lambda x: x**-1.1, (1, INF), 10, 1e-4)
