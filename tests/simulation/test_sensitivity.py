"""Sobol's indices, against closed forms and a product rule."""

import pickle

import numpy as np
import pytest
from scipy import stats

import mcx
from bench.sensitivity import MODELS, outcomes
from mcx.sampling import Discrete, MultivariateNormal, Normal, Uniform
from mcx.simulation import Propagation, propagate


@pytest.mark.parametrize(("name", "accuracy"), [("Ishigami", 0.001), ("Sobol's g", 0.05), ("borehole", 0.003)])
def test_the_intervals_cover_and_would_show_a_small_shift(name, accuracy):
    misses, errors, warned = outcomes(MODELS[name](), 256, range(6))
    assert np.mean(np.abs(misses) <= 2 * errors) > 0.85
    assert np.mean(np.abs(misses + accuracy) <= 2 * errors) < 0.5
    assert np.abs(misses).max() < accuracy
    assert warned.sum() <= 1


@pytest.mark.parametrize("method", ["plain", "sobol", "latin"])
def test_names_exact_and_discrete_inputs_and_several_outputs(method):
    def model(a, coin, fixed, pair):
        calls.append(1)
        return np.column_stack([2 * a + fixed * pair[:, 1], a * coin])

    calls = []
    inputs = {
        "a": Normal(),
        "coin": Discrete([1, 1], [-1, 1]),
        "fixed": 3,
        "pair": MultivariateNormal([0, 0], np.eye(2)),
    }
    result = propagate(model, inputs, 256, method=method, rng=1)
    calls.clear()
    indices = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(result)).sensitivity()))
    assert not calls
    assert indices.names == ("a", "coin", "fixed", "pair[0]", "pair[1]")
    first, total = (np.array([each.value for each in kind]).T for kind in (indices.first, indices.total))
    assert first == pytest.approx(np.array([[4 / 13, 0, 0, 0, 9 / 13], [0, 0, 0, 0, 0]]), abs=0.01)
    assert total[1] == pytest.approx([1, 1, 0, 0, 0], abs=0.01)
    assert repr(indices).splitlines()[3].split() == ["fixed", *["0.0(0)"] * 4]


def test_a_heavy_tailed_input():
    result = propagate(lambda x: np.log(x[:, 0]) + x[:, 1], [stats.lognorm(2), Normal()], 200, rng=1)
    assert result.sensitivity().first.value == pytest.approx([0.8, 0.2], abs=1e-4)


def test_a_step_is_not_lost_for_being_no_polynomial():
    indices = propagate(lambda x: (x[:, 0] > 0.5) + x[:, 1], [Uniform(0, 1)] * 3, 1000, rng=1).sensitivity()
    assert (np.abs(indices.first.value - [0.75, 0.25, 0]) < 4 * indices.first.error).all()
    assert indices.first.error.max() < 0.02


@pytest.mark.parametrize(
    ("model", "inputs", "code"),
    [
        (lambda x: np.sin(40 * x.sum(axis=1)), [Uniform(0, 1)] * 3, "poor-fit"),
        (lambda x: x.sum(axis=1), MultivariateNormal([0, 0], [[1, 0.1], [0.1, 1]]), "dependent-inputs"),
    ],
)
def test_it_warns(model, inputs, code):
    result = propagate(model, inputs, 200, rng=1)
    with pytest.warns(mcx.ReliabilityWarning):
        indices = result.sensitivity()
    assert [doubt.code for doubt in indices.warnings] == [doubt.code for doubt in indices.total.warnings] == [code]


def test_what_it_cannot_serve_is_refused():
    with pytest.raises(ValueError, match="at least 32 runs"):
        propagate(np.exp, Normal(), 20).sensitivity()
    with pytest.raises(ValueError, match="does not know its inputs"):
        Propagation(np.arange(99.0), 1).sensitivity()


def test_the_picture_has_a_bar_for_each_index():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    result = propagate(lambda a, b: a * b + 2 * b, {"a": Normal(), "b": Normal()}, 200, rng=1)
    ax = mcx.plot.sensitivity(result, ax=figure.subplots())
    assert [label.get_text() for label in ax.get_yticklabels()] == ["b", "a"]
    assert [bar.get_width() for bar in ax.patches] == pytest.approx([0.8, 0, 1, 0.2], abs=1e-6)
