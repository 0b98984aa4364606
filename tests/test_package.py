"""Importing the package, choosing a level, and the command line."""

import re
import shutil

import pytest

import mcx
from mcx.cli import main
from support import ROOT, python


def test_importing_loads_nothing_heavy():
    loaded = python("-c", "import sys, mcx; print(*sys.modules)").stdout.split()
    assert not {"scipy", "numpy.random", "mcx.engines"} & set(loaded)


def test_drawing_and_integrating_do_not_load_scipy():
    script = (
        "import sys, mcx; mcx.default_rng().normal(); mcx.integrate(abs, (0, 1), method='plain'); print(*sys.modules)"
    )
    assert "scipy" not in python("-c", script).stdout.split()


def test_every_exported_name_resolves():
    assert all(getattr(mcx, name) is not None for name in dir(mcx))
    with pytest.raises(AttributeError, match="nothing"):
        _ = mcx.nothing


def test_the_environment_forces_a_level(simd):
    assert python("-c", "import mcx; print(mcx.info()['simd'])", MCX_SIMD=simd).stdout.strip() == simd


def test_an_unknown_level_is_refused():
    assert "use one of baseline" in python("-c", "import mcx", check=False, MCX_SIMD="mmx").stderr


def test_bench_command(capsys):
    assert main(["bench"]) == 0
    text = capsys.readouterr().out
    assert text.count(" yes ") == 6
    value, error, exact = map(float, re.findall(r"0\.\d{15}|\de-\d+", text))
    assert abs(value - exact) < 4 * error + 2e-15 < 1e-4


def test_the_citation_and_the_changelog_name_this_version():
    assert f"\nversion: {mcx.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
    assert re.findall(r"^## (\d\S+)", (ROOT / "CHANGELOG.md").read_text("utf-8"), re.MULTILINE)[0] == mcx.__version__


def test_the_source_alone_says_that_it_is_not_compiled(tmp_path):
    compiled = shutil.ignore_patterns("*.so", "*.pyd", "__pycache__")
    shutil.copytree(ROOT / "mcx", tmp_path / "mcx", ignore=compiled, copy_function=shutil.copyfile)
    script = "try:\n import mcx\nexcept ImportError as error:\n print(error)"
    assert "start Python in another directory" in python("-S", "-c", script, cwd=tmp_path).stdout
