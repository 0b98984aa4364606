"""A slow function's points are shared among the workers, and a checkpoint keeps each one. No test here is timed."""

import itertools
import multiprocessing
import signal
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

import mcx
from mcx._runtime.saving import memory
from mcx._runtime.sharing import pacing
from mcx.sampling import Normal
from mcx.simulation import propagate, toy_study
from support import FIXTURES, fields, python, same

pytestmark = pytest.mark.filterwarnings("ignore::mcx.ReliabilityWarning")

PAUSE = 1.5 * pacing.SLOW
PATIENCE = 30  # seconds, after which a test that would hang fails


@pytest.fixture(autouse=True)
def untimed(request, monkeypatch):
    """Every function counts as slow, with no cost for a call, so that no test rests on the clock."""
    if "pace" not in request.node.name:
        monkeypatch.setattr(pacing.Pace, "is_slow", True)
        monkeypatch.setattr(pacing.Pace, "start_with_batches", lambda pace, few, more: pace.start(*more))


def bump(x):
    return np.exp(-8 * ((x - 0.4) ** 2).sum(axis=-1))


def margin(x):
    return 4 - x.sum(axis=-1) - x[..., 0] ** 2 / 10


def integral(d, method="auto", n=700, **fixed):
    return lambda via, **run: fields(mcx.integrate(via(bump), [(0, 1)] * d, method=method, n=n, **fixed, **run))


def with_histogram(via, **run):
    def f(x):
        return bump(x), {"x": x[..., 0]}

    result = mcx.integrate(via(f), [(0, 1)] * 2, n=700, histograms={"x": [0, 0.3, 1]}, **run)
    return result.value, result.histograms["x"].values, result.histograms["x"].errors


def chains(verb, n, **fixed):
    def run(via, **options):
        result = verb(via(lambda x: -(x * x).sum(axis=-1)), [0.0, 0.0], n, **fixed, **options)
        return result.draws, result.n_eval

    return run


# Each takes a wrapper for its function, and the options of a run.
OF_POINTS = {
    "cubature": integral(2),
    "auto": integral(5),
    **{name: integral(3, name) for name in ("plain", "qmc", "stratified", "quadrature")},
    "vegas": integral(3, "vegas", 1024),
    "adaptive rule": integral(1, mcx.integration.Quadrature("adaptive"), rtol=1e-13),
    "histogram": with_histogram,
    "logarithm": lambda via, **run: fields(mcx.expect(via(margin), [Normal()] * 3, log=True, n=1200, **run)),
    "probability": lambda via, **run: fields(mcx.probability(via(margin), [Normal()] * 3, n=400, **run)),
    "propagate": lambda via, **run: propagate(via(margin), [Normal()] * 3, 700, method="latin", **run).samples,
    "sample": chains(mcx.sample, 8, chains=8),
    "metropolis": chains(mcx.metropolis, 40, chains=8, burn_in=40),
    "stretch": chains(mcx.metropolis, 40, chains=12, burn_in=20, proposal="stretch"),
}
OF_TRIALS = {
    "simulate": lambda via, **run: fields(mcx.simulate(via(lambda rng: rng.normal()), 700, **run)),
    "toys": lambda via, vectorized, **run: (
        toy_study(via(lambda rng: rng.normal()), lambda x: (x, 1), 0, 700, **run).values
    ),
}
VERBS = OF_POINTS | OF_TRIALS
CASES = [(name, False) for name in VERBS] + [(name, True) for name in OF_POINTS]


class Stop(Exception):
    pass


class Slowly:
    """Wraps a function so that each point takes a pause. It counts the points, and how many are in hand at once."""

    def __init__(self, vectorized, pause=PAUSE, most=np.inf):
        self.vectorized, self.pause, self.most = vectorized, pause, most
        self.begun = self.finished = self.busy = self.most_busy = 0
        self.lock = threading.Lock()

    def __call__(self, f):
        def slow(x):
            n = len(x) if self.vectorized else 1
            with self.lock:
                if self.begun >= self.most:
                    raise Stop
                self.begun += n
                self.busy += 1
                self.most_busy = max(self.most_busy, self.busy)
            if self.pause:
                time.sleep(n * self.pause)
            with self.lock:
                self.busy -= 1
                self.finished += n
            return f(x)

        return slow


def alone(name, vectorized):
    counter = Slowly(vectorized, pause=0)
    return VERBS[name](counter, vectorized=vectorized, rng=1), counter.finished


