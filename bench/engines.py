"""Each engine under NumPy's `Generator` and under ours."""

import ctypes
import threading
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

import mcx
from bench.report import setting, table, times
from bench.tools import SIZE, compile_c, nanoseconds

IDLE = """
static double unit(void *state) { return 0.5; }
struct { void *state, *word, *half, *unit, *raw; } bitgen = {0, 0, 0, unit, 0};
"""
CAPSULE_NAME = b"BitGenerator"


def idle_engine() -> Any:
    """An engine that returns a constant, which leaves just the cost of NumPy's loop."""
    library = compile_c(IDLE)
    new = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p)
    address = ctypes.addressof(ctypes.c_void_p.in_dll(library, "bitgen"))
    capsule = new(("PyCapsule_New", ctypes.pythonapi))(address, CAPSULE_NAME, None)
    return SimpleNamespace(capsule=capsule, lock=threading.Lock())


def run() -> str:
    out, idle, rows = np.empty(SIZE), np.random.Generator(idle_engine()), []
    for name, engine in mcx.engines.ENGINES.items():
        if issubclass(engine, mcx.engines.classic.Classic):
            continue
        slow, fast = np.random.Generator(engine(1)), mcx.Generator(engine(1))
        methods: list[Any] = [idle.random, slow.random, fast.random, fast.standard_normal]
        if hasattr(np.random, name):
            methods.append(np.random.Generator(getattr(np.random, name)(1)).random)
        nothing, *ours = nanoseconds([partial(method, out=out) for method in methods], seconds=5)
        twin = times(ours.pop() / ours[0]) if len(ours) > 3 else ""
        rows.append([f"`{name}`", f"{ours[0]:.2f}", twin, times(nothing / ours[0]), *(f"{t:.2f}" for t in ours[1:])])
    header = ["Engine", "Under NumPy, ns", "Against NumPy's twin", "Against an idle engine"]
    return table([*header, "Under mcx, ns", "Normal, ns"], rows) + setting()
