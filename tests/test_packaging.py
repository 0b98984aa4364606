"""The sdist holds all that a build needs, and the wheel all that a user needs."""

import subprocess
import zipfile

import pytest

from support import ROOT, python

pytestmark = pytest.mark.packaging
USE = "import mcx; assert not mcx.info()['inherited']; print(mcx.__file__, mcx.integrate(abs, (0, 1), rng=1).value)"


def check_installed(folder):
    path, value = python("-c", USE, cwd=folder.parent, PYTHONPATH=str(folder)).stdout.split()
    assert path.startswith(str(folder))
    assert float(value) == pytest.approx(0.5, abs=0.01)


def test_a_wheel_built_from_the_sdist(tmp_path):
    python("-m", "build", "--outdir", tmp_path, ROOT)
    (wheel,) = tmp_path.glob("*.whl")
    names = zipfile.ZipFile(wheel).namelist()
    assert {"mcx/py.typed", "mcx/engines/pcg.pxd", "mcx/engines/pcg.pyi", "mcx/_simd/wide.h"} <= set(names)
    python("-m", "pip", "install", "--no-deps", "--target", tmp_path / "site", wheel)
    check_installed(tmp_path / "site")


def test_installing_from_git(tmp_path):
    if subprocess.run(["git", "rev-parse", "HEAD"], cwd=ROOT, capture_output=True).returncode:
        pytest.skip("this is not a git checkout")
    python("-m", "pip", "install", "--no-deps", "--target", tmp_path / "site", f"git+{ROOT.as_uri()}")
    check_installed(tmp_path / "site")
