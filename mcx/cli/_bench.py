"""compare mcx with NumPy on this machine, and work an integral"""

import argparse
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import mcx
from mcx.cli._timing import race

# Both are choices.
SIZE = 65_536  # values a call: enough to hide its overhead, and few enough to stay in the cache
SECONDS_PER_ROW = 0.4


def calls() -> dict[str, Callable[[np.random.Generator], Any]]:
    """Return the calls to compare, by label."""
    doubles = np.empty(SIZE)
    singles = np.empty(SIZE, np.float32)
    return {
        "random": lambda rng: rng.random(out=doubles),
        "standard_normal": lambda rng: rng.standard_normal(out=doubles),
        "standard_normal, float32": lambda rng: rng.standard_normal(dtype=np.float32, out=singles),
        "standard_exponential": lambda rng: rng.standard_exponential(out=doubles),
        "integers(0, 1000)": lambda rng: rng.integers(0, 1000, SIZE),
        "standard_gamma(2.5)": lambda rng: rng.standard_gamma(2.5, out=doubles),
    }


def print_integral() -> None:
    """Print the default integrator's answer beside a closed form."""
    result = mcx.integrate(lambda x: np.exp(-np.square(x).sum(axis=1)), [(0, 1)] * 5, n=10**5, rng=1)
    exact = (math.sqrt(math.pi) / 2 * math.erf(1)) ** 5
    print(f"\nThe integral of exp(-|x|^2) over the unit cube in 5 dimensions, from {result.n_eval:,} points:")
    print(f"mcx.integrate  {result.value:.15f} +/- {result.error:.0e}")
    print(f"exactly        {exact:.15f}")


def configure(parser: argparse.ArgumentParser) -> None:
    """This command has no options."""


def run(options: argparse.Namespace) -> int:
    """Print the comparison. The status is 1 if any numbers differ."""
    info = mcx.info()
    print(f"mcx {info['version']} ({info['simd']}) beside NumPy {info['numpy']}: seed 42, {SIZE:,} values a call")
    print("Times are in nanoseconds a value.\n")
    print(f"{'':26}{'same numbers':>12}{'NumPy ns':>11}{'mcx ns':>9}{'faster by':>11}")
    status = 0
    for label, call in calls().items():
        with_numpy = partial(call, np.random.default_rng(42))
        with_mcx = partial(call, mcx.default_rng(42))
        same = np.array_equal(with_numpy().copy(), with_mcx())  # a copy, since both may fill the same array
        if not same:
            status = 1
        theirs, ours = (seconds / SIZE * 1e9 for seconds in race([with_numpy, with_mcx], SECONDS_PER_ROW))
        print(f"{label:26}{'yes' if same else 'NO':>12}{theirs:11.2f}{ours:9.2f}{theirs / ours:10.1f}x", flush=True)
    print_integral()
    return status
