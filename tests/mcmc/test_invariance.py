"""Chains that start from exact draws are still exact draws after any number of steps, however slowly they mix."""

import numpy as np
import pytest
from scipy import stats

import mcx
from mcx import mcmc
from mcx._runtime.sharing.workers import TimeSlicer
from mcx._runtime.streams import Streams
from mcx.mcmc._kernels.kernel import Segment
from mcx.mcmc._kernels.metropolis import MetropolisKernel
from mcx.mcmc._kernels.state import State
from mcx.mcmc._proposals.random_walk import AxisSweep
from pilots import target_of

CHAINS = 1500
STEPS = 120
D = 3

DRIFTING = mcmc.Hastings(
    lambda x, rng: x + rng.normal(0.3, 1, x.shape),
    lambda to, start: -0.5 * ((to - start - 0.3) ** 2).sum(axis=1),
)
PROPOSALS = {
    "gaussian": mcmc.Gaussian([[1, 0, 0], [0.5, 1, 0], [0, -0.5, 1]]),
    "uniform": mcmc.Uniform(2),
    "axes": AxisSweep(np.full(D, 2.4)),
    "stretch": mcmc.Stretch(3),
    "differential": mcmc.DifferentialEvolution(),
    "independent": mcmc.Independent(mcx.sampling.MultivariateNormal(np.full(D, 0.3), 2 * np.eye(D))),
    "hastings": DRIFTING,
}


def p_value(proposal, power=1.0):
    """Return how well the chains' last positions fit a standard normal. `power` is put on the ratio of densities."""
    target = target_of(lambda x: -0.5 * power * (x * x).sum(axis=1), D)
    kernel = MetropolisKernel(proposal)
    start = np.random.default_rng(1).normal(size=(CHAINS, D))
    state = State(start, target.at_start(start), rng=mcx.default_rng(2))
    segment = Segment(range(STEPS), STEPS, range(CHAINS), STEPS, 0, Streams(3), TimeSlicer())
    state, info = kernel.advance(target, state, segment, np.empty((CHAINS, 1, D)))
    assert 0.1 < info.accepted.mean() < 0.9  # a kernel that stood still would pass
    x = state.position
    below = stats.chi2(x.size).cdf((x * x).sum())  # the sharpest test of the spread
    return min(2 * below, 2 * (1 - below), stats.kstest(x.ravel(), "norm").pvalue)


@pytest.mark.parametrize("name", PROPOSALS)
def test_a_kernel_keeps_the_target_and_a_slightly_wrong_rule_does_not(name):
    assert p_value(PROPOSALS[name]) > 0.001 > p_value(PROPOSALS[name], power=1.15)


def test_the_stretch_move_needs_its_exact_jacobian():
    class WrongJacobian(mcmc.Stretch):
        def _moves(self, rng, steps, chain, chains, d):
            moves = super()._moves(rng, steps, chain, chains, d)
            return moves._replace(log_ratios=moves.log_ratios * d / (d - 1))

    assert p_value(WrongJacobian(3)) < 0.001
