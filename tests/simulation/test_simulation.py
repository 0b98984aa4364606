import math

import numpy as np
import pytest
from scipy import optimize, stats

import mcx
from bench.rod import rod, transmission
from mcx import simulation
from mcx.sampling import Cauchy, MultivariateNormal, Normal


def agrees(estimate, truth):
    return np.all(np.abs(estimate.value - truth) < 4 * estimate.error)


def test_buffons_needle():
    def needle(rng, size):
        reach = np.abs(np.cos(rng.uniform(0, np.pi, size)))
        return np.column_stack([rng.random(size) < reach, reach])

    result = mcx.simulate(needle, 10**6, rng=1)
    assert agrees(result, 2 / math.pi)
    assert result.error[0] * math.pi**2 / 2 == pytest.approx(2.3735e-3, rel=0.005)
    assert result.error[1] / result.error[0] == pytest.approx(0.640, rel=0.005)


def test_histograms_hold_every_trial_and_a_tolerance_ends_the_run():
    seen = []

    def experiment(rng, size):
        x = rng.exponential(size=size)
        seen.append(x)
        return x, {"large": (x[x > 1], x[x > 1]), "pair": np.column_stack([x, x])}

    edges = np.linspace(0, 3, 7)
    result = mcx.simulate(
        experiment, rtol=0.01, histograms={"score": edges, "large": edges, "pair": [edges] * 2}, rng=1
    )
    x = np.concatenate(seen)
    assert (result.stop_reason, result.n_eval) == ("tolerance", len(x))
    assert np.array_equal(result.histograms["score"].values, np.histogram(x, edges)[0])
    assert result.histograms["large"].values == pytest.approx(np.histogram(x, edges, weights=x * (x > 1))[0])
    assert np.array_equal(result.histograms["pair"].values, np.diag(np.histogram(x, edges)[0]))


