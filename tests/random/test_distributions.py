"""A user's extension, in Cython and in C, draws NumPy's numbers without the GIL."""

import importlib.util
import itertools
import math
import sys

import numpy as np
import pytest

import mcx
from mcx.generator import _draws
from support import python, same
from twins import PARAMETERS

pytestmark = pytest.mark.compiles

WIDTHS = [1, 2, 1000, 3 * 10**9, 2**32 - 1, 2**32, 2**32 + 1, 2**62]
CASES = {
    **{name: [()] for name in ("random", "standard_normal", "standard_exponential")},
    **{name: list(itertools.product(*PARAMETERS[name])) for name in ("uniform", "normal", "exponential", "gamma")},
    "standard_gamma": [(0.3,), (2.5,)],
    "integers": [(-5, width - 5) for width in WIDTHS] + [(-(2**63), 2**63 - 1)],
    "poisson": [(mean,) for mean in [*PARAMETERS["poisson"][0], 1e15]],
    "binomial": [*itertools.product(*PARAMETERS["binomial"]), (2**50, 0.3)],
}
REFUSED = {
    "uniform": [(1, 0), (0, math.inf)],
    "normal": [(0, -1)],
    "exponential": [(-1,)],
    "gamma": [(-1, 1), (1, -1)],
    "poisson": [(-1,), (math.nan,), (1e19,)],
    "binomial": [(-1, 0.5), (1, 1.5), (1, math.nan)],
    "integers": [(3, 3)],
}
TYPES = {"integers": ["int64_t"] * 2, "binomial": ["int64_t", "double"]}
COUNTS = ("integers", "poisson", "binomial")

HEAD = """
import numpy as np
from libc.stdint cimport int64_t
from mcx.random cimport distributions

cdef extern from "in_c.h":
    double sum_in_c(object rng) except? -1

def from_c(rng):
    return sum_in_c(rng)

def varying_binomials(rng, const int64_t[:] n, const double[:] p):
    cdef distributions.Stream stream
    distributions.open_stream(&stream, rng)
    return [distributions.binomial(&stream, n[i], p[i]) for i in range(len(n))]
"""
FUNCTION = """
def {name}(rng, Py_ssize_t size{declared}):
    cdef {kind}[::1] out = np.empty(size, np.{dtype})
    cdef distributions.Stream stream
    cdef Py_ssize_t i
    distributions.open_stream(&stream, rng)
    with nogil:
        for i in range(size):
            out[i] = distributions.{name}(&stream{passed})
    return np.asarray(out)
"""
IN_C = """
#include "mcx/random/distributions.h"

static double sum_in_c(PyObject *rng) {
    mcx_stream stream;
    if (mcx_open(&stream, rng) < 0) {
        return -1;
    }
    double first = mcx_normal(&stream, 1, 2);
    return first + (double)mcx_poisson(&stream, 30);
}
"""
SETUP = """
import mcx, numpy
from Cython.Build import cythonize
from setuptools import Extension, setup

extension = Extension("drawing", ["drawing.pyx"], include_dirs=[".", mcx.get_include(), numpy.get_include()])
setup(ext_modules=cythonize(extension, include_path=[mcx.get_include()]))
"""


def source_of(name):
    kinds = TYPES.get(name, ["double"] * len(CASES[name][0]))
    return FUNCTION.format(
        name=name,
        declared="".join(f", {kind} {letter}" for kind, letter in zip(kinds, "ab", strict=False)),
        passed="".join(f", {letter}" for letter in "ab"[: len(kinds)]),
        kind="int64_t" if name in COUNTS else "double",
        dtype="int64" if name in COUNTS else "float64",
    )


def built(folder):
    """It is free to fuse multiply-adds, where the processor has them."""
    (folder / "drawing.pyx").write_text(HEAD + "".join(map(source_of, CASES)))
    (folder / "in_c.h").write_text(IN_C)
    (folder / "setup.py").write_text(SETUP)
    fusing = "-mfma" if "avx2" in mcx.info()["simd_supported"] else ""
    python("setup.py", "build_ext", "--inplace", cwd=folder, CFLAGS=f"-O2 -g0 -ffp-contract=fast {fusing}")
    (path,) = folder.glob("drawing*.pyd" if sys.platform == "win32" else "drawing*.so")
    specification = importlib.util.spec_from_file_location("drawing", path)
    module = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(module)
    return module


def test_an_extension(tmp_path):
    drawing = built(tmp_path)
    for engine, (name, cases) in itertools.product(["PCG64", "MT19937"], CASES.items()):
        ours, theirs = mcx.Generator(getattr(mcx, engine)(1)), np.random.Generator(getattr(np.random, engine)(1))
        for case in cases:
            size = 20_000 if case else 10**6
            assert same(getattr(drawing, name)(ours, size, *case), getattr(theirs, name)(*case, size)), (name, case)
        for case in REFUSED.get(name, ()):
            (value,) = getattr(drawing, name)(ours, 1, *case)
            assert value < 0 if name in COUNTS else math.isnan(value), (name, case)
        assert same(ours.bit_generator.state, theirs.bit_generator.state)

    pairs = mcx.default_rng(1).permutation(np.tile(np.array(CASES["binomial"][:-1]), (300, 1)))
    n, p = pairs[:, 0].astype(np.int64), pairs[:, 1]
    assert drawing.varying_binomials(mcx.PCG64(1), n, p) == np.random.default_rng(1).binomial(n, p).tolist()

    theirs = np.random.default_rng(1)
    assert drawing.from_c(np.random.default_rng(1)) == theirs.normal(1, 2) + theirs.poisson(30)
    for wrong in (1, None, np.random.RandomState(1)):
        with pytest.raises(TypeError, match="a Generator or an engine"):
            drawing.from_c(wrong)


def test_an_extension_for_another_layout_is_refused():
    with pytest.raises(ImportError, match="build it again"):
        _draws.capsules(mcx.default_rng(), 0)
