"""Simulations with fits that fail, tails that are heavy, runs that are stopped, and sizes that cannot be kept."""

import itertools
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from scipy import stats

import mcx
from mcx.sampling import Normal
from mcx.simulation import PhaseSpace, population_sum, propagate, toy_study
from support import python, same


def normal_data(rng):
    return rng.normal(5, 2, 100)


def fit_mean(data):
    return data.mean(), data.std(ddof=1) / 10


def failing_above(limit):
    def fit(data):
        if data[0] > limit:
            raise RuntimeError(f"no minimum near {data[0]:.2f}")
        return fit_mean(data)

    return fit


def test_fits_that_raise_are_counted_and_the_first_is_quoted():
    first_values = []
    with pytest.warns(mcx.ReliabilityWarning, match="RuntimeError: no minimum near") as caught:
        study = toy_study(lambda rng: first_values.append(x := normal_data(rng)) or x, failing_above(9), 5, rng=1)
    too_high = [data[0] for data in first_values if data[0] > 9]
    assert study.failed == len(too_high) == 1000 - len(study.values)
    assert f"{too_high[0]:.2f}" in str(caught[0].message)


@pytest.mark.parametrize(("limit", "n"), [(1.5, 1000), (-np.inf, 10**5), (-np.inf, 5)])
def test_it_raises_if_nearly_all_do(limit, n):
    with pytest.raises(RuntimeError, match=r"of the first \d{1,3} fits failed"):
        toy_study(normal_data, failing_above(limit), 5, n, rng=1)


def test_a_fixed_parameter_leaves_the_pulls_of_the_free_ones():
    def fit(data):
        mean, error = fit_mean(data)
        return [mean, 2], np.diag([error**2, 0])

    study, free_only = toy_study(normal_data, fit, [5, 2], rng=1), toy_study(normal_data, fit_mean, 5, rng=1)
    assert study.failed == 0
    for figure in (lambda each: each.pull_mean, lambda each: each.pull_width, lambda each: each.coverage()):
        assert figure(study).value[0] == pytest.approx(figure(free_only).value)
        assert np.isnan(figure(study).value[1])
    assert "1,000 fits" in study.summary()


def stopped_after(calls, f):
    count = itertools.count()

    def stopping(x):
        if next(count) == calls:
            raise KeyboardInterrupt
        return f(x)

    return stopping


def test_ctrl_c_keeps_what_was_done():
    with pytest.raises(KeyboardInterrupt) as caught:
        toy_study(normal_data, stopped_after(402, fit_mean), 5, rng=1)
    assert same(caught.value.partial.values, toy_study(normal_data, fit_mean, 5, rng=1).values[:400])
    with pytest.raises(KeyboardInterrupt) as caught:
        propagate(stopped_after(12, np.exp), Normal(), rng=1)
    samples = caught.value.partial.samples
    assert len(samples) > 2000
    assert same(samples, propagate(np.exp, Normal(), rng=1).samples[: len(samples)])


@pytest.mark.parametrize("given", [stats.t(2), stats.t(1.5), stats.pareto(2), stats.cauchy(), stats.invgamma(2)])
def test_an_infinite_variance_draws_a_warning(given):
    for seed in range(10):
        with pytest.warns(mcx.ReliabilityWarning, match="variance looks infinite"):
            propagate(np.positive, given, rng=seed)


@pytest.mark.parametrize(
    "given", [stats.t(3), stats.lognorm(1), stats.expon(), stats.poisson(0.01), stats.beta(0.01, 9)]
)
def test_a_finite_one_does_not(given):
    assert not any(propagate(np.positive, given, rng=seed).warnings for seed in range(10))


def test_a_random_number_that_a_whole_batch_shares_draws_a_warning():
    with pytest.warns(mcx.ReliabilityWarning, match="without a size"):
        mcx.simulate(lambda rng, size: rng.random(size) + 0.2 * rng.normal(), 10**4, rng=1)


