import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mcx
from support import same

VALUES = np.random.default_rng(1).normal(size=(5003, 3)) @ np.array([[1, 0.5, 0], [0, 1, 2], [0, 0, 3]]) + [1, 2, 3]
WEIGHTS = np.random.default_rng(2).exponential(size=5003)


def test_agrees_with_numpy(simd):
    result = mcx.Tally().add(VALUES).estimate()
    assert_allclose(result.value, VALUES.mean(axis=0), rtol=1e-13)
    assert_allclose(result.variance, VALUES.var(axis=0, ddof=1), rtol=1e-13)
    assert_allclose(result.covariance, np.cov(VALUES.T) / 5003, rtol=1e-11)
    assert_allclose(result.error, np.sqrt(result.variance / 5003), rtol=1e-13)
    assert (result.n_eval, result.dof) == (5003, 5002)


def test_weighted_mean_and_its_error():
    result = mcx.Tally().add(VALUES, WEIGHTS).estimate()
    mean = np.average(VALUES, 0, WEIGHTS)
    size = WEIGHTS.sum() ** 2 / (WEIGHTS**2).sum()
    residuals = WEIGHTS[:, None] * (VALUES - mean) / WEIGHTS.sum()
    assert_allclose(result.value, mean, rtol=1e-13)
    assert_allclose(result.variance, np.cov(VALUES.T, aweights=WEIGHTS).diagonal(), rtol=1e-12)
    assert_allclose(result.covariance, residuals.T @ residuals * size / (size - 1), rtol=1e-10)


@pytest.mark.parametrize("weights", [None, WEIGHTS])
def test_adding_and_merging_in_pieces(weights):
    whole = mcx.Tally().add(VALUES, weights).estimate()
    total = mcx.Tally()
    for piece in np.split(np.arange(5003), [0, 1, 2, 500, 4000]):
        total.merge(mcx.Tally().add(VALUES[piece], None if weights is None else weights[piece]))
    assert_allclose(total.estimate().value, whole.value, rtol=1e-13)
    assert_allclose(total.estimate().covariance, whole.covariance, rtol=1e-10)
    assert total.merge(total).count == 10_006


def test_a_large_offset_costs_no_accuracy():
    values = VALUES[:, 0] + 1e13
    exact = [Fraction(value) for value in values]
    mean = sum(exact) / len(exact)
    tally = mcx.Tally()
    for piece in np.array_split(values, 7):
        tally.add(piece)
    assert tally.estimate().value == pytest.approx(float(mean), rel=1e-15)
    assert tally.estimate().variance == pytest.approx(float(sum((x - mean) ** 2 for x in exact) / 5002), rel=1e-3)


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_extreme_magnitudes(scale):
    plain, scaled = (mcx.Tally().add(VALUES[:, 0] * s, WEIGHTS * s).estimate() for s in (1, scale))
    assert_allclose([scaled.value / scale, scaled.error / scale], [plain.value, plain.error], rtol=1e-12)


def test_a_constant_has_no_error_and_one_value_has_none_known():
    result = mcx.Tally().add(np.full(10_001, 0.1)).estimate()
    assert (result.value, result.error) == (0.1, 0)
    assert np.isnan(mcx.Tally().add(3).estimate().error)


@pytest.mark.parametrize(
    "values",
    [
        [1, 2, 6],
        pd.Series([1, 2, 6]),
        np.float32([1, 2, 6]),
        np.array([1, 2, 6], ">f8"),
        np.array([1.0, 0, 2, 0, 6])[::2],
    ],
)
def test_any_kind_of_array(values):
    assert mcx.Tally().add(values).estimate().value == 3


@pytest.mark.parametrize(
    ("values", "weights", "message"),
    [
        ([1, np.nan], None, r"values\[1\] is nan"),
        ([1, np.inf], None, "finite"),
        ([1, None], None, "real numbers"),
        (["1"], None, "real numbers"),
        (np.ma.array([1, 2], mask=[0, 1]), None, "masked"),
        (np.ones((2, 2)), None, "shape"),
        (np.ones((2, 2, 2)), None, "shape"),
        ([1, 2], [1, -1], r"weights\[1\] is -1"),
        ([1, 2], [1, 2, 3], "shape"),
    ],
)
def test_bad_input_is_refused_and_loses_nothing(values, weights, message):
    tally = mcx.Tally().add([1, 3])
    with pytest.raises((TypeError, ValueError), match=message):
        tally.add(values, weights)
    assert (tally.count, tally.estimate().value) == (2, 2)


def test_an_empty_tally_has_no_estimate():
    for tally in (mcx.Tally(), mcx.Tally().add([]), mcx.Tally().add([1, 2], 0)):
        with pytest.raises(ValueError, match="no value"):
            tally.estimate()


@pytest.mark.parametrize("weights", [None, WEIGHTS])
def test_pickles(weights):
    tally = mcx.Tally().add(VALUES, weights)
    assert same(vars(pickle.loads(pickle.dumps(tally)).add(VALUES).estimate()), vars(tally.add(VALUES).estimate()))


def test_effective_size_covariance_and_correlation():
    rng = np.random.default_rng(1)
    x = rng.random((500, 3)) @ rng.random((3, 3))
    w = rng.exponential(size=500)
    tally = mcx.Tally().add(x[:99], w[:99]).add(x[99:], w[99:])
    covariance = np.cov(x.T, aweights=w)
    assert tally.effective_size == pytest.approx(w.sum() ** 2 / (w @ w))
    assert tally.covariance() == pytest.approx(covariance)
    variances = covariance.diagonal()
    assert tally.correlation() == pytest.approx(covariance / np.sqrt(np.outer(variances, variances)))


@pytest.mark.parametrize("is_weighted", [False, True])
def test_the_covariance_of_many_outputs_is_numpys(is_weighted):
    rng = np.random.default_rng(1)
    values = rng.normal(size=(2500, 37)) * 10.0 ** rng.integers(-9, 9, 37)
    weights = rng.random(2500) if is_weighted else None
    assert_allclose(mcx.Tally().add(values, weights).covariance(), np.cov(values.T, aweights=weights), rtol=1e-8)
