"""Doubtful error bars draw a warning, and sound ones do not."""

import numpy as np
import pytest

import mcx
from mcx.sampling import Cauchy, Exponential, Normal


@pytest.mark.parametrize("seed", range(10))
def test_an_infinite_variance(seed):
    with pytest.warns(mcx.ReliabilityWarning, match="variance looks infinite"):
        mcx.integrate(lambda x: x**-0.9, (0, 1), method="plain", n=10**5, rng=seed)


@pytest.mark.parametrize("method", ["qmc", "stratified", "antithetic"])
def test_an_infinite_variance_under_other_methods(method):
    with pytest.warns(mcx.ReliabilityWarning, match="infinite"):
        mcx.integrate(lambda x: x**-0.9, (0, 1), method=method, n=10**5, rng=1)


def test_a_mean_that_does_not_exist():
    with pytest.warns(mcx.ReliabilityWarning, match="variance looks infinite"):
        mcx.expect(lambda x: x, Cauchy(), method="plain", n=10**5, rng=1)


def test_a_few_samples_carry_the_sum():
    with pytest.warns(mcx.ReliabilityWarning, match="a few samples carry the sum"):
        mcx.integrate(lambda x: 1 + 1e6 * (x < 5e-5), (0, 1), method="plain", n=10**5, rng=1)


@pytest.mark.parametrize("method", ["plain", "qmc", "antithetic", "stratified"])
@pytest.mark.parametrize("n", [10**4, 10**5])
def test_well_behaved_integrands_draw_none(method, n):
    for seed in range(10):
        options = {"method": method, "n": n, "rng": seed}
        for f in (np.cos, np.sqrt, lambda x: x < 0.3, lambda x: np.exp(-50 * x * x), lambda x: np.abs(x - 0.3)):
            assert not mcx.integrate(f, (0, 1), **options).warnings
        assert not mcx.integrate(lambda x: np.exp(-(x * x).sum(axis=1)), [(-1, 2)] * 3, **options).warnings
        if method == "stratified":  # an unbounded function leaves nearly all the variance in the outermost cell
            continue
        assert not mcx.integrate(np.log, (0, 1), **options).warnings
        assert not mcx.expect(np.square, Normal(), **options).warnings
        assert not mcx.expect(lambda x: x, Exponential(), **options).warnings


def test_a_logarithm_that_is_not_known():
    with pytest.warns(mcx.ReliabilityWarning):
        mcx.expect(lambda x: 25 * x.sum(axis=1), [Normal()] * 2, log=True, n=10**5, rng=1)


@pytest.mark.filterwarnings("ignore::mcx.ReliabilityWarning")
def test_a_weight_that_underflows_is_not_rounded_up():
    result = mcx.expect(lambda x: 10 * x.sum(axis=1), [Normal()] * 5, log=True, n=10**5, rng=1)
    assert abs(result.value - 250) < 4 * result.error < 0.01


@pytest.mark.parametrize("method", ["plain", "qmc"])
@pytest.mark.parametrize("spoilt", [lambda x: x**-0.9, np.zeros_like, lambda x: 1j * x**-0.9])
def test_a_warning_names_the_output(method, spoilt):
    def f(x):
        return np.column_stack([spoilt(x) if k == 13 else x for k in range(20)])

    with pytest.warns(mcx.ReliabilityWarning, match="in output 13"):
        mcx.integrate(f, (0, 1), method=method, n=10**4, rng=1)


@pytest.mark.parametrize("height", [True, 5.0])
def test_a_sliver_that_the_tree_missed_is_no_sign_of_a_pole(height):
    def chequers(x):
        return height * (np.sin(4 * np.pi * x).prod(axis=1) > 0.3)

    result = mcx.integrate(chequers, [(0, 1)] * 2, n=10**5, rng=51)
    assert abs(result.value - 0.2808374 * height) < 4 * result.error


def needle(x):
    return -0.5 * np.square((x - 0.3) / np.geomspace(1e-3, 1e-2, 12)).sum(axis=1)


def test_the_offset_follows_training_uphill(tmp_path, monkeypatch):
    monkeypatch.setattr("mcx.integration._logarithm.CLIMB_FRACTION", 0)  # so that the first search falls far short
    rows = []

    def counted(x):
        rows.append(len(x))
        return needle(x)

    result = mcx.integrate(counted, [(0, 1)] * 12, log=True, points=np.full((1, 12), 0.35), n=40_000, rng=1)
    exact = np.log(np.sqrt(2 * np.pi) * np.geomspace(1e-3, 1e-2, 12)).sum()
    assert abs(result.value - exact) < 4 * result.error < 0.1
    assert result.n_eval <= sum(rows) < result.n_eval + 32
    for _ in range(2):
        saved = mcx.integrate(
            needle, [(0, 1)] * 12, log=True, points=np.full((1, 12), 0.35), n=40_000, rng=1, checkpoint=tmp_path / "a"
        )
        assert (saved.value, saved.n_eval) == (result.value, result.n_eval)


def test_propagate_names_the_output():
    with pytest.warns(mcx.ReliabilityWarning, match="in output 1"):
        mcx.simulation.propagate(lambda x: np.column_stack([x, 1 / x]), mcx.sampling.Uniform(0, 1), 10**4, rng=1)
