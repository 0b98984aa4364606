import pickle
import warnings

import numpy as np
import pytest
from scipy import stats

import mcx
from mcx.sampling import Exponential, Normal

beyond = stats.norm.sf

EVENTS = {
    "a plane": (lambda x: x.sum(axis=1) > 5 * 10**0.5, [Normal()] * 10, beyond(5)),
    "a far plane": (lambda x: x.sum(axis=1) > 14, [Normal()] * 4, beyond(7)),
    "two sides": (lambda x: abs(x.sum(axis=1)) > 10, [Normal()] * 4, 2 * beyond(5)),
    "twenty sides": (lambda x: abs(x).max(axis=1) > 5, [Normal()] * 10, 1 - (1 - 2 * beyond(5)) ** 10),
    "a shell": (lambda x: (x * x).sum(axis=1) > 36, [Normal()] * 5, stats.chi2.sf(36, 5)),
    "a corner": (lambda x: x.min(axis=1) > 2, [Normal()] * 4, beyond(2) ** 4),
    "a long queue": (lambda x: x.sum(axis=1) > 30, [Exponential()] * 8, stats.gamma.sf(30, 8)),
    "a call far out of the money": (lambda x: np.maximum(x - 5, 0), stats.norm(), stats.norm.pdf(5) - 5 * beyond(5)),
}


@pytest.mark.parametrize("name", EVENTS)
def test_auto_finds_a_rare_event(name):
    f, distribution, truth = EVENTS[name]
    result = mcx.expect(f, distribution, rtol=0.02, rng=1)
    assert result.converged
    assert result.method in (("tails", "vegas + qmc") if isinstance(distribution, list) else ("cubature",))
    assert abs(result.value - truth) < 4 * result.error
    assert result.n_eval < 10**6


def test_the_error_bar_covers_and_would_show_a_small_bias():
    f, distribution, truth = EVENTS["two sides"]
    with warnings.catch_warnings(action="ignore"):
        results = [mcx.expect(f, distribution, method="tails", n=40_000, rng=seed) for seed in range(100)]
    low, high = np.array([result.interval(0.95) for result in results]).T
    assert np.mean((low < truth) & (truth < high)) > 0.88
    assert np.mean((low < 1.03 * truth) & (1.03 * truth < high)) < 0.7


def test_a_plane_in_many_dimensions():
    result = mcx.expect(lambda x: x.sum(axis=1) > 32, [Normal()] * 64, rtol=0.03, rng=1)
    assert abs(result.value - beyond(4)) < 4 * result.error


def test_auto_leaves_an_event_in_the_bulk_to_other_maps():
    result = mcx.expect(lambda x: abs(x[:, 0]) < 0.0015, [Normal()] * 20, n=300_000, rng=1)
    assert result.method != "tails"
    assert abs(result.value - (1 - 2 * beyond(0.0015))) < 4 * result.error


def test_several_outputs_and_a_discrete_input():
    def failures(load, count):
        return np.column_stack([load + count > 7, load < -5])

    result = mcx.expect(failures, {"load": Normal(), "count": stats.binom(2, 0.5)}, n=10**5, rng=1)
    truths = [beyond([7, 6, 5]) @ [0.25, 0.5, 0.25], beyond(5)]
    assert np.all(abs(result.value - truths) < 4 * result.error)
    assert np.all(result.relative_error < 0.02)


def test_threads_and_a_checkpoint_change_nothing(tmp_path):
    f, distribution, _ = EVENTS["two sides"]
    options = [{}, {"workers": 3}, *[{"checkpoint": tmp_path / "run"}] * 2]
    assert len({mcx.expect(f, distribution, n=10**5, rng=1, **each).value for each in options}) == 1


def test_unshifted_points_bound_the_weights():
    f, distribution, _ = EVENTS["a plane"]
    learnt = mcx.expect(f, distribution, n=50_000, rng=1).learnt
    assert learnt.points(10**5, rng=1, bounds=[(0, 1)] * 10)[1].max() < 10.001


def test_the_map_is_stored_and_serves_a_similar_event():
    f, distribution, _ = EVENTS["a far plane"]
    learnt = pickle.loads(pickle.dumps(mcx.expect(f, distribution, n=50_000, rng=1).learnt))
    result = mcx.expect(lambda x: x.sum(axis=1) > 13.6, distribution, method=learnt, n=20_000, rng=2)
    assert abs(result.value - beyond(6.8)) < 4 * result.error < beyond(6.8) / 5


@pytest.mark.parametrize(("method", "n"), [("plain", None), ("auto", None), ("tails", 10**5), ("qmc", 3 * 10**6)])
def test_seeing_nothing_meets_no_tolerance(method, n):
    with pytest.warns(mcx.ReliabilityWarning, match="all samples were zero"):
        result = mcx.expect(lambda x: x > 50, Normal(), method=method, n=n, rtol=0.1, rng=1)
    assert (result.value, result.converged) == (0, False)
    assert result.n_eval < 10**8
