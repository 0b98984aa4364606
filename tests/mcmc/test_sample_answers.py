"""`sample` is right, and warns only where it has cause."""

import tracemalloc
import warnings

import numpy as np
import pytest
from scipy import stats

import mcx
from bench.models import EXACT
from mcx import mcmc
from mcx.mcmc._running.stopping import next_length


def run(name, has_gradient, seed, **options):
    model = EXACT[name]
    with warnings.catch_warnings(action="ignore", category=mcx.ReliabilityWarning):
        return model, model.sample(has_gradient, rng=seed, **options)


@pytest.mark.parametrize("name", EXACT)
@pytest.mark.parametrize("seed", [1, 2])
def test_it_is_right_without_a_gradient(name, seed):
    model, chains = run(name, False, seed)
    assert chains.warnings == ()
    assert model.is_right(chains.draws)
    assert chains.ess().min() >= 1000
    assert chains.rhat().max() <= 1.01


@pytest.mark.parametrize("name", EXACT)
def test_with_a_gradient_it_is_right_and_warns_only_of_a_neck(name):
    model, chains = run(name, True, 1)
    assert chains.method.startswith("hamiltonian")
    assert model.is_right(chains.draws)
    allowed = {"diverged", "sticking", "not-converged"} if name in ("funnel", "valley") else set()
    assert {each.code for each in chains.warnings} <= allowed


def test_the_check_of_rightness_rejects_draws_that_are_slightly_wrong():
    model, chains = run("skewed", False, 1)
    assert not model.is_right(1.1 * chains.draws)


@pytest.mark.parametrize("method", ["hamiltonian", "mixture", "crank-nicolson", "tempering"])
def test_each_named_method(method):
    model, chains = run("skewed", method == "hamiltonian", 1, method=method)
    assert method in chains.method
    assert chains.warnings == ()
    assert model.is_right(chains.draws)


def test_tempering_weighs_modes_from_wrong_starts():
    model, chains = run("two modes", False, 1, method="tempering", chains=8, ess=400)
    assert model.is_right(chains.draws)


@pytest.mark.parametrize("method", ["hamiltonian", "crank-nicolson"])
def test_a_method_that_cannot_cross_between_modes_says_so(method):
    def far_apart(x):
        return np.logaddexp(-0.5 * ((x - 40) ** 2).sum(axis=1), -0.5 * ((x + 40) ** 2).sum(axis=1))

    def gradient(x):
        return 40 * np.sign(x.sum(axis=1, keepdims=True)) - x

    starts = np.repeat([[40.0] * 30, [-40.0] * 30], 16, axis=0)
    with pytest.warns(mcx.ReliabilityWarning, match="separate modes. Try method='auto'"):
        mcx.sample(far_apart, starts, 3000, gradient=gradient, method=method, rng=1)


def test_divergences_mark_a_funnel():
    _, chains = run("funnel", True, 1, method="hamiltonian", n=500)
    assert "A longer run will not cure that" in chains.warnings[0]
    assert chains.to_arviz().sample_stats["diverging"].sum() == chains.divergences


def test_the_advice_to_extend_works():
    def converges(seed):
        chains = mcx.sample(lambda x: -0.5 * (x * x).sum(axis=1), np.zeros(3), 6, rng=seed)
        if chains.converged:
            return True
        return chains.extend(int(chains.warnings[-1].partition("extend(")[2].partition(")")[0])).converged

    with warnings.catch_warnings(action="ignore", category=mcx.ReliabilityWarning):
        assert sum(map(converges, range(10))) >= 7


def test_a_run_stops_at_its_cap(monkeypatch):
    monkeypatch.setattr("mcx.mcmc._running.stopping.EVALUATIONS_PER_EFFECTIVE_DRAW", 1)
    _, chains = run("skewed", False, 1, ess=20_000)
    assert chains.draws[..., 0].size <= 20_000
    assert "is wanted. Try extend(" in chains.warnings[0]


def test_a_gradient_that_is_wrong_by_a_factor_is_caught_beside_a_bound():
    with pytest.raises(ValueError, match="gradient is wrong in coordinate 0"):
        mcx.sample(lambda x: -x * x, 0.0, bounds=(-1, None), gradient=np.negative, rng=1)


