"""Odd and wrong arguments get NumPy's answer or NumPy's exception."""

import inspect
import itertools
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import mcx
from mcx.generator import _selfcheck
from support import same
from twins import LEGACY_METHODS, outcome, watched_engine

INF = np.inf
NAN = np.nan
GRID = np.arange(1.0, 7.0).reshape(2, 3)
SIZES = [None, 0, 3, (), (2, 3), [2, 3], (0, 3), (4, 2, 3), np.int8(3), np.array([2, 3]), -1, 2.0, "3", True, 2**62]
REALS = [
    *(0, 2, -1, 0.0, -0.0, 1.5, INF, -INF, NAN, 1e308, -1e308, 10**400, True, None, "1", 1j, Fraction(1, 2)),
    *(np.float32(0.1), np.float16(3), np.longdouble(2), np.uint8(3), np.timedelta64(2, "ns"), np.array(2.0), [2.0], []),
    *([1, 2, 3], [1.0, NAN, 2.0], [1.0, -0.0, 2.0], [1, -1, 1], [INF, 1, 1], [[1], [2, 3]], [1, 2], GRID, GRID.T),
    *(np.array(2), np.array(3, ">u8"), np.array(0.1, "f4"), np.array(True), np.array(2, "g"), np.array(2, object)),
    *(GRID.astype(">f8"), GRID.astype("f4")[:, ::-1], pd.Series([1.0, 2.0, 3.0]), np.ma.array([1.0, 2.0, 3.0])),
]
INTEGERS = [
    *(0, 1, 2, -5, 256, 2**31, 2**32, 2**63, 2**64, -(2**63), -(2**63) - 1, 2.5, NAN, None, "7", True, np.uint64(9)),
    *(np.array(7), [7], [], [3, 9, 2**40], [1, 2], [3.5, 4, 5], np.array([3, 4, 2**63], "u8"), GRID.astype(">i2")),
    *(np.array(7, "u1"), np.array(7, "u8"), np.array(7.0), np.array(True), np.array("7", "T")),
]
CHANCES = [0, 1, -0.0, 0.3, 0.5, 1 + 1e-15, 1e-300, 5e-324, NAN, None, "1", [0.1, 0.5, 0.9], [0, 1, 0.5], [0.5, 2], []]
COUNTS = [*INTEGERS[:5], 2**40, 2**40 + 1, 2**63, 5.0, np.float64(7), np.float32(7), -0.0, np.True_, *INTEGERS[11:]]
# NumPy's rejection loops never end for some of the others.
MODERATE = [x for x in REALS if not any(x is y for y in (INF, 1e308)) and not (type(x) is list and INF in x)]
DTYPES = [np.float64, np.float32, "f4", float, ">f8", np.float16, None, "what", int, bool, np.uint8, "i4", ">i8", "q"]


def check(method, /, *options, legacy=False, **keywords):
    """Try every combination of the options."""
    ours = mcx.RandomState(1) if legacy else mcx.default_rng(1)
    theirs = np.random.RandomState(1) if legacy else np.random.default_rng(1)
    for args in itertools.product(*options):
        for values in itertools.product(*keywords.values()):
            kwargs = dict(zip(keywords, values, strict=True))
            got = outcome(ours, method, args, kwargs)
            expected = outcome(theirs, method, args, kwargs)
            assert same(got, expected), (args, kwargs, got, expected)


@pytest.mark.parametrize("method", ["random", "standard_normal", "standard_exponential"])
def test_sizes_and_dtypes(method):
    check(method, SIZES, DTYPES)


def test_exponential_methods():
    check("standard_exponential", [None, 40], method=["zig", "inv", "other", None])


@pytest.mark.parametrize("method", ["uniform", "normal", "lognormal", "gumbel", "laplace", "logistic"])
@pytest.mark.parametrize("legacy", [False, True])
def test_a_location_and_a_scale(method, legacy):
    check(method, REALS, REALS, [None, (2, 3)], legacy=legacy)
    check(method, [1.0, [1, 2, 3]], [5.0, [[4], [5]]], SIZES, legacy=legacy)


@pytest.mark.parametrize("method", ["gamma", "beta", "f", "noncentral_chisquare", "vonmises", "wald"])
def test_two_real_parameters(method):
    for legacy in {False, method in LEGACY_METHODS}:
        check(method, REALS, MODERATE if method == "noncentral_chisquare" else REALS, [None, (2, 3)], legacy=legacy)
        check(method, [1.0, [1, 2, 3]], [5.0, [[4], [5]]], SIZES, legacy=legacy)


