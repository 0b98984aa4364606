"""`RandomState` as a class, and in other libraries. `test_sequences.py` compares its streams with NumPy's."""

import contextlib
import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

import mcx
from support import on_threads, same


class Seeded(mcx.RandomState):
    def __init__(self):
        super().__init__(1)


@pytest.mark.parametrize("seed", [0, 2**32 - 1, [1, 2], np.arange(700), np.uint8(3)])
def test_it_is_seeded_as_numpys(seed):
    rng = mcx.RandomState(seed)
    assert same(rng.randn(51), np.random.RandomState(seed).randn(51))
    rng.seed(seed)  # which drops the cached normal number
    assert same(rng.randn(51), np.random.RandomState(seed).randn(51))


def test_states_cross_over_with_the_cached_normal_number():
    ours = mcx.RandomState(1)
    theirs = np.random.RandomState(2)
    for source, target in ((ours, theirs), (theirs, ours)):
        source.seed(5)
        source.randn(101)
        assert source.get_state()[3] == 1
        target.set_state(source.get_state())
        assert same(target.normal(1, 2, 300), source.normal(1, 2, 300))


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda rng: pickle.loads(pickle.dumps(rng))])
@pytest.mark.parametrize("make", [lambda: mcx.RandomState(1), Seeded])
def test_copies_are_fast_and_independent(make, clone):
    rng = make()
    rng.randn(3)
    twin = clone(rng)
    assert type(twin) is type(rng)
    assert same(twin.randn(100), rng.randn(100))


def test_a_position_past_the_state_reads_nothing_beyond_it():
    rng = mcx.RandomState(1)
    key = rng.get_state()[1]
    with contextlib.suppress(ValueError):  # NumPy takes it before 2.5
        rng.set_state(("MT19937", key, 10**6))
    assert same(rng.rand(2000), np.random.RandomState(1).rand(2000))


def test_threads_neither_repeat_nor_lose_a_normal_number():
    rng = mcx.RandomState(1)
    drawn = on_threads(lambda: np.concatenate([rng.randn(n) for n in [1, 7, 301, 5000] * 25]))
    assert same(np.sort(np.concatenate(drawn)), np.sort(np.random.RandomState(1).randn(4 * 25 * 5309)))


def scikit_learn(rng):
    pytest.importorskip("sklearn")
    from sklearn import cluster, datasets, ensemble, model_selection

    x, y = datasets.make_classification(300, random_state=rng)
    train, test, labels, _ = model_selection.train_test_split(x, y, random_state=rng)
    forest = ensemble.RandomForestClassifier(5, random_state=rng).fit(train, labels)
    return [x, forest.predict_proba(test), cluster.kmeans_plusplus(x, 3, random_state=rng)[1]]


@pytest.mark.parametrize(
    "use",
    [
        lambda rng: pd.Series(range(100)).sample(9, weights=np.arange(100), replace=True, random_state=rng).to_numpy(),
        lambda rng: [each.rvs(500, random_state=rng) for each in (stats.norm(), stats.poisson(30), stats.gamma(2))],
        lambda rng: sparse.random(30, 30, 0.1, random_state=rng).toarray(),
        scikit_learn,
    ],
)
def test_other_libraries_give_the_results_that_they_give_with_numpys(use):
    assert same(use(mcx.RandomState(1)), use(np.random.RandomState(1)))


@pytest.mark.parametrize("seed", [3, [1, 2, 3]])
def test_our_own_twister_is_seeded_again_as_numpys_is(seed):
    ours = mcx.RandomState(mcx.MT19937(1))
    ours.randn()  # which leaves a normal number in the cache
    ours.seed(seed)
    assert same(ours.randn(999), np.random.RandomState(seed).randn(999))
