"""Every form of callback, seen through `integrate`."""

import ctypes
import ctypes.util
import math
import sys
import threading
from functools import partial

import cffi
import numba
import numpy as np
import pytest
from scipy import LowLevelCallable

import mcx
from mcx._runtime.calling.failures import Failures
from mcx._runtime.calling.function import UserFunction
from mcx._runtime.calling.native import SIGNATURES, standard_signature
from support import python

plain = partial(mcx.integrate, method="plain", n=3001, rng=1)
SQUARE = [(0, 1), (1, 3)]
DOUBLES = numba.types.CPointer(numba.float64)


def product(x, scale=1.0):
    return scale * x[:, 0] * x[:, 1]


@pytest.mark.parametrize("d", [1, 2, 3, 256, 300])
@pytest.mark.parametrize("n", [2, 3, 257, 600])
def test_batches_are_column_major_and_never_square(d, n):
    seen = []
    plain(lambda x: seen.append(x) or x[:, 0], [(0, 1)] * d, n=n)
    assert all(x.shape[1] == d and len(x) not in (0, d) and x.flags.f_contiguous for x in seen)


def test_a_callback_may_change_and_keep_its_argument():
    kept = []

    def spoiling(x):
        result = product(x)
        x[:] = len(kept)
        kept.append(x)
        return result

    assert plain(spoiling, SQUARE).value == plain(product, SQUARE).value
    assert all((x == k).all() for k, x in enumerate(kept))


def test_one_point_at_a_time_and_args():
    expected = plain(product, SQUARE, args=(2.0,)).value
    assert expected == 2 * plain(product, SQUARE).value
    assert plain(lambda x, s: s * x[0] * x[1], SQUARE, args=(2.0,), vectorized=False).value == expected
    assert plain(math.sqrt, (0, 1), vectorized=False).value == plain(np.sqrt, (0, 1)).value


@pytest.mark.parametrize(
    ("f", "bounds"),
    [
        (lambda x: x[0] * x[1], SQUARE),
        (lambda x: np.exp(-np.sum(x**2)), SQUARE),
        (lambda x: float(np.max(x) < 2.9), SQUARE),
        (lambda x: x @ x, SQUARE),
        (math.cos, (0, 1)),
        (lambda x: 1 if x < 0.5 else 0, (0, 1)),
    ],
)
@pytest.mark.parametrize("n", [256, 258])
def test_a_function_of_one_point_is_caught(f, bounds, n):
    with pytest.raises((TypeError, ValueError), match="vectorized=False"):
        plain(f, bounds, n=n)


@pytest.mark.parametrize("f", [lambda x: None, lambda x: np.ones((len(x), 2, 2)), lambda x: ["a"] * len(x)])
def test_a_result_that_is_not_numbers_is_refused(f):
    with pytest.raises((TypeError, ValueError), match=r"\bf\b"):
        plain(f, (0, 1))


@pytest.mark.parametrize("workers", [1, 3])
def test_an_exception_passes_through_and_leaves_no_threads(workers):
    before = threading.active_count()
    with pytest.raises(ZeroDivisionError):
        plain(lambda x: 1 / 0, (0, 1), n=10**12, workers=workers)
    assert threading.active_count() == before


@pytest.mark.parametrize("signature", SIGNATURES)
def test_a_long_is_an_int_only_where_they_are_one_type(signature):
    as_on_windows = signature.replace("int,", "long,")
    assert standard_signature(as_on_windows, True) == signature
    assert standard_signature(as_on_windows, False) == as_on_windows


def test_c_library_function_by_ctypes_and_cffi():
    path = "ucrtbase" if sys.platform == "win32" else ctypes.util.find_library("m")
    ffi = cffi.FFI()
    by_ctypes = ctypes.CDLL(path).sqrt
    with pytest.raises(TypeError, match="argtypes"):
        plain(by_ctypes, (0, 1))
    by_ctypes.restype, by_ctypes.argtypes = ctypes.c_double, [ctypes.c_double]
    ffi.cdef("double sqrt(double);")
    library = ffi.dlopen(path)
    for f in (by_ctypes, library.sqrt, LowLevelCallable(by_ctypes)):
        assert plain(f, (0, 1), workers=2).value == plain(np.sqrt, (0, 1)).value
    with pytest.raises(ValueError, match="one coordinate"):
        plain(by_ctypes, SQUARE)
    with pytest.raises(ValueError, match="NaN at x = -"):
        plain(by_ctypes, (-1, 1))


