"""Arithmetic on estimates, against closed forms, gvar, and the scatter over seeds."""

import copy
import json
import math
import pickle
import sys

import gvar
import numpy as np
import pandas as pd
import pytest
from scipy import special

import mcx
from mcx import Estimate


def moments(x):
    return np.column_stack([x, x * x, np.exp(x)])


def run(seed=1, method="plain"):
    return mcx.integrate(moments, (0, 1), method=method, n=2**12, rng=seed)


FORMULAS = {
    "linear": lambda e, s: 2 * e[0] - e[1] / 3 + 1 - s,
    "asymmetry": lambda e, s: (e[0] - e[1]) / (e[0] + e[1]),
    "logarithm": lambda e, s: np.log(e) * s,
    "powers": lambda e, s: e[0] ** 2 + 2 ** e[1] + e[2] ** s + 1 / -e[0],
    "roots": lambda e, s: np.sqrt(np.fabs(e[1] - e[2])) + np.exp(+s),
    "angles": lambda e, s: np.sin(e[0]) * np.cos(e[1]) / np.tan(s) + np.arctan(e[2]) + np.tanh(s),
    "arrays": lambda e, s: np.array([1, 2, 3]) * e + np.float32(2) * e[::-1] - [4, 5, 6],
    "slices": lambda e, s: e[1:] / e[[0, 0]],
    "sums": lambda e, s: np.sum(e) - sum(e[:2]) + np.mean(e) + np.array([1, -2, 1]) @ e + e @ e,
}


@pytest.mark.parametrize("name", FORMULAS)
def test_errors_are_gvars(name):
    e, s = run(), Estimate(1.5, 0.01)
    ours = FORMULAS[name](e, s)
    theirs = FORMULAS[name](gvar.gvar(e.value, e.covariance), gvar.gvar(1.5, 0.01))
    assert ours.value == pytest.approx(gvar.mean(theirs), rel=1e-13)
    assert ours.error == pytest.approx(gvar.sdev(theirs), rel=1e-7)
    if np.ndim(theirs):
        assert ours.covariance == pytest.approx(gvar.evalcov(theirs), rel=1e-7)
    assert gvar.sdev(ours.to_gvar()) == pytest.approx(ours.error, rel=1e-9)


def test_any_smooth_ufunc_serves():
    e = Estimate(0.7, 0.01)
    assert special.ndtr(e).error == pytest.approx(0.01 * math.exp(-0.245) / math.sqrt(2 * math.pi))
    assert np.hypot(e, Estimate(2.4, 0)).error == pytest.approx(0.0028)
    assert [each.error for each in np.array([e, 2 * e]) - e] == [0, 0.01]


def test_what_enters_twice_cancels_exactly():
    e = run()
    for same in (e, copy.deepcopy(e), pickle.loads(pickle.dumps(e)), run(), 2 * e - e):
        assert not np.any([(e - same).value, (e - same).error])
    assert not (e / e).error.any()
    a = Estimate(3.0, 0.1)
    a, triple = pickle.loads(pickle.dumps([a, 3 * a]))
    assert (triple - 3 * a).error == 0
    assert (e.to_gvar()[0] - e[0].to_gvar()).sdev == 0


def test_so_does_a_figure_that_is_asked_for_twice():
    outputs = mcx.simulation.propagate(np.exp, mcx.sampling.Normal(), 999, rng=1)
    chains = mcx.sample(lambda x: -x * x, 0.0, rng=1)
    assert (outputs.sd - outputs.sd).error == (chains.mean() - chains.mean()).error == 0
    with pytest.warns(mcx.ReliabilityWarning, match="same samples"):
        outputs.sd / outputs.mean
    with pytest.warns(mcx.ReliabilityWarning, match="same samples"):
        chains.mean() + chains.mean(np.exp)


def test_separate_results_are_independent():
    assert (Estimate(1, 0.3) + Estimate(1, 0.3)).error == pytest.approx(0.3 * math.sqrt(2))
    a, b = run(1)[0], run(2)[0]
    assert ((a - b).error, (a - b).n_eval) == (pytest.approx(math.hypot(a.error, b.error)), 2**13)
    assert (a - b).dof == pytest.approx(2 * a.dof, rel=0.01)
    assert not (a - b).warnings
    assert "same seed" in (a - run(1, "qmc")[0]).warnings[0]


@pytest.mark.parametrize("method", ["plain", "qmc", "stratified", "vegas", "auto"])
def test_a_ratio_of_outputs_has_the_error_that_it_claims(method):
    def close_pair(x):
        return np.exp(np.multiply.outer(x.mean(axis=1), [4, 4.004]))

    truth = (math.expm1(1.001) / 1.001 / math.expm1(1)) ** 4
    n = 2**12 if method == "auto" else 2**13  # too few for Gauss's rules, whose errors are bounds
    results = [mcx.integrate(close_pair, [(0, 1)] * 4, method=method, n=n, rng=seed) for seed in range(100)]
    ratios = [each[1] / each[0] for each in results]
    assert 0.7 < np.std([(each.value - truth) / each.error for each in ratios]) < 1.3
    assert ratios[0].relative_error < 0.03 * results[0][0].relative_error


