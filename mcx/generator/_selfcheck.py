"""Compares each fast path with the installed NumPy when it is first used.

NumPy does not promise that a method's numbers stay the same between releases. A method that disagrees is left to NumPy
for the rest of the process. Some builds fuse multiply-adds, and then the fast paths take their fused form.
"""

from typing import Any

import numpy as np
from numpy.random import Generator as NumPyGenerator  # bound now, since `mcx.patch` changes what the names stand for
from numpy.random import RandomState as NumPyRandomState

from mcx.engines import PCG64
from mcx.generator._sample_calls import LEGACY_PREFIX, SAMPLE_CALLS

METHODS = tuple(SAMPLE_CALLS)
# `RandomState` counts in a C long, and these fast paths in 64 bits. On Windows a long has 32.
NEED_WIDE_LONG = tuple(LEGACY_PREFIX + name for name in ("poisson", "negative_binomial", "binomial", "choice"))
UNAVAILABLE = NEED_WIDE_LONG if np.dtype(np.long).itemsize < 8 else ()

verdicts: dict[str, bool] = dict.fromkeys(UNAVAILABLE, False)  # for each method checked so far, whether it agrees


def _numpy_generator() -> NumPyGenerator:
    return NumPyGenerator(np.random.PCG64(1))


def numpy_fuses() -> bool:
    """Return whether the installed NumPy rounds `low + width * u` once. About a third of the values would show it."""
    low = 0.3
    high = 1.7
    in_one_expression = _numpy_generator().uniform(low, high, 64)
    in_two_steps = low + (high - low) * _numpy_generator().random(64)
    return not np.array_equal(in_one_expression, in_two_steps)


def _generators_for(method: str) -> tuple[Any, Any]:
    """Return our generator and NumPy's, seeded alike."""
    from mcx.generator import Generator, RandomState  # which import this module

    if method.startswith(LEGACY_PREFIX):
        return RandomState(1), NumPyRandomState(1)
    return Generator(PCG64(1)), _numpy_generator()


def _outcome(generator: Any, method: str) -> list[Any]:
    """Return the results of the method's sample calls, and then the state that they left."""
    results = SAMPLE_CALLS[method](generator)
    if isinstance(generator, NumPyRandomState):
        _, key, position, has_gauss, gauss = generator.get_state()
        return [*results, key, position, has_gauss, gauss]
    state = generator.bit_generator.state
    return [*results, state["state"]["state"], state["has_uint32"], state["uinteger"]]


def agrees(method: str) -> bool:
    """Return whether the fast path of `method` gives the installed NumPy's values, types and final state."""
    if method not in verdicts:
        ours, theirs = _generators_for(method)
        ours._driver.unchecked = True  # or its method would ask for this check again
        pairs = zip(map(np.asarray, _outcome(ours, method)), map(np.asarray, _outcome(theirs, method)), strict=True)
        verdicts[method] = all(a.dtype == b.dtype and np.array_equal(a, b) for a, b in pairs)
    return verdicts[method]
