import itertools
import math
import pickle
import tracemalloc
import warnings
from functools import partial

import numpy as np
import pytest
from scipy import stats

import mcx
from bench.integrands import diagonal, genz, ridge, suite
from mcx import sampling
from mcx.integration import Divonne, Events, PeakMixture
from support import fields, same

ADAPTIVE = ["vegas", "riwiad", "divonne", "peaks", "auto"]


def run(case, method, n=10**5, rng=1, **options):
    return mcx.integrate(case.f, [(0, 1)] * case.d, method=method, n=n, rng=rng, **options)


def pull(result, truth):
    return abs(result.value - truth) / result.error


# About three times the relative errors that 2**18 evaluations give, so a step back in accuracy shows.
MAX_ERRORS = {
    "oscillatory": 1.5e-4,
    "product peak": 1e-6,
    "corner peak": 4e-5,
    "Gaussian": 1.5e-5,
    "continuous": 1.2e-6,
    "discontinuous": 1.3e-4,
    "two Gaussians": 2.5e-3,
    "three Gaussians": 4e-4,
    "ridge": 3e-3,
    "singularity": 2e-4,
    "ball": 3e-3,
    "Keister": 3e-4,
    "Asian option": 1e-3,
}


@pytest.mark.parametrize("name", suite())
def test_auto_on_the_suite(name):
    case = suite()[name](0)
    with warnings.catch_warnings(action="ignore" if name in ("singularity, 4", "two Gaussians, 8") else "error"):
        result = run(case, "auto", 2**18)
    assert pull(result, case.integral) < 4
    assert result.relative_error < MAX_ERRORS[name.partition(",")[0]]


@pytest.mark.parametrize("method", ADAPTIVE)
def test_training_pays(method):
    case = diagonal(1, 3, 0.05)
    result = run(case, method)
    assert pull(result, case.integral) < 4
    assert result.error < run(case, "plain").error / 10
    if result.method != "cubature":  # which has one pass
        assert result.passes > 1
        assert 0.001 < result.p_value <= 1


@pytest.mark.parametrize("method", ["vegas", "divonne", "peaks", "auto"])
@pytest.mark.parametrize("seed", range(3))
def test_no_peak_on_the_diagonal_is_lost(method, seed):
    case = diagonal(3, 4, 0.03)
    result = run(case, method, 400_000, seed)
    assert pull(result, case.integral) < 4
    assert result.relative_error < (4e-4 if method in ("peaks", "auto") else 0.01)


def test_a_mixture_follows_a_slanted_peak_where_the_axes_cannot():
    def f(x):
        return np.exp(-(((x[:, 0] - x[:, 1]) / 0.002) ** 2) - ((x[:, 0] + x[:, 1] - 1) / 0.1) ** 2)

    run = partial(mcx.integrate, f, [(0, 1)] * 2, n=10**5, rng=1)
    for method in ("peaks", "auto"):
        assert pull(run(method=method), math.pi * 0.002 * 0.1 / 2) < 4
        assert run(method=method).error < run(method="vegas").error / 5


@pytest.mark.parametrize("kind", [Divonne, PeakMixture])
def test_a_hint_finds_a_spike_that_no_sample_meets(kind):
    def f(x):
        return 1 + np.exp(-((x - [2.3, 0.6, 0.1]) ** 2).sum(axis=1) / 1e-8) / (math.pi * 1e-8) ** 1.5

    result = mcx.integrate(f, [(2, 3), (0, 1), (-1, 1)], method=kind([2.30002, 0.6, 0.1]), rng=1)
    assert pull(result, 3) < 4
    assert result.error < 0.01


def test_a_spike_that_early_passes_miss_does_not_drag_the_result_down():
    def f(x):
        return 1 + x[:, 0] / 100 + np.exp(-((x - 0.6) ** 2).sum(axis=1) / 4e-6) / (math.pi * 4e-6)

    with warnings.catch_warnings(action="ignore", category=mcx.ReliabilityWarning):
        values = [mcx.integrate(f, [(0, 1)] * 2, method="vegas", n=50_000, rng=seed).value for seed in range(150)]
    assert abs(np.mean(values) - 2.005) < 3 * stats.sem(values) < 0.5


