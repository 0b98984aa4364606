"""`fit` against closed forms, and by simulation-based calibration."""

import numpy as np
import pytest
from scipy import special, stats

import mcx
from bench.fits import PROBLEMS
from mcx.fitting._evidence import log_evidence
from mcx.sampling import Normal, Uniform

pytestmark = pytest.mark.filterwarnings("ignore::mcx.ReliabilityWarning")


def is_near(estimate, truth):
    return abs(estimate.value - truth) < 5 * estimate.error < 0.2


def test_a_linear_model():
    design = np.vander(np.linspace(-1, 1, 20), 4)
    y = design @ [1, -2, 0.5, 3] + mcx.default_rng(0).normal(0, 0.1, 20)
    result = mcx.fit(lambda x: stats.norm.logpdf(y - x @ design.T, 0, 0.1).sum(axis=1), [Normal(0, 5)] * 4, rng=1)
    covariance = np.linalg.inv(design.T @ design / 0.01 + np.eye(4) / 25)
    mean = result.mean()
    assert is_near(
        result.log_evidence, stats.multivariate_normal(cov=25 * design @ design.T + 0.01 * np.eye(20)).logpdf(y)
    )
    assert np.all(np.abs(mean.value - covariance @ design.T @ y / 0.01) < 5 * mean.error)
    assert mean.variance == pytest.approx(covariance.diagonal(), rel=0.2)
    assert result.converged
    assert result.n_eval < 25_000


@pytest.mark.parametrize("name", PROBLEMS)
def test_known_evidences(name):
    log_likelihood, d, truth = PROBLEMS[name]
    results = [mcx.fit(log_likelihood, [Uniform(0, 1)] * d, rng=seed) for seed in range(3)]
    assert sum(is_near(each.log_evidence, truth) and each.converged for each in results) >= 2
    if "modes" in name:
        shares = max(([mode.share for mode in each.modes] for each in results), key=len)
        assert shares == pytest.approx([0.6, 0.3, 0.1], abs=0.06)


def test_a_spike_on_a_broad_base():
    def log_likelihood(x):
        return np.logaddexp(*(np.log(0.5) + stats.norm.logpdf(x, 0, width).sum(axis=1) for width in (0.1, 0.01)))

    result = mcx.fit(log_likelihood, [Uniform(-1, 1)] * 5, rng=1)
    assert is_near(result.log_evidence, -5 * np.log(2))
    assert len(result.modes) == 1


def test_a_light_mode_that_is_bent_has_its_whole_mass():
    """Rosenbrock's valley has a second mode, with x[0] < 0. Its mass is a product of matrices on a grid."""

    def link(a, b):
        return -100 * (b - a * a) ** 2 - (1 - a) ** 2

    grid = np.linspace(-5, 5, 2000)
    transfer = np.exp(link(grid[:, None], grid))
    marginal = np.ones(len(grid))
    for _ in range(9):
        marginal = transfer @ marginal
    fits = [mcx.fit(lambda x: link(x[:, :-1], x[:, 1:]).sum(axis=1), [Uniform(-5, 5)] * 10, rng=k) for k in range(8)]
    share = np.mean([np.mean(each.draws[..., 0] < 0) for each in fits])
    assert share == pytest.approx(marginal[grid < 0].sum() / marginal.sum(), rel=0.25)  # some five standard errors


def test_components_that_can_be_swapped_are_all_found():
    def log_likelihood(x):
        return stats.norm.logpdf(np.sort(x, axis=1), [0.1, 0.4, 0.6, 0.9], 0.005).sum(axis=1)

    result = mcx.fit(log_likelihood, [Uniform(0, 1)] * 4, rng=1)
    assert is_near(result.log_evidence, np.log(24))
    assert len(result.modes) == 24


@pytest.mark.parametrize("verb", ["fit", "sample", "gradient"])
def test_an_angle_across_its_cut(verb):
    def log_density(x):
        return 400 * (np.cos(x[:, 0] - 0.02) - 1) - 50 * (x[:, 1] - 0.5) ** 2

    def gradient(x):
        return np.column_stack([-400 * np.sin(x[:, 0] - 0.02), -100 * (x[:, 1] - 0.5)])

    if verb == "fit":
        result = mcx.fit(log_density, [Uniform(0, 2 * np.pi), Uniform(0, 1)], periodic=[0], rng=1)
        assert is_near(result.log_evidence, np.log(special.i0e(400) * (np.pi / 50) ** 0.5))
        assert len(result.modes) == 1
    else:
        options = {"bounds": [(0, 2 * np.pi), (0, 1)], "names": ["phase", "b"], "periodic": ["phase"], "rng": 1}
        result = mcx.sample(log_density, [1, 0.5], gradient=gradient if verb == "gradient" else None, **options)
    assert result.converged
    assert 0 < result[0].min() < result[0].max() < 2 * np.pi
    assert is_near(result.mean(lambda x: x[:, 0] > np.pi), stats.vonmises(400).cdf(-0.02))
    assert is_near(result.extend(50).mean(lambda x: np.sin(x[:, 0])), 0.02)


def test_calibration_by_simulation():
    """The truth's rank among the draws is uniform (Talts et al. 2018), and is not for draws that are too narrow."""
    rng = mcx.default_rng(1)
    priors = {"height": stats.lognorm(1, scale=20), "rate": Uniform(0, 2)}
    times = np.arange(4)
    ranks, narrowed = [], []
    for seed in range(100):
        truth = np.array([20 * np.exp(rng.normal()), rng.uniform(0, 2)])
        counts = rng.poisson(truth[0] * np.exp(-truth[1] * times))

        def log_likelihood(counts, height, rate):
            log_means = np.log(height)[:, None] - rate[:, None] * times
            return log_means @ counts - np.exp(log_means).sum(axis=1)

        draws = mcx.fit(log_likelihood, priors, args=(counts,), max_eval=5000, rng=seed).draws.reshape(-1, 2)
        ranks.append((draws < truth).mean(axis=0))
        narrowed.append((0.6 * draws + 0.4 * draws.mean(axis=0) < truth).mean(axis=0))

    def p_value(shares):
        return stats.ks_1samp(2 * np.abs(np.ravel(shares) - 0.5), stats.uniform.cdf).pvalue

    assert min(stats.ks_1samp(each, stats.uniform.cdf).pvalue for each in np.transpose(ranks)) > 1e-4
    assert p_value(narrowed) < 1e-4 < p_value(ranks)


def test_the_bridge_has_the_error_that_it_claims():
    """The target is e**3 times a standard normal, and the offers are twice as wide."""
    rng = mcx.default_rng(1)
    pulls = []
    for _ in range(400):
        x = rng.standard_normal((32, 30, 1, 2)) * [1, 2]
        estimate = log_evidence(3 + stats.norm.logpdf(x) - stats.norm.logpdf(x, 0, 2))
        pulls.append((estimate.value - 3) / estimate.error)
    assert abs(np.mean(pulls)) < 0.2
    assert 0.88 < np.std(pulls) < 1.2
