"""The class itself: construction, copying, threads, interrupts and the fallback."""

import copy
import pickle
import sys

import numpy as np
import pandas as pd
import pytest

import mcx
from mcx.generator import _selfcheck, _twin
from support import INHERITED, on_threads, python, same
from twins import watched_engine


class Labelled(mcx.Generator):
    def __init__(self, seed, label):
        super().__init__(np.random.PCG64(seed))
        self.label = label


@pytest.mark.parametrize("seed", [0, 2**100, [1, 2], np.uint8(3), np.random.SeedSequence(4, spawn_key=(1,))])
def test_default_rng_is_seeded_as_numpys(seed):
    rng = mcx.default_rng(seed)
    assert (type(rng), type(rng.bit_generator)) == (mcx.Generator, mcx.PCG64)
    assert same(rng.random(50), np.random.default_rng(seed).random(50))


@pytest.mark.parametrize("name", ["PCG64", "PCG64DXSM"])
def test_any_seed_sequence_seeds_as_numpys(name):
    class Reversed(np.random.SeedSequence):
        def generate_state(self, n_words, dtype=np.uint32):
            return super().generate_state(n_words, dtype)[::-1].copy()

    sequences = [np.random.SeedSequence(seed, pool_size=size) for seed in range(50) for size in (4, 5, 8, 11)]
    for sequence in [*sequences, Reversed(1)]:
        assert getattr(mcx, name)(sequence).state == getattr(np.random, name)(sequence).state


def test_default_rng_shares_an_engine():
    source = np.random.SFC64(1)
    for holder in (source, np.random.Generator(source), np.random.RandomState(source), mcx.Generator(source)):
        rng = mcx.default_rng(holder)
        assert type(rng) is mcx.Generator
        assert rng.bit_generator is source


@pytest.mark.parametrize("wrong", [None, 1, mcx.PCG64, np.random.default_rng(1)])
def test_what_is_no_engine_is_refused_as_by_numpy(wrong):
    with pytest.raises((AttributeError, TypeError, ValueError)) as expected:
        np.random.Generator(wrong)
    with pytest.raises(expected.type):
        mcx.Generator(wrong)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda rng: pickle.loads(pickle.dumps(rng))])
def test_copies_keep_the_subclass(clone):
    rng = Labelled(1, "mine")
    twin = clone(rng)
    assert (type(twin), twin.label) == (Labelled, "mine")
    assert same(twin.random(10_000), rng.random(10_000))


def test_children_are_fast_and_numpys():
    ours = mcx.default_rng(1).spawn(2)[1]
    theirs = np.random.default_rng(1).spawn(2)[1]
    assert type(ours) is mcx.Generator
    assert same(ours.random(50), theirs.random(50))


def test_pandas_accepts_it():
    column = pd.Series(range(100))
    assert column.sample(9, random_state=mcx.default_rng(1)).equals(
        column.sample(9, random_state=np.random.default_rng(1))
    )


def test_a_word_of_all_ones_is_below_one(simd):
    def all_ones():
        source = mcx.SFC64.from_state(2**64 - 1, 0, 0, 0)
        assert copy.copy(source).random_raw() == 2**64 - 1
        return mcx.Generator(source)

    assert all_ones().random(dtype=np.float32) == all_ones().random(64, np.float32)[0] == 1 - 2**-24
    assert all_ones().random() == all_ones().random(64)[0] == 1 - 2**-53


def test_a_degenerate_numpy_pcg64_still_gives_numpys_numbers():
    sources = [np.random.PCG64(1), np.random.PCG64(1)]
    for source in sources:
        source.state = source.state | {"state": {"state": 5, "inc": 2}}
    assert same(mcx.Generator(sources[0]).random(10_000), np.random.Generator(sources[1]).random(10_000))