@pytest.mark.parametrize("method", ["chisquare", "pareto", "power", "rayleigh", "standard_t", "weibull", "poisson"])
def test_one_positive_parameter(method):
    for legacy in {False, method in LEGACY_METHODS}:
        check(method, REALS, SIZES, legacy=legacy)


def test_three_real_parameters():
    few = [0, 2, -1, -0.0, NAN, None, [1, 2, 3], [2, 2, 2], [[0], [4]], np.array(2.0)]
    for legacy in (False, True):
        check("noncentral_f", few, few, few, [None, (2, 3)], legacy=legacy)
        check("triangular", [*few, -INF, -1e308], few, [*few, INF, 1e308], [None, (2, 3)], legacy=legacy)


def test_counts():
    for legacy in (False, True):
        check("binomial", COUNTS, CHANCES, [None, 0, (2, 3)], legacy=legacy)
        check("negative_binomial", REALS, CHANCES, [None, (2, 3)], legacy=legacy)
    check("geometric", CHANCES, SIZES)
    check("logseries", CHANCES, SIZES)
    check("zipf", MODERATE, SIZES)
    check("standard_cauchy", SIZES)
    items = [0, 7, 50, -1, 10**9 - 1, 10**9, 30.0, 2.5, None, [20, 0, 90], [[9], [40]], [1.0]]
    items += [np.array(9), np.array(9.0)]
    check("hypergeometric", items, items, items, [None, (2, 3)])


@pytest.mark.parametrize("shape", [(3,), (5, 1), (4, 1, 1), (4, 5, 1), (5, 3), (4, 1, 3), (1, 5, 1), (4, 5, 3), (2, 3)])
def test_parameters_broadcast(shape):
    parameters = 1 + np.arange(np.prod(shape)).reshape(shape)
    sizes = [None, (4, 5, 3), (300, 4, 5, 3), (4, 5, 700), (4, 1, 3)]
    check("poisson", [parameters, parameters[..., ::-1]], sizes)
    check("uniform", [parameters], [100, [[100]] * 5, [100, 100, 10]], sizes)


def test_rows():
    shares = [[0.2, 0.3, 0.5], [1], [], [0, 0, 0], [1, 0, 0], [0.7, 0.3 + 5e-13, 0], [0.7, 0.3 + 2e-12, 0], [0.5, -0.0]]
    shares += [
        [0.5, NAN],
        [0.05, 0.01],
        [2, 3],
        0.5,
        None,
        GRID / 15,
        GRID.T / 9,
        np.float32([0.1] * 10),
        [True, False],
    ]
    check("dirichlet", shares, SIZES)
    check("dirichlet", shares, SIZES, legacy=True)
    check("multinomial", [*COUNTS, [[5], [500]]], shares, [None, 3, (2, 3), [2, 2], 0, np.int8(3)])
    check("multinomial", [9, [9, 0, 99]], shares[:1], SIZES)
    colours = [[3, 40, 0, 25], [5], [], [0, 0], [3, -1], [3.0, 4.0], [True, True], [[3]], 7, [10**9 - 2, 1], [10**9, 1]]
    samples = [0, 1, 5, 34, 35, 68, 69, -1, 2.0, True, np.int8(2)]
    check("multivariate_hypergeometric", colours, samples, [None, 0, 3, (2, 3), [2], -1, 2.0])
    check("multivariate_hypergeometric", colours[:1], [9], [3], ["marginals", "count", "other", None])


def test_multivariate_normal():
    means = [[1, 2], np.float32([0.1, 0.2]), [1.0], [], [NAN, 0], [1j, 0], [[1, 2]], 3, ["1", "2"], [[1], [2, 3]]]
    covariances = [[[2, 1], [1, 3]], [[1, 1], [1, 1]], [[1, 2], [2, 1]], [[2, 1], [0, 3]], [[NAN, 0], [0, 1]], [[4]]]
    covariances += [np.float32([[2, 0.1], [0.1, 3]]), np.asfortranarray([[2e12, 1], [1, 3]]), np.zeros((2, 2)), [1, 2]]
    check("multivariate_normal", means, covariances, [None, 50], method=["svd", "eigh", "cholesky", "other"])
    checks = ["warn", "raise", "ignore", "other"]
    check("multivariate_normal", means[:1], covariances[:4], SIZES, checks, [1e-8, 0, 5.0], method=["svd", "eigh"])
    check("multivariate_normal", means, covariances, [None, 50], legacy=True)
    check("multivariate_normal", means[:1], covariances[:4], SIZES, checks, [1e-8, 0, 5.0], legacy=True)


