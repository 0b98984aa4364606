"""Histograms of an integral: each bin holds its part, with an error that can be trusted."""

import tracemalloc
import warnings
from functools import partial

import numba
import numpy as np
import pytest

import mcx
from bench.coverage_histograms import CASES
from catalogue import METHODS
from mcx.sampling import Ball, Normal
from support import same

EDGES = np.array([0.1, 0.27, 0.5, 0.83])
PARTS = np.diff(np.exp(3 * EDGES)) / 3
CANNOT = ("hit-or-miss", "control", "composed", "trapezoid", "simpson", "gauss", "adaptive")


def growth(x):
    return np.exp(3 * x), {"x": x}


run = partial(mcx.integrate, f=growth, bounds=(0, 1), histograms={"x": EDGES}, n=20_000, rng=1)


def assert_holds(histogram, truth):
    assert np.all(np.abs(histogram.values - truth) <= 4.5 * histogram.errors), (histogram.values, truth)
    assert np.all(histogram.errors <= 0.2 * np.abs(truth))


@pytest.mark.parametrize("name", [name for name in METHODS if name not in (*CANNOT, "tsuda")])
def test_the_bins_add_up_to_the_integral(name):
    result = run(method=METHODS[name])
    histogram = result.histograms["x"]
    assert_holds(histogram, PARTS)
    assert histogram.values.sum() + histogram.outside == pytest.approx(result.value, rel=1e-12)
    assert same(run(method=METHODS[name], workers=2).histograms["x"].errors, histogram.errors)
    if name != "auto":  # which would grow a tree
        assert run(method=METHODS[name], histograms=None).value == result.value


@pytest.mark.parametrize("name", CASES)
def test_intervals_cover(name):
    runs = [CASES[name](seed) for seed in range(200 if name[0] in "a(" else 60)]
    covered = [(low <= truth) & (truth <= high) for each, truth in runs for low, high in [each.interval()]]
    assert 0.915 < np.mean(covered) < 0.985


def test_training_fills_nothing():
    result = run(method="vegas")
    assert result.histograms["x"].count < 0.9 * result.n_eval


@pytest.mark.parametrize("method", ["plain", "qmc", "vegas", "antithetic"])
def test_several_entries_weights_and_vectors(method):
    def f(x):
        sums = x.sum(axis=1)
        quantities = {"each": (x, sums), "signed": (x, [[1, -1]] * len(x)), "both": (x, 1), "twice": (x[:, [0, 0]], 1)}
        return np.column_stack([sums**2, 1j * sums**3]), quantities | {"once": (x[:, 0], 2)}

    halves = [0, 0.3, 1]
    edges = {"each": halves, "signed": halves, "both": [halves] * 2, "twice": halves, "once": halves}
    found = run(f=f, bounds=[(0, 1)] * 2, histograms=edges, method=method).histograms
    assert_holds(found["each"], [0.39, 1.61])
    assert_holds(found["both"], np.outer([0.3, 0.7], [0.3, 0.7]))
    assert np.all(np.abs(found["signed"].values) < 4 * found["signed"].errors)
    assert found["twice"].errors == pytest.approx(found["once"].errors, rel=0.3 if method == "qmc" else 1e-9)


def test_every_kind_of_domain():
    def radial(x):
        radii = np.sqrt((x * x).sum(axis=1))
        return 1, {"x": radii}

    rings = np.pi * np.diff(EDGES**2)
    assert_holds(run(f=radial, bounds=Ball(2)).histograms["x"], rings)
    assert_holds(run(f=radial, bounds=[(1, -1), (-1, 1)], where=lambda x: x[:, 0] > 0).histograms["x"], -rings / 2)
    assert_holds(run(f=radial, bounds=[(0, 1), (0, lambda x: x[:, 0])]).histograms["x"], rings / 8)
    assert_holds(run(f=lambda x: (np.exp(-x), {"x": x}), bounds=(0, np.inf)).histograms["x"], -np.diff(np.exp(-EDGES)))
    named = mcx.expect(
        lambda a, b: (b * a * a, {"x": a > 0}), {"a": Normal(), "b": 4}, histograms={"x": [0, 0.5, 1]}, n=9999, rng=1
    )
    assert_holds(named.histograms["x"], [2, 2])


def test_one_point_at_a_time_and_the_values_themselves():
    together, alone = (run(method="plain", n=999, vectorized=flag).histograms["x"] for flag in (True, False))
    assert alone.values == pytest.approx(together.values, rel=1e-14)
    assert_holds(run(f=np.positive, histograms={"score": EDGES}).histograms["score"], np.diff(EDGES**2) / 2)


