"""What is learnt of a callback: whether its rows are independent, its precision, and whether it raised."""

import ctypes
import math
import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import cffi
import numba
import numpy as np
import pytest
from scipy import LowLevelCallable, special, stats
from scipy.special import cython_special

import mcx
from mcx._runtime.calling.compiled import needs_gil
from mcx.sampling import Inversion, Normal, Rejection
from mcx.simulation import propagate
from support import ROOT, fields, python, same

SQUARE = [(0, 1)] * 2
VERBS = {
    "auto": lambda f: mcx.integrate(f, SQUARE, n=10**4, rng=1),
    "plain": lambda f: mcx.integrate(f, SQUARE, method="plain", n=10**4, rng=1),
    "qmc": lambda f: mcx.integrate(f, SQUARE, method="qmc", n=10**4, rng=1),
    "infinite": lambda f: mcx.integrate(lambda x: f(x) * np.exp(-x.sum(axis=1)), [(0, np.inf)] * 2, n=10**4, rng=1),
    "log": lambda f: mcx.integrate(f, SQUARE, log=True, n=10**4, rng=1),
    "expect": lambda f: mcx.expect(f, [Normal()] * 2, n=10**4, rng=1),
    "probability": lambda f: mcx.probability(lambda x: 3.0 - f(x), [Normal()] * 2, n=10**4, rng=1),
    "propagate": lambda f: propagate(f, [Normal()] * 2, 1000, rng=1),
    "Rejection": lambda f: Rejection(lambda x: np.exp(f(x)), SQUARE),
    "metropolis": lambda f: mcx.metropolis(lambda x: f(x) - (x**2).sum(axis=1), [0, 0], 4000, rng=1),
    "sample": lambda f: mcx.sample(lambda x: f(x) - (x**2).sum(axis=1), [0, 0], rng=1),
}
MIXERS = {
    "mean": lambda x: x[:, 1] + x[:, 0].mean(),
    "centred": lambda x: x[:, 0] - x[:, 0].mean(),
    "norm with no axis": lambda x: (1 + x[:, 0]) / np.linalg.norm(1 + x),
    "above the mean": lambda x: 1.0 * (x[:, 0] > x[:, 0].mean()),
    "running sum": lambda x: np.sin(np.cumsum(x[:, 0] - x[:, 1])),
    "logsumexp with no axis": lambda x: x[:, 0] - special.logsumexp(x),
}


@pytest.mark.parametrize("mixer", MIXERS)
@pytest.mark.parametrize("verb", VERBS)
def test_a_function_that_mixes_rows_is_refused(verb, mixer):
    with pytest.raises(ValueError, match="must not depend on its batch"):
        VERBS[verb](MIXERS[mixer])


@pytest.mark.parametrize("verb", VERBS)
def test_rounding_that_depends_on_the_batch_is_not(verb):
    VERBS[verb](lambda x: np.sin(x[:, 0]) * (1 + 1e-7 * (len(x) % 3)) + x[:, 1])


@pytest.mark.parametrize("noise", ["standard_normal", "integers"])
def test_a_function_with_noise_of_its_own_is_not(noise):
    for seed in range(30):
        rng = np.random.default_rng(seed)
        draw = partial(rng.integers, 0, 2) if noise == "integers" else rng.standard_normal
        result = mcx.integrate(lambda x, draw=draw: draw(len(x)), (0, 1), method="plain", n=1000, rng=1)
        assert abs(result.value - 0.5 * (noise == "integers")) < 4 * result.error


def test_a_function_of_separate_coordinates_is_told_how_to_be_wrapped():
    with pytest.raises(TypeError, match=r"lambda x: f\(\*x.T\)"):
        mcx.integrate(lambda x, y: x * y, SQUARE)


# Precision


