"""Under the patch a program gets our code, and cannot otherwise tell."""

import abc
import copy
import functools
import inspect
import pickle
import threading

import cloudpickle
import numpy as np
import pytest
from scipy import stats

import mcx
from mcx.generator import _stand_ins
from support import on_threads, python, same
from twins import watched_engine

NumPyGenerator = np.random.Generator
NumPyRandomState = np.random.RandomState
NAMES = {name: getattr(np.random, name) for name in np.random.__all__}


@pytest.fixture(autouse=True)
def as_it_was():
    engine, state = np.random.get_bit_generator(), np.random.get_state(legacy=False)
    yield
    mcx.unpatch()
    np.random.set_bit_generator(engine)
    np.random.set_state(state)


def is_patched():
    return np.random.normal is not NAMES["normal"]


def draws(rng):
    """An odd number of normals, so that one stays cached."""
    return [rng.randn(3), rng.gamma(2, size=201), rng.standard_cauchy(), rng.choice(5, p=[0.2] * 5), rng.normal()]


def test_the_global_stream_runs_on_through_every_switch():
    reference = NumPyRandomState(1)
    np.random.seed(1)
    for switch in (mcx.patch, mcx.unpatch, mcx.patch, mcx.patch, mcx.unpatch, mcx.unpatch):
        switch()
        assert same(draws(np.random), draws(reference))
        assert same(np.random.get_state(), reference.get_state())


def test_functions_that_were_kept_share_the_stream():
    with mcx.patch():
        ours = np.random.normal
    np.random.seed(1)
    drawn = [ours(), np.random.normal(), ours()]
    with mcx.patch():
        drawn += [NAMES["normal"](), np.random.normal(), np.random.mtrand._rand.normal(), stats.norm.rvs()]
    assert drawn == NumPyRandomState(1).normal(size=7).tolist()


@pytest.mark.parametrize(
    "draw",
    [
        lambda: np.random.beta(2, 3, 9),
        lambda: np.random.rand(),
        lambda: np.random.ranf(3),
        lambda: np.random.permutation(50),
        lambda: stats.gamma.rvs(3, size=9),
        lambda: np.random.default_rng(np.random.get_bit_generator()).normal(),
        lambda: np.random.Generator(np.random.get_bit_generator()).normal(),
        lambda: np.random.RandomState(np.random.get_bit_generator()).normal(),
    ],
)
def test_our_code_draws_while_the_patch_lasts(draw):
    engine = watched_engine()
    np.random.set_bit_generator(engine)
    with mcx.patch():
        draw()
        assert engine.lock.users[-1] == "mcx"
    draw()
    assert engine.lock.users[-1] == "numpy"


@pytest.mark.parametrize("make", [np.random.PCG64, np.random.MT19937, np.random.Philox, mcx.Xoshiro256x8])
def test_the_global_engine_may_be_swapped(make):
    def program():
        np.random.seed(1)
        before = draws(np.random)
        old = np.random.get_bit_generator()
        np.random.set_bit_generator(make(2))
        after = [draws(np.random), np.random.seed(3), draws(np.random), np.random.get_state(legacy=False)]
        np.random.set_bit_generator(old)
        return [before, after, draws(np.random)]

    expected = program()
    with mcx.patch():
        assert same(program(), expected)


def test_everything_is_put_back_even_after_an_error():
    with pytest.raises(KeyError), mcx.patch():
        raise KeyError
    assert all(getattr(np.random, name) is value for name, value in NAMES.items())
    assert type(np.random.mtrand._rand) is NumPyRandomState
    assert type(copy.deepcopy(np.random.default_rng())) is NumPyGenerator


def test_a_block_ends_only_its_own_patch():
    mcx.patch()
    with mcx.patch():
        pass
    assert is_patched()
    with mcx.patch():
        mcx.unpatch()
        assert not is_patched()
    first, second = mcx.patch(), mcx.patch()  # as two threads might overlap
    first.__exit__(None, None, None)
    assert is_patched()
    second.__exit__(None, None, None)
    assert not is_patched()


def test_a_name_that_something_else_replaced_is_left_alone(monkeypatch):
    monkeypatch.setattr(np.random, "normal", max)
    with mcx.patch():
        assert np.random.normal is max
    assert np.random.normal is max


def test_either_kind_of_generator_is_an_instance_of_either_class():
    before = [np.random.default_rng(1), np.random.RandomState(1), mcx.default_rng(1), np.random.mtrand._rand]
    with mcx.patch():
        during = [np.random.default_rng(1), np.random.RandomState(1)]
        assert [type(each) for each in during] == [np.random.Generator, np.random.RandomState]
        assert [isinstance(each, np.random.Generator) for each in before + during] == [True, False] * 3
        assert [isinstance(each, np.random.RandomState) for each in before + during] == [False, True] * 3
        assert type(before[3]) == np.random.RandomState  # noqa: E721
        assert issubclass(NumPyGenerator, np.random.Generator)
        assert np.random.default_rng(before[0]) is before[0]
        assert type(during[0].spawn(1)[0]) is np.random.Generator
    assert isinstance(during[0], NumPyGenerator) and isinstance(during[1], NumPyRandomState)
    assert type(during[0].bit_generator) is np.random.PCG64
    assert list(map(str, during)) == list(map(str, before[:2]))