def sinusoid(amplitude, span):
    """The posterior of a frequency, which is 1.37, and of two amplitudes, from 60 irregular times."""
    rng = np.random.default_rng(1)
    times = rng.uniform(0, span, 60)
    data = amplitude * np.sin(2 * np.pi * 1.37 * times) + 0.7 * rng.standard_normal(60)

    def log_density(x):
        phases = 2 * np.pi * x[:, :1] * times
        return -0.5 * (((data - x[:, 1:2] * np.sin(phases) - x[:, 2:] * np.cos(phases)) / 0.7) ** 2).sum(axis=1)

    return log_density


@pytest.mark.parametrize(("amplitude", "span"), [(1, 10_000), (3, 10_000), (3, 30)])
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_frequency_is_found_among_its_aliases_or_doubted(amplitude, span, seed):
    with warnings.catch_warnings(action="ignore", category=mcx.ReliabilityWarning):
        chains = mcx.sample(
            sinusoid(amplitude, span), [1, 0.5, 0.5], 300, bounds=[(0.1, 5), (-5, 5), (-5, 5)], rng=seed
        )
    is_doubted = any("many modes" in warning for warning in chains.warnings)
    assert is_doubted or abs(chains.draws[..., 0].mean() - 1.37) < 1 / span
    assert span > 30 or not is_doubted


@pytest.mark.parametrize(("kind", "offset"), [(np.float32, 1e8), (np.float64, 1e17)])
def test_a_log_density_that_is_rounded_coarsely_warns(kind, offset):
    with warnings.catch_warnings(action="ignore", category=mcx.ReliabilityWarning):
        chains = mcx.sample(lambda x: (-0.5 * x * x - offset).astype(kind), 0.0, 200, bounds=(-20, 20), rng=1)
    assert any("rounds in steps of" in warning for warning in chains.warnings)


def test_chains_that_barely_move_keep_to_the_cap(monkeypatch):
    monkeypatch.setattr("mcx.mcmc._running.stopping.EVALUATIONS_PER_EFFECTIVE_DRAW", 100)
    monkeypatch.setattr("mcx.mcmc._adaptation.rounds.MAX_EVALUATIONS", 20_000)

    def walled(x):
        return np.where((x > 0).all(axis=1), -0.5 * (x * x).sum(axis=1), -np.inf)

    with warnings.catch_warnings(action="ignore", category=mcx.ReliabilityWarning):
        warm_up, whole = (mcx.sample(walled, np.ones(30), n, gradient=np.negative, rng=2) for n in (1, None))
    assert whole.n_eval - warm_up.n_eval < 1.2 * 100 * 1000
    assert "give that edge in bounds" in whole.warnings[0]


@pytest.mark.filterwarnings("ignore::mcx.ReliabilityWarning")
def test_parameters_that_the_data_do_not_tell_apart_are_called_improper():
    """Rounding decides whether a frame turns singular, which is an error, or the chains run away, which warns."""

    def level(x):
        return -0.5 * (x[:, 0] - x[:, 1]) ** 2 - 0.5 * x[:, 2] ** 2

    def complaints(seed):
        try:
            return " ".join(mcx.sample(level, [0.3, 0.3, 0.2], 60, rng=seed).warnings)
        except ValueError as error:
            return str(error)

    texts = [complaints(seed) for seed in range(8)]
    assert all(texts)
    assert any("level along some combination" in text for text in texts)  # as three runs in four do


def test_a_lattice_of_modes_is_too_many():
    with pytest.warns(mcx.ReliabilityWarning, match="many modes"):
        mcx.sample(lambda x: 30 * np.cos(x).sum(axis=1), [0.0] * 3, 100, bounds=(-40, 40), rng=1)


def test_many_sound_chains_raise_no_alarm_and_many_stuck_ones_do():
    chains = mcx.metropolis(lambda x: -0.5 * (x * x).sum(axis=1), np.zeros(5), 1000, chains=32, rng=1)
    assert chains.rhat().max() > 1.01 > mcmc.rhat(chains.draws, 4).max()
    assert "nested R-hat" in chains.summary()
    with pytest.warns(mcx.ReliabilityWarning, match="separate modes"):
        mcx.metropolis(lambda x: -0.5 * (np.abs(x[:, 0]) - 30) ** 2, np.tile([[30.0], [-30.0]], (500, 1)), 500, rng=1)


