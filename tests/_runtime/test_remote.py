"""Workers that are slow to reach, and that come and go: few trips, every worker used, and the same bits."""

import gc
import multiprocessing
import os
import pickle
import signal
import threading
import time
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

import mcx
from mcx._runtime.sharing import pacing
from mcx._runtime.sharing.workers import Workers
from mcx.sampling import Normal
from support import fields, same

pytestmark = pytest.mark.filterwarnings("ignore::mcx.ReliabilityWarning")

LATENCY = 0.02


class Distant(Executor):
    """Delays and counts each submission. Like a real remote executor, it passes only pickles either way."""

    def __init__(self, workers=4):
        self.max_workers = workers
        self.sizes = []
        self._pool = ThreadPoolExecutor(workers, "distant")

    def submit(self, function, *arguments):
        message = pickle.dumps(arguments)
        self.sizes.append(len(message))
        time.sleep(LATENCY)
        return self._pool.submit(lambda: pickle.loads(pickle.dumps(function(*pickle.loads(message)))))

    def shutdown(self, wait=True):
        self._pool.shutdown(wait)


class DistantThreads(ThreadPoolExecutor):
    """The same for an executor that shares our memory."""

    def __init__(self):
        super().__init__(4, "distant")
        self.sizes = []

    def submit(self, *arguments):
        self.sizes.append(0)
        time.sleep(LATENCY)
        return super().submit(*arguments)


@pytest.fixture
def distant():
    with Distant() as executor:
        yield executor


@pytest.fixture
def distant_client(client, monkeypatch):
    """The cluster, with each submission delayed and its key noted."""
    submit = client.submit

    def delayed(*arguments, key, **options):
        client.keys.append(key)
        time.sleep(LATENCY)
        return submit(*arguments, key=key, **options)

    monkeypatch.setattr(client, "keys", [], raising=False)
    monkeypatch.setattr(client, "submit", delayed)
    return client


calls = []  # the thread of each call in this process. A function of this module pickles by name, and so finds this list


def bowl(x, *data):
    calls.append(threading.current_thread().name)
    return -(x * x).sum(axis=-1)


def peak(x):
    return 1 / (1e-3 + ((x - 0.3) ** 2).sum(axis=1)) ** 2


def calls_on_workers():
    return sum(name.startswith("distant") for name in calls)


def wait_until(condition):
    for _ in range(3000):
        if condition():
            return
        time.sleep(0.01)
    raise AssertionError("it never happened")


# Round trips


@pytest.mark.parametrize(("kind", "vectorized"), [(Distant, True), (Distant, False), (DistantThreads, False)])
def test_metropolis_and_extend_send_whole_blocks_of_steps(kind, vectorized, monkeypatch):
    monkeypatch.setattr(pacing.Pace, "is_slow", False)  # or a busy machine might send each chain alone
    run = partial(mcx.metropolis, bowl, [0, 0], chains=8, vectorized=vectorized, rng=1)
    expected = run(2000)
    with kind() as executor:
        chains = run(1000, workers=executor)
        assert len(executor.sizes) <= 4 * 20  # for over 2000 steps
        calls.clear()
        executor.sizes.clear()
        longer = chains.extend(1000, workers=executor)
        assert len(executor.sizes) <= 4 * 6
    assert calls_on_workers() >= (4 if vectorized else 8) * 1000 >= len(calls) - 40  # some time it, and some prove it
    assert same([longer.draws, longer.log_density], [expected.draws, expected.log_density])


def test_a_costly_burn_in_runs_on_the_workers(distant):
    def costly(x):
        time.sleep(0.002)
        return bowl(x)

    calls.clear()
    mcx.metropolis(costly, [0.0], 1, burn_in=100, proposal=mcx.mcmc.Gaussian(1, tune=False), rng=1, workers=distant)
    assert calls_on_workers() >= 4 * 100