def test_numba_point_function_gets_args_after_the_coordinates():
    f = numba.cfunc(numba.float64(numba.intc, DOUBLES))(lambda n, x: x[n - 1] * x[0] * x[1])
    assert plain(f, SQUARE, args=(2.0,)).value == plain(product, SQUARE, args=(2.0,)).value


def test_user_data_and_the_batch_signature():
    def point(d, x, data):
        return numba.carray(data, 1, numba.float64)[0] * x[0] * x[1]

    def scalar(x, data):
        return numba.carray(data, 1, numba.float64)[0] * x

    def batch(n, d, x, out, data):
        for i in range(n):
            out[i] = numba.carray(data, 1, numba.float64)[0] * x[i] * x[n + i]

    def with_data(f, result, *arguments):
        compiled = numba.cfunc(result(*arguments, numba.types.voidptr))(f)
        alive.append(compiled)
        return LowLevelCallable(compiled.ctypes, ctypes.cast(ctypes.pointer(scale), ctypes.c_void_p))

    alive, scale, expected = [], ctypes.c_double(2), plain(product, SQUARE, args=(2.0,)).value
    assert plain(with_data(point, numba.float64, numba.intc, DOUBLES), SQUARE).value == expected
    assert plain(with_data(batch, numba.void, numba.intc, numba.intc, DOUBLES, DOUBLES), SQUARE).value == expected
    assert plain(with_data(scalar, numba.float64, numba.float64), (0, 1)).value == plain(lambda x: 2 * x, (0, 1)).value


def test_a_wrong_signature_lists_the_right_ones():
    with pytest.raises(TypeError, match=r"double \(int, double \*\)"):
        plain(ctypes.CFUNCTYPE(ctypes.c_float, ctypes.c_float)(abs), (0, 1))


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.unix
def test_ctrl_c_ends_an_endless_run(workers):
    script = f"""
import ctypes, ctypes.util, signal, threading, mcx
f = ctypes.CDLL(ctypes.util.find_library("m")).cos
f.restype, f.argtypes = ctypes.c_double, [ctypes.c_double]
mcx.integrate(f, (0, 1), n=1000, workers={workers})
signal.signal(signal.SIGALRM, signal.default_int_handler)
signal.setitimer(signal.ITIMER_REAL, 0.2)
try:
    mcx.integrate(f, (0, 1), method="plain", n=10**15, workers={workers})
except KeyboardInterrupt:
    print(threading.active_count())
"""
    assert python("-c", script).stdout == "1\n"


@pytest.mark.parametrize(
    ("error", "forgiven"),
    [
        (OverflowError(), {"OVERFLOW", "ARITHMETIC"}),
        (ValueError("math domain error"), {"ARITHMETIC"}),
        (np.linalg.LinAlgError(), {"ARITHMETIC"}),
        (KeyError(), set()),
    ],
)
@pytest.mark.parametrize("failures", Failures)
@pytest.mark.parametrize("is_compiled", [False, True])
def test_the_policy_for_failures_holds_for_every_form(error, forgiven, failures, is_compiled):
    def f(x):
        if x > 1:
            raise type(error)(*error.args)  # once Dask is imported, a copy would share its notes
        return x

    pointer = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(f)
    function = UserFunction(pointer if is_compiled else f, 1, scalar=True, vectorized=False)
    points = np.array([[0.5, 2.0, 1.0]])
    if failures.name in {*forgiven, "SKIP"}:
        assert np.array_equal(function.unchecked(points, failures), [0.5, np.nan, 1], equal_nan=True)
        assert function.evaluations == 3
    else:
        with pytest.raises(type(error)) as caught:
            function.unchecked(points, failures)
        assert caught.value.__notes__ == ["f raised this at x = 2.0"]


@pytest.mark.parametrize("start", [0.0, [0.0, 0.0]])
@pytest.mark.parametrize("verb", [mcx.sample, mcx.metropolis])
def test_an_exception_at_one_point_of_a_chain_has_a_note_of_it(verb, start):
    def log_density(x):
        if np.sum(x) > 2:
            raise KeyError(np.asarray(x).tolist())
        return -np.sum(np.square(x)) / 2

    with pytest.raises(KeyError) as caught:
        verb(log_density, start, n=10**4, vectorized=False, rng=1)
    assert caught.value.__notes__[0] == f"log_density raised this at x = {caught.value.args[0]}"