def test_complex_values():
    z = mcx.integrate(lambda x: np.exp(2j * x), (0, 1), method="plain", n=10**4, rng=1)
    re, im = gvar.gvar([z.value.real, z.value.imag], z.covariance)
    assert abs(z).error == pytest.approx(gvar.sqrt(re**2 + im**2).sdev)
    assert (z * z).real.error == pytest.approx((re**2 - im**2).sdev)
    assert (z * np.conj(z)).imag.error == pytest.approx(0, abs=1e-17)
    assert (1j * z.real).interval()[1].imag == pytest.approx(z.real.interval()[1])


@pytest.mark.parametrize("size", [1e-250, 1e250])
def test_errors_stay_in_range(size):
    assert (Estimate(3 * size, 0.3 * size) + Estimate(size, 0.4 * size)).error / size == pytest.approx(0.5)


def test_an_unknown_error_spoils_only_what_depends_on_it():
    doubled = 2 * Estimate(np.ones(2), np.array([0.1, np.nan]))
    assert (doubled[0].error, np.isnan(doubled[1].error)) == (0.2, True)


def test_warnings_and_the_rest_carry_through():
    with pytest.warns(mcx.ReliabilityWarning):
        short = mcx.integrate(moments, (0, 1), method="plain", n=10**4, rtol=1e-9, rng=3)
    result = np.log(run()[0]) + short[1] * short[2]
    assert (result.warnings, result.converged, result.method) == (short.warnings, False, "plain")
    assert (short[1].variance, short[1].history[-1].value) == (short.variance[1], short.value[1])
    assert len(short) == len(list(short)) == 3


@pytest.mark.parametrize("formula", [lambda e: 1 / e, np.log, lambda e: (e - 0.1) ** 2])
def test_a_function_that_bends_within_the_error_draws_a_warning(formula):
    with pytest.warns(mcx.ReliabilityWarning, match="far from linear") as caught:
        formula(Estimate(0.1, 0.2))
    assert caught[0].filename == __file__


def test_outputs_of_a_rule_have_no_known_correlation():
    e = run(method="quadrature")
    assert not (2 * e).warnings
    with pytest.warns(mcx.ReliabilityWarning, match="not known"):
        e[0] / e[1]


@pytest.mark.parametrize("formula", [np.floor, np.isnan, len, lambda e: e[0], lambda e: e + "1", lambda e: e < 2])
def test_what_has_no_meaning_is_refused(formula):
    with pytest.raises(TypeError):
        formula(Estimate(1.0, 0.1))


def test_an_estimate_is_still_one_object():
    e = Estimate(1.5, 0.1)
    assert np.array([e, e], float).tolist() == [1.5, 1.5]
    assert np.array([e, e]).shape == pd.Series([e, e]).shape == (2,)
    assert e
    assert {e: 1}[e] == 1


def test_json_and_pandas_take_the_dict():
    results = [
        run(seed=None),
        run()[0],
        Estimate(1 + 2j, math.nan),
        mcx.simulate(np.random.Generator.random, 99, histograms={"score": [0, 0.5, np.inf]}, rng=1),
        mcx.probability(np.negative, mcx.sampling.Normal(-5), n=2000, rng=1),
    ]
    rows = [each.to_dict() for each in results]
    assert json.loads(json.dumps(rows, allow_nan=False)) == rows
    table = pd.DataFrame(rows)
    assert (table["value"][1], table["value_imag"][2], table["n_eval"][3]) == (results[1].value, 2, 99)
    assert "plain" in table.to_json() + table.to_csv()
    assert run(rows[0]["entropy"]).value.tolist() == rows[0]["value"]


def test_to_gvar_says_what_it_needs(monkeypatch):
    monkeypatch.setitem(sys.modules, "gvar", None)
    with pytest.raises(ImportError, match="needs the gvar package"):
        run().to_gvar()


@pytest.mark.parametrize("method", ["auto", "plain", "qmc"])
@pytest.mark.parametrize("second_difference", [lambda e: e @ [1, -2, 1], lambda e: (e[2] - e[1]) - (e[1] - e[0])])
def test_a_difference_that_no_sample_met_warns(method, second_difference):
    def calls(bump):
        spots = 1 + bump * np.array([-1, 0, 1])
        paths = mcx.sampling.BrownianMotion([0.3, 0.6, 1])
        return mcx.expect(
            lambda w: np.maximum(np.exp(w[:, -1:] / 5) * spots - 1, 0), paths, method=method, n=10**4, rng=1
        )

    with pytest.warns(mcx.ReliabilityWarning, match="cancel to rounding"):
        assert second_difference(calls(1e-7)).error > 0
    gamma = second_difference(calls(1e-2)) / 1e-4
    assert abs(gamma.value - 5 / math.sqrt(2 * math.pi)) < 4 * gamma.error