def test_metropolis_on_a_cluster_sends_its_data_once(distant_client):
    run = partial(mcx.metropolis, lambda x, data: -(x * x).sum(axis=1) * data[0], [0, 0], 5000, args=(np.ones(10**5),))
    assert same(run(rng=1, workers=distant_client).draws, run(rng=1).draws)
    assert sum(key.startswith("mcx-task") for key in distant_client.keys) == 1
    assert 3 <= len(distant_client.keys) <= 2 * 20
    wait_until(lambda: not distant_client.cluster.scheduler.tasks)


def test_a_run_leaves_no_data_on_a_cluster(client):
    run = partial(mcx.integrate, bounds=(0, 1), args=(np.ones(10**5),), method="plain", n=5000, workers=client)
    gc.disable()  # which would hide a future that only a cycle holds
    try:
        run(lambda x, data: x)
        wait_until(lambda: not client.cluster.scheduler.tasks)
        with pytest.raises(IndexError) as caught:
            run(lambda x, data: data[10**6])
        wait_until(lambda: not client.cluster.scheduler.tasks)
        assert caught.value.partial is None  # the exception, and so its frames, lived all the while
    finally:
        gc.enable()


def test_an_executor_gets_large_data_once_for_each_worker(distant):
    run = partial(mcx.metropolis, bowl, [0, 0], 2000, args=(np.ones(10**5),), rng=1)
    assert same(run(workers=distant).draws, run().draws)
    assert sum(size > 10**5 for size in distant.sizes) == 4 < len(distant.sizes)


def test_a_worker_that_lacks_a_large_task_asks_for_it(distant):
    tasks = [partial(np.take, np.arange(10**5) * k) for k in (1, 2)]
    first, second = Workers(distant), Workers(distant)
    assert list(first.send(tasks[0], range(4))) == [0, 1, 2, 3]
    assert list(second.send(tasks[1], range(4))) == [0, 2, 4, 6]  # which displaces the first in the workers
    assert list(first.send(tasks[0], [7])) == [7]


def test_sample_keeps_a_cheap_function_here(distant, distant_client):
    run = partial(mcx.sample, lambda x: -x @ x, [0.0, 0.0], vectorized=False, rng=1)
    expected = run()
    for workers in (distant, distant_client):
        chains = run(workers=workers)
        assert same([chains.draws, chains.n_eval], [expected.draws, expected.n_eval])
    assert len(distant.sizes) <= 60  # a trip for each step would take over 400
    assert len(distant_client.keys) <= 60


def test_small_maps_go_to_the_workers_once_they_are_costly(distant):
    def where(seconds):
        time.sleep(seconds)
        return threading.current_thread().name.startswith("distant")

    workers = Workers(distant)
    assert all(workers.map(where, [0] * 4))  # nothing is known yet
    assert not any(workers.map(where, [0] * 4))
    assert list(workers.map(where, [0.35] * 4)) == [False, True, True, True]
    assert all(workers.map(where, [0.01] * 4))


def test_a_slow_first_trip_is_timed_again():
    trip = pacing.RoundTrip()
    assert trip.break_even(4) == 0
    trip.record_trip(30.0)  # the workers were starting
    assert 0 < trip.break_even(4) < 1
    trip.record_work_here(2.0)
    assert trip.break_even(4) == 0
    trip.record_trip(0.03)
    assert trip.break_even(4) == pytest.approx(0.04)  # 0.03 + 0.04 / 4


def test_bundles_keep_the_order_and_share_out_the_end():
    bundler = pacing.Bundler()
    bundler.record(jobs=1, work_seconds=1e-4, seconds_away=0.02)
    bundles = list(bundler.bundles(iter(range(1000)), lambda: 4))
    assert [job for bundle in bundles for job in bundle] == list(range(1000))
    assert len(bundles) < 70
    assert np.ptp([len(bundle) for bundle in bundles[-4:]]) <= 1