@pytest.mark.parametrize("legacy", [False, True])
@pytest.mark.parametrize("d", [1, 2, 3, 7, 40, 130])
def test_multivariate_normal_rounds_as_numpys_in_any_shape(d, legacy):
    """BLAS picks its kernel by the shapes and the orders of the arrays."""
    root = np.random.default_rng(d).normal(size=(d, d))
    check("multivariate_normal", [root[0]], [root @ root.T], [None, 1, 2, 33, (5, 100)], legacy=legacy)


def test_legacy_methods():
    for method in ("random_sample", "random", "standard_normal", "standard_exponential", "rand", "randn", "bytes"):
        check(method, SIZES[:-1], legacy=True)
    for method in ("exponential", "standard_gamma"):
        check(method, REALS, SIZES, legacy=True)
    check("randint", INTEGERS, INTEGERS, [None, 0, (2, 3)], [int, np.uint64, np.int32], legacy=True)
    check("randint", [0, [0, 0, 0]], [2, 200], SIZES, DTYPES, legacy=True)


def test_one_real_parameter():
    check("exponential", REALS, SIZES)
    check("standard_gamma", REALS, SIZES, DTYPES[:7])


def test_integers():
    check("integers", INTEGERS, INTEGERS, [None, 0, (2, 3)], [np.int64, np.uint64, np.int32], [False, True])
    check("integers", [0, [0, 0, 0]], [2, 200], SIZES, DTYPES, [False, True, 1, None])


def test_bytes():
    check("bytes", [0, 1, 5, -1, -8, 2.5, None, "4", np.int8(5), True])


def test_choice():
    items = [0, 3, -1, 2.5, 2**63, True, np.int8(3), np.array(3), [], [5, 6, 7], "abc", ("a", "b", "c"), range(3)]
    items += [GRID, GRID.T, [None, {}, 1], [[1], [2, 3]], pd.Series([4, 5, 6]), np.empty((3, 0))]
    items += [np.arange(6.0)[::-2], np.arange(3, dtype=">i8"), np.arange(3).astype("M8[s]"), np.array([None] * 3)]
    weights = [None, [0.2, 0.3, 0.5], [0, 0, 1], [0.5, 0.5], [0.2, 0.3, 0.6], [NAN, 0.5, 0.5], [-0.5, 1, 0.5], "p"]
    weights += [np.float32([0.2, 0.3, 0.5]), np.float16([0.2, 0.3, 0.5]), [0.2, 0.3, 0.5 + 1.4e-8], [[0.2, 0.3, 0.5]]]
    check("choice", items, SIZES[:-1], [True, False], weights)
    check("choice", items, SIZES[:-1], [True, False], weights, legacy=True)
    check("choice", [3, GRID], [None, 2], [True, False, 0], [None], [0, 1, -1, 2, None], [True, False, 0])


def test_permutation():
    check("permutation", [0, 9, -1, 2.5, "abc", [], [1, 2, 3], GRID, GRID.T, np.array(3), range(9)], [0, 1, -1, 2])


def read_only(array):
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    "make",
    [
        lambda: list(range(50)),
        lambda: bytearray(range(50)),
        lambda: (1, 2, 3),
        lambda: np.arange(150)[::-3],
        lambda: np.arange(50).astype(object),
        lambda: np.arange(50).astype("U13"),
        lambda: np.arange(50).astype(np.dtypes.StringDType()),
        lambda: np.arange(50).astype("i1,f8,O"),
        lambda: np.arange(150.0).reshape(10, 5, 3),
        lambda: np.arange(150.0).reshape(10, 15).T,
        lambda: np.arange(150).astype(object).reshape(10, 15),
        lambda: np.empty((5, 0)),
        lambda: np.array(3),
        lambda: read_only(np.arange(5)),
    ],
)
def test_shuffle(make):
    for axis in (0, 1, -1):
        ours = make()
        theirs = make()
        assert same(
            outcome(mcx.default_rng(1), "shuffle", [ours, axis], {}),
            outcome(np.random.default_rng(1), "shuffle", [theirs, axis], {}),
        )
        assert same(ours, theirs)
    ours = make()
    theirs = make()
    got = outcome(mcx.RandomState(1), "shuffle", [ours], {})
    assert same([got, ours], [outcome(np.random.RandomState(1), "shuffle", [theirs], {}), theirs])