@pytest.mark.parametrize("error", [1e-3, 1e-16])
@pytest.mark.parametrize("ulps", range(-4, 5))
def test_outputs_that_cancel_keep_the_error_of_their_rounding(error, ulps):
    """However the last bits of their correlations fall."""
    correlation = 1 + ulps * 2.0**-52 * np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]])
    e = mcx.Estimate(np.array([0.3, 0.4, 0.5]), np.full(3, error), covariance=error**2 * correlation)
    for difference in (e @ [1, -2, 1], (e[2] - e[1]) - (e[1] - e[0])):
        assert abs(difference.value) <= 2 * difference.error < 1e-6 * error + 1e-15


def test_an_output_does_not_inherit_the_zeros_of_another():
    with pytest.warns(mcx.ReliabilityWarning, match="all samples were zero"):
        e = mcx.integrate(lambda x: np.column_stack([x, x > 2]), (0, 1), method="plain", n=999, rng=1)
    assert (e[0].warnings, e[1].warnings) == ((), e.warnings)


def test_a_change_of_units_keeps_the_histograms_and_the_history():
    e = mcx.integrate(lambda x: (x, {"x": x}), (0, 1), histograms={"x": [0, 0.5, 0.75]}, n=2**12, rng=1)
    bins = e.histograms["x"]
    for scaled in (-4 * e, e / -0.25):
        assert scaled.histograms["x"].values.tolist() == (-4 * bins.values).tolist()
        assert scaled.histograms["x"].errors.tolist() == (4 * bins.errors).tolist()
        assert scaled.histograms["x"].outside == -4 * bins.outside
        assert scaled.history[-1] == (e.n_eval, -4 * e.value, 4 * e.error)
    assert (e * e).histograms is (1 / e).histograms is (e + 1).histograms is None


ARRAY_FUNCTIONS = {
    "diff": np.diff,
    "second difference": lambda e: np.diff(e, 2),
    "cumsum": np.cumsum,
    "cumprod": np.cumprod,
    "prod": np.prod,
    "max": np.max,
    "concatenate": lambda e: np.concatenate([e, 2 * e[:1]]),
    "stack": lambda e: np.stack([e[2], e[0]]),
    "where": lambda e: np.where([True, False, True], e, e * e),
    "convolve": lambda e: np.convolve(e, [1, -2]),
    "trapezoid": np.trapezoid,
    "polyval": lambda e: np.polyval(e, [0.5, 2]),
    "var": np.var,
    "angle": lambda e: np.angle(e[0] + 1j * e[1:], deg=True),
}


@pytest.mark.parametrize("name", ARRAY_FUNCTIONS)
def test_numpys_functions_carry_the_covariance_by_their_jacobians(name):
    function = ARRAY_FUNCTIONS[name]
    e = run()
    steps = 1e-6 * np.eye(3)
    jacobian = np.transpose([np.ravel(function(e.value + h) - function(e.value - h)) / 2e-6 for h in steps])
    covariance = jacobian @ e.covariance @ jacobian.T
    result = function(e)
    assert isinstance(result, Estimate) and result.value == pytest.approx(function(e.value), rel=1e-12)
    assert (result.covariance if np.ndim(result.value) else result.error**2) == pytest.approx(covariance, rel=1e-5)


def test_exact_numbers_may_join_a_row():
    row = np.append(Estimate(1.5, 0.01), 2)
    assert row.value.tolist() == [1.5, 2] and row.error.tolist() == [0.01, 0]


def test_rounding_gives_plain_numbers():
    assert round(Estimate(1.26, 0.1), 1) == np.round(Estimate(1.26, 0.1), 1) == 1.3
    assert type(round(Estimate(1.6, 0.1))) is int
    assert round(run(), 1).tolist() == [0.5, 0.3, 1.7]


@pytest.mark.parametrize("function", [np.floor, np.isnan, np.sort, np.median, np.argmax, np.modf])
def test_a_function_that_cannot_carry_an_error_says_what_to_do(function):
    with pytest.raises(TypeError, match=rf"{function.__name__} cannot carry the error.*\.value"):
        function(run())


def test_gvars_follow_a_switch_of_their_factory():
    e = run()
    before = e.to_gvar()
    gvar.switch_gvar()
    try:
        assert gvar.sdev(e.to_gvar() + gvar.gvar(0, 1)) == pytest.approx(np.hypot(e.error, 1))
    finally:
        gvar.restore_gvar()
    assert not gvar.sdev(e.to_gvar() - before).any()