@pytest.mark.parametrize("method", ["plain", "qmc", "auto", "stratified", METHODS["latin"]])
def test_a_checkpoint_keeps_them(method, tmp_path):
    seen = []

    def stopping(x):
        seen.append(len(x))
        if sum(seen) > 150_000:
            raise KeyboardInterrupt
        return growth(x)

    saved = partial(run, method=method, n=300_000, checkpoint=tmp_path / "run.mcx")
    with pytest.raises(KeyboardInterrupt):
        saved(f=stopping)
    resumed, whole = saved().histograms["x"], saved(checkpoint=None).histograms["x"]
    assert same([resumed.values, resumed.errors], [whole.values, whole.errors])
    for change in (
        {"histograms": None},
        {"histograms": {"x": EDGES / 2}},
        {"f": lambda x: (np.exp(3 * x), {"x": 1 - x})},
    ):
        with pytest.raises(ValueError, match="another problem"):
            saved(**change)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        *[({"method": METHODS[name]}, "cannot share the integral") for name in CANNOT],
        ({"log": True}, "log=True"),
        ({"f": np.exp}, "there is a histogram 'x'"),
        ({"f": lambda x: (x, {"x": x[x > 0.5]})}, "weight of 0"),
        ({"f": lambda x: (x, {"x": np.where(x > 0.5, np.nan, x)})}, "NaN"),
        ({"f": lambda x: (np.c_[x, x], {"x": x})}, "several outputs"),
        ({"f": lambda x: (np.where(x > 0.5, np.nan, x), {"x": x}), "method": "plain"}, "f returned NaN at"),
        ({"histograms": {"x": [np.arange(2000)] * 2}}, "limit"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(ValueError, match=message):
        run(**change)


def test_a_compiled_function_is_refused():
    with pytest.raises(TypeError, match="compiled"):
        run(f=numba.cfunc("float64(float64)")(lambda x: x))


@pytest.mark.parametrize("seed", range(5))
def test_a_ridge_is_rotated_under_histograms_too(seed):
    def growth_of_path(w):
        return np.exp(w[:, -1] - 0.5), {"w": w[:, -1]}

    paths = mcx.sampling.BrownianMotion(np.arange(1, 13) / 12)
    result = mcx.expect(growth_of_path, paths, histograms={"w": [-np.inf, 1, np.inf]}, n=10**5, rng=seed)
    bins = result.histograms["w"]
    assert result.method == "rotation + qmc"
    assert np.all(np.abs(bins.values - 0.5) < 4 * bins.errors)  # the weight shifts the normal's mean to 1


@pytest.mark.parametrize("method", ["auto", "plain", "qmc", "stratified", "antithetic"])
def test_values_near_the_largest_float_and_weights_far_apart(method):
    edges = np.linspace(0, 1, 3001)

    def run(scale):
        def f(x):
            return scale * (1 + x * x), {"large": x, "small": (x, 1 / scale)}

        return mcx.integrate(f, (0, 1), histograms={"large": edges, "small": edges}, method=method, n=500, rng=1)

    scaled, plain = run(2.0**1013).histograms, run(1.0).histograms
    assert scaled["large"].values / 2.0**1013 == pytest.approx(plain["large"].values)
    assert scaled["large"].errors / 2.0**1013 == pytest.approx(plain["large"].errors)
    assert scaled["small"].values * 2.0**1013 == pytest.approx(plain["small"].values, abs=1e-9)


@pytest.mark.parametrize("n", [3, 258, 259, 1000])
def test_a_function_of_one_point_fills_what_a_vectorised_one_does(n):
    options = {"histograms": {"x": [0, 0.4, 0.9]}, "method": "plain", "n": n, "rng": 1}
    with warnings.catch_warnings(action="ignore", category=mcx.ReliabilityWarning):
        a, b = (
            mcx.integrate(lambda x: (x[..., 0], {"x": x}), [(0, 1)] * 3, vectorized=each, **options).histograms["x"]
            for each in (True, False)
        )
    assert np.array_equal([a.values, a.errors], [b.values, b.errors])


def test_very_many_bins_keep_no_sums_for_each_replicate():
    edges = np.linspace(0, 1, 2**17 + 1)
    tracemalloc.start()
    try:
        result = mcx.integrate(
            lambda x: (np.ones(len(x)), {"x": x[:, 0]}), [(0, 1)] * 2, n=2**18, histograms={"x": edges}, rng=1
        )
        assert tracemalloc.get_traced_memory()[1] < 60e6
    finally:
        tracemalloc.stop()
    histogram = result.histograms["x"]
    assert histogram.values.sum() == pytest.approx(1)
    assert np.mean(np.square(histogram.values - 2.0**-17)) < 1.1 * np.mean(np.square(histogram.errors))
