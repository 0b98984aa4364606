"""Checkpoints of release 0.2 kept the sums for histograms in other layouts. Each was stopped after 60,000 points."""

import shutil

import numpy as np
import pytest

import mcx
from support import FIXTURES, same


class Stop(Exception):
    pass


EDGES = {"groups": [0, 0.5, 0.9], "pair": [[0, 0.5, 1], [0.2, 1]]}
counts = []


def counted(n, most):
    counts.append(n)
    if sum(counts) > most:
        raise Stop


def integral(method):
    def run(most, **options):
        def f(x):
            counted(len(x), most)
            return x[:, 0], {"groups": x[:, 1], "pair": x}

        counts.clear()
        return mcx.integrate(f, [(0, 1)] * 2, histograms=EDGES, method=method, n=2**17, rng=1, **options)

    return run


def simulation(most, **options):
    def experiment(rng, n):
        counted(n, most)
        return rng.random(n), {"groups": rng.random(n // 2), "pair": rng.random((n, 2))}

    counts.clear()
    return mcx.simulate(experiment, 2**17, histograms=EDGES, rng=1, **options)


RUNS = {
    "plain": integral("plain"),
    "qmc": integral("qmc"),
    "strata": lambda most, **options: integral(mcx.integration.Stratified(4))(most, rtol=1e-9, **options),
    "simulation": simulation,
}


@pytest.mark.filterwarnings("ignore:the tolerance was not reached")
@pytest.mark.parametrize("name", RUNS)
def test_they_go_on_to_the_same_bits(name, tmp_path):
    whole = RUNS[name](np.inf)
    resumed = RUNS[name](100_000, checkpoint=shutil.copy(FIXTURES / f"bins_{name}-2.mcx", tmp_path))
    for key in EDGES:
        assert same(resumed.histograms[key].__getstate__(), whole.histograms[key].__getstate__())
