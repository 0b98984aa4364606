"""Helpers shared by the tests."""

import dataclasses
import hashlib
import os
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parent.parent
FIXTURES = Path(__file__).parent / "fixtures"
ROW_CHECK = 6  # the most evaluations, on top of a run's own, that show a function's rows to be independent
# The methods that are left to NumPy, where a C long has 32 bits.
COUNTED_IN_LONGS = ["negative_binomial", "poisson", "binomial", "choice"]
INHERITED = [f"RandomState.{name}" for name in COUNTED_IN_LONGS if sys.platform == "win32"]
TWINS = ("PCG64", "PCG64DXSM", "MT19937", "Philox", "SFC64")


def same(a, b):
    """Equal in type, shape and every bit, through dicts and lists."""
    if type(a) is not type(b):
        return False
    if isinstance(a, dict):
        return a.keys() == b.keys() and all(same(a[key], b[key]) for key in a)
    if isinstance(a, list | tuple):
        return len(a) == len(b) and all(map(same, a, b))
    if isinstance(a, np.ndarray) and a.dtype.hasobject:
        return a.shape == b.shape and a.tolist() == b.tolist()
    if isinstance(a, np.ndarray | np.generic | float):
        a, b = np.asarray(a), np.asarray(b)
        return (a.dtype, a.shape, a.tobytes()) == (b.dtype, b.shape, b.tobytes())
    return a == b


def fields(result):
    """What a result holds, but for the time that it took."""
    return {field.name: getattr(result, field.name) for field in dataclasses.fields(result)} | {
        "seconds": None,
        "learnt": getattr(getattr(result, "learnt", None), "_kept", None),
    }


def digest(*arrays):
    """A short hash of arrays' bytes."""
    return hashlib.sha256(b"".join(np.ascontiguousarray(array).tobytes() for array in arrays)).hexdigest()[:16]


def python(*arguments, check=True, executable=sys.executable, cwd=None, **environment):
    """Run a new interpreter."""
    done = subprocess.run(
        [executable, *map(str, arguments)], env=os.environ | environment, cwd=cwd, capture_output=True, text=True
    )
    assert done.returncode == 0 or not check, done.stdout + done.stderr
    return done


def on_threads(work, count=4):
    """The results of calling `work` on several threads at once."""
    barrier, results = threading.Barrier(count), [None] * count

    def run(k):
        barrier.wait()
        results[k] = work()

    threads = [threading.Thread(target=run, args=(k,)) for k in range(count)]
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
    finally:
        sys.setswitchinterval(interval)
    return results
