"""Chains that start from exact draws are still exact draws after a kernel's steps, however poor its fit."""

import numpy as np
import pytest
from scipy import stats

import mcx
from mcx._approximation.students import Mixture
from mcx._runtime.sharing.workers import TimeSlicer
from mcx._runtime.streams import Streams
from mcx.mcmc._kernels.crank_nicolson import CrankNicolson
from mcx.mcmc._kernels.cycle import Cycle, Turn
from mcx.mcmc._kernels.hamiltonian import Hamiltonian
from mcx.mcmc._kernels.jump import Jump
from mcx.mcmc._kernels.kernel import Segment
from mcx.mcmc._kernels.tempering import Tempering
from pilots import target_of

CHAINS = 3000
STEPS = 60
SHAPES = np.array([2.0, 0.7, 5.0])  # of independent gammas, so that the bounds' Jacobian is tested too
FRAMES = np.array([np.diag([1.0, 1.5, 0.6]), [[0.4, 0, 0], [0.3, 0.7, 0], [0, -0.2, 0.3]]])
MIXTURE = Mixture(np.array([0.3, 0.7]), np.array([[0.0, -1.5, 1.2], [1.0, 0.0, 1.7]]), FRAMES, 5.0)
REFERENCE = Mixture(np.ones(1), np.zeros((1, 3)), 2 * np.eye(3)[np.newaxis], 5.0)
KERNELS = {
    "jump": [Turn(Jump(MIXTURE), 7)],
    "crank-nicolson": [Turn(CrankNicolson(MIXTURE, 0.8), 1)],
    "hamiltonian": [Turn(Hamiltonian(MIXTURE, 0.9), 1)],
    "tempering": [Turn(Tempering(REFERENCE, np.full(3, 6.0), np.array([0, 0.2, 0.5, 1]), np.zeros(4), np.zeros(3)), 1)],
    "cycle": [Turn(Hamiltonian(MIXTURE, 0.9), 1), Turn(Jump(MIXTURE), 3)],
}


def advance(kernel, target, state, steps):
    segment = Segment(steps, 1, range(len(state.position)), 1, 0, Streams(3), TimeSlicer())
    return kernel.advance(target, state, segment, np.empty((len(state.position), len(steps), 3)))


def start(turns, chains, power=1.0):
    def value_and_gradient(x):
        return power * ((SHAPES - 1) * np.log(x) - x).sum(axis=1), power * ((SHAPES - 1) / x - 1)

    target = target_of(value_and_gradient, 3, True, (0, None))
    state = target.at(target.box.unconstrain(np.random.default_rng(1).gamma(SHAPES, size=(chains, 3))))
    if isinstance(turns[0].kernel, Tempering):
        state = turns[0].kernel.with_replicas(state)  # the hot ones are not exact, so this relies on their mixing
    return Cycle(tuple(turns)), target, state


def p_value(turns, power=1.0):
    _, info = advance(*start(turns, CHAINS, power), range(STEPS))
    assert 0.1 < info.accepted.mean() < 0.95  # a kernel that stood still would pass
    scores = stats.norm.ppf(stats.gamma(SHAPES).cdf(info.draws[:, -1]))
    below = stats.chi2(scores.size).cdf(np.square(scores).sum())
    return min(2 * below, 2 * (1 - below), *(stats.kstest(each, "norm").pvalue for each in scores.T))


@pytest.mark.parametrize("name", KERNELS)
def test_a_kernel_keeps_the_target_and_a_slightly_wrong_rule_does_not(name):
    assert p_value(KERNELS[name]) > 0.001 > p_value(KERNELS[name], power=1.15)


def test_a_hamiltonian_step_needs_the_probability_of_its_frame():
    class Careless(Hamiltonian):
        def step(self, target, state, rng):
            shares = Hamiltonian._log_shares(self, state.position)
            object.__setattr__(self, "_log_shares", lambda _: shares)
            return super().step(target, state, rng)

    assert p_value([Turn(Careless(MIXTURE, 0.4, 1.0), 1), Turn(Jump(REFERENCE), 1)]) < 0.001


@pytest.mark.parametrize("name", KERNELS)
def test_where_a_segment_is_cut_changes_nothing(name):
    kernel, target, state = start(KERNELS[name], 5)
    whole = advance(kernel, target, state, range(20))[1]
    state, first = advance(kernel, target, state, range(10))
    second = advance(Cycle.from_tuning(kernel.tuning()), target, state, range(10, 20))[1]
    assert np.array_equal(whole.draws, np.concatenate([first.draws, second.draws], axis=1))


def test_the_mixture_draws_from_its_own_density():
    points = MIXTURE.draw(10**5, mcx.default_rng(1))
    parts = [(0.94, 5.0, 1.0), (0.06, 3.0, 1.4)]
    expected = sum(
        share * part * stats.multivariate_t(centre, width**2 * frame @ frame.T, dof).pdf(points)
        for share, centre, frame in zip(MIXTURE.shares, MIXTURE.centres, FRAMES, strict=True)
        for part, dof, width in parts
    )
    assert np.allclose(np.exp(MIXTURE.locate(points).log_density), expected, rtol=1e-10, atol=0)
    weights = stats.multivariate_normal([0.5, -0.5, 1.5], 0.2).pdf(points) / expected
    assert abs(weights.mean() - 1) < 4 * stats.sem(weights) < 0.04


def test_the_metric_of_a_gaussian_is_exact_from_draws_that_are_spread_wrongly():
    covariance = np.array([[4.0, 1.9, 0], [1.9, 1.0, 0], [0, 0, 1e-2]])
    points = np.random.default_rng(1).uniform(5, 500, (2000, 3))
    frame = Hamiltonian(REFERENCE, 1.0).refitted(points, -points @ np.linalg.inv(covariance)).metric.frames[0]
    assert np.allclose(frame @ frame.T, covariance, atol=1e-4)