@pytest.mark.parametrize("returned", [np.float32, np.float64])
def test_the_error_allows_for_single_precision(returned):
    def f(x):
        return (np.float32(0.1) * np.exp(x.astype(np.float32))).astype(returned)

    result = mcx.integrate(f, (0, 1), n=10**5, rng=1)
    assert abs(result.value - 0.1 * math.expm1(1)) < 2 * result.error < 1e-7
    with pytest.warns(mcx.ReliabilityWarning, match="cannot fall further, since f is computed in float32"):
        assert mcx.integrate(f, (0, 1), rtol=1e-9, rng=1).n_eval < 10**6


def test_exact_numbers_that_fit_in_single_precision_are_not_taken_for_it():
    assert mcx.expect(np.square, mcx.sampling.Poisson(5), n=10**5, rng=1).relative_error < 1e-8


@pytest.mark.parametrize("returned", [np.float32, np.float64])
@pytest.mark.parametrize("run", [partial(mcx.metropolis, x0=0.0, n=4000), partial(mcx.sample, x0=0.0, n=200)])
def test_a_coarsely_rounded_log_density_draws_a_warning(run, returned):
    with pytest.warns(mcx.ReliabilityWarning) as caught:
        run(lambda x: (-1e8 - x * x / 2).astype(np.float32).astype(returned), rng=1)
    assert any("float32 rounds in steps of 8" in str(each.message) for each in caught)


def test_a_coarsely_rounded_logarithm_of_an_integrand_draws_a_warning():
    with pytest.warns(mcx.ReliabilityWarning) as caught:
        result = mcx.integrate(lambda x: (-1e8 - x * x / 2).astype("f4"), (-9, 9), log=True, n=10**4, rng=1)
    assert any("float32 rounds in steps of 8" in str(each.message) for each in caught)
    assert abs(result.value + 1e8 - math.log(2 * math.pi) / 2) < result.error


@pytest.mark.parametrize("method", ["auto", "plain", "qmc", "quadrature"])
@pytest.mark.parametrize(("offset", "dtype"), [(735, "f8"), (98, "f4")])
def test_subnormal_values_draw_a_warning(method, offset, dtype):
    with pytest.warns(mcx.ReliabilityWarning, match="log=True"):
        mcx.integrate(lambda x: np.exp(-offset - x * x).astype(dtype), (-5, 5), method=method, n=10**4, rng=1)


def test_an_exact_ceiling_serves_a_density_that_is_rounded_up():
    assert np.float32(0.1) > np.float64(0.1)
    assert Rejection(lambda x: np.where(x < 0.5, 0.1, 0.05).astype("f4"), (0, 1), 0.1).acceptance > 0.7


# Faults of floating point in a density


def test_a_removable_singularity_is_passed_over():
    truth = 2 * (special.sici(20)[0] - math.sin(10) ** 2 / 10)
    for shift in (0, 2.5):
        bounds = (shift - 10, shift + 10)
        for vectorized, sin in ((True, np.sin), (False, math.sin)):

            def density(x, shift=shift, sin=sin):
                return (sin(x - shift) / (x - shift)) ** 2

            assert Inversion(density, bounds, vectorized=vectorized).integral == pytest.approx(truth, rel=1e-9)
            assert Rejection(density, bounds, vectorized=vectorized).pdf(shift) == pytest.approx(1 / truth, rel=1e-9)
    assert Rejection(lambda x: np.sin(x[:, 0] - x[:, 1]) / (x[:, 0] - x[:, 1]), SQUARE).acceptance > 0.8
    assert mcx.sampling.Forsythe(lambda x: np.expm1(x) / x, (-1, 1)).acceptance > 0.5


def test_a_negative_at_the_level_of_rounding_is_zero():
    def cubic(x):
        return 1 - 3 * x + 3 * x**2 - x**3

    for sampler in (Inversion(cubic, (0, 1)), Rejection(cubic, (0, 1)), mcx.integration.Events(cubic, (0, 1), n=10**4)):
        assert stats.kstest(sampler.sample(10**4, 1), stats.beta(1, 4).cdf).pvalue > 0.001
    for dipping in (lambda x: cubic(x) - 1e-6, lambda x: x**-0.5 - 1.01):
        with pytest.raises(ValueError, match="negative"):
            Inversion(dipping, (0, 1))


