"""compare mcx with NumPy on this machine, and work an integral"""

import argparse
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import mcx
from mcx.cli._timing import race

SIZE = 65_536


def calls() -> dict[str, Callable[[np.random.Generator], Any]]:
    """The calls to compare, by label."""
    wide, narrow = np.empty(SIZE), np.empty(SIZE, np.float32)
    return {
        "random": lambda rng: rng.random(out=wide),
        "standard_normal": lambda rng: rng.standard_normal(out=wide),
        "standard_normal, float32": lambda rng: rng.standard_normal(dtype=np.float32, out=narrow),
        "standard_exponential": lambda rng: rng.standard_exponential(out=wide),
        "integers(0, 1000)": lambda rng: rng.integers(0, 1000, SIZE),
        "standard_gamma(2.5)": lambda rng: rng.standard_gamma(2.5, out=wide),
    }


def configure(parser: argparse.ArgumentParser) -> None:
    """This command has no options."""


def run(options: argparse.Namespace) -> int:
    """Print the comparison. The status is 1 if any numbers differ."""
    info = mcx.info()
    print(f"mcx {info['version']} ({info['simd']}) beside NumPy {info['numpy']}: seed 42, {SIZE:,} values a call\n")
    print(f"{'':26}{'same numbers':>12}{'NumPy ns':>11}{'mcx ns':>9}{'faster by':>11}")
    status = 0
    for label, call in calls().items():
        sides = [partial(call, np.random.default_rng(42)), partial(call, mcx.default_rng(42))]
        same = np.array_equal(sides[0]().copy(), sides[1]())
        status |= not same
        theirs, ours = (seconds / SIZE * 1e9 for seconds in race(sides, 0.4))
        print(f"{label:26}{'yes' if same else 'NO':>12}{theirs:11.2f}{ours:9.2f}{theirs / ours:10.1f}x", flush=True)
    result = mcx.integrate(np.cos, (0, 1), method="plain", rtol=1e-4, rng=1)
    print(f"\nThe integral of cos x from 0 to 1 is {result.value:.6f} +/- {result.error:.6f}", end="")
    print(f", from {result.n_eval:,} points. Exactly, it is {math.sin(1):.6f}.")
    return status
