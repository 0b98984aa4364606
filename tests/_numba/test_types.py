"""Whatever compiles for NumPy's generator compiles for ours."""

import gc
import sys
from importlib import metadata

import numba
import numpy as np
import pytest
from numba import types
from numba.experimental import jitclass
from numba.typed import List

import mcx
from support import python

ENGINES = [mcx.PCG64, mcx.Philox, mcx.Xoshiro256x8, np.random.PCG64]


def several():
    """Ours on different engines, and NumPy's own."""
    return [*(mcx.Generator(engine(1)) for engine in ENGINES), np.random.default_rng(2)]


FIRST_NORMALS = [rng.standard_normal() for rng in several()]


def one_normal(rng):
    return rng.standard_normal()


def each_normal(rngs):
    return [rng.standard_normal() for rng in rngs]


@pytest.mark.parametrize("named", [types.npy_rng, numba.typeof(mcx.default_rng())], ids=["numbas", "ours"])
def test_an_explicit_signature_takes_any_generator(named):
    explicit = numba.njit(types.float64(named))(one_normal)
    assert list(map(explicit, several())) == FIRST_NORMALS
    calling = numba.njit(lambda rng: explicit(rng))
    assert list(map(calling, several()[-2:])) == FIRST_NORMALS[-2:]


@pytest.mark.parametrize("container", [List, list, tuple])
def test_a_container_may_mix_generators(container):
    assert numba.njit(each_normal)(container(several())) == FIRST_NORMALS


@pytest.mark.parametrize(
    ("container", "named"),
    [
        (List, types.ListType(types.npy_rng)),
        (list, types.List(types.npy_rng, reflected=True)),
        (tuple, types.UniTuple(types.npy_rng, 2)),
    ],
)
@pytest.mark.filterwarnings("ignore::numba.NumbaPendingDeprecationWarning")  # of a Python list
def test_an_explicit_signature_takes_a_container_of_ours(container, named):
    explicit = numba.njit((named,))(each_normal)
    expected = each_normal(np.random.default_rng(1).spawn(2))
    assert explicit(container(mcx.default_rng(1).spawn(2))) == expected
    assert numba.njit(lambda rngs: explicit(rngs))(container(mcx.default_rng(1).spawn(2))) == expected


def test_a_variable_may_hold_either_and_is_returned_as_it_came():
    either = numba.njit(lambda first, second, condition: first if condition else second)
    ours, theirs = mcx.default_rng(1), np.random.default_rng(1)
    references = sys.getrefcount(ours), sys.getrefcount(ours.bit_generator)
    assert either(ours, theirs, True) is ours
    assert either(ours, theirs, False) is theirs
    assert (sys.getrefcount(ours), sys.getrefcount(ours.bit_generator)) == references


def test_a_jitclass_keeps_its_generator_alive():
    @jitclass([("rng", numba.typeof(mcx.default_rng()))])
    class Walker:
        def __init__(self, rng):
            self.rng = rng

        def step(self):
            return self.rng.standard_normal()

    walkers = [Walker(rng) for rng in several()]
    gc.collect()
    assert [walker.step() for walker in walkers] == FIRST_NORMALS


def test_numba_finds_us_by_an_entry_point_and_we_do_not_load_it():
    assert "mcx._numba:register" in [each.value for each in metadata.entry_points(group="numba_extensions")]
    script = """
import sys, mcx
rng = mcx.default_rng(1)
mcx.patch(), mcx.sampling.Discrete([1]), mcx.simulate(lambda rng: rng.random(), 99, vectorized=False)
assert "numba" not in sys.modules
import numba
loop = numba.njit(lambda rng: rng.random())
print(loop(rng), loop.signatures)
"""
    printed = python("-c", script).stdout
    assert printed.startswith(str(np.random.default_rng(1).random())) and "Generator[PCG64]" in printed


def test_a_typed_list_that_is_made_before_anything_is_compiled_has_our_type():
    script = "import numba.typed, mcx; print(numba.typeof(numba.typed.List(mcx.default_rng(1).spawn(2))))"
    assert "Generator[PCG64]" in python("-c", script).stdout


def test_cached_code_runs_in_another_process(tmp_path):
    script = """
import mcx, numba, numpy as np

@numba.njit(cache=True)
def total(rng, die):
    return sum([rng.normal() + rng.binomial(999, 0.3) + die.sample(rng=rng) for _ in range(999)])

die = mcx.sampling.Discrete([1, 2, 3])
print(total(mcx.default_rng(1), die), total.py_func(np.random.default_rng(1), die), len(total.stats.cache_hits))
"""
    (tmp_path / "script.py").write_text(script)
    for hits in "01":
        compiled, expected, found = python("-W", "error", "script.py", cwd=tmp_path).stdout.split()
        assert (float(compiled), found) == (pytest.approx(float(expected), rel=1e-13), hits)


def test_an_unknown_numba_runs_its_own_code():
    script = """
import numba, numpy as np
numba.__version__ = "9.0.0"
import mcx
die = mcx.sampling.Discrete([1, 2, 3])
draw = numba.njit(lambda rng: (rng.normal(), rng.choice(2, p=np.array([0.3, 0.7])), die.sample(rng=rng)))
assert draw(mcx.default_rng(1)) == draw.py_func(np.random.default_rng(1))
print(draw.signatures == [(numba.types.npy_rng,)])
"""
    assert python("-c", script).stdout.strip() == "True"


@pytest.mark.parametrize("order", ["mcx.patch(); load()", "load(); mcx.patch()"])
def test_numba_compiles_numpys_functions_with_the_patch_or_without(order):
    script = f"""
import numpy as np, mcx
earlier = np.random.default_rng(1)

def load():
    global numba
    import numba
    numba.njit(lambda: 0)()

def draw(rng):
    np.random.seed(1)
    return np.random.normal(), np.random.rand(), rng.random()

{order}
print(numba.njit(draw)(np.random.default_rng(1)))
mcx.unpatch()
print(numba.njit(draw)(earlier))
print(draw(np.random.default_rng(1)))
"""
    patched, unpatched, uncompiled = python("-c", script).stdout.splitlines()
    assert patched == unpatched == uncompiled