# Each verb, and the most submissions that it may make. A job at a time would take about twice as many, or more.
VERBS = {
    "cubature": (lambda **run: fields(mcx.integrate(peak, [(0, 1)] * 2, **run)), 30),
    "training": (lambda **run: fields(mcx.integrate(peak, [(0, 1)] * 6, **run)), 65),
    "expect": (lambda **run: fields(mcx.expect(np.cos, Normal(), **run)), 20),
    "probability": (lambda **run: fields(mcx.probability(lambda x: 5 - x.sum(axis=1), [Normal()] * 3, **run)), 60),
    "simulate": (lambda **run: fields(mcx.simulate(lambda rng, n: rng.random(n), 10**7, **run)), 65),
    "propagate": (lambda **run: mcx.simulation.propagate(np.exp, Normal(), 4 * 10**6, **run).samples, 40),
    "toys": (
        lambda **run: mcx.simulation.toy_study(lambda rng: rng.normal(), lambda x: (x, 1), 0, 500, **run).values,
        80,
    ),
}


@pytest.mark.parametrize("name", VERBS)
def test_small_jobs_do_not_each_make_a_trip(name, distant):
    verb, most = VERBS[name]
    assert same(verb(rng=1, workers=distant), verb(rng=1))
    assert 0 < len(distant.sizes) <= most


# Clusters that change

seen = []  # the address of the Dask worker of each call


def note_worker():
    """Take some time on a Dask worker that is a thread of this process, and have the cluster grow to four."""
    if "Dask" not in threading.current_thread().name:
        return
    import distributed

    seen.append(distributed.get_worker().address)
    if len(set(seen)) < 4:
        time.sleep(0.01)


def noted_wave(x, *data):
    note_worker()
    return np.cos(x) - x * x


def noted_trials(rng, n):
    note_worker()
    return rng.random(n)


GROWING = {
    "integrate": lambda **run: fields(mcx.integrate(noted_wave, (0, 1), method="plain", n=5 * 10**6, **run)),
    "simulate": lambda **run: fields(mcx.simulate(noted_trials, 5 * 10**6, **run)),
    "chains": lambda **run: mcx.metropolis(noted_wave, 0.0, 600, burn_in=0, **run).draws,
    "chains with data": lambda **run: (
        mcx.metropolis(noted_wave, 0.0, 600, burn_in=0, args=(np.ones(10**5),), **run).draws
    ),
}


@pytest.mark.parametrize("name", GROWING)
def test_a_cluster_that_grows_from_no_workers_to_one_to_four(name, empty_client):
    cluster = empty_client.cluster

    def grow():
        wait_until(lambda: cluster.scheduler.tasks)  # as an adaptive cluster does
        cluster.scale(1)
        wait_until(lambda: len(seen) > 3)
        cluster.scale(4)

    seen.clear()
    with ThreadPoolExecutor(1) as helper:
        growing = helper.submit(grow)
        result = GROWING[name](rng=1, workers=empty_client)
        growing.result()
    assert len(set(seen)) == 4
    assert same(result, GROWING[name](rng=1))


def test_an_adaptive_cluster_is_shown_enough_work_to_grow(empty_client):
    empty_client.cluster.adapt(minimum=0, maximum=4, interval="50ms", target_duration="1s")
    seen.clear()
    result = GROWING["integrate"](rng=1, workers=empty_client)
    assert len(set(seen)) > 1
    assert same(result, GROWING["integrate"](rng=1))


def test_the_count_follows_a_cluster_and_its_executor(empty_client):
    teams = [Workers(empty_client), Workers(empty_client.get_executor())]
    assert [team.count for team in teams] == [1, 1]
    empty_client.cluster.scale(3)
    wait_until(lambda: [team.count for team in teams] == [3, 3])
    assert list(teams[1].send(abs, [-1, -1, -2])) == [1, 1, 2]


