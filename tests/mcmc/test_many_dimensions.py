"""Hamiltonian chains whose metric is diagonal, with a few corrected directions."""

import pickle

import numpy as np
import pytest

import mcx
from mcx.mcmc._kernels.metrics import SlimMetric


def factor_model(d):
    """Scales over four decades; a sum that is held tightly, and a direction that is ten times as wide as the rest."""
    scales = np.geomspace(0.01, 100, d)
    axes = np.linalg.qr(np.column_stack([np.ones(d), (-1.0) ** np.arange(d)])).Q
    stretches = np.array([0.05, 10])

    def value_and_gradient(x):
        z = x / scales - 1
        pull = z + (z @ axes * (stretches**-2 - 1)) @ axes.T
        return -(z * pull).sum(axis=1) / 2, -pull / scales

    return value_and_gradient, SlimMetric(scales, axes, stretches)


def test_the_fit_finds_the_directions():
    value_and_gradient, exact = factor_model(300)
    x = exact.scales + exact.stretch(None, mcx.default_rng(1).standard_normal((800, 300)))
    fitted, _ = SlimMetric(np.ones(300), np.empty((300, 0)), np.empty(0)).refitted(x, value_and_gradient(x)[1])
    frame, truth = (each.stretch(None, np.eye(300)).T for each in (fitted, exact))
    assert fitted.pull(None, np.eye(300)) == pytest.approx(frame)
    assert np.linalg.cond(truth / exact.scales[:, None]) > 199
    assert np.linalg.cond(np.linalg.solve(frame, truth)) < 12


@pytest.mark.filterwarnings("ignore::mcx.ReliabilityWarning")
def test_beyond_the_limit_of_a_dense_metric():
    value_and_gradient, exact = factor_model(1100)
    chains = mcx.sample(value_and_gradient, exact.scales / 2, 24, gradient=True, rng=1)
    z = (chains.draws / exact.scales - 1).reshape(-1, 1100)
    assert (z @ exact.axes).std(axis=0) == pytest.approx(exact.stretches, rel=0.25)
    assert np.median(z.std(axis=0)) == pytest.approx((1 + 98 / 1100) ** 0.5, rel=0.05)
    assert chains.n_eval < 400_000
    longer = pickle.loads(pickle.dumps(chains)).extend(1, value_and_gradient, gradient=True)
    assert np.array_equal(longer.draws, chains.extend(1).draws)


def test_the_limits_and_a_wrong_gradient():
    with pytest.raises(ValueError, match="1000 dimensions, not 1001"):
        mcx.sample(lambda x: -np.square(x).sum(axis=1), np.zeros(1001))
    with pytest.raises(ValueError, match="wrong in coordinate 2"):
        mcx.sample(
            lambda x: -np.square(x).sum(axis=1), np.ones(1001), gradient=lambda x: -2 * x + (np.arange(1001) == 2)
        )