@pytest.mark.parametrize("make", [mcx.PCG64, mcx.MT19937, mcx.Xoshiro256x8, np.random.PCG64])
@pytest.mark.parametrize("method", ["random", "standard_normal"])
def test_threads_neither_repeat_nor_lose_a_value(make, method):
    source = make(1)
    rngs = [mcx.Generator(source), np.random.Generator(source)]
    sizes = [1, 7, 300, 20_000] * 25
    drawn = on_threads(lambda: np.concatenate([getattr(rngs[k % 3 == 0], method)(n) for k, n in enumerate(sizes)]))
    expected = getattr(np.random.Generator(make(1)), method)(4 * sum(sizes))
    assert same(np.sort(np.concatenate(drawn)), np.sort(expected))


@pytest.mark.unix
def test_a_signal_interrupts_a_long_call_and_frees_the_lock():
    script = """
import signal, threading, numpy as np, mcx
rng, out = mcx.default_rng(1), np.zeros(10**8)
rng.standard_gamma(0.5)
signal.signal(signal.SIGVTALRM, signal.default_int_handler)
signal.setitimer(signal.ITIMER_VIRTUAL, 0.02)
try:
    rng.standard_gamma(0.5, out=out)
except KeyboardInterrupt:
    other = threading.Thread(target=rng.random)
    other.start()
    other.join()
    print(out[0] > 0, out[-1])
"""
    assert python("-c", script).stdout.split() == ["True", "0.0"]


def test_a_method_that_disagrees_with_numpy_is_inherited(monkeypatch):
    class ChangedNumPy(np.random.Generator):
        def standard_normal(self, *args):
            return -super().standard_normal(*args)

    mcx.info()
    monkeypatch.setattr(_selfcheck, "_numpy_generator", lambda: ChangedNumPy(np.random.PCG64(1)))
    monkeypatch.delitem(_selfcheck.verdicts, "standard_normal")
    rng = mcx.Generator(watched_engine())
    rng.standard_normal(1000)
    rng.random(1000)
    assert rng.bit_generator.lock.users == ["numpy", "mcx"]
    assert mcx.info()["inherited"] == ["standard_normal", *INHERITED]


@pytest.mark.parametrize(
    ("before", "since", "method"),
    [
        ("2.0.2", "2.1.0", "zipf"),
        ("2.3.3", "2.3.4", "wald"),
        ("2.3.5", "2.4.0", "binomial"),
        ("2.4.6", "2.5.0", "binomial"),
    ],
)
def test_the_self_check_sees_each_change_between_numpys_releases(before, since, method):
    claimed = before if np.lib.NumpyVersion(np.__version__) >= since else since
    script = f"import numpy, mcx; numpy.__version__ = {claimed!r}; print(*mcx.info()['inherited'])"
    inherited = python("-c", script).stdout.split()
    assert method in inherited
    assert ("multinomial" in inherited) == ("binomial" in inherited)
    assert ("RandomState.binomial" in inherited) == bool(INHERITED)


@pytest.mark.parametrize("name", ["Generator", "RandomState"])
def test_a_subclass_s_methods_are_called_as_by_numpy(name):
    def calls(library):
        class Mirrored(getattr(library, name)):
            def random(self, *args, **kwargs):
                return 1 - super().random(*args, **kwargs)

            def random_sample(self, *args, **kwargs):
                return 1 - super().random_sample(*args, **kwargs)

        rng = Mirrored(np.random.MT19937(1))
        return [rng.choice(3, 50, p=[0.2, 0.3, 0.5]), rng.random(5), rng.bytes(9)]

    assert same(calls(mcx), calls(np.random))


