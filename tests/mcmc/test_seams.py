"""Kernels and an adaptation that the package does not know get all that the runner offers."""

import ctypes
import pickle
from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import stats

from mcx import mcmc
from mcx._runtime.sharing.workers import Workers
from mcx.mcmc._adaptation.burn_in import Adaptation, NoAdaptation, Stage
from mcx.mcmc._density import Density
from mcx.mcmc._kernels.kernel import Info, Kernel, StepInfo, StepKernel
from mcx.mcmc._kernels.metropolis import MetropolisKernel
from mcx.mcmc._kernels.state import State
from mcx.mcmc._running import runner as _runner
from support import same

pytestmark = pytest.mark.filterwarnings("ignore:the chains have not converged")

VARIANCES = np.array([1.0, 4.0])
LANGEVIN_ACCEPTANCE = 0.574  # the best rate (Roberts and Rosenthal 1998)


def gaussian(x):
    return -0.5 * (x * x / VARIANCES).sum(axis=1)


def gradient(x):
    return -x / VARIANCES


@dataclass(frozen=True)
class Langevin(StepKernel):
    """The Metropolis-adjusted Langevin algorithm (Roberts and Tweedie 1996)."""

    name = "langevin"
    step_size: float = 0.1

    def init(self, density, position):
        return State(position, density.at_start(position), {"gradient": gradient(position)})

    def step(self, density, state, rng):
        x = state.position
        x_gradient = state.extras["gradient"]
        y = x + self.step_size**2 / 2 * x_gradient + self.step_size * rng.normal(size=x.shape)
        y_gradient = gradient(y)
        y_log_density = density(y)
        log_ratio = y_log_density - state.log_density + self.log_q(x, y, y_gradient) - self.log_q(y, x, x_gradient)
        accepted = log_ratio > -rng.standard_exponential(len(x))
        state = state._replace(
            position=np.where(accepted[:, None], y, x),
            log_density=np.where(accepted, y_log_density, state.log_density),
            extras={"gradient": np.where(accepted[:, None], y_gradient, x_gradient)},
        )
        statistics = {"probability": np.exp(np.minimum(log_ratio, 0)), "log_density": state.log_density}
        return state, StepInfo(accepted, statistics)

    def log_q(self, to, start, start_gradient):
        noise = (to - start - self.step_size**2 / 2 * start_gradient) / self.step_size
        return -0.5 * (noise * noise).sum(axis=1)

    def tuning(self):
        return self.step_size

    def with_tuning(self, tuning):
        return replace(self, step_size=float(tuning))


class StepSizeAdaptation(Adaptation):
    """Moves the logarithm of the step size by the excess of the acceptance probability, with a falling gain."""

    def stages(self, kernel, state):
        for k in range(20):
            infos = []
            yield Stage(kernel, 10, [infos.append])
            probability = np.hstack([info.statistics["probability"] for info in infos]).mean()
            gain = 3 / np.sqrt(k + 1)
            kernel = kernel.with_tuning(kernel.step_size * np.exp(gain * (probability - LANGEVIN_ACCEPTANCE)))
        return kernel


def run(log_density, n, kernel=None, adaptation=None, chains=16, vectorized=True, **options):
    kernel = kernel or Langevin()
    adaptation = adaptation or StepSizeAdaptation()
    density = Density(log_density, 2, vectorized=vectorized)
    defaults = {"thin": 2, "rng": 1, "workers": Workers(1), "progress": None, "checkpoint_path": None, "problem": {}}
    position = np.ones((chains, 2))
    return _runner.run_chains(density, kernel, adaptation, position, n, result_of=mcmc.Chains._of, **defaults | options)


def outcome(chains):
    return [chains.draws.copy(), chains.acceptance, chains.burn_in, dict(chains._statistics), chains._kernel.tuning()]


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
    assert same(chains._statistics["log_density"].ravel(), gaussian(chains.draws.reshape(-1, 2)))


