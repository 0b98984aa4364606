"""`choice` and the samplers give in compiled code what they give in Python."""

import gc
import itertools

import numba
import numpy as np
import pytest
from numba.typed import List

import mcx
from mcx.sampling import Discrete, Inversion, Normal
from support import python, same

WEIGHTS = np.arange(61) % 7 / (np.arange(61) % 7).sum()


def assert_agree(function, *args):
    ours, theirs = mcx.default_rng(1), np.random.default_rng(1)
    for _ in range(20):
        assert same(np.asarray(function(ours, *args)), np.asarray(function.py_func(theirs, *args))), args
    assert ours.bit_generator.state == theirs.bit_generator.state


@numba.njit
def choose(rng, a, size, replace, p, shuffle):
    return rng.choice(a, size, replace, p, shuffle=shuffle)


def test_equal_chances_on_both_sides_of_each_of_numpys_limits():
    sizes = [(1, 1), (61, 0), (61, 9), (61, 61), (10_000, 600), (10_001, 10_001), (2**40, 9)]
    sizes += [(10_001, size) for size in (200, 201, 500, 501)]
    for (population, size), replace, shuffle in itertools.product(sizes, [True, False], [True, False]):
        assert_agree(choose, population, size, replace, None, shuffle)


def test_weights():
    for size, replace in itertools.product([0, 1, 9, np.count_nonzero(WEIGHTS)], [True, False]):
        assert_agree(choose, 61, size, replace, WEIGHTS, True)


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, p: (rng.choice(61), rng.choice(61, p=p), rng.choice(p), rng.choice(p, p=p, replace=False)),
        lambda rng, p: (
            rng.choice([-1, 1]),
            rng.choice((2, 4, 6), p=[0.2, 0.3, 0.5]),
            rng.choice(61, None, True, None),
        ),
        lambda rng, p: rng.choice(np.outer(p, p), (2, 3), p=p.astype(np.float32)) + rng.choice(np.outer(p, p)),
    ],
)
def test_other_forms(draw):
    assert_agree(numba.njit(draw), WEIGHTS)


@pytest.mark.parametrize(
    ("population", "size", "p", "message"),
    [
        (0, 1, None, "positive integer"),
        (3, 4, None, "larger than the population"),
        (3, 1, [0.5, 0.5], "same size"),
        (2, 1, [0.5, 0.6], "sum to 1"),
        (2, 1, [-0.5, 1.5], "negative"),
        (2, 1, [np.nan, 1], "NaN"),
        (2, 2, [0.0, 1], "fewer positive"),
    ],
)
def test_what_numpy_refuses_is_refused_with_nothing_drawn(population, size, p, message):
    arguments = (population, size, False, None if p is None else np.array(p), True)
    rng = mcx.default_rng(1)
    with pytest.raises(ValueError, match=message):
        choose(rng, *arguments)
    with pytest.raises(ValueError):
        choose.py_func(rng, *arguments)
    assert rng.random() == np.random.default_rng(1).random()


@numba.njit
def sample(rng, sampler, size):
    return sampler.sample(size, rng)


@pytest.mark.parametrize(
    "sampler",
    [
        *(Discrete(WEIGHTS, method=method) for method in ("alias", "search", "marsaglia")),
        Discrete(np.arange(999)),
        Discrete([1, 2, 3], [0.5, 1.5, 2.5]),
        Discrete([1, 2], [[1, 2], [3, 4]]),
        Inversion(lambda x: 1 + x**2, (-1, 1)),
    ],
    ids=repr,
)
def test_samplers(sampler):
    for size in (None, 0, 9, 70_001):
        assert_agree(sample, sampler, size)


def test_a_sampler_stays_alive_as_a_global_or_in_a_list():
    def make():
        angle = Inversion(np.cos, (0, 1))
        function = numba.njit(lambda rng, dice: angle.sample(rng=rng) + dice[1].sample(rng=rng))
        return function, List([Discrete([1, 0]), Discrete([0, 0, 1])])

    function, dice = make()
    gc.collect()
    assert_agree(function, dice)


def test_a_global_sampler_in_the_first_function_that_is_compiled():
    script = """
import mcx, numba
die = mcx.sampling.Discrete([0, 0, 1])
print(numba.njit(lambda rng: die.sample(rng=rng))(mcx.default_rng(1)))
"""
    assert python("-c", script).stdout.strip() == "2"


@pytest.mark.parametrize(
    ("sampler", "rng", "message"),
    [
        (Normal(), mcx.default_rng(), "only from a Discrete"),
        (Inversion.from_ppf(np.sqrt), mcx.default_rng(), "only from a Discrete"),
        (Discrete([1, 1], [None, {}]), mcx.default_rng(), "Python objects"),
        (Discrete([1, 1]), 1, "needs a Generator"),
    ],
)
def test_what_cannot_be_compiled_says_why(sampler, rng, message):
    with pytest.raises(numba.TypingError, match=message):
        sample(rng, sampler, None)
