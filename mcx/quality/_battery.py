"""The table of tests, and the function that runs them all on a source."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mcx._arguments import count
from mcx.engines import Recorded
from mcx.generator._coerce import generator_of
from mcx.quality import _bit_tests, _uniform_tests
from mcx.quality._arrays import MIN_N, array_source, leading_bits
from mcx.quality._p_values import Outcome
from mcx.quality._report import Report, judge
from mcx.quality._sources import EngineSource, Source, WordSource

# Values for each test. They are choices; `python -m bench quality` shows which engines fail at the first two.
DEFAULT_N = 2**21
LARGE_N = 2**24  # the test of linear complexity then reads over 2 * 19937 bits, which exposes the Mersenne Twister
MAX_BITS = 64

# A test returns None if it does not apply to the source. They draw from an engine in this order, so add at the end.
TESTS: dict[str, Callable[[Source], Outcome | None]] = {
    "mean": _uniform_tests.mean,
    "chi-square": partial(_uniform_tests.tuples, 1),
    "Kolmogorov-Smirnov": _uniform_tests.kolmogorov_smirnov,
    "serial correlation": _uniform_tests.serial_correlation,
    **{f"tuples of {d}": partial(_uniform_tests.tuples, d) for d in (2, 3, 4)},
    "runs": _uniform_tests.runs,
    "poker": _uniform_tests.poker,
    "gap": _uniform_tests.gap,
    "birthday spacings": _uniform_tests.birthday_spacings,
    "matrix rank": _bit_tests.matrix_rank,
    "linear complexity, high bit": partial(_bit_tests.linear_complexity, "high"),
    "linear complexity, low bit": partial(_bit_tests.linear_complexity, "low"),
    "spawned streams, correlation": _uniform_tests.stream_correlation,
    "spawned streams, pairs": _uniform_tests.stream_pairs,
}
NEED_AN_ENGINE = (
    _uniform_tests.stream_correlation,
    _uniform_tests.stream_pairs,
)  # any other is skipped for lack of bits


def battery(source: Any, n: int | float | None = None, *, bits: int | None = None) -> Report:
    """Test an engine or an array for randomness. An engine is tested in constant memory.

    Parameters
    ----------
    source : BitGenerator, Generator, RandomState, array_like or bytes
        An engine is drawn from. An array holds uniforms from 0 to 1, which may have been rounded, or integers
        from any range. Bytes, and unsigned integers that fill their type, are read as 32-bit words. So is a
        `Recorded` engine, which gives up just n words, for all the tests to share.
    n : int, optional
        The values for each test, at least 10,000. By default 2**21, or the whole array. The larger setting, 2**24,
        also finds that the Mersenne Twister is linear.
    bits : int, optional
        How many bits of each value should be random: all those of an integer, or the leading ones of a uniform. By
        default an array's resolution is found from its values. The report gives it, and names the tests that need more.

    Returns
    -------
    Report

    Notes
    -----
    Integers are taken to be uniform from the least to the greatest, or over a range of 2**b or 10**d if they come near
    enough to both its ends. With `bits`, the range is 2**bits, and integers that need more are refused. Bytes that make
    too few words are one value each. Uniforms that were rounded or truncated, are float32, or are fractions such as
    k / 32767 are taken to be uniform over the equally spaced values that they can take; 1.0 is allowed.

    The k-th of m possible values becomes (k + v) / m, with v from `PCG64`. That is exactly uniform if k is, so the
    p-values hold at any resolution. The values seed v, so an array always gives the same report.

    Matrix rank needs 16,384 words of 32 bits, or 32,768 uniforms that supply 16 bits each. Birthday spacings needs 7
    bits a value in the shortest arrays, rising to 11 in long ones. The verdicts are corrected for the number of tests.

    Examples
    --------
    >>> mcx.quality.battery(mcx.PCG64(1), n=10**5).passed
    True
    >>> mcx.quality.battery(mcx.engines.classic.RANDU(1), n=10**6)["tuples of 3"].verdict
    'fail'
    >>> mcx.quality.battery(mcx.default_rng(1).integers(2**15, size=10**5)).bits
    15.0
    """
    size = None if n is None else count("n", n, MIN_N)
    values = _as_source(source, size, None if bits is None else count("bits", bits, 1, MAX_BITS))
    outcomes = {name: test(values) for name, test in TESTS.items()}
    applicable = {name: outcome for name, outcome in outcomes.items() if outcome is not None}
    results = tuple(judge(name, outcome, len(applicable)) for name, outcome in applicable.items())
    skipped = tuple(name for name, test in TESTS.items() if name not in applicable and test not in NEED_AN_ENGINE)
    resolution = None if values.levels is None else math.log2(values.levels)
    return Report(values.name, values.n, results, resolution, skipped)


def _recorded_source(engine: Recorded, n: int | None) -> Source:
    """Return a source of the next n 32-bit words of a recording; by default of all, up to `DEFAULT_N`."""
    wanted = n or DEFAULT_N
    words = engine._bytes_up_to((wanted + 1) // 2).view("<u4")[:wanted]
    if len(words) < (n or MIN_N):
        raise EOFError(f"the recording has only {len(words):,} words of 32 bits left, but {n or MIN_N:,} are needed")
    source = WordSource(words)
    source.name = "a recording"
    return source


def _as_source(source: Any, n: int | None, bits: int | None) -> Source:
    if isinstance(source, np.random.BitGenerator | np.random.Generator | np.random.RandomState):
        stream = generator_of(source).bit_generator
        engine = _recorded_source(stream, n) if isinstance(stream, Recorded) else EngineSource(source, n or DEFAULT_N)
        return engine if bits is None else leading_bits(engine, bits)
    if isinstance(source, type | str):
        raise TypeError(f"source must be an engine that has been made, such as mcx.PCG64(1), not {source!r}")
    if callable(source) or hasattr(source, "random"):
        raise TypeError(
            "source must be a NumPy engine or an array; to test another generator, pass its draws, as in "
            "[random.random() for _ in range(10**6)]"
        )
    return array_source(source, n, bits)
