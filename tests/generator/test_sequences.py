"""Random sequences of calls give NumPy's values and leave NumPy's state."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mcx
from support import INHERITED, TWINS, same
from twins import LEGACY_METHODS, PARAMETERS

# Sizes at which a vector, a bitmap's word, the Mersenne Twister's state or a block ends, or the driver switches.
BOUNDARIES = [0, 4, 8, 16, 32, 64, 128, 256, 312, 512, 624, 1024, 2048, 3072, 4096, 8192]
lengths = st.builds(lambda edge, offset: max(edge + offset, 0), st.sampled_from(BOUNDARIES), st.integers(-2, 2))
sizes = st.one_of(lengths, lengths, st.none(), st.tuples(st.integers(0, 40), st.integers(0, 40)), st.just(()))
floats = st.sampled_from([np.float64, np.float32])
offsets = st.floats(-100, 100)
scales = st.floats(0, 10)
shapes = st.one_of(st.sampled_from([0.0, 1.0, 1e-3, 1 + 1e-9, 2.5, 1e6]), st.floats(0.01, 5))


def call(method, *args, **kwargs):
    return st.tuples(st.just(method), st.tuples(*args), st.fixed_dictionaries(kwargs))


def spread(low, high):
    return st.builds(np.linspace, st.just(low), st.just(high), lengths)


@st.composite
def integers(draw):
    dtype = draw(st.sampled_from(["bool", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "i8", "i8", "u8"]))
    type_min, type_max = (0, 1) if dtype == "bool" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    power = 2 ** draw(st.sampled_from([0, 1, 7, 8, 10, 15, 16, 31, 32, 33, 63, 64]))
    max_offset = draw(st.sampled_from([power - 2, power - 1, power, power * 2 // 3]))
    max_offset = min(max(max_offset, 0), type_max - type_min)
    low = draw(st.sampled_from([type_min, type_max - max_offset, max(type_min, -(max_offset // 2))]))
    endpoint = draw(st.booleans())
    high = low + max_offset if endpoint else low + max_offset + 1
    return "integers", (low, high, draw(sizes), np.dtype(dtype), endpoint), {}


@st.composite
def choices(draw):
    population = draw(st.sampled_from([1, 2, 61, 1000, 10_000, 10_001, 30_000]))
    weights = np.arange(population) % 7 + (population < 3)
    return (
        "choice",
        (draw(st.sampled_from([population, np.arange(population) / 2])), draw(sizes)),
        {
            "replace": draw(st.booleans()),
            "p": draw(st.sampled_from([None, None, weights / weights.sum()])),
            "shuffle": draw(st.booleans()),
        },
    )


def distribution(method, *parameters):
    """Calls whose parameters are each one of its values, or all of them in turn."""

    def arguments(size, picks):
        shape = np.empty(() if size is None else size).shape or (3,)
        pairs = zip(parameters, picks, strict=True)
        values = [np.resize(options, shape) if pick is None else pick for options, pick in pairs]
        return method, (*values, None if size == () and None in picks else size), {}

    picks = st.tuples(*[st.sampled_from([None, *options]) for options in parameters])
    return st.builds(arguments, sizes, picks)


distributions = st.one_of([distribution(method, *parameters) for method, parameters in PARAMETERS.items()])
weights = st.sampled_from([[1.0], [0.5, 0.5], [0.0, 0.3, 0.7, 0.0], [0.01] * 100, [0.9, 1e-9, 0.05, 0.05 - 1e-9]])
few = st.none() | st.sampled_from([0, 1, 7, 110, 1030])
rows = st.one_of(
    call("dirichlet", weights | st.sampled_from([[2.5] * 3, [1.0] * 9, [0.5, 1.0, 7.0]]), few),
    call("multinomial", st.sampled_from([0, 1, 50, 10**4, 10**12]), weights, few),
    call("multivariate_hypergeometric", st.just([3, 400, 0, 25, 90]), st.sampled_from([5, 60, 259, 260, 518]), few),
    call("multivariate_normal", st.just([1, 2]), st.just([[2, 1], [1, 3]]), few),
    call("permuted", st.builds(lambda n: np.arange(6 * n).reshape(2, n, 3), lengths), axis=st.integers(0, 2)),
)
basics = st.one_of(
    call("random", sizes, floats),
    call("standard_normal", sizes, floats),
    call("standard_exponential", sizes, floats, st.sampled_from(["zig", "zig", "inv"])),
    call("standard_gamma", shapes, sizes, floats),
    call("uniform", offsets, st.floats(100, 200), sizes) | call("uniform", spread(-1, 1), st.floats(1, 2)),
    call("normal", offsets, scales, sizes) | call("normal", offsets, spread(0, 3)),
    call("lognormal", offsets, scales, sizes) | call("lognormal", spread(-1, 1), scales),
    call("exponential", scales, sizes) | call("exponential", spread(0, 3)),
    call("gamma", shapes, scales, sizes) | call("gamma", spread(0, 2), scales) | call("gamma", shapes, spread(0, 2)),
    integers(),
    call("integers", st.just(-3), st.builds(lambda n, k: np.arange(n) ** k - 2, lengths, st.sampled_from([1, 3]))),
    call("bytes", lengths),
    choices(),
    call("permutation", lengths | st.builds(lambda n: np.arange(3 * n, dtype=np.int16).reshape(n, 3), lengths)),
)
calls = st.booleans().flatmap(lambda is_basic: basics if is_basic else distributions | rows)
# Each call comes with whether our generator makes it, or NumPy's.
sequences = st.lists(st.tuples(calls, st.sampled_from([True, True, True, False])), min_size=4, max_size=14)


def outcome(rng, method, args, kwargs):
    try:
        return getattr(rng, method)(*args, **kwargs)
    except ValueError as error:
        return str(error)


def compare(make, make_reference, seed, sequence):
    """Our generator and NumPy's take turns on one engine. NumPy's alone runs the reference."""
    source = make(seed)
    reference = np.random.Generator(make_reference(seed))
    rngs = {True: mcx.Generator(source), False: np.random.Generator(source)}
    for step, is_ours in sequence:
        assert same(outcome(rngs[is_ours], *step), outcome(reference, *step))
        assert same(source.state, reference.bit_generator.state)


def test_no_fast_path_is_switched_off():
    assert mcx.info()["inherited"] == INHERITED


@pytest.mark.filterwarnings("ignore:this engine is stuck")  # as the middle square soon is
def test_our_engines(engine, simd):
    reference = getattr(np.random, engine.__name__, engine)

    @settings(max_examples=100 if hasattr(mcx, engine.__name__) else 4)  # the classic ones all take one path
    @given(st.integers(0, 2**32), sequences)
    def check(seed, sequence):
        compare(engine, reference, seed, sequence)

    check()


@pytest.mark.parametrize("name", TWINS)
@settings(max_examples=60)
@given(st.integers(0, 2**32), sequences)
def test_numpys_engines(name, seed, sequence):
    compare(getattr(np.random, name), getattr(np.random, name), seed, sequence)


legacy_calls = st.one_of(
    *[distribution(method, *PARAMETERS[method]) for method in LEGACY_METHODS],
    *[call(method, sizes) for method in ("random_sample", "standard_normal", "standard_exponential")],
    integers().map(lambda step: ("randint", (step[1][0], step[1][1] + step[1][4], *step[1][2:4]), {})),
    choices().map(lambda step: (*step[:2], {"replace": step[2]["replace"], "p": step[2]["p"]})),
    call("permutation", lengths),
    call("standard_gamma", shapes, sizes) | call("standard_gamma", spread(0, 2)),
    call("dirichlet", st.sampled_from([[2.5] * 3, [1.0] * 9, [0.5, 1.0, 7.0]]), few),
    call("multivariate_normal", st.just([1, 2]), st.just([[2, 1], [1, 3]]), few),
    call("standard_cauchy", st.integers(0, 3)),  # NumPy's, and it shares the cached normal number
)


@pytest.mark.parametrize("make", [lambda seed: seed, mcx.PCG64, np.random.PCG64, np.random.SFC64])
def test_random_state(make, simd):
    @settings(max_examples=60)
    @given(st.integers(0, 2**32 - 1), st.lists(legacy_calls, min_size=4, max_size=14))
    def check(seed, sequence):
        ours = mcx.RandomState(make(seed))
        theirs = np.random.RandomState(make(seed))
        for step in sequence:
            assert same(outcome(ours, *step), outcome(theirs, *step))
            assert same(ours.get_state(legacy=False), theirs.get_state(legacy=False))

    check()


@pytest.mark.parametrize("method", PARAMETERS)
def test_long_runs_of_every_combination_of_parameters(method):
    kinds = [(mcx.default_rng, np.random.default_rng)] + [(mcx.RandomState, np.random.RandomState)] * (
        method in LEGACY_METHODS
    )
    for make_ours, make_theirs in kinds:
        ours = make_ours(3)
        theirs = make_theirs(3)
        for parameters in itertools.product(*PARAMETERS[method]):
            as_arrays = [np.full(3000, parameter) for parameter in parameters]
            for arguments in ((*parameters, 70_000), as_arrays):
                assert same(outcome(ours, method, arguments, {}), outcome(theirs, method, arguments, {})), parameters
        assert ours.random() == theirs.random()


@pytest.mark.parametrize("method", ["standard_normal", "standard_exponential"])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_hundred_million_values_cover_the_tails(method, dtype):
    ours = mcx.default_rng(2024)
    theirs = np.random.default_rng(2024)
    a, b = np.empty((2, 10**6), dtype)
    largest = 0
    for _ in range(100):
        assert np.array_equal(getattr(ours, method)(dtype=dtype, out=a), getattr(theirs, method)(dtype=dtype, out=b))
        largest = max(largest, a.max())
    assert largest > {"standard_normal": 5.2, "standard_exponential": 16}[method]
    assert same(ours.bit_generator.state, theirs.bit_generator.state)


@pytest.mark.parametrize("shape", [0.02, 0.7, 1.001, 1.3, 2.5, 40.0, 1e9])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_long_runs_of_gammas(shape, dtype, simd):
    ours = mcx.default_rng(7)
    theirs = np.random.default_rng(7)
    assert same(ours.standard_gamma(shape, 10**6, dtype), theirs.standard_gamma(shape, 10**6, dtype))
    assert same(ours.bit_generator.state, theirs.bit_generator.state)
