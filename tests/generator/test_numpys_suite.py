"""NumPy's own tests, as installed with it, pass under the patch."""

import os
import re
from pathlib import Path

import numpy as np
import pytest

from support import python

NUMPYS_TESTS = Path(np.random.__file__).parent / "tests"
PLUGIN = """
import numpy as np, mcx
assert issubclass(np.random.Generator, mcx.Generator)
"""


def test_numpys_own_tests(tmp_path):
    files = [path for path in sorted(NUMPYS_TESTS.glob("test_*.py")) if path.stem != "test_extending"]  # it compiles
    if not files:
        pytest.skip("this NumPy was installed without its tests")
    (tmp_path / "is_patched.py").write_text(PLUGIN)
    options = ["-q", "--noconftest", "-p", "is_patched", "-p", "no:cacheprovider", "-c", os.devnull]
    report = python("-m", "mcx", "run", "-m", "pytest", *options, *files, cwd=tmp_path).stdout
    assert int(re.search(r"(\d+) passed", report)[1]) > 1000
