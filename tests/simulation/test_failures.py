"""Models that fail, and the inputs of a propagation."""

import pickle

import numpy as np
import pytest
from scipy import stats

import mcx
from mcx.sampling import Conditional, MultivariateNormal, Normal, Uniform
from mcx.simulation import propagate
from support import same

PAIR = [Uniform(0, 1), Normal()]


def raising(x):
    if np.any(x[..., 0] > 0.9):
        raise RuntimeError("no convergence")
    return np.stack([x[..., 0], x[..., 1] + 1], axis=-1)


def undefined(x):
    return np.stack([x[..., 0], np.where(x[..., 0] > 0.9, np.nan, x[..., 1] + 1)], axis=-1)


@pytest.mark.parametrize("method", ["plain", "sobol", "latin"])
@pytest.mark.parametrize("vectorized", [True, False])
@pytest.mark.parametrize("model", [raising, undefined])
def test_failed_runs_are_left_out_and_listed(model, vectorized, method):
    everything = propagate(lambda x: x, PAIR, 1024, method=method, rng=1).samples
    fails = everything[:, 0] > 0.9
    with pytest.warns(mcx.ReliabilityWarning, match=rf"failed at {fails.sum()} of .*biases") as caught:
        result = propagate(model, PAIR, 1024, method=method, on_error="skip", vectorized=vectorized, rng=1, workers=2)
    assert ("no convergence" in str(caught[0].message)) == (model is raising)
    for each in (result, pickle.loads(pickle.dumps(result))):
        assert each.failed == fails.sum()
        assert np.array_equal(each.failed_inputs, everything[fails])
        assert np.array_equal(each.inputs, everything[~fails])
        assert np.array_equal(each.samples, model(each.inputs))
    assert abs(result.mean.value[0] - 0.45) < 4 * result.mean.error[0]


def test_without_failures_skipping_changes_nothing():
    plain, skipping = (propagate(np.exp, Uniform(0, 1), 999, on_error=each, rng=1) for each in ("raise", "skip"))
    assert same(plain.samples, skipping.samples)
    assert (skipping.failed, skipping.failed_inputs.shape, skipping.warnings) == (0, (0,), ())


@pytest.mark.parametrize(
    ("model", "error", "message"),
    [
        (lambda x: x.mistyped, AttributeError, "mistyped"),
        (lambda x: np.nan * x[:, 0], ValueError, "NaN"),
        (lambda x: np.where(x[:, 0] > 0.9, np.inf, 1), ValueError, "inf at x"),
        (lambda x: x.sum(), ValueError, "axis=1"),
    ],
)
def test_a_fault_of_the_model_itself_is_not_skipped(model, error, message):
    with pytest.raises(error, match=message):
        propagate(model, PAIR, 10**6, on_error="skip")


def test_only_two_policies():
    with pytest.raises(ValueError, match="on_error must be one of"):
        propagate(np.exp, Normal(), on_error="ignore")


@pytest.mark.filterwarnings("ignore::mcx.ReliabilityWarning")
def test_a_run_that_raised_goes_on_by_skipping(tmp_path):
    options = {"vectorized": False, "rng": 1, "checkpoint": tmp_path / "run.mcx"}
    with pytest.raises(RuntimeError):
        propagate(raising, PAIR, 600, **options)
    propagate(raising, PAIR, 600, on_error="skip", **options)
    resumed = propagate(raising, PAIR, 900, on_error="skip", **options)
    whole = propagate(raising, PAIR, 900, on_error="skip", rng=1)
    assert np.array_equal(resumed.samples, whole.samples)
    assert (resumed.failed, resumed.warnings) == (whole.failed, whole.warnings)
    with pytest.raises(ValueError, match='on_error="skip" again'):
        propagate(raising, PAIR, 900, **options)


@pytest.mark.parametrize("vectorized", [True, False])
def test_sample_gives_a_failure_zero_density(vectorized, tmp_path):
    calls = []

    def log_density(x, most=np.inf):
        calls.append(1)
        if len(calls) > most:
            raise KeyboardInterrupt
        if np.any(x > 1):
            raise RuntimeError("no convergence")
        return -x * x / 2

    def run(n, density=log_density, **options):
        return mcx.sample(density, 0.0, n, on_error="skip", vectorized=vectorized, rng=1, **options)

    with pytest.raises(RuntimeError):
        mcx.sample(log_density, 0.0, vectorized=vectorized, rng=1)
    with pytest.warns(mcx.ReliabilityWarning, match="zero density.*RuntimeError: no convergence"):
        chains = run(200)
    mean = chains.mean()
    assert abs(mean.value - stats.truncnorm.mean(-np.inf, 1)) < 4 * mean.error < abs(mean.value)
    assert chains.failed == len(chains.failed_inputs) > 0
    assert chains.failed_inputs.min() > 1 >= chains.draws.max()

    most = len(calls) * 3 // 4
    calls.clear()
    with pytest.raises(KeyboardInterrupt):
        run(200, lambda x: log_density(x, most), checkpoint=tmp_path / "run.mcx")
    with pytest.warns(mcx.ReliabilityWarning):
        resumed = run(200, checkpoint=tmp_path / "run.mcx", workers=2)
        extended = pickle.loads(pickle.dumps(run(100))).extend(100, log_density, vectorized=vectorized)
    for each in (resumed, extended):
        assert same([each.draws, each.failed_inputs, each.n_eval], [chains.draws, chains.failed_inputs, chains.n_eval])


@pytest.mark.parametrize(
    "inputs",
    [
        Normal(),
        [stats.gamma(2), 3.0, MultivariateNormal([0, 1], [[1, 0.5], [0.5, 1]])],
        [stats.Normal(mu=5, sigma=2)],
        Conditional([Normal(), lambda x: stats.norm(x, 1)]),
    ],
)
def test_the_inputs_are_made_again(inputs):
    result = propagate(lambda x: x, inputs, 20_000, rng=1)
    assert np.array_equal(result.inputs, result.samples)
    assert np.array_equal(pickle.loads(pickle.dumps(result)).inputs, result.samples)


def test_they_take_no_memory_and_are_never_wrong_in_silence():
    normal = stats.norm()
    result = propagate(lambda x: x[:, 0], [normal] * 50, 20_000, rng=1)
    assert len(pickle.dumps(result)) < 1.2 * result.samples.nbytes
    normal.kwds["loc"] = 1
    with pytest.raises(ValueError, match="cannot be made again"):
        _ = result.inputs
