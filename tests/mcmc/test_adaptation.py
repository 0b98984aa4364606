"""The adaptations, fed made-up `Info` with no sampler behind it."""

from collections import namedtuple

import numpy as np
import pytest
from scipy import stats

from mcx import mcmc
from mcx.mcmc._adaptation import random_walk as _tuning
from mcx.mcmc._adaptation.covariance import WindowCovariance
from mcx.mcmc._adaptation.random_walk import AcceptanceCounter
from mcx.mcmc._kernels.kernel import Info
from mcx.mcmc._kernels.metropolis import MetropolisKernel
from mcx.mcmc._kernels.state import State
from mcx.mcmc._proposals.random_walk import AxisSweep

CHAINS = 50
FACTOR = np.array([[2.0, 0.0], [0.9, 0.5]])


Stage = namedtuple("Stage", ["kernel", "steps"])


class MadeUpBurnIn:
    """Tells of independent Gaussian draws, accepted at `rate(proposal)`, and a log density that rises by `climb`."""

    def __init__(self, rate, factor, climb):
        self.rate, self.factor, self.climb = rate, factor, climb
        self.rng = np.random.default_rng(1)
        self.stages = []
        self.steps = 0

    def advance(self, kernel, state, steps, observers=(), period=1):
        self.stages.append(Stage(kernel, steps))
        self.steps += steps
        draws = self.rng.normal(size=(CHAINS, steps, 2)) @ self.factor.T
        accepted = self.rng.random((CHAINS, steps)) < np.resize(self.rate(kernel.proposal), steps)
        for observe in observers:
            observe(Info(draws, accepted.astype(np.uint8)))
        return State(draws[:, -1], state.log_density + self.climb)


def drive(steps, proposal, rate, *, start=None, factor=FACTOR, climb=0.0):
    """Return the stages of a burn-in of so many steps, and its last proposal."""
    burn_in = MadeUpBurnIn(rate, factor, climb)
    state = State(np.zeros((CHAINS, 2)) if start is None else start, np.zeros(CHAINS))
    kernel, _ = _tuning.adapt(MetropolisKernel(proposal), state, steps, burn_in)
    return burn_in.stages, kernel.proposal


def length(stages):
    return sum(stage.steps for stage in stages)


def test_the_counter_keeps_the_places_of_a_period_apart():
    counter = AcceptanceCounter(period=2)
    counter.add(Info(None, np.array([[1, 0, 1, 0], [1, 1, 0, 0]], np.uint8)))
    counter.add(Info(None, np.array([[1, 0], [1, 0]], np.uint8)))
    assert counter.rates().tolist() == [5 / 6, 1 / 6]


def test_no_adaptation_only_waits():
    proposal = mcmc.Gaussian(1, tune=False)
    stages, tuned = drive(70, proposal, lambda _: 0)
    assert [stage.steps for stage in stages] == [70]
    assert tuned is proposal


@pytest.mark.parametrize("width", [0.3, 1, 3])
def test_one_correction_finds_the_width_in_many_dimensions(width):
    rate = 2 * stats.norm.cdf(-1.19 * width)
    assert width * _tuning.width_correction(rate, 2 * stats.norm.cdf(-1.19)) == pytest.approx(1)


def test_extreme_rates_give_bounded_corrections():
    assert _tuning.width_correction(1, 0.234) == _tuning.MAX_WIDENING
    assert 0.1 < _tuning.width_correction(0, 0.234) < 1
    assert _tuning.axis_corrections(np.array([0, 0.44, 1])) == pytest.approx([0.1, 1, 10], rel=0.001)


def test_the_axis_corrections_follow_the_exact_ones():
    rates = np.linspace(0.05, 0.9, 50)
    assert np.all(abs(np.log2(_tuning.axis_corrections(rates) / (1.2 * np.tan(np.pi * rates / 2)))) < 1)


