"""``python -m mcx run`` runs a program as Python would, but patched."""

import pytest

from support import python

DESCRIBE = """
import os, sys
print("numpy" in sys.modules)  # so that variables such as OMP_NUM_THREADS can still be set
import numpy as np
np.random.seed(1)
print(np.random.gamma(2, size=3).tolist(), np.random.default_rng(1).normal())
print(sys.argv, sys.path[0], __name__, __file__, __package__, sorted(globals().keys() - {"__annotations__"}))
print(type(np.random.default_rng()).__module__.startswith("mcx"), file=sys.stderr)
"""


def both_ways(*arguments, cwd):
    return [python(*prefix, *arguments, cwd=cwd, check=False) for prefix in (["-m", "mcx", "run"], [])]


@pytest.mark.parametrize(
    "arguments",
    [
        ["tool/__main__.py"],
        ["tool/__main__.py", "-m", "x", "--help", "--", "--version"],
        ["-m", "tool", "-h", "--", "y"],
        ["tool", "z"],
    ],
)
def test_the_program_sees_what_python_would_show_it(arguments, tmp_path):
    (tmp_path / "tool").mkdir()
    (tmp_path / "tool" / "__main__.py").write_text(DESCRIBE)
    ours, pythons = both_ways(*arguments, cwd=tmp_path)
    assert (ours.stderr.strip(), pythons.stderr.strip()) == ("True", "False")
    assert ours.stdout == pythons.stdout


@pytest.mark.parametrize(
    "ending", ["raise SystemExit(3)", "open('missing')", "1 +", "import sys; sys.stdout.close()", "exit('bad')"]
)
def test_it_ends_as_python_would(ending, tmp_path):
    (tmp_path / "script.py").write_text(ending)
    ours, pythons = both_ways("script.py", cwd=tmp_path)
    assert (ours.returncode, ours.stderr) == (pythons.returncode, pythons.stderr)


@pytest.mark.parametrize(
    "first",
    [
        "from numpy.random import normal",
        "import mcx; mcx.PCG64",
        "from mcx.generator import Generator",
        "import importlib.util; importlib.util.find_spec('numpy')",
    ],
)
def test_it_patches_whatever_is_imported_first(first, tmp_path):
    (tmp_path / "script.py").write_text(f"{first}\nfrom numpy.random import normal\nprint(type(normal).__name__)")
    assert python("-m", "mcx", "run", "script.py", cwd=tmp_path).stdout.strip() == "Alias"


def test_a_pool_that_outlives_the_last_line_finds_the_scripts_functions(tmp_path):
    script = """
import atexit, multiprocessing
import numpy as np

def draw(seed):
    return np.random.default_rng(seed).normal()

def finish():
    print(pool.map(draw, [1, 2]))

if __name__ == "__main__":
    pool = multiprocessing.get_context("spawn").Pool(1)
    atexit.register(finish)
"""
    (tmp_path / "script.py").write_text(script)
    ours, pythons = both_ways("script.py", cwd=tmp_path)
    assert ours.stdout == pythons.stdout != ""


@pytest.mark.parametrize(
    ("arguments", "message"),
    [([], "give a script"), (["-m"], "give a script"), (["no.py"], "no file 'no.py'"), (["-m", "no"], "No module")],
)
def test_a_missing_program_is_named(arguments, message, tmp_path):
    done = python("-m", "mcx", "run", *arguments, cwd=tmp_path, check=False)
    assert done.returncode and message in done.stderr and "Traceback" not in done.stderr