@pytest.mark.parametrize(("name", "vectorized"), CASES)
def test_all_threads_are_used_and_no_bit_changes(name, vectorized):
    expected, points = alone(name, vectorized)
    slowly = Slowly(vectorized, pause=4 * PAUSE)
    assert same(VERBS[name](slowly, vectorized=vectorized, rng=1, workers=6), expected)
    assert (2 if vectorized else 6) <= slowly.most_busy <= 6  # a few chains make few pieces of several rows
    assert points <= slowly.finished <= points + (60 if vectorized else 15)  # the first look may repeat a small batch
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("mcx")]


def with_pauses(f):
    def slow(x):
        time.sleep(PAUSE * (len(x) if np.ndim(x) == 2 else 1))
        return f(x)

    return slow


def test_executors_and_a_cluster_give_the_same_bits(client):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as processes, ThreadPoolExecutor(3) as threads:
        for name, vectorized in [("auto", True), ("histogram", False), ("metropolis", False), ("simulate", False)]:
            for team in (threads, processes, client):
                result = VERBS[name](with_pauses, vectorized=vectorized, rng=1, workers=team)
                assert same(result, alone(name, vectorized)[0]), (name, team)


def test_a_slow_point_holds_up_no_others():
    count = itertools.count(1)
    rest_are_done = threading.Event()

    def f(x):
        k = next(count)
        if k == 20:
            assert rest_are_done.wait(PATIENCE)
        if k == 1000:
            rest_are_done.set()
        time.sleep(2 * PAUSE)
        return x

    assert mcx.integrate(f, (0, 1), method="plain", n=1000, vectorized=False, workers=4).n_eval == 1000


def test_the_first_point_to_fail_is_the_one_named():
    def f(x):
        time.sleep(PAUSE)
        if x > 0.9:
            raise Stop(x)
        return x

    notes = []
    for workers in (1, 8):
        with pytest.raises(Stop) as caught:
            mcx.integrate(f, (0, 1), method="plain", n=2000, vectorized=False, rng=1, workers=workers)
        notes.append(caught.value.__notes__[0])
    assert notes[0] == notes[1] == f"f raised this at x = {caught.value}"


def test_the_pace_of_calls_that_cost_the_same_for_any_rows():
    pace = pacing.Pace(is_batched=True)
    pace.start_with_batches((2, 0.0101), (6, 0.0103))
    pace.record(512, 0.0356)
    assert not pace.is_slow
    pace.start_with_batches((2, 0.03), (6, 0.07))
    pace.record(10**4, 100.0)
    assert (pace.is_slow, pace.fewest) == (True, 2)


def test_the_pace_of_a_cheap_function_outlasts_a_pause_but_not_a_change():
    pace = pacing.Pace(is_batched=False)
    pace.start(15, 1e-4)
    pace.record(2, 0.03)
    assert not pace.is_slow
    pace.record(256, 1.0)
    assert pace.is_slow


def test_the_pace_is_found_from_the_first_points():
    slowly = Slowly(vectorized=False, pause=0.005)
    mcx.integrate(slowly(np.cos), (0, 1), method="plain", n=200, vectorized=False, workers=8)  # one job
    assert (slowly.most_busy > 1, slowly.finished) == (True, 200)


def test_events_take_workers(monkeypatch):
    monkeypatch.setattr("mcx.integration._events.SCAN_POINTS", 2**13)
    slowly = Slowly(vectorized=True, pause=0)
    plain = mcx.integration.Events(bump, [(0, 1)] * 2, n=1024)
    slowly.pause = PAUSE
    shared = mcx.integration.Events(slowly(bump), [(0, 1)] * 2, n=1024, workers=16)
    assert (shared.integral.value, shared.efficiency) == (plain.integral.value, plain.efficiency)
    assert slowly.most_busy > 4
    slowly.most_busy = 0
    assert same(shared.sample(200, rng=1, workers=16), plain.sample(200, rng=1, workers=1))
    assert slowly.most_busy > 4


# Checkpoints


def fingerprint_points(name, vectorized, path):
    """Return how many points a checkpoint adds to a run."""
    counter = Slowly(vectorized, pause=0)
    VERBS[name](counter, vectorized=vectorized, rng=1, checkpoint=path)
    return counter.finished - alone(name, vectorized)[1]