def test_where_segments_are_cut_has_no_effect(monkeypatch):
    whole = run(gaussian, 100)
    monkeypatch.setattr(_runner, "MAX_SEGMENT_NUMBERS", 100)
    assert same(outcome(run(gaussian, 100)), outcome(whole))


def test_extending_gives_one_longer_run():
    first = run(gaussian, 37)
    for longer in (first.extend(40).extend(23), pickle.loads(pickle.dumps(first)).extend(63, gaussian)):
        assert same(outcome(longer), outcome(run(gaussian, 100)))
    with pytest.raises(ValueError, match="to change it"):
        first.extend(5, proposal=mcmc.Gaussian())


@pytest.mark.parametrize("max_calls", [5, 130, 202, 300])
def test_a_checkpoint_resumes_burn_in_and_sampling(max_calls, tmp_path):
    path = tmp_path / "run.mcx"
    whole = run(gaussian, 100)
    with pytest.raises(Stop) as caught:
        run(Counted(max_calls), 100, checkpoint_path=path)
    density = Counted()
    assert same(outcome(run(density, 100, checkpoint_path=path, rng=None)), outcome(whole))

    partial = caught.value.partial
    if max_calls < 205:  # one call starts the chains, two check the rows, 200 burn in, and two make the first draw
        assert partial is None
        steps_saved = (max_calls - 3) // 10 * 10
    else:
        assert same(partial.draws.copy(), whole.draws[:, : partial.draws.shape[1]].copy())
        steps_saved = 200 + 2 * partial.draws.shape[1]
    assert density.calls <= 4 + 400 - steps_saved


def test_nan_carries_the_point_and_the_draws():
    options = {"kernel": Langevin(0.7), "adaptation": NoAdaptation(0)}
    with pytest.raises(mcmc.DensityError, match="returned NaN") as caught:
        run(lambda x: np.where(x[:, 0] > 3.3, np.nan, gaussian(x)), 10**4, **options)
    error = caught.value
    assert error.point[0] > 3.3
    assert not error.in_burn_in
    assert same(error.draws.copy(), run(gaussian, error.draws.shape[1], **options).draws)


def test_every_form_of_density_gives_the_same_bits():
    @ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, ctypes.POINTER(ctypes.c_double))
    def compiled(d, x):
        return -0.5 * (x[0] * x[0] + x[1] * x[1] / 4)

    def never_square(x):
        assert x.shape != (2, 2)
        return gaussian(x)

    expected = run(never_square, 20, chains=2).draws
    assert same(run(compiled, 20, chains=2).draws, expected)
    assert same(run(lambda x: gaussian(x[None])[0], 20, chains=2, vectorized=False).draws, expected)


def test_burn_in_may_change_the_kernel_and_restart_the_chains():
    states = []

    class Detour(Adaptation):
        def stages(self, kernel, state):
            states.append((yield Stage(MetropolisKernel(mcmc.Gaussian(1)), 30)))
            states.append((yield Stage(kernel, 0)))
            states.append((yield Stage(kernel, 0, position=np.full((16, 2), 3.0))))
            return kernel

    assert run(gaussian, 10, adaptation=Detour()).burn_in == 30
    walked, handed_over, restarted = states
    assert same(handed_over.extras["gradient"], gradient(walked.position))
    assert same(restarted.log_density, gaussian(np.full((16, 2), 3.0)))