def test_nested_rhat_is_that_of_the_pooled_chains():
    draws = np.random.default_rng(1).normal(np.linspace(0, 1, 12)[:, np.newaxis], size=(12, 100))
    pooled = np.concatenate([half.reshape(4, 150) for half in np.split(draws, 2, axis=1)], axis=1)
    assert mcmc.rhat(draws, superchains=4) == pytest.approx(mcmc.rhat(pooled), rel=1e-12)


def test_a_random_walk_that_sticks_in_a_neck_warns_however_long_it_is():
    def centred(x):  # eight effects about 0, weakly measured, and the logarithm of their spread
        effects, log_spread = x[:, 1:], x[:, 0]
        misfit = (effects**2).sum(axis=1) * (np.exp(-2 * log_spread) + 0.05)
        return -0.5 * misfit - 7 * log_spread - np.exp(log_spread) / 5

    with pytest.warns(mcx.ReliabilityWarning, match="stick where coordinate 0 is low"):
        mcx.metropolis(centred, np.r_[1.5, np.linspace(-4, 4, 8)], 60_000, chains=32, rng=1)


def calibration_p_value(misstated_noise):
    """Simulation-based calibration (Talts et al. 2018): the truth's rank among its posterior's draws is uniform."""
    rng = np.random.default_rng(1)
    times = np.linspace(0, 2, 6)
    ranks = []
    for seed in range(150):
        truth = np.array([rng.gamma(3), rng.beta(2, 2)])  # a decay's height and rate
        data = truth[0] * np.exp(-truth[1] * times) + 0.5 * rng.standard_normal(6)

        def log_density(x, data=data):
            misfit = (((data - x[:, :1] * np.exp(-x[:, 1:] * times)) / misstated_noise) ** 2).sum(axis=1)
            return 2 * np.log(x[:, 0]) - x[:, 0] + np.log(x[:, 1] * (1 - x[:, 1])) - 0.5 * misfit

        with warnings.catch_warnings(action="ignore", category=mcx.ReliabilityWarning):
            chains = mcx.sample(log_density, [1, 0.5], 24, bounds=[(0, None), (0, 1)], rng=seed)
        ranks.append((chains.log_density > log_density(truth[np.newaxis])).mean())
    return stats.kstest(ranks, "uniform").pvalue


def test_calibration():
    assert calibration_p_value(0.5) > 0.01 > calibration_p_value(0.35)


@pytest.mark.parametrize(
    ("n", "shortfall", "may_give_up", "expected"),
    [
        (100, 0.9, True, 100),
        (100, 1.01, True, 115),
        (1000, 2.0, True, 2200),
        (100, np.inf, True, 300),
        (9000, 2.0, True, 10_000),
        (10_000, 2.0, True, 10_000),
        (2000, 30.0, True, 2000),
        (2000, 30.0, False, 6000),
    ],
)
def test_the_next_length(n, shortfall, may_give_up, expected):
    assert next_length(n, shortfall, 10_000, may_give_up) == expected


@pytest.mark.parametrize("bounds", [(0, None), (0, 1000)])
def test_bounds_do_not_slow_the_climb_to_a_narrow_peak(bounds):
    means = np.linspace(1, 100, 50)
    chains = mcx.sample(lambda x: -50 * np.square(x - means).sum(axis=1), np.full(50, 10), bounds=bounds, rng=1)
    assert chains.n_eval < 40_000
    assert np.abs(chains.mean().value - means).max() < 0.02


def test_memory_is_linear_in_the_chains():
    tracemalloc.start()
    try:
        mcx.sample(lambda x: -0.5 * (x * x).sum(axis=1), np.zeros(5), chains=2000, rng=1)
        assert tracemalloc.get_traced_memory()[1] < 100e6  # a weight for each pair of them would take 400 MB
    finally:
        tracemalloc.stop()
