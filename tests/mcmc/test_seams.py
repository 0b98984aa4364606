"""A kernel and an adaptation that the package does not know get all that the runner offers."""

import ctypes
import pickle
from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest
from scipy import stats

from mcx import mcmc
from mcx._runtime.driving.context import RunOptions
from mcx._runtime.saving.identity import ProblemIdentity
from mcx.mcmc._kernels import cycle
from mcx.mcmc._kernels.cycle import Cycle, Turn
from mcx.mcmc._kernels.kernel import Kernel, Outcome, accepts
from mcx.mcmc._kernels.state import GIVEN, where
from mcx.mcmc._running import segments
from mcx.mcmc._running.runner import Preset, run_chains
from mcx.mcmc._running.stopping import Goal, StoppingRule
from pilots import target_of
from support import same

pytestmark = pytest.mark.filterwarnings("ignore:the chains have not converged")

VARIANCES = np.array([1.0, 4.0])
LANGEVIN_ACCEPTANCE = 0.574  # the best rate (Roberts and Rosenthal 1998)


def gaussian(x):
    return -0.5 * (x * x / VARIANCES).sum(axis=-1)


@dataclass(frozen=True)
class Langevin(Kernel):
    """The Metropolis-adjusted Langevin algorithm (Roberts and Tweedie 1996), for that Gaussian."""

    name = "langevin"
    size: float

    def step(self, target, state, rng):
        x = state.position
        offer = target.at(self.drifted(x) + self.size * rng.normal(size=x.shape))
        log_ratio = (
            offer.log_density - state.log_density + self.log_q(x, offer.position) - self.log_q(offer.position, x)
        )
        accepted = accepts(log_ratio, rng)
        return where(accepted, offer, state), Outcome(accepted, log_ratio, offer.extras[GIVEN])

    def drifted(self, x):
        return x - self.size**2 / 2 * x / VARIANCES

    def log_q(self, to, start):
        return -0.5 * np.square((to - self.drifted(start)) / self.size).sum(axis=1)

    def tuning(self):
        return self.size

    @classmethod
    def from_tuning(cls, tuning):
        return cls(tuning)


@pytest.fixture(autouse=True)
def its_line_in_the_table(monkeypatch):
    monkeypatch.setitem(cycle.KERNELS, "langevin", Langevin)


def adapt(chains, burn_in):
    """Moves the logarithm of the step size by the excess of the acceptance probability, with a falling gain."""
    state = burn_in.target.at(np.ones((chains, 2)))
    kernel = Langevin(0.1)
    for k in range(20):
        states, outcomes = zip(*burn_in.each_step(kernel, state, 10), strict=True)
        state = states[-1]
        excess = np.mean([each.probability() for each in outcomes]) - LANGEVIN_ACCEPTANCE
        kernel = Langevin(float(kernel.size * np.exp(3 * excess / np.sqrt(k + 1))))
    return Cycle([Turn(kernel, 1)]), state


def run(log_density, n, chains=16, vectorized=True, rng=1, **options):
    target = target_of(log_density, 2, vectorized=vectorized)
    preset = Preset(ProblemIdentity("a test", {}, tuple), partial(adapt, chains), Cycle.from_tuning)
    rule = StoppingRule(Goal(n, thin=2), None)
    return run_chains(target, preset, rule, RunOptions(rng, **options), partial(mcmc.Chains._of, target, None, None))


def outcome(chains):
    return [chains.draws.copy(), chains.acceptance, chains.burn_in, chains.log_density.copy(), chains.n_eval]


class Stop(Exception):
    pass


class Counted:
    """The Gaussian, which fails once it has been called so many times."""

    def __init__(self, max_calls=np.inf):
        self.max_calls = max_calls
        self.calls = 0

    def __call__(self, x):
        self.calls += 1
        if self.calls > self.max_calls:
            raise Stop
        return gaussian(x)


def test_langevin_is_tuned_and_draws_from_the_target():
    chains = run(gaussian, 1000, chains=64)
    assert chains.converged
    assert chains.burn_in == 200
    assert chains.acceptance.mean() == pytest.approx(LANGEVIN_ACCEPTANCE, abs=0.05)
    moments = chains.mean(lambda x: np.hstack([x, x * x / VARIANCES]))
    assert np.all(abs(moments.value - [0, 0, 1, 1]) < 4 * moments.error)
    assert np.all(moments.error < 0.015)
    assert moments.method == "langevin"
    assert stats.kstest(chains.draws[:, ::10, 0].ravel(), "norm").pvalue > 0.001
    assert same(chains.log_density, gaussian(chains.draws))


def test_where_segments_are_cut_has_no_effect(monkeypatch):
    whole = run(gaussian, 100)
    monkeypatch.setattr(segments, "MAX_SEGMENT_NUMBERS", 100)
    assert same(outcome(run(gaussian, 100)), outcome(whole))


def test_extending_gives_one_longer_run():
    first = run(gaussian, 37)
    for longer in (first.extend(40).extend(23), pickle.loads(pickle.dumps(first)).extend(63, gaussian)):
        assert same(outcome(longer), outcome(run(gaussian, 100)))
    with pytest.raises(ValueError, match="take no proposal"):
        first.extend(5, proposal=mcmc.Gaussian())


@pytest.mark.parametrize("max_calls", [1, 2, 5, 130, 202, 300])
def test_a_checkpoint_resumes_burn_in_and_sampling(max_calls, tmp_path):
    path = tmp_path / "run.mcx"
    whole = run(gaussian, 100)
    with pytest.raises(Stop) as caught:
        run(Counted(max_calls), 100, checkpoint=path)
    density = Counted()
    assert same(outcome(run(density, 100, checkpoint=path, rng=None)), outcome(whole))

    so_far = caught.value.partial
    if max_calls < 205:  # one call starts the chains, two check the rows, 200 burn in, and two make the first draw
        assert so_far is None
        steps_saved = max_calls - 3
    else:
        assert same(so_far.draws.copy(), whole.draws[:, : so_far.draws.shape[1]].copy())
        steps_saved = 200 + 2 * so_far.draws.shape[1]
    assert density.calls <= 5 + 400 - steps_saved  # and two time the density


def test_infinity_carries_the_point_and_the_draws():
    calls = Counted()
    with pytest.raises(mcmc.DensityError, match="returned inf") as caught:
        run(lambda x: np.where((x[:, 0] > 3) & (calls.calls > 300), np.inf, calls(x)), 10**4)
    error = caught.value
    assert error.point[0] > 3
    assert not error.in_burn_in
    assert same(error.draws.copy(), run(gaussian, error.draws.shape[1]).draws)


def test_every_form_of_density_gives_the_same_bits():
    @ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, ctypes.POINTER(ctypes.c_double))
    def compiled(d, x):
        return -0.5 * (x[0] * x[0] + x[1] * x[1] / 4)

    def never_square(x):
        assert x.shape != (2, 2)
        return gaussian(x)

    expected = run(never_square, 20, chains=2).draws
    assert same(run(compiled, 20, chains=2).draws, expected)
    assert same(run(gaussian, 20, chains=2, vectorized=False, workers=2).draws, expected)
