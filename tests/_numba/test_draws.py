"""In compiled code our generator gives the numbers, and leaves the state, that NumPy's does there."""

import inspect
import itertools

import numba
import numpy as np
import pytest

import mcx
from support import same
from twins import PARAMETERS


def compiled(call, parameters=""):
    """A function that makes a call n times."""
    namespace = {"np": np}
    exec(f"def loop(rng, n, {parameters}): return [rng.{call} for _ in range(n)]", namespace)
    return numba.njit(namespace["loop"])


def outcome(function, rng, *args):
    try:
        result = np.array(function(rng, *args))
    except (ValueError, ZeroDivisionError, AssertionError) as error:
        result = repr(error)
    return [result, rng.bit_generator.state]


def assert_agree(function, *args, engine=mcx.PCG64):
    reference = np.random.Generator(getattr(np.random, engine.__name__, engine)(1))
    assert same(outcome(function, mcx.Generator(engine(1)), *args), outcome(function, reference, *args)), args


@numba.njit
def mixed(rng, n):
    """Words, halves and doubles, in an order that leaves a half over as often as not."""
    out = np.empty((n, 5))
    for i in range(n):
        out[i, 0] = rng.random()
        out[i, 1] = rng.integers(0, 1 + i % 3)
        out[i, 2] = rng.standard_normal()
        out[i, 3] = rng.random(dtype=np.float32)
        out[i, 4] = rng.standard_exponential()
    return out


@pytest.mark.parametrize(
    "engine", [mcx.PCG64, np.random.PCG64, mcx.Xoshiro256x8, mcx.Xoshiro256PlusPlus, mcx.MT19937, np.random.Philox]
)
def test_every_inline_step_and_the_tails_of_the_ziggurats(engine):
    assert_agree(mixed, 200_001, engine=engine)


def test_the_draws_are_ours():
    mixed(mcx.default_rng(1), 1)
    mixed(np.random.default_rng(1), 1)
    ours, theirs = (mixed.inspect_llvm((numba.typeof(each.default_rng()), numba.int64)) for each in (mcx, np.random))
    assert all(name in ours for name in ("mcx_finish_normal", "mcx_finish_exponential", "mcx_PCG64_next"))
    assert "mcx_" not in theirs


# Numba checks no parameter, so these must take the same course as there.
ODD = {
    "gamma": [(-1.0, 1.0), (np.inf, 1.0), (3, 2)],
    "poisson": [(-1.0,), (np.nan,), (1e15,), (12,), (np.float32(3.3),)],
    "binomial": [(-3, 0.3), (5, -0.1), (5, 1.5), (5, 1), (2**45, 0.3), (2**45, 1e-13)],
}


@pytest.mark.parametrize("method", ["gamma", "poisson", "binomial"])
def test_every_combination_of_parameters(method):
    names = ", ".join("ab"[: len(PARAMETERS[method])])
    function = compiled(f"{method}({names})", names)
    for parameters in [*itertools.product(*PARAMETERS[method]), *ODD[method]]:
        assert_agree(function, 30_000, *parameters)


@pytest.mark.parametrize("parameters", [(629, 0.5), (2**40, 225_000.49 * 2.0**-53)])
def test_binomials_on_which_numpys_releases_differ(parameters):
    assert_agree(compiled("binomial(a, b)", "a, b"), 100_000, *parameters)


def test_integers_between_any_bounds():
    function = compiled("integers(low, high, endpoint=endpoint)", "low, high, endpoint")
    lows = [-(2**63), -5, 0, 1, 2**62]
    for low, width, endpoint in itertools.product(
        lows, [-1, 0, 1, 2, 3 * 10**9, 2**32 - 1, 2**32, 2**61], [False, True]
    ):
        if low + width >= -(2**63):
            assert_agree(function, 999, low, low + width, endpoint)
    for endpoint in (False, True):
        assert_agree(function, 999, -(2**63), 2**63 - 1, endpoint)


@pytest.mark.parametrize(
    "call",
    [
        "gamma(0.5)",
        "standard_gamma(0.5, size=9)",
        "beta(0.5, 0.5)",
        "chisquare(df=1, size=9)",
        "weibull(2.0, (3, 3))",
    ],
)
def test_constants_that_the_compiler_may_fold_into_a_power(call):
    assert_agree(compiled(call), 20_000)


def test_the_same_values_as_variables():
    assert_agree(compiled("chisquare(df) + rng.weibull(a)", "df, a"), 20_000, 1, 2.0)


def test_the_other_methods_and_forms():
    @numba.njit
    def others(rng):
        items = np.arange(9.0)
        rng.shuffle(items)
        singles = [rng.uniform(-1, 1), rng.normal(scale=2), rng.lognormal(), rng.standard_t(5), rng.beta(2, 3)]
        counts = [rng.negative_binomial(5, 0.3), np.int64(rng.integers(0, 9, dtype=np.int8))]
        arrays = (rng.exponential(2, 99), rng.standard_normal(9, np.float32), rng.standard_exponential(9, method="inv"))
        return items, singles, counts, arrays, rng.integers(0, 9, (2, 3))

    assert same(others(mcx.default_rng(1)), others(np.random.default_rng(1)))


def test_every_method_that_numba_has_is_found():
    context = mixed.typingctx
    ours = numba.typeof(mcx.default_rng())
    for name, _ in inspect.getmembers(np.random.Generator, callable):
        assert (context.resolve_getattr(ours, name) is None) == (
            context.resolve_getattr(numba.types.npy_rng, name) is None
        )


def test_a_wrong_argument_gets_numbas_error():
    with pytest.raises(numba.TypingError, match="Argument loc is not one of"):
        compiled("normal('a')")(mcx.default_rng(1), 1)


def test_the_state_is_right_after_an_exception_and_for_another_reference():
    @numba.njit
    def failing(rng, again):
        while rng.standard_normal() < 3:
            again.random()
        raise ValueError("as planned")

    ours, theirs = mcx.default_rng(1), np.random.default_rng(1)
    assert same(outcome(failing, ours, np.random.Generator(ours.bit_generator)), outcome(failing, theirs, theirs))
    assert ours.random() == theirs.random()
