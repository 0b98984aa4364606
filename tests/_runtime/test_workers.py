"""Any workers give the same bits."""

import ctypes
import multiprocessing
import os
import pickle
import signal
import threading
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

import mcx
from mcx._runtime.sharing import pacing
from support import fields, same

pytestmark = pytest.mark.filterwarnings("ignore::mcx.ReliabilityWarning")


@pytest.fixture(scope="module")
def teams(client):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as processes, ThreadPoolExecutor(3) as threads:
        yield [7, threads, processes, client]


def jobs():
    def peak(x):
        return 1 / (1e-3 + ((x - 0.3) ** 2).sum(axis=1)) ** 2

    def dice(rng, size):
        return rng.integers(6, size=size)

    def outcome(result):
        return fields(result) | {"histograms": result.histograms and result.histograms["score"].values}

    def integral(method, workers):
        return outcome(mcx.integrate(peak, [(0, 1)] * 3, method=method, n=80_000, rng=1, workers=workers))

    return {
        **{name: partial(integral, name) for name in ("plain", "qmc", "stratified", "vegas", "peaks", "auto")},
        "divonne": lambda workers: outcome(
            mcx.integrate(peak, [(0, 1)] * 3, method="divonne", n=5000, rng=1, workers=workers)
        ),
        "expect": lambda workers: outcome(mcx.expect(np.cos, mcx.sampling.Normal(), rtol=1e-5, rng=1, workers=workers)),
        "simulate": lambda workers: outcome(
            mcx.simulate(dice, 10**4, histograms={"score": range(7)}, rng=1, workers=workers)
        ),
        "metropolis": lambda workers: (
            mcx.metropolis(lambda x: -x * x, 0.0, 500, burn_in=200, rng=1, workers=workers).draws
        ),
        "sample": lambda workers: mcx.sampling.Ball(3).sample(800_000, 1, dtype="f4", workers=workers),
        "propagate": lambda workers: (
            mcx.simulation.propagate(np.exp, mcx.sampling.Normal(), 3000, rng=1, workers=workers).samples
        ),
        "toys": lambda workers: (
            mcx.simulation.toy_study(lambda rng: rng.normal(), lambda x: (x, 1), 0, 20, rng=1, workers=workers).values
        ),
    }


def test_threads_processes_and_a_cluster(teams):
    for name, job in jobs().items():
        alone = job(1)
        for team in teams:
            assert same(job(team), alone), (name, team)


def test_a_cluster_survives_a_killed_worker(client, tmp_path):
    def f(x, marker):
        if marker and len(x) > 1000 and not os.path.exists(marker):
            open(marker, "w").close()
            os.kill(os.getpid(), 9)
        return np.cos(x)

    run = partial(mcx.integrate, f, (0, 1), method="plain", n=50_000, rng=1)
    assert same(fields(run(args=(str(tmp_path / "killed"),), workers=client)), fields(run(args=("",))))
    assert (tmp_path / "killed").exists()


def test_an_error_comes_back_from_any_workers(teams):
    for team in teams:
        with pytest.raises(ValueError, match="returned NaN") as caught:
            mcx.integrate(lambda x: np.where(x < 1e-4, np.nan, x), (0, 1), method="plain", rng=1, workers=team)
        assert abs(caught.value.partial.value - 0.5) < 4 * caught.value.partial.error


class Counting(Executor):
    """Runs a task when its result is asked for."""

    _max_workers = 3
    waiting = most_waiting = most_bytes = 0

    def submit(self, function, *arguments):
        def result():
            self.waiting -= 1
            self.most_bytes = max(self.most_bytes, len(pickle.dumps((arguments, value := function(*arguments)))))
            return value

        self.waiting += 1
        self.most_waiting, future = max(self.most_waiting, self.waiting), Future()
        future.result = result
        return future


@pytest.mark.parametrize("method", ["plain", "qmc"])
def test_tasks_are_few_at_a_time_and_small(method, monkeypatch):
    monkeypatch.setattr(pacing, "NEGLIGIBLE_TRIP", np.inf)  # on a busy machine the workers would seem far away
    mcx.integrate(np.cos, (0, 1), method=method, n=10**7, rng=1, workers=(executor := Counting()))
    assert executor.most_waiting <= 13
    assert executor.most_bytes < 20_000


def test_a_function_that_cannot_travel_is_named():
    f = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(abs)
    with pytest.raises(TypeError, match="function that pickles"):
        mcx.integrate(f, (0, 1), workers=Counting())


def test_a_sampler_without_workers_draws_straight_from_rng():
    sampler = mcx.sampling.Normal()
    shared = sampler.sample((3, 10**6), 1, workers=2)
    assert not np.isin(sampler.sample(5, 1), shared).any()
    assert len(np.unique(shared)) == shared.size
    assert shared.std() == pytest.approx(1, abs=0.002)


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize("kind", ["integrate", "simulate", "metropolis"])
@pytest.mark.unix
def test_ctrl_c_carries_the_result_and_leaves_no_thread(kind, workers):
    calls, before = iter(range(10**9)), set(threading.enumerate())

    def f(x, *size):
        if next(calls) == (50 if size else 5000):
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            time.sleep(0.01)
        return x.random(*size) if size else -x * x

    with pytest.raises(KeyboardInterrupt) as caught:
        if kind == "integrate":
            mcx.integrate(f, (0, 1), method="plain", n=10**12, vectorized=False, workers=workers)
        elif kind == "simulate":
            mcx.simulate(f, 10**15, workers=workers)
        else:
            mcx.metropolis(f, 0.0, 10**7, burn_in=0, vectorized=False, workers=workers)
    assert not caught.value.partial.converged
    assert "so far" in caught.value.__notes__[0]
    assert not {thread for thread in threading.enumerate() if thread.name.startswith("mcx")} - before
