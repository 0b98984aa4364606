"""What holds whatever the method."""

import math
import pickle
import re
import warnings

import numpy as np
import pytest

import mcx
from catalogue import METHODS
from mcx.integration._methods.registry import METHODS as NAMED
from support import ROW_CHECK, fields, same

UNIT_ONLY = ("edges", "importance", "control", "composed")


@pytest.fixture(params=METHODS)
def name(request):
    return request.param


@pytest.fixture(params=[name for name in METHODS if name not in UNIT_ONLY])
def general(request):
    return request.param


def run(name, f, bounds=(0, 1), quiet=False, **options):
    with warnings.catch_warnings():
        if quiet:
            warnings.simplefilter("ignore", mcx.ReliabilityWarning)
        return mcx.integrate(f, bounds, **{"method": METHODS[name], "n": 20_000, "rng": 1} | options)


def agrees(result, truth):
    return np.all(np.abs(result.value - truth) <= 4.5 * result.error + 1e-13 * np.abs(truth))


def arc(x):
    return 1 / (1 + x * x)


def test_every_named_method_is_listed():
    chosen_by_auto = {"cubature", "rotation"}  # they serve only some domains, and `test_choice` has them
    assert set(NAMED) - chosen_by_auto <= {
        getattr(method, "name", method) for method in METHODS.values() if type(method) is not list
    }


def test_pi(name):
    result = run(name, arc)
    assert agrees(result, math.pi / 4)
    assert 0 < result.error < 0.004


def test_a_tolerance(name):
    result = run(name, arc, n=None, rtol=1e-3)
    assert (result.converged, result.stop_reason) == (True, "tolerance")
    assert result.relative_error <= 1e-3
    assert agrees(result, math.pi / 4)


def test_outputs_of_very_different_sizes(name):
    result = run(name, lambda x: np.outer(arc(x), [1, 1e60]))
    assert agrees(result, np.array([1, 1e60]) * math.pi / 4)
    assert np.all(result.relative_error < 0.005)


@pytest.mark.parametrize("scale", [1e-250, 1e250])
def test_extreme_magnitudes(name, scale):
    result = run(name, lambda x: scale * arc(x))
    assert agrees(result, scale * math.pi / 4)
    assert 0 < result.relative_error < 0.005


def test_complex(name):
    result = run(name, lambda x: np.exp(1j * x))
    assert agrees(result, math.sin(1) + 1j * (1 - math.cos(1)))
    assert result.error < 0.01


@pytest.mark.parametrize("f", [lambda x: 7, lambda x: np.full(len(x), 7)])
def test_a_constant(general, f):
    result = run(general, f, [(0, 2), (1, 4)])
    assert result.value == pytest.approx(42, rel=1e-12)
    assert 0 <= result.error < 1e-11


@pytest.mark.parametrize("f", [lambda x: 0, np.zeros_like])
def test_zero_warns(name, f):
    with pytest.warns(mcx.ReliabilityWarning, match="all samples were zero"):
        result = run(name, f)
    assert (result.value, result.error) == (0, 0)


def test_nan_names_its_point(name):
    with np.errstate(all="ignore"), pytest.raises(ValueError, match=r"returned (NaN|-inf) at x = ") as caught:
        run(name, lambda x: np.log(x - 0.5))
    assert float(re.search(r"x = ([^;]+);", str(caught.value))[1]) <= 0.5


@pytest.mark.parametrize("n", [1, 20, 255, 1000, 5001])
def test_the_budget_holds(name, n):
    seen = []

    def counted(x):
        seen.append(len(np.unique(x)))
        return arc(x)

    for _ in range(3):
        try:
            result = run(name, counted, n=n, quiet=True)
            break
        except ValueError as error:
            n = int(re.search(r"at least ([\d,]+)", str(error))[1].replace(",", ""))
    assert result.n_eval <= n
    assert sum(seen) <= result.n_eval + ROW_CHECK or result.error == 0  # which is looked into
    assert abs(result.value - math.pi / 4) < 0.5


@pytest.mark.parametrize("goal", [{"n": 1100}, {"n": 70_001}, {"n": None, "rtol": 2e-3}])
def test_any_number_of_threads_gives_the_same_bits(name, goal):
    results = [fields(run(name, arc, quiet=True, workers=workers, **goal)) for workers in (1, 2, 3, 9)]
    assert all(same(result, results[0]) for result in results)


def test_every_level_gives_the_same_bits(general):
    from mcx._simd import dispatch

    results = []
    for level in dispatch.supported():
        dispatch.select(level)
        results.append(fields(run(general, lambda x: arc(9 * x).prod(axis=1), [(0, 1), (-1, 2)], quiet=True)))
    assert all(same(result, results[0]) for result in results)


@pytest.mark.parametrize("n", [2000, 20_000, 400_000])
def test_a_small_disc_is_found_or_there_is_a_warning(general, n):
    def disc(x):
        return ((x - [0.3, 0.7]) ** 2).sum(axis=1) < 1e-4

    results = [run(general, disc, [(0, 1)] * 2, True, n=n, rng=seed) for seed in range(4)]
    trusted = [each for each in results if not each.warnings]
    assert all(each.error > 0 and abs(each.value / (math.pi * 1e-4) - 1) < 0.5 for each in trusted)
    assert sum(not agrees(each, math.pi * 1e-4) for each in trusted) <= 1
    # Even points then meet it a hundred times. Strata and rules hold its edge in a few cells, and rightly warn.
    if n > 10**5 and general in ("plain", "antithetic", "qmc", "auto"):
        assert len(trusted) == len(results)


def test_reversed_and_infinite_bounds(general):
    def f(x):
        return np.exp(-(x[:, 0] ** 2) - x[:, 1] + x[:, 2])

    result = run(general, f, [(-np.inf, np.inf), (np.inf, 1), (-np.inf, 0)], n=200_000)
    assert abs(result.value + math.sqrt(math.pi) / math.e) < 4.5 * result.error + 1e-4
    assert result.error < 0.01


def test_f_is_not_called_outside_a_region(general):
    def height(x):
        return np.sqrt(1 - (x * x).sum(axis=1))

    result = run(general, height, [(-1, 1)] * 2, True, where=lambda x: (x * x).sum(axis=1) < 1, n=100_000)
    assert result.value == pytest.approx(2 * math.pi / 3, rel=0.01)


def test_a_method_and_its_result_pickle(name):
    result = run(name, arc)
    assert same(fields(pickle.loads(pickle.dumps(result))), fields(result))
    again = mcx.integrate(arc, (0, 1), method=pickle.loads(pickle.dumps(METHODS[name])), n=20_000, rng=1)
    assert again.value == result.value
