"""Importing the package, choosing a level, and the command line."""

import pytest

import mcx
from mcx.cli import main
from support import python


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
    assert "0.841" in text