class Tempering(StepKernel):
    """Parallel tempering (Geyer 1991). Its hot replicas are state that cannot be derived from the position."""

    betas = 0.3 ** np.arange(5)

    def init(self, density, position):
        replicas = np.repeat(position[:, None], len(self.betas), axis=1)
        return State(position, density.at_start(position), {"replicas": replicas, "values": density(replicas)})

    def step(self, density, state, rng):
        replicas = state.extras["replicas"]
        values = state.extras["values"]
        proposals = replicas + rng.normal(size=replicas.shape) / np.sqrt(self.betas)[:, None]
        proposed = density(proposals)
        accepted = self.betas * (proposed - values) > -rng.standard_exponential(values.shape)
        replicas = np.where(accepted[..., None], proposals, replicas)
        values = np.where(accepted, proposed, values)

        k = rng.integers(len(self.betas) - 1)
        log_ratio = (self.betas[k] - self.betas[k + 1]) * (values[:, k + 1] - values[:, k])
        swapped = log_ratio > -rng.standard_exponential(len(values))
        for array in (replicas, values):
            array[swapped, k : k + 2] = array[swapped, k : k + 2][:, ::-1]
        return State(replicas[:, 0], values[:, 0], {"replicas": replicas, "values": values}), StepInfo(accepted[:, 0])


def two_modes(x):
    return np.logaddexp(gaussian(x - [6, 0]), np.log(3) + gaussian(x + np.array([6, 0])))


def test_tempering_weighs_modes_and_keeps_its_replicas(tmp_path):
    options = {"kernel": Tempering(), "adaptation": NoAdaptation(400), "chains": 64}
    whole = run(two_modes, 500, **options)
    right = whole.mean(lambda x: x[:, 0] > 0)
    assert abs(right.value - 0.25) < 4 * right.error < 0.1

    options["checkpoint_path"] = tmp_path / "run.mcx"
    first = run(two_modes, 10, **options)
    expected = whole.draws[:, :30].copy()
    assert same(run(two_modes, 30, **options).draws, expected)
    assert same(pickle.loads(pickle.dumps(first)).extend(20, two_modes).draws, expected)


class Autoregression(Kernel):
    """Exact steps for the Gaussian, from each chain's own streams. It counts them, in its extras."""

    is_separable = True

    def init(self, density, position):
        return super().init(density, position)._replace(extras={"steps": np.zeros(len(position))})

    def block_size(self, chains, d):
        return 1

    def advance(self, density, state, segment, out):
        x = state.position
        for k, step in enumerate(segment.steps):
            noise = [segment.generator(step, chain).normal(size=2) for chain in segment.chains]
            x = 0.6 * x + 0.8 * np.sqrt(VARIANCES) * noise
            out[:, k] = x
        state = State(x, density(x), {"steps": state.extras["steps"] + len(segment.steps)})
        return state, Info(out, np.ones(out.shape[:2], np.uint8), {"first": out[..., 0].copy()})


def test_workers_share_the_chains_of_a_separable_kernel():
    options = {"kernel": Autoregression(), "adaptation": NoAdaptation(5), "chains": 3, "thin": 1}
    shared = run(lambda x: gaussian(x[None])[0], 20, vectorized=False, workers=Workers(2), **options)
    assert same(outcome(shared), outcome(run(gaussian, 20, **options)))
    assert shared._state.extras["steps"].tolist() == [25] * 3


def test_a_kernel_that_breaks_the_contract_is_refused(tmp_path):
    with pytest.raises(TypeError, match="cannot be separable"):
        type("Shared", (Tempering,), {"is_separable": True})

    class Retuning(Adaptation):
        def stages(self, kernel, state):
            yield Stage(kernel, 1)
            return Tempering()

    with pytest.raises(TypeError, match="needs tuning and with_tuning"):
        run(gaussian, 10, kernel=Tempering(), adaptation=Retuning())

    class Single(Autoregression):
        def tuning(self):
            return np.ones(1, np.float32)

    with pytest.raises(TypeError, match="cannot hold an array of float32"):
        run(gaussian, 10, kernel=Single(), adaptation=NoAdaptation(1), thin=1, checkpoint_path=tmp_path / "run.mcx")


def test_draws_pickle_when_their_kernel_does_not():
    class Local(Langevin):
        pass

    chains = run(gaussian, 10, kernel=Local())
    copy = pickle.loads(pickle.dumps(chains))
    assert same(copy.draws, chains.draws)
    with pytest.raises(ValueError, match="pickled without their kernel"):
        copy.extend(5, gaussian)
