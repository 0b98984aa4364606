"""Gauss's rules in 4 to 10 dimensions, and the random points that confirm them."""

import shutil

import numpy as np
import pytest

import mcx
from bench.families import wave
from mcx.integration._sparse.polynomial import Evaluator
from mcx.integration._sparse.rules import ProductRules, Products, SparseRules
from support import FIXTURES, fields, same

SLOPES = np.linspace(-1, 1.3, 6)
CUBE = [(0, 1)] * 6
TRUTH = np.prod(np.expm1(SLOPES) / SLOPES)


def smooth(x):
    return np.exp(x @ SLOPES)


@pytest.mark.parametrize("kind", [SparseRules, ProductRules])
def test_a_rule_has_the_polynomial_that_it_integrates(kind):
    def f(x):
        return np.column_stack([x[:, 0] ** 3 * x[:, 1] + x[:, 2] ** 2, 1 + x[:, 3]])

    products = Products(4, f)
    rule = kind(products, np.ones(2))
    while rule.refine(700):
        if rule.steps[-1][0] > 700:
            break
    polynomial = products.polynomial(rule.combination())
    u = np.random.default_rng(1).random((300, 4))
    assert np.abs(Evaluator(polynomial)(u.T).T - f(u)).max() < 1e-11
    assert polynomial.coefficients[0] == pytest.approx([1 / 8 + 1 / 3, 1.5], abs=1e-13)
    assert len(polynomial.truncated(3, np.ones(2)).keys) == 4


@pytest.mark.parametrize("seed", [0, 3, 4, 7])
def test_eight_digits(seed):
    f, bounds, truth, _ = wave(np.random.default_rng(seed))
    result = mcx.integrate(f, bounds, rtol=1e-8, n=10**6, rng=seed)
    assert result.method == "cubature"
    assert abs(result.value - truth) < 4 * result.error + 1e-14 < 5e-8 * truth


def test_variables_that_all_act_together():
    """The view factor between two unit squares, half a unit apart."""

    def f(x):
        return 0.25 / (np.pi * (0.25 + (x[:, 0] - x[:, 2]) ** 2 + (x[:, 1] - x[:, 3]) ** 2) ** 2)

    slant = np.sqrt(5)
    truth = (np.log(5 / 3) + 4 * (slant * np.arctan(2 / slant) - np.arctan(2))) / (2 * np.pi)
    result = mcx.integrate(f, [(0, 1)] * 4, rtol=1e-8, rng=1)
    assert abs(result.value - truth) < 2 * result.error < 2e-8 * truth
    assert result.n_eval < 300_000


@pytest.mark.filterwarnings("ignore::mcx.ReliabilityWarning")
@pytest.mark.parametrize(
    ("flaw", "integral"),
    [
        (lambda x: 0.01 * (x[:, 1] < 0.49), 0.0049),
        (lambda x: 0.001 * np.abs(x[:, 0] - x[:, 1]), 0.001 / 3),
        (lambda x: 0.01 * x[:, 0] ** -0.3, 0.01 / 0.7),
        (lambda x: np.maximum(0.4 - x[:, :3].sum(axis=1), 0), 0.4**4 / 24),  # which lies between the first nodes
    ],
)
def test_a_flaw_in_a_smooth_function_is_in_the_error(flaw, integral):
    results = [mcx.integrate(lambda x: smooth(x) + flaw(x), CUBE, n=40_000, rng=seed) for seed in range(6)]
    assert sum(abs(each.value - TRUTH - integral) < 3 * each.error < 0.3 * integral for each in results) >= 5


def test_complex_outputs_reversed_bounds_and_workers():
    def run(**options):
        def f(x):
            return np.column_stack([smooth(x) * (1 + 2j), smooth(1 - x)])

        return mcx.integrate(f, [(1, 0), *CUBE[1:]], n=60_000, rng=1, **options)

    result = run()
    assert result.value == pytest.approx([-TRUTH * (1 + 2j), -TRUTH], rel=1e-8)
    assert same(fields(run(workers=3)), fields(result))
    assert abs(mcx.integrate(smooth, CUBE, method=result.learnt, n=10**4, rng=1).value - TRUTH) < 0.01


def test_a_stored_rule_goes_on(tmp_path):
    """The file is of the same call with n=9000."""
    result = mcx.integrate(smooth, CUBE, n=30_000, checkpoint=shutil.copy(FIXTURES / "smooth-3.mcx", tmp_path))
    assert abs(result.value - TRUTH) < 5 * result.error < 1e-5
