"""The sdist holds all that a build needs, and the wheel all that a user needs."""

import subprocess
import sys
import venv
import zipfile

import pytest

import mcx
from support import INHERITED, ROOT, python

pytestmark = pytest.mark.packaging

RUN_THE_README = f"""
import doctest, pathlib, re, sys, mcx
assert pathlib.Path(mcx.__file__).is_relative_to(sys.prefix), mcx.__file__
assert mcx.info()["inherited"] == {INHERITED}
blocks = re.findall(r"```pycon\\n(.*?)```", pathlib.Path(sys.argv[1]).read_text("utf-8"), re.DOTALL)
example = doctest.DocTestParser().get_doctest("".join(blocks), {{}}, "README", None, 0)
failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
assert attempted and not failed
"""


def check_in_a_new_environment(requirement, folder):
    """Install with its dependencies alone, away from the checkout, and run the README's example there."""
    venv.create(folder / "environment")
    executable = folder / "environment" / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
    python("-m", "pip", "--python", executable, "install", "--no-compile", requirement)
    python("-I", "-c", RUN_THE_README, ROOT / "README.md", executable=executable, cwd=folder)


def test_a_wheel_built_from_the_sdist(tmp_path):
    python("-m", "build", "--outdir", tmp_path, ROOT, MCX_BUILD="quick")
    (wheel,) = tmp_path.glob("*.whl")
    about = f"mcx-{mcx.__version__}.dist-info"
    notices = ["LICENSE", "NOTICE", "mcx/_points/joe_kuo.LICENSE", "licenses/numpy-random-distributions.txt"]
    with zipfile.ZipFile(wheel) as archive:
        names = set(archive.namelist())
        assert b"License-Expression: BSD-3-Clause" in archive.read(f"{about}/METADATA")
        assert b"[numba_extensions]" in archive.read(f"{about}/entry_points.txt")
    assert {"mcx/py.typed", "mcx/engines/pcg.pxd", "mcx/engines/pcg.pyi", "mcx/_simd/wide.h"} <= names
    assert {"mcx/random/distributions.pxd", "mcx/random/distributions.h", "mcx/generator/_draws.h"} <= names
    assert {f"{about}/licenses/{name}" for name in notices} <= names
    check_in_a_new_environment(wheel, tmp_path)


def test_installing_from_git(tmp_path):
    if subprocess.run(["git", "rev-parse", "HEAD"], cwd=ROOT, capture_output=True).returncode:
        pytest.skip("this is not a git checkout")
    check_in_a_new_environment(f"git+{ROOT.as_uri()}", tmp_path)
