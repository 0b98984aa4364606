"""Chosen words that land on each threshold of NumPy's methods, and a step to either side, give NumPy's values.

Random draws almost never reach a band of doubt. So the thresholds are found by bisecting on what NumPy does.
"""

import platform

import numpy as np
import pytest
from scipy import stats

import mcx
from support import INHERITED, same
from twins import LEGACY_METHODS, PARAMETERS, state_of

TOP = 2**53 - 1  # a uniform is an integer up to this, over 2^53
CHOSEN = 4  # words
FILLER = np.random.MT19937(1).state["state"]["key"]


def untemper(output):
    """Return the word of a Mersenne Twister's state that gives this output."""
    for shift, mask in ((-18, 0xFFFFFFFF), (15, 0xEFC60000), (7, 0x9D2C5680), (-11, 0xFFFFFFFF)):
        word = output
        for _ in range(32 // abs(shift)):
            word = output ^ ((word << shift if shift > 0 else word >> -shift) & mask)
        output = word
    return output


def start_with(rng, uniforms, spare_bits=0):
    """Make a generator's next uniforms these. `spare_bits` go where a uniform ignores them, and a ziggurat does not."""
    key = FILLER.copy()
    for k, uniform in enumerate(uniforms):
        key[2 * k] = untemper(uniform >> 26 << 5 | spare_bits & 31)
        key[2 * k + 1] = untemper((uniform & (2**26 - 1)) << 6 | spare_bits >> 5)
    if isinstance(rng, np.random.RandomState):
        rng.set_state(("MT19937", key, 0))
    else:
        rng.bit_generator.state = {"bit_generator": "MT19937", "state": {"key": key, "pos": 0}}
    return rng


def generators(legacy):
    if legacy:
        return mcx.RandomState(0), np.random.RandomState(0)
    return mcx.Generator(np.random.MT19937(0)), np.random.Generator(np.random.MT19937(0))


def assert_agree(ours, theirs, method, parameters, uniforms, spare_bits=0):
    """Try the ways that one value, a table and varying parameters take."""
    varying = [np.full(20, parameter) for parameter in parameters]
    for arguments in (parameters, (*parameters, 200), varying):
        got = getattr(start_with(ours, uniforms, spare_bits), method)(*arguments)
        expected = getattr(start_with(theirs, uniforms, spare_bits), method)(*arguments)
        assert same([got, state_of(ours)], [expected, state_of(theirs)]), (parameters, uniforms, spare_bits)


def test_the_chosen_uniforms_are_drawn():
    chosen = [0, TOP, 2**52 + 12345, 1]
    assert (start_with(generators(False)[1], chosen, 2047).random(4) * 2**53).tolist() == chosen


def skip_if_inherited(method, legacy):
    if legacy and f"RandomState.{method}" in INHERITED:
        pytest.skip("it is NumPy's own here, and its counts would overflow a long")


def random_uniform(rng):
    """Return a uniform's integer; half the time, one near an end."""
    uniform = int(rng.integers(TOP)) >> int(rng.choice([0, rng.integers(40)]))
    return TOP - uniform if rng.random() < 0.5 else uniform


def thresholds(decide, count):
    """Yield uniforms and spare bits, with the place of one uniform whose next step changes what is decided."""
    rng = np.random.default_rng(1)
    while count:
        uniforms = [random_uniform(rng) for _ in range(CHOSEN)]
        spare_bits = int(rng.integers(2048))
        place = int(rng.choice([0, 1, 1, 2, 3]))
        low, high = sorted([uniforms[place], random_uniform(rng)])
        at = [*uniforms[:place], low, *uniforms[place + 1 :]]
        at_low = decide(at, spare_bits)
        at[place] = high
        if decide(at, spare_bits) == at_low:
            continue
        while high - low > 1:
            at[place] = (low + high) // 2
            low, high = (at[place], high) if decide(at, spare_bits) == at_low else (low, at[place])
        at[place] = low
        count -= 1
        yield at, spare_bits, place


CASES = [
    *[("poisson", (mean,)) for mean in (0.3, 4.0, 10.0, 100.0, 1500.0, 1e9)],
    *[("binomial", case) for case in ((1, 0.3), (20, 0.7), (60, 0.5), (10**9, 2e-8), (10**12, 1e-11))],
    *[("binomial", case) for case in ((61, 0.5), (200, 0.5), (1000, 0.4), (10**6, 1e-4), (10**10, 0.9))],
    *[("hypergeometric", case) for case in ((50, 100, 20), (5000, 2000, 6000), (10**9 - 1, 10**8, 10**7))],
    *[("geometric", (p,)) for p in (0.1, 0.4, 0.9)],
    *[("zipf", (a,)) for a in (1.3, 2.0, 7.0)],
    *[("standard_gamma", (shape,)) for shape in (0.3, 1.01, 2.5, 1e4)],
    ("logseries", (0.9,)),
    ("negative_binomial", (5.0, 0.3)),
    ("beta", (0.5, 0.7)),
    ("beta", (2.0, 5.0)),
    ("vonmises", (0.0, 2.0)),
]


@pytest.mark.parametrize(
    ("method", "parameters", "legacy"),
    [(*case, False) for case in CASES]
    + [(*case, True) for case in CASES if case[0] in ("binomial", "standard_gamma", "beta")]
    + [("normal", (0.0, 1.0), True)],
)
def test_thresholds(method, parameters, legacy):
    skip_if_inherited(method, legacy)
    ours, theirs = generators(legacy)

    def decide(uniforms, spare_bits):
        value = getattr(start_with(theirs, uniforms, spare_bits), method)(*parameters)
        return state_of(theirs)["state"]["pos"], value if isinstance(value, int) else None

    for uniforms, spare_bits, place in thresholds(decide, 120):
        below = uniforms[place]
        for uniform in range(max(below - 1, 0), min(below + 2, TOP) + 1):
            uniforms[place] = uniform
            assert_agree(ours, theirs, method, parameters, uniforms, spare_bits)


@pytest.mark.parametrize(
    ("method", "legacy"), [(name, False) for name in PARAMETERS] + [(name, True) for name in LEGACY_METHODS]
)
def test_uniforms_at_the_ends_and_the_middle(method, legacy):
    skip_if_inherited(method, legacy)
    ours, theirs = generators(legacy)
    # NumPy's geometric search never ends for the last few uniforms, and its HRUA has no answer for (0, 1/2).
    top = TOP - 16 if method == "geometric" else TOP
    edges = [0, 1, 2**52 - 1, 2**52 + (method == "hypergeometric"), top]
    pairs = [[first, second] for first in edges for second in edges]
    if method == "poisson" and platform.machine() not in ("x86_64", "AMD64"):
        pairs.remove([top, 0])  # NumPy's count overflows. On ARM it then returns 2**63 - 1, where we reject the trial
    if method == "beta" and legacy:
        pairs.remove([0, 0])  # once in 2^106 trials, NumPy returns NaN where we reject the trial
    for k in range(max(map(len, PARAMETERS[method]), default=1)):
        parameters = tuple(options[k % len(options)] for options in PARAMETERS[method])
        for pair in pairs:
            assert_agree(ours, theirs, method, parameters, pair)


def test_the_geometric_search_ends_for_every_uniform():
    ours, _ = generators(False)
    for p in np.linspace(1 / 3, 0.99, 50):
        assert start_with(ours, [TOP]).geometric(p) * np.log2(1 - p) < -48


def test_every_count_past_the_binomial_cut_off_is_in_doubt():
    """The quick search takes that for granted."""
    n = np.unique(np.geomspace(1, 2**40, 200).round())[:, np.newaxis]
    p = np.minimum(np.geomspace(1e-6, 30, 500) / n, 0.5)
    cut_off = np.floor(np.minimum(n, n * p + 10 * np.sqrt(n * p * (1 - p) + 1)))
    assert 1e-16 < stats.binom.pmf(cut_off + 1, n, p).max() < 1e-10 / 2


def test_the_squeeze_of_btpe_holds():
    """Or else NumPy's test would not be the one whose margin `weigh_btpe` gives."""
    for n in np.geomspace(170, 1e6, 25).round():
        for p in np.geomspace(43 / n, 0.5, 25):
            variance = n * p * (1 - p)
            mode = np.floor(n * p + p)
            k = np.arange(21, min(variance / 2 - 1, 40 * np.sqrt(variance)))
            rho = k / variance * ((k * (k / 3 + 0.625) + 1 / 6) / variance + 0.5)
            for y in (mode - k, mode + k):
                log_f = stats.binom.logpmf(y, n, p) - stats.binom.logpmf(mode, n, p)
                assert np.all(np.abs(log_f + k**2 / (2 * variance)) < rho + 0.5 / mode)
