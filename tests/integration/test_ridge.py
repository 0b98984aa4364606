"""The rotation of scores: its weights, and when the default method takes it."""

import numpy as np
import pytest
from scipy import stats

import mcx
from mcx.integration._maps.ridge import RidgeMap
from mcx.integration._training.ridge import _mirrors
from mcx.sampling import Normal

DIRECTIONS = np.linalg.qr(np.random.default_rng(1).normal(size=(7, 3)))[0].T


def test_it_turns_the_first_axes_to_the_directions():
    u = np.full((7, 3), 0.5)
    u[range(3), range(3)] = stats.norm.cdf(1)
    z, _ = RidgeMap(_mirrors(DIRECTIONS), 0, 1).draw(u)
    np.testing.assert_allclose(np.abs(DIRECTIONS @ z), np.eye(3), atol=1e-12)


def test_its_weights_are_the_jacobian():
    ridge = RidgeMap(_mirrors(DIRECTIONS), 0.8, 1.4)
    u = np.random.default_rng(2).uniform(0.1, 0.9, (7, 1))
    step = 1e-6 * np.eye(7)
    jacobian = (ridge(u + step)[0] - ridge(u - step)[0]) / 2e-6
    z, weights = ridge.draw(u.copy())
    assert abs(np.linalg.det(jacobian)) == pytest.approx(weights[0], rel=1e-6)
    assert ridge.density(z, in_scores=True) == pytest.approx(1 / weights)


def test_a_slanted_ridge_is_rotated():
    result = mcx.expect(lambda x: np.abs(x.sum(axis=1)), [Normal()] * 25, n=50_000, rng=1)
    assert result.method == "rotation + qmc"
    assert abs(result.value - 5 * np.sqrt(2 / np.pi)) < 4 * result.error < 1e-3


@pytest.mark.parametrize("f", [lambda x: (x * x).sum(axis=1), lambda x: np.floor(x.sum(axis=1))])
def test_a_bowl_or_a_staircase_is_not(f):
    assert mcx.expect(f, [Normal()] * 8, n=30_000, rng=1).method != "rotation + qmc"