def test_an_experiment_may_spawn():
    def experiment(rng, size):
        first, second = rng.spawn(2)
        return np.column_stack([first.random(size), second.spawn(1)[0].random(size)])

    result = mcx.simulate(experiment, 10**5, rng=1)
    assert np.all(np.abs(result.value - 0.5) < 4 * result.error)
    assert abs(result.correlation[0, 1]) < 0.013
    with ThreadPoolExecutor(2) as pool:
        assert same(mcx.simulate(experiment, 10**5, rng=1, workers=pool).value, result.value)
    firsts = toy_study(lambda rng: rng.spawn(1)[0].random(), lambda x: (x, 1), 0.5, rng=1).values
    assert len(np.unique(firsts)) == 1000


@pytest.mark.filterwarnings("ignore::mcx.ReliabilityWarning")
def test_a_proposal_that_spawns_resumes_with_new_children(tmp_path):
    class Spawning(mcx.mcmc.Proposal):
        def propose(self, x, rng):
            return x + rng.spawn(1)[0].normal(size=x.shape), 0

    run = partial(mcx.metropolis, lambda x: -x * x, 0.0, burn_in=20, proposal=Spawning(), rng=1)
    run(50, checkpoint=tmp_path / "run.mcx")
    assert same(run(99, checkpoint=tmp_path / "run.mcx").draws, run(99).draws)


def never(*arguments):
    raise AssertionError


TOO_LARGE = {
    "propagate": lambda: propagate(never, Normal(), 10**14),
    "its many outputs": lambda: propagate(
        lambda x: np.tile(x, (1000, 1)).T, Normal(), mcx._memory.memory_limit() // 99
    ),
    "toy_study": lambda: toy_study(never, never, 0, 10**14),
    "population_sum": lambda: population_sum(never, 10**18, 10**14),
    "a sampler": lambda: Normal().sample((10**7, 10**7)),
    "with workers": lambda: Normal().sample(10**14, workers=2),
    "weighted events": lambda: PhaseSpace(1, [0, 0]).weighted(10**13),
    "a learnt map": lambda: mcx.integrate(np.exp, (0, 9), n=2**13, rng=1).learnt.points(10**14),
    "metropolis": lambda: mcx.metropolis(never, 0.0, 10**13),
    "sample": lambda: mcx.sample(never, 0.0, 10**13),
}


@pytest.mark.parametrize("name", TOO_LARGE)
def test_a_call_too_large_for_the_memory_is_refused_with_its_size(name):
    with pytest.raises(MemoryError, match=r"would need [\d.]+ [GTPE]iB"):
        TOO_LARGE[name]()


def test_results_print_on_a_windows_console():
    script = (
        "import mcx, numpy as np\n"
        "print(mcx.integrate(np.exp, (0, 9), method='vegas', n=10**4, rng=1).summary())\n"
        "print(mcx.probability(np.negative, mcx.sampling.Normal(-5), n=2000, rng=1).summary())\n"
    )
    output = python("-c", script, PYTHONIOENCODING="ascii").stdout
    assert "chi2" in output
    assert "beta" in output


@pytest.mark.parametrize(
    ("spec", "text"),
    [(".3f", "0.841 ± 0.00014"), (".4f", "0.8415 ± 0.0001"), (".0%", "84% ± 0.014%"), ("6.1f", "   0.8 ± 0.00014")],
)
def test_an_error_never_prints_as_zero(spec, text):
    assert format(mcx.Estimate(0.841468, 0.000139), spec) == text


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize(("limit", "field"), [("RLIMIT_AS", 0), ("RLIMIT_DATA", 5)])
def test_under_a_limit_a_run_is_refused_at_once_or_finishes(limit, field):
    script = f"""
import mmap, resource, mcx
from mcx._memory import TooLargeError

def run(n):
    return mcx.simulation.propagate(lambda x: calls.append(0) or x, mcx.sampling.Normal(), n, rng=1)

calls = []
run(999)
used = int(open("/proc/self/statm").read().split()[{field}]) * mmap.PAGESIZE
resource.setrlimit(resource.{limit}, (used + 100 * 2**20, resource.getrlimit(resource.{limit})[1]))
calls.clear()
for too_large in (lambda: run(5e6), lambda: mcx.sample(lambda x: calls.append(0) or -x * x, 0.0, n=10**6, chains=4)):
    try:
        too_large()
    except TooLargeError:
        print(len(calls))
print(len(run(3e6).samples))
"""
    assert python("-c", script).stdout.split() == ["0", "0", "3000000"]
