"""Workers in other processes must compute what the caller does, and an experiment must draw from its generator."""

import multiprocessing
import random
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pytest

import mcx
from mcx.sampling import Inversion, Normal
from mcx.simulation import propagate, toy_study
from support import python

POWER = 1  # in this process. The workers' initializer makes it 3
TABLE = None  # which only they have


def initialise():
    global POWER, TABLE
    POWER, TABLE = 3, [2.0]


@pytest.fixture(scope="module")
def pool():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), initialise) as executor:
        yield executor


def power(x):
    return x**POWER


def slow_power(x):
    time.sleep(0.002)
    return x**POWER


def is_below(x):
    return x**POWER < 0.5


def log_density(x):
    return -POWER * x * x


def trials(rng, *size):
    return rng.random(*size) ** POWER


def fit(x):
    return x, 1


def from_table(x):
    return TABLE[0] * x


def from_caller_only(x):
    return x * [1][POWER - 1]


def noisy(x):
    return x + np.random.default_rng().normal(size=len(x))


UNIT = (0, 1)
CALLS = {
    "qmc": partial(mcx.integrate, power, UNIT, method="qmc", n=10**4),
    "auto": partial(mcx.integrate, power, UNIT, n=10**4),
    "slow": partial(mcx.integrate, slow_power, UNIT, n=999, vectorized=False),
    "indicator": partial(mcx.integrate, is_below, UNIT, method="plain", n=10**4),
    "where": partial(mcx.integrate, np.cos, UNIT, where=is_below, method="plain", n=10**4),
    "control": partial(mcx.integrate, np.cos, UNIT, method=mcx.integration.Control(power, 0.5), n=10**4),
    "propagate": partial(propagate, power, Normal(), 999),
    "metropolis": partial(mcx.metropolis, log_density, 0.0, 999),
    "simulate": partial(mcx.simulate, trials, 999),
    "one trial": partial(mcx.simulate, trials, 999, vectorized=False),
    "toys": partial(toy_study, trials, fit, 0.5, 99),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_global_that_differs_is_refused(name, pool):
    with pytest.raises(ValueError, match=r"different values on a worker.*global variable"):
        CALLS[name](rng=1, workers=pool)


def test_a_sampler_is_proved_too(pool):
    with pytest.raises(ValueError, match="the sampler gives different values"):
        Inversion.from_ppf(power).sample(10, rng=1, workers=pool)


def test_a_cfunc_that_would_be_compiled_anew_with_another_constant(pool):
    numba = pytest.importorskip("numba")
    namespace = {"k": 1}
    exec("def f(x): return x**k", namespace)
    first = numba.cfunc("float64(float64)")(namespace["f"])
    namespace["k"] = 3
    with pytest.raises(ValueError, match="different values on a worker"):
        mcx.integrate(first, UNIT, method="qmc", n=10**4, workers=pool)


def test_an_exception_on_the_workers_alone_names_the_likely_cause(pool):
    with pytest.raises(IndexError) as caught:
        mcx.integrate(from_caller_only, UNIT, method="plain", n=999, workers=pool)
    assert "works in the calling process" in caught.value.__notes__[0]


@pytest.mark.parametrize(("f", "truth"), [(from_table, 1), (noisy, 0.5)])
def test_a_function_that_cannot_be_proved_still_runs(f, truth, pool):
    result = mcx.integrate(f, UNIT, method="plain", n=10**4, workers=pool)
    assert abs(result.value - truth) < 6 * result.error


def test_a_model_that_only_the_workers_can_run_is_not_skipped(pool):
    result = propagate(from_table, Normal(), 99, vectorized=False, on_error="skip", workers=pool)
    assert np.array_equal(result.samples, 2 * result.inputs)


def test_another_version_is_refused(pool, monkeypatch):
    monkeypatch.setattr(mcx, "__version__", "9.9")
    with pytest.raises(ValueError, match=r"has mcx 9\.9, but a worker has mcx"):
        mcx.integrate(np.cos, UNIT, method="plain", n=999, workers=pool)


SCRIPT = """
import ctypes, multiprocessing, threading
from concurrent.futures import ProcessPoolExecutor
import mcx

library = ctypes.CDLL(None)
library.abs.argtypes = [ctypes.c_int]
lock = threading.Lock()
power = 1

def calls_c(x):
    with lock:
        return library.abs(-2) * x

def reads_a_global(x):
    return calls_c(x) ** power

if __name__ == "__main__":
    power = 3
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        for f in (calls_c, lambda x: library.abs(-2) * x, reads_a_global):
            try:
                print(round(mcx.integrate(f, (0, 1), method="qmc", n=10**4, rng=1, workers=pool).value, 3))
            except ValueError as error:
                print("set under __main__" in str(error))
"""


@pytest.mark.unix
def test_a_scripts_function_that_cannot_go_by_value_goes_by_name_and_is_proved(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    assert python(str(tmp_path / "script.py")).stdout.split() == ["1.0", "1.0", "True"]


# Random numbers from elsewhere

OWN = np.random.default_rng(1)
HELD = {"a": np.random.RandomState(1)}
IGNORING = {
    "NumPy's": partial(mcx.simulate, lambda rng, n: np.random.rand(n), 2000),
    "in part": partial(mcx.simulate, lambda rng, n: rng.random(n) + np.random.rand(n), 2000),
    "its own": partial(mcx.simulate, lambda rng, n: OWN.random(n) < 0.05, 2000),
    "its own in part": partial(mcx.simulate, lambda rng, n: rng.random(n) + OWN.random(n), 2000),
    "in args": partial(mcx.simulate, lambda rng, n, own: rng.random(n) + own["a"].rand(n), 2000, args=(HELD,)),
    "Python's": partial(mcx.simulate, lambda rng: random.random(), 2000, vectorized=False),
    "toys": partial(toy_study, lambda rng: np.random.rand(), fit, 0.5, 200),
}


@pytest.mark.filterwarnings("ignore::mcx.ReliabilityWarning")
@pytest.mark.parametrize("name", IGNORING)
def test_an_experiment_that_ignores_rng_warns_or_is_refused(name, pool):
    for workers in (1, 2):
        assert IGNORING[name](workers=workers).warnings[0].code == "ignores-rng"
    with pytest.raises(ValueError, match="could repeat each other"):
        IGNORING[name](workers=pool)


@pytest.mark.parametrize("uses_rng_too", [False, True])
def test_numbas_own_generator_counts_as_elsewhere(uses_rng_too):
    numbas = pytest.importorskip("numba").njit(lambda: np.random.random())
    with pytest.warns(mcx.ReliabilityWarning, match="other than the rng"):
        mcx.simulate(lambda rng: numbas() + (uses_rng_too and rng.random()), 999, vectorized=False)


def test_a_harmless_use_of_a_global_generator_is_no_fault():
    def experiment(rng, n):
        np.random.rand()
        return rng.random(n)

    assert not mcx.simulate(experiment, 999, rng=1).warnings


def test_toys_that_seed_themselves_are_refused():
    with pytest.raises(ValueError, match="every fit gives the same"):
        toy_study(lambda rng: np.random.default_rng(5).normal(), fit, 0)
