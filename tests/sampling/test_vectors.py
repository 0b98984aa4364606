"""The multivariate normal and the shapes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from fits import assert_uniform, fast
from mcx.sampling import Ball, MultivariateNormal, Normal, Simplex, Sphere

EVEN = np.full((5, 5), 0.7) + 0.3 * np.eye(5)


def both_ways(sampler, k):
    return sampler.sample(200_000, fast()), sampler.ppf(fast(2).random((200_000, k)))


def test_multivariate_normal():
    scales = np.array([1e-8, 1, 2, 3, 1e8])
    sampler = MultivariateNormal(scales, EVEN * np.outer(scales, scales))
    for draws in both_ways(sampler, 5):
        z = draws / scales - 1
        assert_uniform(stats.chi2(5).cdf((z * np.linalg.solve(EVEN, z.T).T).sum(axis=1)))
        assert_allclose(np.cov(z.T), EVEN, atol=0.012)
    assert_allclose(sampler.pdf(draws[:9]), stats.multivariate_normal(cov=EVEN).pdf(z[:9]) / scales.prod())


def test_repeated_eigenvalues_do_not_leave_the_draws_to_blas():
    factor = np.zeros((5, 5))  # Cholesky's, which is unique, worked by hand
    for i in range(5):
        for j in range(i + 1):
            rest = EVEN[i, j] - sum(factor[i, :j] * factor[j, :j])
            factor[i, j] = rest**0.5 if i == j else rest / factor[j, j]
    expected = (Normal().sample((100, 1, 5), 1) * factor).sum(axis=2)
    assert_allclose(MultivariateNormal(np.zeros(5), EVEN).sample(100, 1), expected, atol=1e-14)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("seed", range(5))
def test_a_singular_covariance(dtype, seed):
    basis = np.random.default_rng(seed).normal(size=(8, 3)) * (np.arange(8) != 4)[:, None]
    sampler = MultivariateNormal(np.zeros(8), (basis @ basis.T).astype(dtype))
    draws = sampler.sample(100_000, fast())
    z = np.linalg.lstsq(basis, draws.T)[0]
    assert_allclose(basis @ z, draws.T, atol=1e-6 if dtype is np.float64 else 2e-2)
    assert_uniform(stats.chi2(3).cdf((z * z).sum(axis=0)))
    with pytest.raises(ValueError, match="no density"):
        sampler.pdf(draws)


@pytest.mark.parametrize(
    ("cov", "message"),
    [
        ([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]], "eigenvalue of -0.8"),
        ([[1, 2, 0], [2, 1, 0], [0, 0, 1]], r"semi-definite, but cov\[0, 1\]"),
        ([[1, 0.5, 0], [0, 1, 0], [0, 0, 1]], "symmetric"),
        (np.diag([1, -1, 1]), r"cov\[1, 1\]"),
        (np.diag([1, np.nan, 1]), "finite"),
        (np.eye(2), "shapes"),
    ],
)
def test_a_bad_covariance_is_refused(cov, message):
    with pytest.raises(ValueError, match=message):
        MultivariateNormal(np.zeros(3), cov)


@pytest.mark.parametrize("d", [1, 2, 3, 30])
def test_ball(d):
    for draws in both_ways(Ball(d, 2, np.ones(d)), d):
        x = (draws - 1) / 2
        assert_uniform(np.linalg.norm(x, axis=1) ** d)
        assert_uniform(stats.beta((d + 1) / 2, (d + 1) / 2, -1, 2).cdf(x.sum(axis=1) / d**0.5))


@pytest.mark.parametrize("d", [2, 3, 30])
def test_sphere(d):
    for x in both_ways(Sphere(d), d):
        assert_allclose(np.linalg.norm(x, axis=1), 1, rtol=1e-15)
        assert_uniform(stats.beta((d - 1) / 2, (d - 1) / 2, -1, 2).cdf(x.sum(axis=1) / d**0.5))


@pytest.mark.parametrize("d", [2, 3, 10])
def test_simplex(d):
    for x in both_ways(Simplex(np.eye(d)), d - 1):
        assert_allclose(x.sum(axis=1), 1)
        assert_uniform(stats.beta(1, d - 1).cdf(x[:, 0]))
        assert_uniform(x[:, -1] / (x[:, 0] + x[:, -1]))


def test_volumes_and_densities():
    triangle = Simplex([(0, 0), (2, 0), (2, 3)])
    assert_allclose(
        [Ball(3, 2).volume, Sphere(3, 2).volume, Simplex(np.eye(3)).volume], [32 * np.pi / 3, 16 * np.pi, 0.75**0.5]
    )
    assert_allclose(triangle.pdf([(1.5, 1), (0.5, 1), (2.1, 1)]), [1 / 3, 0, 0])
    assert_allclose(Ball(2).pdf([(0.7, 0.7), (0.8, 0.8)]), [1 / np.pi, 0])
    assert_allclose(Sphere(2).pdf([(0.6, 0.8), (0, 0)]), [0.5 / np.pi, 0])
    assert set(Sphere(1).sample(50, 1).ravel()) == {-1, 1}


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Ball(0), "d must"),
        (lambda: Sphere(2, center=[1]), "center"),
        (lambda: Simplex([(0, 0), (1, 1), (2, 2)]), "no volume"),
        (lambda: Simplex([(0,), (1,), (2,)]), "shape"),
        (lambda: Ball(3).pdf([1, 2]), "must end in"),
    ],
)
def test_bad_shapes_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