# Compiled functions


def fails_high(x):
    if x > 0.9:
        raise ValueError("out of range")
    return -x * x


POINTERS = {
    "numba": lambda f: numba.cfunc("float64(float64)")(f),
    "ctypes": ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double),
    "cffi": lambda f: cffi.FFI().callback("double(double)", f),
}


@pytest.mark.parametrize("kind", POINTERS)
def test_an_exception_in_a_compiled_function_is_raised(kind):
    hook = sys.unraisablehook
    f = POINTERS[kind](fails_high)
    for options in ({}, {"method": "plain", "workers": 2}):
        with pytest.raises(ValueError, match=r"(?s)out of range.*raised this at x = 0\.9"):
            mcx.integrate(f, (0, 1), n=10**4, rng=1, **options)
    for run in (partial(mcx.metropolis, n=1000), mcx.sample):
        with pytest.raises(ValueError, match="out of range"):
            run(f, 0.0, rng=1)
    assert sys.unraisablehook is hook


def test_a_division_by_zero_in_one_counts_as_nan():
    sinc = numba.cfunc("float64(float64)")(lambda x: math.sin(x) / x)
    assert Rejection(sinc, (-1, 1)).pdf(0) == pytest.approx(0.5 / special.sici(1)[0])


def test_a_numba_cfunc_goes_to_other_processes():
    scale = 0.5
    f = numba.cfunc("float64(float64)", error_model="numpy")(lambda x: -scale * x * x)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        run = partial(mcx.integrate, f, (0, 1), method="plain", n=10**4, rng=1)
        assert same(fields(run(workers=pool)), fields(run()))
        for run in (partial(mcx.metropolis, f, 0.0, 3000, rng=1), partial(mcx.sample, f, 0.0, rng=1)):
            assert same(run(workers=pool).draws, run().draws)


def test_what_is_known_to_be_safe_runs_without_the_gil():
    assert needs_gil(LowLevelCallable.from_cython(cython_special, "gammaln"))
    assert not any(needs_gil(pointer(fails_high)) for pointer in POINTERS.values())
    assert needs_gil(LowLevelCallable(ctypes.PYFUNCTYPE(ctypes.c_double, ctypes.c_double)(math.cos)))


CYTHON_SOURCE = """
cdef api double with_objects(double x):
    return -sum([x * x, 0.0]) / 2

cdef api double raising(double x):
    if x > 0.9:
        raise KeyError(x)
    return 0

cdef api double raising_without_gil(double x) except? -1 nogil:
    if x > 0.9:
        with gil:
            raise KeyError(x)
    return 0
"""
CYTHON_CHECKS = """
import pytest, mcx, callbacks
from scipy import LowLevelCallable
f = LowLevelCallable.from_cython(callbacks, "with_objects")
assert abs(mcx.integrate(f, (0, 1), n=10**4, workers=2, rng=1).value + 1 / 6) < 1e-9
assert abs(mcx.metropolis(f, 0.0, 10**4, workers=2, rng=1).draws.std() - 1) < 0.05
for name in ("raising", "raising_without_gil"):
    f = LowLevelCallable.from_cython(callbacks, name)
    pytest.raises(KeyError, mcx.integrate, f, (0, 1), rng=1)
    pytest.raises(KeyError, mcx.metropolis, f, 0.0, 1000, rng=1)
"""


@pytest.mark.compiles
def test_a_cython_function_that_needs_the_gil_gets_it(tmp_path):
    (tmp_path / "callbacks.pyx").write_text(CYTHON_SOURCE)
    python("-m", "Cython.Build.Cythonize", "-i", "-q", "callbacks.pyx", cwd=tmp_path, CFLAGS="-O0")
    assert python("-c", CYTHON_CHECKS, cwd=tmp_path, PYTHONPATH=str(ROOT)).stderr == ""
