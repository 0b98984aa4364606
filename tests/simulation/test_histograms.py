"""The errors of a simulation's histograms come from each trial's total in a bin."""

from functools import partial

import numpy as np
import pytest

import mcx

EDGES = np.linspace(0, 1, 11)
N = 10**4
run = partial(mcx.simulate, n=N, histograms={"x": EDGES}, rng=1)


def nine_of_each(label):
    def experiment(rng, size):
        x = rng.random(size)
        return x, {"x": label(np.repeat(x, 9), size)}

    return experiment


@pytest.mark.parametrize(
    "label",
    [
        lambda entries, size: (entries, None, np.repeat(np.arange(size), 9)),
        lambda entries, size: entries.reshape(size, 9),
        lambda entries, size: (entries.reshape(size, 9), np.ones(size)),
        lambda entries, size: (entries[::9], 9),
    ],
)
def test_equal_entries_of_a_trial_count_together(label):
    histogram = run(nine_of_each(label)).histograms["x"]
    shares = histogram.values / 9 / N
    assert histogram.errors == pytest.approx(9 * np.sqrt(N * shares * (1 - shares)), rel=1e-3)


def test_more_entries_than_trials_must_say_whose_they_are():
    with pytest.raises(ValueError, match=r"\(values, weights, trials\)"):
        run(nine_of_each(lambda entries, size: entries))


@pytest.mark.parametrize("trials", [lambda n: np.arange(n) + 1, lambda n: np.zeros(n), lambda n: [0]])
def test_labels_that_are_no_trials_are_refused(trials):
    with pytest.raises(ValueError, match="trials of 'x'"):
        run(lambda rng, n: (x := rng.random(n), {"x": (x, None, trials(n))}))


def bursts(copies, rng, size):
    x = rng.random(size)
    return x, {"x": np.repeat(x[x < 0.05] * 20, copies)}


def test_a_selection_needs_no_labels():
    for seed in range(50):
        histogram = run(partial(bursts, 1), rng=seed).histograms["x"]
        assert histogram.errors == pytest.approx(np.sqrt(histogram.values), rel=0.01)


@pytest.mark.parametrize("copies", [2, 9])
def test_groups_within_a_selection_are_noticed(copies):
    with pytest.warns(mcx.ReliabilityWarning, match="come in groups"):
        result = run(partial(bursts, copies), n=10 * N)
    assert list(result.histograms) == ["x"]
    assert result.histograms["x"].errors.mean() == pytest.approx(copies * np.sqrt(10 * N * 0.005), rel=0.15)


def test_intervals_cover_when_trials_have_any_number_of_entries():
    def showers(rng, size):
        trials = np.repeat(np.arange(size), rng.poisson(5, size))
        centres = rng.random(size)
        return centres, {"x": ((centres[trials] + 0.02 * rng.random(len(trials))) % 1, 2.0, trials)}

    histograms = [run(showers, n=2000, rng=seed).histograms["x"] for seed in range(100)]
    pulls = np.array([(each.values - 2000) / each.errors for each in histograms])
    assert 0.93 < np.mean(np.abs(pulls) < 1.96) < 0.97


def test_infinite_edges():
    histogram = mcx.Histogram([-np.inf, 0, 1, np.inf]).add([-5, 0.5, 7, np.inf])
    assert histogram.values.tolist() == [1, 1, 2]
    assert histogram.density()[0].tolist() == [0, 0.25, 0]
    for edges in ([0, np.inf, np.inf], [np.inf, 0], [0, np.nan], [np.nan, np.inf]):
        with pytest.raises(ValueError, match="rising"):
            mcx.Histogram(edges)


def test_transport_gives_bare_values_the_weights_that_came_in():
    def step(rng, depth, weights):
        weights /= 2  # in place, which must do no harm
        return depth + 1, weights * (depth < 3), weights * rng.random(len(depth)), {"x": depth}

    halving = mcx.simulation.Transport(lambda rng, size: np.zeros(size), step, (0.2, 0.3))
    histogram = run(halving, histograms={"x": np.arange(5)}).histograms["x"]
    assert np.all(np.abs(histogram.values - N / 2 ** np.arange(4)) <= 4 * histogram.errors)
    assert histogram.errors[0] < 1e-6 * histogram.errors[3]  # the root of rounding, at most


def test_any_name_will_do():
    names = ["groups", "x\nunlabelled", "x"]
    result = mcx.simulate(
        lambda rng, n: (rng.random(n), dict.fromkeys(names, rng.random(n // 2))),
        4096,
        histograms=dict.fromkeys(names, (0, 1)),
        rng=1,
    )
    assert {name: each.values.tolist() for name, each in result.histograms.items()} == {name: [2048] for name in names}