@pytest.mark.parametrize("verb", ["integrate", "metropolis"])
def test_a_cluster_that_loses_a_worker_and_its_data(verb, distant_client, tmp_path):
    caller = os.getpid()
    marker = tmp_path / "killed"

    def f(x, data):
        is_well_on = len(x) > 4000 or np.abs(x).max() > 4
        if os.getpid() != caller and is_well_on and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), 9)
        return -x * x * data[0]

    def run(**options):
        options |= {"args": (np.ones(10**5),), "rng": 1}
        if verb == "integrate":
            return fields(mcx.integrate(f, (0, 1), method="plain", n=10**5, **options))
        return mcx.metropolis(f, 0.0, 3000, burn_in=0, **options).draws

    assert same(run(workers=distant_client), run())
    assert marker.exists()
    distant_client.wait_for_workers(2)


# Stopping


def interrupting(x):
    if threading.current_thread().name.startswith("distant"):
        calls.append("distant")
        if len(calls) == 3000:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            time.sleep(0.2)
    return -x * x


@pytest.mark.unix
def test_ctrl_c_keeps_remote_chains_and_their_checkpoint(distant, tmp_path):
    run = partial(mcx.metropolis, interrupting, 0.0, 3000, burn_in=0, rng=1)
    calls.clear()
    with pytest.raises(KeyboardInterrupt) as caught:
        run(workers=distant, checkpoint=tmp_path / "run")
    expected = run().draws
    so_far = caught.value.partial.draws
    assert same(so_far, expected[:, : so_far.shape[1]])
    assert same(run(workers=distant, checkpoint=tmp_path / "run").draws, expected)


@pytest.mark.unix
def test_ctrl_c_leaves_no_job_on_a_cluster(empty_client):
    tasks = empty_client.cluster.scheduler.tasks

    def interrupt():
        wait_until(lambda: len(tasks) == 5)  # and the caller is waiting for the first, as there are no workers
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    with ThreadPoolExecutor(1) as helper, pytest.raises(KeyboardInterrupt) as caught:
        helper.submit(interrupt)
        mcx.integrate(np.cos, (0, 1), method="plain", workers=empty_client)
    wait_until(lambda: not tasks)
    assert caught.value.partial is None  # the exception, and so its frames, lived all the while


# Other libraries' ways


def test_exceptions_that_do_not_pickle_come_back(client):
    class TwoArgumentsError(Exception):
        def __init__(self, code, text):
            super().__init__(f"{text} {code}")

    class PrefixedError(Exception):
        def __init__(self, text):
            super().__init__(f"bad {text}")

    def locked():
        error = ValueError("bad 3")
        error.lock = threading.Lock()
        return error

    def fail(make, rng, n):
        raise make()

    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as processes:
        for workers in (processes, client):
            for make in (partial(TwoArgumentsError, 3, "bad"), partial(PrefixedError, "3"), locked):
                with pytest.raises(type(make())) as caught:
                    mcx.simulate(partial(fail, make), 100, workers=workers)
                assert str(caught.value) == "bad 3"
                assert "in fail" in str(caught.value.__cause__)


def test_an_error_in_a_bundle_comes_after_the_results_before_it(distant):
    results = []
    with pytest.raises(ZeroDivisionError):
        results.extend(Workers(distant).map(lambda k: 1 / (k - 90), range(200)))
    assert results == [1 / (k - 90) for k in range(90)]


def test_errstate_reaches_remote_workers(distant):
    with np.errstate(divide="raise"), pytest.raises(FloatingPointError):
        list(Workers(distant).send(np.log, [0.0]))


@pytest.mark.parametrize("kind", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_an_executor_that_is_closed_or_only_a_class(kind):
    with kind(2) as executor:
        pass
    with pytest.raises(ValueError, match="workers is an executor that has been shut down"):
        mcx.integrate(np.cos, (0, 1), method="plain", workers=executor)
    with pytest.raises(TypeError, match="workers must be"):
        mcx.integrate(np.cos, (0, 1), workers=kind)


@pytest.mark.parametrize("name", ["_max_workers", "max_workers", "num_workers"])
def test_the_size_of_an_executor_is_read_afresh(name):
    executor = Executor()
    workers = Workers(executor)
    for size in (37, 5):
        setattr(executor, name, size)
        assert workers.count == size