@pytest.mark.unix
def test_a_signal_s_handler_sees_the_live_state_of_numpys_engine():
    """The signal repeats, since one alone may land before or after the draw. A stale engine shows only those states."""
    script = """
import signal, numpy as np, mcx
rng, states = mcx.Generator(np.random.PCG64(1)), []
out = rng.standard_gamma(0.5, 10**7)
before = rng.bit_generator.state
signal.signal(signal.SIGALRM, lambda *_: states.append(rng.bit_generator.state))
signal.setitimer(signal.ITIMER_REAL, 0.002, 0.002)
rng.standard_gamma(0.5, out=out)
signal.setitimer(signal.ITIMER_REAL, 0)
print(any(state not in (before, rng.bit_generator.state) for state in states))
"""
    assert python("-c", script).stdout.split() == ["True"]


def test_a_shuffle_leaves_the_fields_outside_a_view():
    records = np.arange(30).view("i8,i8,i8").reshape(5, 2)
    mcx.default_rng(1).shuffle(records[["f0", "f2"]])
    assert records["f1"].ravel().tolist() == list(range(1, 30, 3))
    assert records["f0"].ravel().tolist() != list(range(0, 30, 3))


def test_dask_draws_numpys_numbers_from_our_engines():
    array = pytest.importorskip("dask.array")

    def draw(seed):
        rng = array.random.default_rng(seed)
        return [rng.normal(size=900, chunks=300).compute(), rng.choice(9, 900, chunks=300).compute()]

    assert same(draw(mcx.default_rng(1)), draw(np.random.default_rng(1)))
    assert same(draw(mcx.Philox(1)), draw(np.random.Philox(1)))


@pytest.mark.parametrize("name", ["PCG64", "PCG64DXSM"])
def test_numpys_pcg_engines_have_twins(name):
    """Their layout is not published, so a change in it would only show as a loss of speed."""
    assert _twin.has_low_words_first() or sys.platform == "win32"
    ours, theirs = (getattr(np.random, name)(1) for _ in range(2))
    for size in (1, 33, 1, 9001):
        drawn = mcx.Generator(ours).integers(9, size=size)
        assert same([drawn, ours.state], [np.random.Generator(theirs).integers(9, size=size), theirs.state])


def poisson_with_all_its_digits(rng, mean, size):
    """PTRS (Hörmann 1993) for a huge mean, with log p(k) from a series in k / mean - 1, in which nothing cancels."""
    u, v = rng.random((2 * size, 2)).T
    b = 0.931 + 2.53 * np.sqrt(mean)
    a = -0.059 + 0.02483 * b
    u_s = 0.5 - np.abs(u - 0.5)
    k = np.floor((2 * a / u_s + b) * (u - 0.5) + mean + 0.43)
    t = (k - mean) / mean
    log_p = -mean * t * t * (1 / 2 - t / 6 + t * t / 12) - np.log(2 * np.pi * np.abs(k)) / 2
    log_height = np.log(v * (1.1239 + 1.1328 / (b - 3.4)) / (a / u_s**2 + b))
    is_in_squeeze = (u_s >= 0.07) & (v <= 0.9277 - 3.6224 / (b - 2))
    return k[is_in_squeeze | ((log_height <= log_p) & ~((u_s < 0.013) & (v > u_s)))][:size].astype(np.int64)


def test_the_self_check_would_see_a_poisson_test_that_rounds_differently():
    calls = []

    class Recording(np.random.Generator):
        def poisson(self, mean, size):
            calls.append((mean, size, self.bit_generator.state))
            return super().poisson(mean, size)

    todays = _selfcheck.SAMPLE_CALLS["poisson"](Recording(np.random.PCG64(1)))[-1]
    mean, size, state = calls[-1]
    rng = np.random.default_rng()
    rng.bit_generator.state = state
    changed = poisson_with_all_its_digits(rng, mean, size)
    rng.bit_generator.state = state
    frozen = np.random.RandomState(rng.bit_generator).poisson(mean, size)
    assert mean == 2**40 and (same(todays, frozen) or same(todays, changed))
    assert 0 < np.count_nonzero(~np.isin(frozen, changed)) + np.count_nonzero(~np.isin(changed, frozen)) < size / 100