def test_axes_that_are_decades_apart_are_found_together():
    deviations = np.array([1e-6, 1e5])

    def rate(proposal):
        return 2 / np.pi * np.arctan(2 * deviations / proposal._scales) if isinstance(proposal, AxisSweep) else 0.3

    stages, _ = drive(1000, mcmc.Gaussian(), rate, factor=np.diag(deviations))
    first_window = next(stage for stage in stages if not isinstance(stage.kernel.proposal, AxisSweep))
    found = np.diag(first_window.kernel.proposal.scale) / (2.38 / np.sqrt(2))
    assert np.all(abs(np.log2(found / deviations)) < 1)


@pytest.mark.parametrize(("kind", "variance"), [(mcmc.Gaussian, 1), (mcmc.Uniform, 1 / 3)])
def test_the_step_takes_the_covariance_of_the_draws(kind, variance):
    _, tuned = drive(8000, kind(1), lambda _: _tuning.optimal_acceptance(2))
    assert (type(tuned), tuned.tune) == (kind, False)
    assert variance * tuned.scale @ tuned.scale.T == pytest.approx(2.38**2 / 2 * FACTOR @ FACTOR.T, rel=0.1)


@pytest.mark.parametrize("target", [0.1, 0.7])
def test_the_width_gives_the_acceptance_that_was_asked_for(target):
    def rate(proposal):
        return 2 * stats.norm.cdf(-np.linalg.norm(np.linalg.solve(FACTOR, proposal.scale)) / 2)

    _, tuned = drive(4000, mcmc.Gaussian(1, acceptance=target), rate)
    assert rate(tuned) == pytest.approx(target, abs=0.015)


@pytest.mark.parametrize("steps", [1, 17, 100, 1001])
def test_a_given_length_is_kept_even_while_the_chains_climb(steps):
    stages, _ = drive(steps, mcmc.Gaussian(), lambda _: 0.3, climb=100)
    assert length(stages) == steps


def test_the_default_length_grows_only_while_they_climb_and_not_for_ever():
    settled, _ = drive(None, mcmc.Gaussian(), lambda _: 0.3)
    climbing, _ = drive(None, mcmc.Gaussian(), lambda _: 0.3, climb=100)
    assert length(settled) == _tuning.default_length(CHAINS, 2)
    assert len(climbing) - len(settled) == _tuning.MAX_EXTRA_WINDOWS * _tuning.CORRECTIONS


def test_an_ensemble_is_spread_only_if_it_needs_to_be():
    proposal = mcmc.Stretch()
    stages, _ = drive(400, proposal, lambda _: 0.3, start=np.random.default_rng(1).normal(size=(CHAINS, 2)))
    assert [(stage.kernel.proposal, stage.steps) for stage in stages] == [(proposal, 400)]

    stages, tuned = drive(400, proposal, lambda _: 0.3)
    assert [stage.steps for stage in stages if stage.kernel.is_ensemble] == [200]
    assert (length(stages), tuned) == (400, proposal)

    with pytest.raises(ValueError, match="spread in every direction"):
        drive(400, proposal, lambda _: 0.3, factor=np.array([[1.0, 0.0], [1.0, 0.0]]))


@pytest.mark.parametrize("shape", [np.array([3.0, 0.1]), np.array([[3.0, 0.0], [1.0, 0.1]])])
def test_a_window_ignores_the_gaps_between_chains_and_leans_on_the_old_shape(shape):
    centres = 1e6 * np.arange(4)[:, None, None]
    draws = centres + np.random.default_rng(1).normal(size=(4, 500, 2)) @ FACTOR.T
    window = WindowCovariance(shape)
    for segment in np.split(draws, [123], axis=1):
        window.add(Info(segment, None))
    expected = np.mean([np.cov(chain.T, bias=True) for chain in draws], axis=0)

    learnt, _ = window.next_shape(1, effective_draws=1e15)
    if shape.ndim == 2:
        assert learnt @ learnt.T == pytest.approx(expected, rel=1e-8)
    else:
        assert learnt**2 == pytest.approx(np.diag(expected), rel=1e-8)
    kept, growth = window.next_shape(0.5, effective_draws=0)
    assert kept == pytest.approx(shape / 2)
    assert growth == pytest.approx(0.5)