@pytest.mark.parametrize(
    ("experiment", "options", "message"),
    [
        (lambda rng, size: rng.random(), {}, "must return shape"),
        (lambda rng, size: (rng.random(size), rng.random(size)), {}, "columns"),
        (lambda rng, size: np.full(size, np.nan), {}, "finite"),
        (lambda rng, size: rng.random(size), {"histograms": {"x": [0, 1]}}, "returned only"),
        (lambda rng, size: rng.random(size), {"histograms": [0, 1]}, "dict"),
    ],
)
def test_bad_experiments(experiment, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        mcx.simulate(experiment, 100, **options)


@pytest.mark.parametrize("vectorized", [True, False])
def test_propagation(vectorized):
    inputs = {"a": stats.norm(1, 3), "b": MultivariateNormal([0, 0], [[4, 4], [4, 4]]), "c": 2}
    result = simulation.propagate(lambda a, b, c: a + b.sum(axis=-1) + c, inputs, 50_000, vectorized=vectorized, rng=1)
    assert agrees(result.mean, 3)
    assert agrees(result.sd, 5) and not agrees(result.sd, 5.15)
    assert result.sd.error == pytest.approx(5 / math.sqrt(10**5), rel=0.05)
    assert agrees(result.quantile(0.9), stats.norm(3, 5).ppf(0.9))
    assert result.quantile(0.5).error == pytest.approx(1.2533 * result.mean.error, rel=0.15)
    assert math.isnan(result.quantile(1e-6).error)
    assert "97.5%" in result.summary()


def test_propagation_of_heavy_tails_warns():
    with pytest.warns(mcx.ReliabilityWarning, match="quantiles still hold"):
        result = simulation.propagate(lambda x: x, [Cauchy(), Normal()], rng=1)
    assert agrees(result.quantile(0.75), [1, 0.67449])


def test_a_toy_study_passes_a_sound_fit_and_catches_a_bad_one():
    x = np.linspace(0, 1, 20)

    def generate(rng):
        return 1 + 2 * x + rng.normal(size=20)

    def fit(y, sigma=1):
        return optimize.curve_fit(lambda x, a, b: a + b * x, x, y, sigma=np.full(20, sigma), absolute_sigma=True)

    good = simulation.toy_study(generate, fit, [1, 2], 1000, rng=1)
    bad = simulation.toy_study(generate, lambda y: fit(y + 0.1, sigma=0.8), [1, 2], 1000, rng=1)
    assert agrees(good.bias, 0) and agrees(good.pull_width, 1) and agrees(good.coverage(0.95), 0.95)
    assert agrees(good.spread, good.errors[0])
    assert agrees(bad.bias, [0.1, 0]) and not agrees(bad.pull_mean, 0) and not agrees(bad.coverage(), 0.6827)
    assert len(good.summary().splitlines()) == 4


def test_failed_fits_are_counted():
    with pytest.warns(mcx.ReliabilityWarning, match="fits failed"):
        study = simulation.toy_study(lambda rng: rng.normal(), lambda x: (x, 1) if x < 1 else None, 0, 500, rng=1)
    assert study.failed + len(study.values) == 500
    assert study.warnings[0].startswith(f"{study.failed} of 500 fits failed")
    assert study.failed == pytest.approx(79, abs=30)


def test_splitting_and_killing_keep_each_expected_weight():
    weights = np.tile([0, 0.01, 0.3, 1, 7, 1e4], 50_000)
    parents, new = simulation.split_and_kill(weights, (0.5, 2), rng=1)
    totals = np.bincount(parents, new, len(weights)).reshape(-1, 6)
    assert agrees(mcx.Tally().add(totals[:, 1:3]).estimate(), [0.01, 0.3])
    assert (totals[:, [0, 3, 4, 5]] == [0, 1, 7, 1e4]).all()
    assert set(new) == {1, 1.75, 1e4 / 64}


@pytest.mark.parametrize("window", ["importance", None, (0.01, np.inf)])
def test_the_thin_rod(window):
    result = mcx.simulate(rod(5, 0.9, window), 10**5, rng=1)
    assert agrees(result, 0.15195247)
    assert not agrees(result, 0.16)


@pytest.mark.filterwarnings("ignore:a few samples")
def test_the_thick_rod_and_its_error():
    assert transmission(20, 0.5) == pytest.approx(7.0011947e-7)
    results = [mcx.simulate(rod(20, 0.5), 8000, rng=seed) for seed in range(40)]
    pulls = [(each.value - 7.0011947e-7) / each.error for each in results]
    assert abs(np.mean(pulls)) < 0.45
    assert 0.75 < np.std(pulls) < 1.25


@pytest.mark.parametrize(
    ("step", "window", "message"),
    [
        (lambda rng, x, w: (x, w, 0 * w), None, "most_steps"),
        (lambda rng, x, w: (x, 100 * w, 0 * w), (0.5, 2), "limit"),
        (lambda rng, x, w: (x, -w, w), None, "not negative"),
        (lambda rng, x, w: (x[1:], w, w), None, "as many"),
        (lambda rng, x, w: (x, w, w), (2, 1), "low <= high"),
    ],
)
def test_bad_transport(step, window, message):
    with pytest.raises(ValueError, match=message):
        mcx.simulate(simulation.Transport(lambda rng, size: np.zeros(size), step, window, most_steps=99), 100)


@pytest.mark.parametrize(("replace", "correction"), [(True, 1), (False, 0.5)])
def test_the_finite_population_correction(replace, correction):
    values = np.arange(200.0)
    results = [simulation.population_sum(values, 200, 100, replace=replace, rng=seed) for seed in range(500)]
    expected = 200 * math.sqrt(values.var(ddof=1) / 100 * correction)
    assert np.mean([each.error for each in results]) == pytest.approx(expected, rel=0.02)
    assert np.sqrt(np.mean([(each.value - 19_900) ** 2 for each in results])) == pytest.approx(expected, rel=0.1)


def test_a_huge_population_and_a_whole_one():
    assert agrees(simulation.population_sum(lambda k: k % 3 == 0, 3 * 10**18, 10**4, rng=1), 10**18)
    assert simulation.population_sum([4.0], 1, 1).error == 0
    with pytest.raises(ValueError, match="only 5"):
        simulation.population_sum(np.sqrt, 5, 6)


def test_an_experiment_that_seeds_itself_is_refused():
    with pytest.raises(ValueError, match="same trials"):
        mcx.simulate(lambda rng, size: np.random.default_rng(1).random(size), rng=1)
    other = np.random.default_rng(1)
    with pytest.warns(mcx.ReliabilityWarning, match="other than the rng"):
        result = mcx.simulate(lambda rng, size: other.random(size), 10**5, rng=1)
    assert abs(result.value - 0.5) < 4 * result.error
