"""Each example runs, and gets its known answer."""

import math
import runpy
import shutil

import matplotlib
import numpy as np
import pytest
from scipy import integrate

from bench.coverage_histograms import rod_collisions
from support import ROOT, python

matplotlib.use("agg")


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda name: runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name="__main__")


def near(estimate, truth):
    return np.all(np.abs(estimate.value - truth) < 4 * estimate.error)


@pytest.mark.parametrize(
    ("name", "answers"),
    [
        ("pi", {"by_darts": math.pi, "by_needle": math.pi}),
        ("triangle", {"rejection": 1 / 8, "folding": 1 / 8, "weighting": 1 / 8, "wrong": 1 / 12}),
        ("scattering", {"mean_square": 0.4, "asymmetry": -0.25}),
        ("shielding", {"transmission": 7.0011947e-7}),
        ("numba_integrand", {"result": math.pi**3}),
        ("dask_cluster", {"result": math.pi**2 / 12}),
    ],
)
def test_known_answers(name, answers, run):
    if name == "dask_cluster":
        pytest.importorskip("distributed")
    found = run(name)
    assert all(near(found[key], truth) and found[key].relative_error < 0.03 for key, truth in answers.items())


def test_variance_reduction(run):
    results = run("variance_reduction")["results"]
    assert all(near(result, 1 - 1 / math.e) for result in results.values())
    assert sorted(results, key=lambda name: -results[name].error)[:2] == ["hit or miss", "plain"]


def test_dimensions(run):
    errors = run("dimensions")["errors"]
    assert [min(errors[d], key=errors[d].get) for d in (1, 8)] == ["Simpson", "qmc"]
    assert errors[8]["plain"] < 0.02 < errors[8]["Simpson"]


def test_dalitz(run, tmp_path):
    def height(s):
        return (
            math.prod(
                math.sqrt((a - (b + c) ** 2) * (a - (b - c) ** 2))
                for a, b, c in [(s, 0.494, 0.14), (1.865**2, s**0.5, 0.135)]
            )
            / s
        )

    assert near(run("dalitz")["area"], integrate.quad(height, 0.634**2, 1.73**2)[0])
    assert (tmp_path / "dalitz.png").exists()
    matplotlib.pyplot.close("all")


def test_asian_option(run):
    found = run("asian_option")
    steps = np.random.default_rng(1).normal(0.03 / 12, 0.2 / 12**0.5, (10**6, 12))
    payoffs = math.exp(-0.05) * np.maximum(100 * np.exp(steps.cumsum(axis=1)).mean(axis=1) - 100, 0)
    assert abs(found["best"].value - payoffs.mean()) < 4 * payoffs.std() / 1000
    assert found["best"].error < found["plain"].error / 50


def test_bayesian_fit(run):
    found = run("bayesian_fit")
    assert near(found["chains"].mean(lambda p: p[:, :2]), np.polyfit(found["x"], found["y"], 1)[::-1])


@pytest.mark.compiles
def test_cython_walk(tmp_path):
    shutil.copytree(ROOT / "examples" / "cython_walk", tmp_path / "walk")
    printed = python(tmp_path / "walk" / "run.py", CFLAGS="-O0").stdout.splitlines()[-1]
    assert float(printed.split("(")[0]) == pytest.approx(100, abs=1)


def test_the_flux_by_depth(run):
    assert near(2 * run("shielding")["flux"], rod_collisions(np.arange(0, 21, 2), length=20))


def test_external_program(run):
    pytest.importorskip("distributed")
    with pytest.warns(UserWarning, match="failed at .* CalledProcessError"):
        found = run("external_program")
    result = found["result"]
    assert result.samples == pytest.approx(np.divide(*result.inputs.T) / 48, abs=1e-6)
    assert np.divide(*result.failed_inputs.T).min() > 0.62
    assert found["indices"].first.value == pytest.approx([0.8, 0.2], abs=0.01)


def test_ising(run):
    found = run("ising")
    spins = 1 - 2 * (np.arange(2**16)[:, None] >> np.arange(16) & 1).reshape(-1, 4, 4)  # every state
    weights = np.exp(found["BETA"] * sum(spins * np.roll(spins, 1, axis) for axis in (1, 2)).sum(axis=(1, 2)))
    m1, m2, m4 = (np.average(np.abs(spins.mean(axis=(1, 2))) ** k, weights=weights) for k in (1, 2, 4))
    assert near(found["susceptibility"], found["BETA"] * 16 * (m2 - m1**2))
    assert near(found["binder"], 1 - m4 / (3 * m2**2))

    blocks = np.stack([found["m"].reshape(160, -1) ** k for k in (1, 2, 4)]).mean(axis=2)
    m1, m2, m4 = (blocks.sum(axis=1, keepdims=True) - blocks) / 159  # the jackknife's means
    for name, values in [("susceptibility", found["BETA"] * 16 * (m2 - m1**2)), ("binder", 1 - m4 / (3 * m2**2))]:
        assert found[name].error == pytest.approx(values.std() * 159**0.5, rel=0.2)