def test_permuted():
    block = np.arange(840).reshape(4, 5, 6, 7)
    arrays = [block, block.T, block[0].astype("i1"), block[0, 0].T, block[0, 0, ::-2], block[:, :1], block[:0], [1, 2]]
    arrays += [np.arange(2500), np.arange(6000).reshape(3000, 2), block[0].astype(object), block[0].astype("U3"), 5]
    check("permuted", arrays, axis=[None, 0, 1, 2, 3, -1, -5, 1.0, np.int8(1)])
    for make_out in (np.copy, np.asfortranarray, np.float64, np.int8, lambda x: x[1:], lambda x: read_only(x.copy())):
        for x in (block, block[0, 0]):
            ours = make_out(x.copy())
            theirs = make_out(x.copy())
            got = outcome(mcx.default_rng(1), "permuted", [x], {"axis": 1, "out": ours})
            expected = outcome(np.random.default_rng(1), "permuted", [x], {"axis": 1, "out": theirs})
            assert same([got, ours], [expected, theirs])


@pytest.mark.parametrize(
    "make",
    [
        lambda: np.zeros(60),
        lambda: np.zeros(60, np.float32),
        lambda: np.zeros(61, np.float32)[1:],
        lambda: np.zeros((6, 10)),
        lambda: np.zeros((6, 10), order="F"),
        lambda: np.zeros(()),
        lambda: np.zeros(120)[::2],
        lambda: np.zeros(60)[::-1],
        lambda: np.zeros(60, int),
        lambda: np.zeros(60, ">f8"),
        lambda: np.zeros(481, np.uint8)[1:].view(np.float64),
        lambda: read_only(np.zeros(60)),
        lambda: [0.0] * 60,
    ],
)
@pytest.mark.parametrize("method", ["random", "standard_normal", "standard_exponential", "standard_gamma"])
def test_out(method, make):
    leading_args = [[2.5], [np.arange(10.0)]] if method == "standard_gamma" else [[]]
    sizes = [None, 60, (6, 10), [6, 10], (6.0, 10), 59, ()]
    for args, size, dtype in itertools.product(leading_args, sizes, DTYPES[:2]):
        ours = make()
        theirs = make()
        got = outcome(mcx.default_rng(1), method, args, {"size": size, "dtype": dtype, "out": ours})
        expected = outcome(np.random.default_rng(1), method, args, {"size": size, "dtype": dtype, "out": theirs})
        assert same([got, ours], [expected, theirs]), (args, size, dtype)


def test_out_is_returned():
    out = np.empty(100)
    assert mcx.default_rng(1).standard_normal(out=out) is out


@pytest.mark.parametrize("method", _selfcheck.METHODS)
def test_signature_is_numpys(method):
    owner, _, name = method.rpartition(".")
    try:
        theirs = inspect.signature(getattr(getattr(np.random, owner or "Generator"), name))
    except ValueError:
        pytest.skip("this NumPy does not publish its signatures")
    assert inspect.signature(getattr(getattr(mcx, owner or "Generator"), name)) == theirs


def test_every_method_of_numpys_generator_has_a_fast_path():
    methods = {name for name in dir(np.random.Generator) if name[0] != "_"}
    assert methods - set(_selfcheck.METHODS) == {"bit_generator", "spawn", "permutation"}  # which calls `shuffle`


@pytest.mark.parametrize(
    ("method", "parameters"),
    [
        ("binomial", (50, 0.3)),
        ("poisson", (4,)),
        ("hypergeometric", (30, 70, 20)),
        ("beta", (2, 3)),
        ("integers", (1, 7)),
    ],
)
def test_arrays_with_no_axes_take_the_fast_path(method, parameters):
    """SciPy passes its parameters so."""
    engine = watched_engine()
    getattr(mcx.Generator(engine), method)(*map(np.asarray, parameters), size=(np.int64(200),))
    assert engine.lock.users == ["mcx"]


def test_a_weighted_choice_of_any_size_takes_the_fast_path():
    weights = np.arange(5000) / np.arange(5000).sum()
    check("choice", [5000, np.arange(5000.0)], [None, 1, 9, 700], [True], [weights])
    engine = watched_engine()
    mcx.Generator(engine).choice(5000, p=weights)
    assert engine.lock.users == ["mcx"]