def test_passes_that_disagree_draw_a_warning():
    calls = itertools.count()
    with pytest.warns(mcx.ReliabilityWarning, match="passes disagree"):
        result = mcx.integrate(lambda x: x[:, 0] + next(calls) / 1000, [(0, 1)] * 5, method="vegas", n=10**5, rng=1)
    assert result.p_value < 1e-3
    assert "chi2" in result.summary()


def test_chi_squared_is_about_its_degrees_of_freedom():
    results = [run(genz("oscillatory", 4, 0), "vegas", 8000, seed) for seed in range(60)]
    assert 0.75 < sum(each.chi2 for each in results) / sum(each.passes - 1 for each in results) < 1.2


@pytest.mark.parametrize("method", ADAPTIVE)
def test_what_was_learnt_pickles_and_serves_a_similar_function(method):
    learnt, similar = pickle.loads(pickle.dumps(run(diagonal(1, 3, 0.05), method).learnt)), diagonal(1, 3, 0.047)
    result = run(similar, learnt, 20_000)
    assert pull(result, similar.integral) < 4
    assert result.relative_error < 0.02
    with pytest.raises(ValueError, match="learnt in 3 dimensions"):
        run(ridge(), learnt)


@pytest.mark.parametrize("method", ADAPTIVE)
def test_weighted_points(method):
    learnt = mcx.integrate(
        lambda x: np.exp(-9 * x.sum(axis=1)), [(0, 2), (0, np.inf)], method=method, n=10**5, rng=1
    ).learnt
    x, weights = learnt.points(10**5, rng=2)
    estimate = mcx.Tally().add(weights * x[:, 0] * np.exp(-9 * x.sum(axis=1))).estimate()
    assert pull(estimate, 9.0**-3) < 4
    assert np.median(x[:, 0]) < 0.5


def test_weighted_points_in_a_shape():
    learnt = mcx.integrate(lambda x: np.exp(3 * x[:, 0]), sampling.Ball(3), n=10**4, rng=1).learnt
    assert learnt.points(10**5, 1, bounds=sampling.Ball(3))[1].mean() == pytest.approx(4 * math.pi / 3, rel=0.05)
    with pytest.raises(ValueError, match="give the shape"):
        learnt.points(1)


def twin_peaks(x):
    return sum(h * np.exp(-((x - c) ** 2).sum(axis=1) / (2 * 0.05**2)) for h, c in ((1, 0.3), (3, 0.7)))


@pytest.mark.parametrize("method", ADAPTIVE)
def test_events_follow_the_density(method):
    events = Events(twin_peaks, [(0, 1)] * 3, method)
    sums = events.sample(20_000, rng=1).sum(axis=1)

    def cdf(share):
        return lambda s: (
            share * stats.norm.cdf(s, 0.9, 0.05 * 3**0.5) + (1 - share) * stats.norm.cdf(s, 2.1, 0.05 * 3**0.5)
        )

    assert stats.kstest(sums, cdf(0.25)).pvalue > 0.001 > stats.kstest(sums, cdf(0.27)).pvalue
    assert events.pdf([[0.3] * 3, [2] * 3]) == pytest.approx([0.25 / (2 * math.pi * 0.05**2) ** 1.5, 0], rel=0.03)
    assert same(pickle.loads(pickle.dumps(events)).sample(5, 1), events.sample(5, 1))