@pytest.mark.parametrize(("name", "vectorized"), CASES)
def test_an_exception_loses_no_point(name, vectorized, tmp_path):
    """It is stopped twice, with other workers each time."""
    expected, points = alone(name, vectorized)
    extra = fingerprint_points(name, vectorized, tmp_path / "other.mcx")
    run = partial(VERBS[name], vectorized=vectorized, rng=1, checkpoint=tmp_path / "run.mcx")
    pause = PAUSE if vectorized or name in ("metropolis", "stretch") else 0
    total = 0
    for workers in (1, 4):
        stopping = Slowly(vectorized, pause, most=extra + points // 3)
        with pytest.raises(Stop):
            run(stopping, workers=workers)
        total += stopping.finished
    last = Slowly(vectorized, pause)
    assert same(run(last, workers=3), expected)
    assert total + last.finished <= points + 3 * extra + 64  # each run times the function, and checks the chains


def test_a_function_that_is_put_right_goes_on_from_its_sound_values(tmp_path):
    for d, method in [(2, "auto"), (5, "auto"), (2, "plain")]:
        run = partial(mcx.integrate, bounds=[(0, 1)] * d, method=method, n=3000, vectorized=False, rng=1)
        path = tmp_path / f"{method}-{d}.mcx"
        count = itertools.count()
        with pytest.raises(ValueError, match=r" at x = \["):
            run(lambda x, count=count: np.nan if 300 <= next(count) < 900 and x[0] > 0.3 else bump(x), checkpoint=path)
        counter = Slowly(False, pause=0)
        assert same(fields(run(counter(bump), checkpoint=path)), fields(run(bump)))
        assert counter.finished < 2800


KILLED = """
import itertools, os, sys, time, mcx
from mcx._runtime.saving import checkpoint

checkpoint.MIN_INTERVAL = checkpoint.LOST_FRACTION = 0
checkpoint.MAX_SAVING_FRACTION = 1e9
count = itertools.count()

def f(x):
    calls = next(count)
    if calls == 1500:  # which is within the run's one job. Wait for two more saves
        for _ in range(2):
            before = os.stat(sys.argv[1]).st_mtime_ns
            while os.stat(sys.argv[1]).st_mtime_ns == before:
                time.sleep(0.01)
        os.kill(os.getpid(), 9)
    time.sleep(5e-4 if calls < 1500 else 60)
    return x * x

mcx.integrate(f, (0, 1), method="stratified", n=2000, vectorized=False, rng=1, workers=4, checkpoint=sys.argv[1])
"""


@pytest.mark.unix
def test_a_kill_within_a_job(tmp_path):
    assert python("-c", KILLED, tmp_path / "run.mcx", check=False).returncode == -9
    run = partial(mcx.integrate, bounds=(0, 1), method="stratified", n=2000, vectorized=False, rng=1)
    counter = Slowly(False, pause=0)
    assert same(fields(run(counter(np.square), checkpoint=tmp_path / "run.mcx")), fields(run(np.square)))
    assert counter.finished < 600


@pytest.mark.unix
def test_ctrl_c_keeps_what_is_finished(tmp_path):
    count = itertools.count()

    def f(x):
        if next(count) == 600:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        time.sleep(PAUSE)
        return x * x

    run = partial(mcx.integrate, bounds=(0, 1), method="qmc", n=2**14, vectorized=False, rng=1)
    with pytest.raises(KeyboardInterrupt):
        run(f, workers=4, checkpoint=tmp_path / "run.mcx")
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("mcx")]
    counter = Slowly(False, pause=0)
    assert same(fields(run(counter(np.square), checkpoint=tmp_path / "run.mcx")), fields(run(np.square)))
    assert next(count) + counter.finished <= 2**14 + 2 * 32 + 20


def test_the_file_is_bounded(tmp_path, monkeypatch):
    run = partial(mcx.integrate, bounds=(0, 1), method="plain", n=10**5, rng=1)
    run(np.square, checkpoint=tmp_path / "batches.mcx")
    run(np.square, vectorized=False, checkpoint=tmp_path / "points.mcx")
    least = (tmp_path / "batches.mcx").stat().st_size
    assert (tmp_path / "points.mcx").stat().st_size < least + 100

    monkeypatch.setattr(memory, "MAX_BYTES", 1)
    with pytest.raises(Stop):
        run(Slowly(False, 0, most=90_000)(np.square), vectorized=False, checkpoint=tmp_path / "full.mcx")
    assert (tmp_path / "full.mcx").stat().st_size < least + 8 * 2**13 + 1000
    assert run(np.square, vectorized=False, checkpoint=tmp_path / "full.mcx").value == run(np.square).value


def stored_run(via, **options):
    def f(x):
        return x * x, {"x": (x, 2)}

    options |= {"method": "plain", "n": 250, "vectorized": False, "rng": 1}
    return mcx.integrate(via(f), (0, 1), histograms={"x": [0, 0.5, 1]}, **options).histograms["x"].values


def test_stored_values_are_used(tmp_path):
    """The file is of a run that was stopped 200 points into its one job."""
    path = tmp_path / "run.mcx"
    path.write_bytes((FIXTURES / "values-3.mcx").read_bytes())
    counter = Slowly(False, pause=0)
    assert same(stored_run(counter, checkpoint=path), stored_run(lambda f: f))
    assert counter.finished <= 160 + 50 + 16  # the first identify the function
