"""`simulate` with a function that makes one trial."""

import math
import threading
from collections import namedtuple
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import mcx
from support import fields, python, same

Pair = namedtuple("Pair", "first second")


@pytest.fixture
def njit():
    return pytest.importorskip("numba").njit


def deaths(rng, size, rate=1.0):
    """How long a population takes to die out, whose mean is a harmonic number; and how many outlive a unit of time."""
    t = 0.0
    survivors = 0
    for alive in range(size, 0, -1):
        t += rng.exponential(1 / (rate * alive))
        survivors += t > 1
    return t, survivors


def test_the_means_are_right_and_a_slightly_wrong_model_is_told_apart(njit):
    truth = [sum(1 / k for k in range(1, 11)), 10 / math.e]
    trial = njit(deaths)
    right, wrong = (mcx.simulate(trial, 10**6, args=(10, rate), vectorized=False, rng=1) for rate in (1.0, 1.005))
    assert right.n_eval == 10**6
    assert (np.abs(right.value - truth) < 4 * right.error).all()
    assert (np.abs(wrong.value - truth) > 4 * wrong.error).all()


@pytest.mark.parametrize(
    ("trial", "batch"),
    [
        (lambda rng: rng.normal(), lambda rng, n: rng.normal(size=n)),
        (lambda rng: rng.random() < 0.3, lambda rng, n: rng.random(n) < 0.3),
        (lambda rng: rng.random() * 1j, lambda rng, n: rng.random(n) * 1j),
        (lambda rng: rng.random(3), lambda rng, n: rng.random((n, 3))),
        (lambda rng: [rng.random(), rng.random()], lambda rng, n: rng.random((n, 2))),
        (lambda rng: Pair(rng.random(), True), lambda rng, n: np.column_stack([rng.random(n), np.ones(n)])),
    ],
)
@pytest.mark.filterwarnings("ignore::mcx.ReliabilityWarning")  # of the output that is constant
def test_compiled_or_not_it_gives_the_same_bits_and_agrees_with_a_batch(trial, batch, njit):
    plain, compiled = (mcx.simulate(function, 3000, vectorized=False, rng=1) for function in (trial, njit(trial)))
    assert same(fields(compiled), fields(plain))
    expected = mcx.simulate(batch, 3000, rng=1)
    assert np.all(np.abs(plain.value - expected.value) <= 6 * expected.error)
    assert plain.error == pytest.approx(expected.error, rel=0.1)


def test_any_workers_and_a_checkpoint_give_the_same_bits(njit, tmp_path):
    def run(n=20_000, **options):
        return fields(mcx.simulate(trial, n, args=10, vectorized=False, rng=1, **options))

    trial = njit(deaths)
    expected = run()
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert same(run(workers=pool), expected)
    assert same(run(workers=3), expected)
    run(5000, checkpoint=tmp_path / "run.mcx")
    assert same(run(checkpoint=tmp_path / "run.mcx")["value"], expected["value"])


def test_a_compiled_trial_runs_without_the_gil(njit):
    """A trial waits for a Python thread, which can only answer if the loop has let the GIL go."""
    flags = np.zeros(2)

    @njit
    def waiting(rng, flags):
        flags[0] = 1
        for _ in range(10**9):  # a bound, so that a failure does not hang
            if rng.standard_normal() < 9 and flags[1]:
                return rng.random()
        raise TimeoutError

    def answer():
        while not flags[0]:
            threading.Event().wait(0.001)
        flags[1] = 1

    thread = threading.Thread(target=answer, daemon=True)
    thread.start()
    assert mcx.simulate(waiting, 99, args=flags, vectorized=False, rng=1).n_eval == 99


@pytest.mark.unix
def test_ctrl_c_stops_a_compiled_loop():
    script = """
import os, signal, threading, numba, mcx

@numba.njit
def slow(rng):
    return sum([rng.random() for _ in range(10**5)])

mcx.simulate(slow, 9, vectorized=False)
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    mcx.simulate(slow, 10**9, vectorized=False, workers=2)
except KeyboardInterrupt:
    print("stopped")
"""
    pytest.importorskip("numba")
    assert python("-c", script).stdout.strip() == "stopped"


def test_histograms_take_any_number_of_entries_from_a_trial():
    drawn = []

    def one(rng):
        u = rng.random()
        drawn.append(u)
        return u, {"one": u, "some": [u, u][: int(3 * u)], "weighted": (u, 2), "plane": [u, 1 - u]}

    def batch(rng, n):
        rng.random()
        u = np.array([drawn.pop(0) for _ in range(n)])
        trials = np.repeat(np.arange(n), (3 * u).astype(int))
        plane = np.column_stack([u, 1 - u])
        return u, {"one": u, "some": (u[trials], None, trials), "weighted": (u, np.full(n, 2)), "plane": plane}

    line = np.linspace(0, 1, 6)
    edges = dict.fromkeys(["score", "one", "some", "weighted"], line) | {"plane": [line, line]}
    ours = mcx.simulate(one, 999, histograms=edges, vectorized=False, rng=1).histograms
    for name, expected in mcx.simulate(batch, 999, histograms=edges, rng=1).histograms.items():
        assert np.array_equal(ours[name].values, expected.values)
        assert np.allclose(ours[name].errors, expected.errors, rtol=1e-12)


def test_a_trial_may_fill_the_same_array_each_time():
    out = np.empty(2)
    reusing = mcx.simulate(lambda rng: rng.random(out=out), 999, vectorized=False, rng=1)
    assert same(reusing.value, mcx.simulate(lambda rng: rng.random(2), 999, vectorized=False, rng=1).value)


def failing(rng):
    if rng.random() < 0.01:
        raise KeyError("as planned")
    return 1.0


@pytest.mark.parametrize("is_compiled", [False, True])
@pytest.mark.parametrize(
    ("trial", "error", "message"),
    [
        (failing, KeyError, "as planned"),
        (lambda rng: None, TypeError, "real numbers"),
        (lambda rng: np.inf * rng.random(), ValueError, "finite"),
        (lambda rng: rng.random((2, 2)), ValueError, "a number or a tuple"),
        (lambda rng: np.ones(1 + (rng.random() < 0.01)), ValueError, "same number of (scores|outputs)"),
    ],
)
def test_bad_trials_are_refused(trial, error, message, is_compiled, request):
    function = request.getfixturevalue("njit")(trial) if is_compiled else trial
    with pytest.raises(error, match=message):
        mcx.simulate(function, 9999, vectorized=False, rng=1)


@pytest.mark.parametrize(("name", "message"), [("x", r"only the quantities \['y'\]"), ("score", "only some trials")])
def test_a_quantity_that_is_sometimes_missing_is_refused(name, message):
    def trial(rng):
        return 1.0, {name if rng.random() < 0.5 else "y": 1}

    with pytest.raises(ValueError, match=message):
        mcx.simulate(trial, 999, histograms={name: [0, 2]}, vectorized=False, rng=1)


@pytest.mark.parametrize("trial", [lambda rng: rng.random(), lambda rng, k=1: 0.5, lambda rng, k=1: (0.5, 0.5)])
def test_a_function_of_one_trial_is_told_of_the_keyword(trial):
    with pytest.raises((TypeError, ValueError), match="vectorized=False"):
        mcx.simulate(trial)