def test_events_stay_right_when_the_ceiling_proves_low():
    events = Events(lambda x: 1 + 9 * (x > 0.9), (0, 1), mcx.integrate(np.ones_like, (0, 1), n=5000).learnt)
    events._ceiling /= 5
    assert np.mean(events.sample(10**5, 1) > 0.9) == pytest.approx(10 / 19, abs=0.005)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Events(lambda x: x - 0.5, (0, 1)), "negative"),
        (lambda: Events(np.zeros_like, (0, 1)), "zero wherever"),
        (lambda: Events(np.cos, (0, 1), "plain"), "adaptive"),
        (lambda: mcx.integrate(np.sum, [(0, 1)] * 13, method="riwiad"), "up to 12 dimensions"),
        (lambda: mcx.integrate(np.sum, [(0, 1)] * 31, method="divonne"), "up to 30 dimensions"),
        (lambda: mcx.integrate(np.sum, [(0, 1)] * 51, method="peaks"), "up to 50 dimensions"),
        (lambda: mcx.integrate(np.cos, (0, 1), method=Divonne([2])), "within the bounds"),
        (lambda: mcx.integrate(np.sum, [(0, 1)] * 2, method=PeakMixture([0.5] * 3)), "2 coordinates"),
        (lambda: mcx.integration.Vegas(training=0.9), "training"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("d", [1, 2, 40, 1000])
def test_auto_in_any_dimension(d):
    rates = 8 / np.arange(1, d + 1)
    result = mcx.integrate(lambda x: np.exp((0.5 - x) @ rates), [(0, 1)] * d, n=2**17, rng=1)
    assert pull(result, np.prod(np.sinh(rates / 2) / (rates / 2))) < 4
    assert result.relative_error < {1: 1e-6, 2: 1e-5, 40: 4e-5, 1000: 1e-2}[d]


@pytest.mark.parametrize("method", ADAPTIVE)
def test_a_tolerance_on_a_hard_function(method):
    case = diagonal(2, 3, 0.05)
    result = run(case, method, None, rtol=2e-3)
    assert (result.stop_reason, pull(result, case.integral) < 4) == ("tolerance", True)
    assert result.n_eval < 8 * 10**6  # plain sampling needs 6e7
    assert same(fields(run(case, method, None, rtol=2e-3, workers=3)), fields(result))


@pytest.mark.parametrize("method", ADAPTIVE)
@pytest.mark.parametrize("pole", [0, 1])
def test_an_infinite_variance_is_tamed_or_flagged(method, pole):
    """Boxes can close in on a pole at 0. At 1, float64 leaves out 3% of this integral."""
    is_tamed = pole == 0 and method in ("auto", "divonne")
    for seed in range(3):
        with warnings.catch_warnings(action="ignore", category=mcx.ReliabilityWarning):
            result = mcx.integrate(lambda x: np.abs(x - pole) ** -0.9, (0, 1), method=method, n=10**5, rng=seed)
        assert bool(result.warnings) != is_tamed
        assert not is_tamed or pull(result, 10) < 4


@pytest.mark.parametrize("method", ADAPTIVE)
@pytest.mark.parametrize("bounds", [(0, 1), (1, np.inf)])
def test_an_integral_that_diverges_is_flagged(method, bounds):
    for seed in range(3):
        with pytest.warns(mcx.ReliabilityWarning):
            mcx.integrate(lambda x: 1 / x, bounds, method=method, n=10**5, rng=seed)


@pytest.mark.parametrize("d", [1, 4])
def test_memory_does_not_grow_with_n(d):
    tracemalloc.start()
    try:
        mcx.integrate(lambda x: np.exp(x[:, 0]), [(0, 9)] * d, n=2**26, rng=1)
        assert tracemalloc.get_traced_memory()[1] < 3e7
    finally:
        tracemalloc.stop()


def inside_the_disc(x):
    return (x * x).sum(axis=1) < 1


def first_coordinate(x):
    return x[:, 0]


def test_events_keep_to_a_cut():
    events = pickle.loads(pickle.dumps(Events(first_coordinate, [(0, 1)] * 2, where=inside_the_disc)))
    radii = np.hypot(*events.sample(20_000, 1).T)
    assert stats.kstest(radii**3, "uniform").pvalue > 0.001 > stats.kstest(radii**2.8, "uniform").pvalue
    assert events.pdf([[0.5, 0.5], [0.9, 0.9]]) == pytest.approx([1.5, 0], rel=0.002)
