"""The arguments of `sample`, what it does with a user's function, and runs that are cut and resumed."""

import ctypes
import math
import pickle
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import mcx
from support import same

METHODS = ["auto", "hamiltonian", "mixture", "crank-nicolson", "tempering"]
short_runs = pytest.mark.filterwarnings("ignore::mcx.ReliabilityWarning")


def bowl(x):
    return -0.5 * (x[..., 0] * x[..., 0] + (x[..., 1] - 2) * (x[..., 1] - 2))


def slope(x):
    return [0, 2] - x


def contents(chains):
    return [chains.draws, chains.log_density, chains.acceptance, chains.n_eval, chains.method, chains.warnings]


def run(method, n, f=bowl, **options):
    gradient = slope if method in ("auto", "hamiltonian") else None
    return mcx.sample(
        f, [0, 1], n, bounds=[(None, None), (0, 9)], gradient=gradient, method=method, chains=4, rng=1, **options
    )


def test_what_chains_hold():
    batches = []

    def spied(x):
        batches.append(x.copy())
        values = bowl(x)
        x[:] = np.nan  # which must do no harm
        return values

    chains = mcx.sample(spied, [0, 1], bounds=[(-1, None), (0, 2.5)], names=["a", "b"], rng=1)
    points = np.concatenate(batches)
    assert chains.n_eval == len(points)
    assert ((points > [-1, 0]) & (points < [np.inf, 2.5])).all()
    assert not {0, 2} & {len(batch) for batch in batches}
    assert same(chains.log_density, bowl(chains.draws))
    assert bowl(chains.best) == chains.log_density.max() > -0.01
    assert (chains.method, chains.mean().method, chains.divergences) == ("crank-nicolson+mixture",) * 2 + (0,)
    assert [line.split()[0] for line in chains.summary().splitlines()[2:]] == ["a", "b"]
    assert list(chains.to_arviz().posterior.data_vars) == ["a", "b"]
    with pytest.raises(ValueError, match="keeps the names"):
        chains.to_arviz(["chain", "b"])


def test_names_label_the_plots():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    chains = mcx.sample(bowl, [0, 1], names=["a", "b"], rng=1)
    assert mcx.plot.trace(chains, 1).get_ylabel() == "b"
    assert mcx.plot.corner(chains)[1, 0].get_xlabel() == "a"
    pyplot.close("all")


def test_metropolis_keeps_its_log_densities_too():
    chains = mcx.metropolis(bowl, [0, 1], 2000, thin=3, rng=1).extend(100)
    assert same(chains.log_density, bowl(chains.draws))
    assert (chains.method, chains.divergences, chains.n_eval) == ("metropolis", 0, 4 * (chains.burn_in + 6300))


def test_the_forms_of_a_function_give_the_same_draws():
    def both(x, centre):
        return bowl(x), centre - x

    expected = contents(mcx.sample(bowl, [0, 1], gradient=slope, rng=1))[:3]
    for vectorized in (True, False):
        chains = mcx.sample(both, [0, 1], gradient=True, args=(np.array([0, 2]),), vectorized=vectorized, rng=1)
        assert same(contents(chains)[:3], expected)


def test_a_number_and_a_compiled_function():
    compiled = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(lambda x: -0.5 * x * x)
    chains = mcx.sample(compiled, 1.0, rng=1, workers=2)
    assert same(chains.draws, mcx.sample(lambda x: -0.5 * x * x, 1.0, rng=1).draws)
    assert isinstance(chains.best, float)


@short_runs
def test_workers_change_no_bit(client):
    expected = contents(run("mixture", 30, vectorized=False))
    with ProcessPoolExecutor(2) as processes:
        for workers in (3, processes, client):
            assert same(contents(run("mixture", 30, vectorized=False, workers=workers)), expected)


@short_runs
@pytest.mark.parametrize("method", METHODS)
def test_extending_gives_the_longer_run(method):
    expected = contents(run(method, 50))
    short = run(method, 17)
    assert same(contents(short.extend(33))[:3], expected[:3])
    gradient = slope if "hamiltonian" in short.method else None
    opened = pickle.loads(pickle.dumps(short))
    assert same(contents(opened.extend(33, bowl, gradient=gradient))[:3], expected[:3])
    with pytest.raises(ValueError, match="not the one"):
        opened.extend(33, lambda x: 2 * bowl(x), gradient=gradient)
    with pytest.raises(ValueError, match="gradient"):
        opened.extend(33, bowl, gradient=None if gradient else slope)


@short_runs
@pytest.mark.parametrize("method", METHODS)
def test_a_run_that_is_interrupted_again_and_again_ends_the_same(method, tmp_path):
    expected = run(method, None, ess=300)
    rows = []

    def interrupted(x):
        rows.append(len(x))
        if sum(rows) > expected.n_eval // 5 + 3000:
            raise KeyboardInterrupt
        return bowl(x)

    partials = []
    while len(partials) < 20:
        rows.clear()
        try:
            chains = run(method, None, interrupted, ess=300, checkpoint=tmp_path / "run.mcx")
            break
        except KeyboardInterrupt as error:
            partials.append(error.partial)
    assert partials
    assert same(contents(chains), contents(expected))