def test_a_table_that_was_filled_under_the_patch_still_serves_numpys_own():
    describe = functools.singledispatch(lambda value: "other")
    with mcx.patch():
        describe.register(np.random.Generator, lambda value: "generator")
        table = {np.random.normal: 1, np.random.default_rng: 2}
    assert describe(np.random.default_rng()) == describe(mcx.default_rng()) == "generator"
    assert (table[np.random.normal], table[np.random.default_rng]) == (1, 2)


@pytest.mark.parametrize("is_patched_at_definition", [False, True])
@pytest.mark.parametrize("is_patched_at_use", [False, True])
def test_subclasses(is_patched_at_definition, is_patched_at_use):
    def program(first_switch, second_switch):
        first_switch()

        class Mirrored(np.random.RandomState, abc.ABC):
            def __init__(self):
                np.random.RandomState.__init__(self, 5)

            def random_sample(self, size=None):
                return 1 - np.random.RandomState.random_sample(self, size)

        class Labelled(np.random.Generator):
            def __init__(self, engine):
                np.random.Generator.__init__(self, engine)
                self.label = "a"

        second_switch()
        legacy, modern = Mirrored(), Labelled(np.random.PCG64(1))
        assert not isinstance(np.random.RandomState(), Mirrored)
        results = [draws(legacy), legacy.rand(3), modern.choice(9, 99), modern.spawn(1)[0].normal(), vars(modern)]
        return [results, pickle.dumps(legacy), pickle.dumps(modern)]

    switches = [mcx.patch if is_on else mcx.unpatch for is_on in (is_patched_at_definition, is_patched_at_use)]
    assert same(program(*switches), program(mcx.unpatch, mcx.unpatch))


@pytest.mark.parametrize("dumps", [pickle.dumps, cloudpickle.dumps])
def test_what_is_saved_under_the_patch_is_numpys(dumps):
    def objects():
        np.random.seed(1)
        legacy = np.random.RandomState(1)
        draws(legacy)
        return [np.random.default_rng(1), legacy, np.random.mtrand._rand]

    expected = [dumps(each) for each in objects()]
    with mcx.patch():
        assert [dumps(each) for each in objects()] == expected
        assert [type(pickle.loads(each)) for each in expected[:2]] == [np.random.Generator, np.random.RandomState]
        assert pickle.loads(dumps(np.random.normal))() == np.random.normal()
        named = [np.random.Generator, np.random.RandomState, np.random.default_rng]
        assert all(pickle.loads(dumps(each)) is each for each in named)
    assert b"mcx" not in dumps(named)
    assert pickle.loads(dumps(named)) == [NumPyGenerator, NumPyRandomState, NAMES["default_rng"]]


def test_a_function_describes_itself_as_numpys_does():
    with mcx.patch():
        for name in [*_stand_ins.FAST_METHODS, "default_rng"]:
            ours, numpys = getattr(np.random, name), NAMES[name]
            assert ours is not numpys
            assert (ours.__name__, ours.__doc__, ours.__module__) == (name, numpys.__doc__, numpys.__module__)
            assert inspect.unwrap(ours) is numpys
        holder = type("Holder", (), {"draw": np.random.randint})()
        assert holder.draw(1) == 0


def test_threads_lose_no_number_while_another_switches():
    is_done = threading.Event()

    def switch():
        while not is_done.is_set():
            with mcx.patch():
                pass

    switcher = threading.Thread(target=switch)
    np.random.seed(1)
    switcher.start()
    try:
        drawn = on_threads(lambda: np.concatenate([np.random.randn(n) for n in [1, 7, 301, 5000] * 25]))
    finally:
        is_done.set()
        switcher.join()
    assert same(np.sort(np.concatenate(drawn)), np.sort(NumPyRandomState(1).randn(4 * 25 * 5309)))


def test_the_self_check_still_compares_with_numpy():
    """NumPy is made to seem an older release, whose Zipf numbers differ."""
    script = "import numpy, mcx; numpy.__version__ = {!r}; mcx.patch(); print(*mcx.info()['inherited'])"
    claimed = "2.0.2" if np.lib.NumpyVersion(np.__version__) >= "2.1.0" else "2.1.0"
    assert "zipf" in python("-c", script.format(claimed)).stdout.split()


def test_libraries_that_make_their_own_generators_get_the_same_results():
    pytest.importorskip("sklearn")
    from sklearn import cluster, datasets, utils

    def program():
        np.random.seed(1)
        x, _ = datasets.make_blobs(300, random_state=3)
        interval = stats.bootstrap((x[:, 0],), np.mean, n_resamples=99, rng=4).confidence_interval
        centres = cluster.kmeans_plusplus(x, 3)[1]
        return [x, list(interval), centres, utils.resample(x), stats.t.rvs(3, size=99, random_state=7)]

    expected = program()
    with mcx.patch():
        assert same(program(), expected)


def test_mcx_itself_gets_the_same_results():
    def program():
        rng = np.random.default_rng(1)
        return [mcx.integrate(np.cos, (0, 1), method="plain", n=999, rng=rng).value, mcx.default_rng(rng).random()]

    expected = program()
    with mcx.patch():
        assert program() == expected
