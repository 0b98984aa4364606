"""What `fit` accepts, what its result offers, and how a run is capped, shared, saved and extended."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mcx
from mcx.sampling import MultivariateNormal, Normal, Simplex, Uniform

PRIORS = {"a": Normal(), "fixed": 2.0, "b": stats.uniform(0, 3)}


def by_name(a, fixed, b):
    return -50 * (a - 0.5) ** 2 - 50 * (b - fixed) ** 2


def ridge(x):
    return -200 * (x[:, 1] - x[:, 0] ** 2) ** 2 - np.square(x).sum(axis=1)


@pytest.fixture(scope="module")
def result():
    return mcx.fit(by_name, PRIORS, rng=1)


def assert_same(first, second):
    assert np.array_equal(first.draws, second.draws)
    assert (first.n_eval, first.log_evidence.value) == (second.n_eval, second.log_evidence.value)


def test_the_result(result):
    assert isinstance(result, mcx.Chains)
    assert result.names == ("a", "b")
    assert np.array_equal(result["b"], result.draws[..., 1])
    assert (result["fixed"] == 2).all()
    assert result.log_density == pytest.approx(by_name(result["a"], 2, result["b"]))
    assert result.modes[0].x.tolist() == result.best.tolist()
    assert f"log evidence {result.log_evidence}" in result.summary()
    with pytest.raises(KeyError, match=r"\['a', 'b'\]"):
        result["c"]


def test_derived_quantities_and_the_table(result):
    def gap(a, fixed, b):
        return b - a - fixed

    expected = np.quantile(result["b"] - result["a"] - 2, [0.1, 0.9])
    assert result.quantile([0.1, 0.9], gap).value == pytest.approx(expected)
    assert result.credible_interval(0.8, gap) == pytest.approx(tuple(expected))
    assert result.quantile([0.1, 0.5, 0.9]).value.shape == (3, 2)
    frame = pd.DataFrame(result.table())
    assert frame.groupby("chain")["a"].mean().to_numpy() == pytest.approx(result["a"].mean(axis=1))


def test_other_priors():
    alone = mcx.fit(lambda x: -x * x / 2, Normal(), rng=1)
    assert alone.log_evidence.value == pytest.approx(-np.log(2) / 2, abs=0.03)
    assert isinstance(alone.best, float)
    listed = mcx.fit(lambda x: -((x[1] - x[0]) ** 2) / 2, [1, Normal()], vectorized=False, rng=1)
    assert listed.names == ("x[1]",)
    assert listed.log_evidence.value == pytest.approx(stats.norm.logpdf(1, 0, 2**0.5) + np.log(2 * np.pi) / 2, abs=0.03)
    priors = {"v": MultivariateNormal([0, 1], [[1, 0.5], [0.5, 1]]), "p": Simplex(np.eye(3))}
    vectors = mcx.fit(lambda v, p: 5 * np.log(p[:, 0]) + 0 * v[:, 0], priors, rng=1)
    assert vectors["p"].mean(axis=(0, 1)) == pytest.approx([6 / 8, 1 / 8, 1 / 8], abs=0.03)
    assert vectors["v[1]"].mean() == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("verb", ["fit", "sample", "gradient", "tempering"])
@pytest.mark.parametrize("cap", [2000, 3100, 9000])
@pytest.mark.filterwarnings("ignore::mcx.ReliabilityWarning")
def test_max_eval_is_a_hard_cap(verb, cap, tmp_path):
    rows = []

    def counted(x):
        rows.append(len(x))
        return ridge(x)

    def gradient(x):
        return (
            np.outer(400 * (x[:, 1] - x[:, 0] ** 2), [0, -1, 0])
            + 800 * np.outer((x[:, 1] - x[:, 0] ** 2) * x[:, 0], [1, 0, 0])
            - 2 * x
        )

    options = {"max_eval": cap, "rng": 1, "checkpoint": tmp_path / "run.mcx"}
    try:
        if verb == "fit":
            result = mcx.fit(counted, [Normal()] * 3, **options)
        else:
            more = {"gradient": {"gradient": gradient}, "tempering": {"method": "tempering"}}.get(verb, {})
            result = mcx.sample(counted, np.ones(3), **options, **more)
    except ValueError as error:
        assert verb in ("gradient", "tempering") and "max_eval leaves nothing" in str(error)
    else:
        assert 0.6 * cap < result.n_eval <= sum(rows)
        assert cap > 2000 or "out-of-evaluations" in [each.code for each in result.warnings]
    assert sum(rows) <= cap


def test_workers_and_a_checkpoint_change_nothing(tmp_path):
    class Stop(BaseException):
        pass

    def run(most=np.inf, **options):
        rows = []

        def log_likelihood(x):
            rows.append(len(x))
            if sum(rows) > most:
                raise Stop
            return 30 * np.cos(x[:, 0]) - x[:, 1] ** 2

        return mcx.fit(log_likelihood, [Uniform(0, 2 * np.pi), Normal()], periodic=0, rng=1, **options)

    whole = run()
    assert_same(run(workers=2), whole)
    for k, most in enumerate([3000, whole.n_eval - 400]):
        with pytest.raises(Stop):
            run(most, checkpoint=tmp_path / f"{k}.mcx")
        assert_same(run(whole.n_eval - 2000, checkpoint=tmp_path / f"{k}.mcx"), whole)
    with pytest.raises(ValueError, match="another problem"):
        mcx.fit(ridge, [Uniform(0, 2 * np.pi), Normal()], periodic=0, checkpoint=tmp_path / "0.mcx")


def test_a_pickle_extends(result):
    copy = pickle.loads(pickle.dumps(result))
    assert_same(copy, result)
    assert copy.modes[0].share == 1
    assert_same(copy.extend(36, by_name), result.extend(36))
    with pytest.raises(ValueError, match="log_likelihood again"):
        copy.extend(1)
    with pytest.raises(ValueError, match="not the one"):
        copy.extend(1, by_name, PRIORS | {"fixed": 1.0})


def test_a_model_that_fails():
    def model(x):
        if x[0] > 1:
            raise RuntimeError("no solution")
        return 0.0

    with pytest.raises(RuntimeError, match="no solution"):
        mcx.fit(model, [Normal()], vectorized=False, rng=1)
    with pytest.warns(mcx.ReliabilityWarning, match="no solution"):
        result = mcx.fit(model, [Normal()], vectorized=False, on_error="skip", rng=1)
    assert result.failed == len(result.failed_inputs) > 0
    assert result.failed_inputs.min() > 1
    assert result.log_evidence.value == pytest.approx(stats.norm.logcdf(1), abs=0.06)
    assert result.log_evidence.warnings


@pytest.mark.parametrize(
    ("log_likelihood", "priors", "options", "message"),
    [
        (by_name, PRIORS, {"periodic": ["a"]}, "two finite ends"),
        (by_name, PRIORS, {"periodic": ["fixed"]}, "two finite ends"),
        (by_name, PRIORS, {"periodic": ["c"]}, "not among the names"),
        (by_name, PRIORS, {"max_eval": 100}, "max_eval"),
        (ridge, [1, 2], {}, "every parameter is fixed"),
        (ridge, [Normal()] * 201, {}, "up to 200"),
        (lambda x: np.full(len(x), -np.inf), [Normal()] * 2, {}, "-inf or NaN at all"),
        (lambda x: np.full(len(x), np.nan), [Normal()] * 2, {}, "-inf or NaN at all"),
        (lambda x: x, [Normal()] * 2, {}, "shape"),
    ],
)
def test_mistakes(log_likelihood, priors, options, message):
    with pytest.raises(ValueError, match=message):
        mcx.fit(log_likelihood, priors, rng=1, **options)