@short_runs
def test_a_checkpoint_is_of_one_problem_and_may_be_taken_further(tmp_path):
    path = tmp_path / "run.mcx"
    first = run("auto", None, ess=500, checkpoint=path)
    further = run("auto", None, ess=3000, checkpoint=path)
    assert further.ess().min() >= 3000
    assert same(further.draws[:, : first.draws.shape[1]], first.draws)
    with pytest.raises(ValueError, match="different method"):
        run("hamiltonian", None, checkpoint=path)
    with pytest.raises(ValueError, match="different values"):
        run("auto", None, lambda x: bowl(x) + x[:, 0], checkpoint=path)  # the same at x0


def test_progress_is_shown(capsys):
    mcx.sample(bowl, [0, 1], progress=True, rng=1)
    assert "warm-up" in capsys.readouterr().err


@pytest.mark.parametrize("wrong", [[1, 0.5], [1, -1], [1, 0]])
def test_a_wrong_gradient_is_named(wrong):
    with pytest.raises(ValueError, match=r"wrong in coordinate 1 \('b'\)"):
        mcx.sample(bowl, [0, 1], bounds=(-5, None), gradient=lambda x: wrong * slope(x), names=["a", "b"], rng=1)


@pytest.mark.parametrize("scale", [1e-8, 1e-3, 1.0, 1e6])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_right_gradient_passes_at_any_scale_and_precision(scale, dtype):
    def both(x):
        z = (x / scale).astype(dtype)
        return (-300 - np.sqrt(1 + z * z).sum(axis=1)).astype(dtype), -z / np.sqrt(1 + z * z) / scale

    chains = mcx.sample(both, np.zeros(3), gradient=True, rng=1)
    assert chains.draws.std() / scale == pytest.approx(1.643, rel=0.1)  # sqrt(K2(1) / K1(1))


def test_nan_and_failed_arithmetic_count_as_zero_density_with_a_warning():
    for f, vectorized in ((lambda x: np.log(x) - x, True), (lambda x: math.log(x) - x, False)):
        with pytest.warns(mcx.ReliabilityWarning, match="was NaN"):
            mean = mcx.sample(f, 1.0, vectorized=vectorized, rng=1).mean()
        assert abs(mean.value - 2) < 4 * mean.error


def test_a_batch_that_lapack_refuses_loses_only_the_points_at_fault():
    def f(x):
        np.linalg.cholesky((30 - x * x).reshape(-1, 1, 1))
        return -0.5 * x * x

    with warnings.catch_warnings(action="ignore"):
        assert mcx.sample(f, 0.0, ess=4000, rng=1).draws.std() == pytest.approx(1, abs=0.05)


def test_other_exceptions_pass_with_the_result_so_far():
    with pytest.raises(KeyError) as caught:
        mcx.sample(lambda x: bowl(x) if len(x) < 50 else {}[1], [0, 1], rng=1)
    assert caught.value.partial is None


def test_a_start_on_a_bound_is_moved_in():
    mean = mcx.sample(lambda x: np.zeros(len(x)), [0, 1], bounds=(0, 1), rng=1).mean()
    assert (np.abs(mean.value - 0.5) < 4 * mean.error).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"log_density": 3}, "must be a function"),
        ({"log_density": lambda x: -(x[0] ** 2) - x[1] ** 2}, "vectorized=False"),
        ({"log_density": lambda x: -math.hypot(*x)}, "vectorized=False"),
        ({"log_density": lambda x: (bowl(x), slope(x))}, "pass gradient=True"),
        ({"log_density": lambda x: np.full(len(x), -np.inf)}, "-inf at the start"),
        ({"log_density": lambda x: np.full(len(x), np.nan)}, "NaN at the start"),
        ({"gradient": True}, "must return a pair"),
        ({"gradient": bowl}, r"must have shape \(3, 2\)"),
        ({"gradient": "yes"}, "gradient must be a function"),
        ({"method": "hamiltonian"}, "needs a gradient"),
        ({"method": "nuts"}, "method must be one of"),
        ({"bounds": (1, 2)}, "coordinate 0 is 0.0"),
        ({"bounds": [(0, 1), (1, 1)]}, "below its upper"),
        ({"bounds": [(0, 1), (np.nan, 1)]}, "below its upper"),
        ({"bounds": [(0, 1)] * 3}, "2 pairs"),
        ({"names": ["a", "a"]}, "2 different ones"),
        ({"ess": 0}, "at least 1"),
        ({"ess": 10**9}, "1 GiB"),
        ({"x0": np.zeros(1001)}, "1000 dimensions"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        mcx.sample(**{"log_density": bowl, "x0": [0, 1], "rng": 1} | options)


def test_a_list_of_quantiles_is_a_table():
    chains = mcx.sample(lambda x: -(x * x).sum(axis=1), [0, 0, 0], rng=1)
    table = chains.quantile([0.1, 0.9])
    assert repr(table) == f"[{chains.quantile(0.1)}, {chains.quantile(0.9)}]"
    assert repr(table[1, 2]) == repr(table[:, 2][1]) == repr(chains.quantile(0.9)[2])
    assert f"{table:.1f}".startswith("[[-0.")
    assert repr(table) in table.summary()
    with pytest.raises(TypeError, match="no names"):
        table["x"]
