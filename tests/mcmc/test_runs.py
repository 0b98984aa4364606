"""Continuing, threads, callbacks and bad input."""

import pickle
import tracemalloc
from functools import partial

import numba
import numpy as np
import pytest

import mcx
from mcx import mcmc
from support import same

pytestmark = pytest.mark.filterwarnings("ignore:the chains have not converged")


def bowl(x, width=1.0):
    return -(x[:, 0] * x[:, 0] + x[:, 1] * x[:, 1]) / width


@numba.cfunc("float64(intc, CPointer(float64))")
def compiled(n, x):
    if x[0] > 30:
        return np.nan
    width = x[2] if n > 2 else 1
    return -(x[0] * x[0] + x[1] * x[1]) / width


class Jiggle(mcmc.Proposal):
    def propose(self, x, rng):
        return x + rng.normal(size=x.shape), 0


PROPOSALS = [None, "uniform", "stretch", "differential", Jiggle(), mcx.sampling.MultivariateNormal([0, 0], np.eye(2))]
run = partial(mcx.metropolis, x0=[0.5, 0], n=2000, chains=6, rng=1)


@pytest.mark.parametrize("proposal", PROPOSALS)
def test_continuing_equals_one_longer_run(proposal):
    whole, first = (run(bowl, n=n, thin=3, proposal=proposal) for n in (3000, 777))
    for longer in (first.extend(1000).extend(1223), pickle.loads(pickle.dumps(first)).extend(2223, bowl)):
        assert same([longer.draws, longer.acceptance], [whole.draws, whole.acceptance])


def test_pickled_chains_ask_for_what_they_lost():
    chains = pickle.loads(
        pickle.dumps(
            run(lambda x: bowl(x), proposal=mcmc.Hastings(lambda x, rng: x + rng.normal(size=x.shape), lambda a, b: 0))
        )
    )
    with pytest.raises(ValueError, match="give their log_density"):
        chains.extend(5)
    with pytest.raises(ValueError, match="give their proposal"):
        chains.extend(5, bowl)
    with pytest.raises(ValueError, match="not the one"):
        chains.extend(5, bowl, args=(2,))


def test_thinning_keeps_every_so_many():
    assert same(run(bowl, n=500, thin=7).draws, run(bowl, n=3500).draws[:, 6::7].copy())


@pytest.mark.parametrize("proposal", PROPOSALS)
def test_every_form_of_density_on_any_workers_gives_the_same_bits(proposal):
    go = partial(run, args=(2.0,), proposal=proposal)
    others = [go(compiled, workers=workers) for workers in (1, 2, 7)]
    others.append(go(lambda x, width: bowl(x[None], width)[0], vectorized=False, workers=2))
    assert all(same(other.draws, go(bowl).draws) for other in others)


def test_one_call_a_step_and_never_a_square_batch():
    shapes = []

    def spoiling(x):
        shapes.append(x.shape)
        values = bowl(x).astype(">f4")
        x[:] = np.nan
        return values

    assert np.isfinite(run(spoiling, chains=2, burn_in=300, n=500).draws).all()
    assert set(shapes) == {(3, 2)}
    assert 800 < len(shapes) < 800 + 10  # the start, and the check that the rows are independent


@pytest.mark.parametrize("f", [lambda x: -(x[0] ** 2) - x[1] ** 2, lambda x: -np.sum(x**2), lambda x: -float(x @ x)])
def test_a_function_of_one_point_is_caught(f):
    with pytest.raises((TypeError, ValueError), match="vectorized=False"):
        run(f, x0=[0, 0])


def test_a_start_where_the_density_is_zero():
    with pytest.raises(ValueError, match=r"chain 2 starts at x = \[-1.0\]"):
        mcx.metropolis(lambda x: np.where(x[:, 0] > 0, -x[:, 0], -np.inf), [[1], [2], [-1]], 10**6)


def test_nan_carries_the_point_and_the_draws():
    go = partial(mcx.metropolis, x0=0.0, burn_in=0, proposal=mcmc.Gaussian(0.2, tune=False), rng=1)
    with pytest.raises(mcmc.DensityError, match=r"NaN at x = 3\.") as caught:
        go(lambda x: np.where(x > 3, np.nan, -x * x), n=10**6)
    error = pickle.loads(pickle.dumps(caught.value))
    assert error.point[0] > 3
    assert same(error.draws, go(lambda x: -x * x, n=error.draws.shape[1]).draws)


def test_the_first_nan_is_the_same_on_any_workers():
    errors = []
    for f, workers in ((compiled, 1), (compiled, 3), (lambda x, w: np.where(x[:, 0] > 30, np.nan, bowl(x, w)), 1)):
        with pytest.raises(mcmc.DensityError) as caught:
            run(f, n=10**6, args=(150.0,), burn_in=0, proposal=mcmc.Gaussian(1, tune=False), workers=workers)
        errors.append({name: getattr(caught.value, name) for name in ("point", "chain", "draws")})
    assert errors[0]["draws"].size
    assert all(same(error, errors[0]) for error in errors)


def test_a_chain_that_never_moves():
    with pytest.warns(mcx.ReliabilityWarning, match="never moved"):
        chains = mcx.metropolis(lambda x: np.where(x == 0, 0, -np.inf), 0.0, 2000, rng=1)
    assert "nan" in chains.summary()


def test_a_flat_density_is_refused():
    with pytest.raises(ValueError, match="run off to infinity"):
        mcx.metropolis(lambda x: 0 * x, 0.0, 2000, rng=1)


def test_a_short_run_says_what_to_try():
    with pytest.warns(mcx.ReliabilityWarning, match=r"Try extend\(\d+\)") as caught:
        chains = run(bowl, n=100)
    assert caught[0].filename == __file__
    assert chains.extend(int(chains.warnings[0].split("extend(")[1].split(")")[0])).converged


def test_summary():
    lines = run(bowl, n=5000).summary(["first", "second"]).splitlines()
    assert lines[1].split()[:3] == ["mean", "sd", "5%"]
    assert [line.split()[0] for line in lines[2:]] == ["first", "second"]
    assert float(lines[2].split()[2]) == pytest.approx(0.5**0.5, rel=0.05)


def test_memory_is_the_draws_and_a_constant():
    tracemalloc.start()
    try:
        chains = run(compiled, n=10**6, thin=2)
        assert tracemalloc.get_traced_memory()[1] < chains.draws.nbytes + chains.log_density.nbytes + 3e7
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"x0": []}, "x0"),
        ({"x0": [0, np.nan]}, "x0"),
        ({"x0": np.zeros((3, 2))}, "x0"),
        ({"x0": np.zeros(3000)}, "limits"),
        ({"n": 0}, "n must"),
        ({"thin": 0}, "thin"),
        ({"burn_in": -1}, "burn_in"),
        ({"proposal": "hmc"}, "'stretch'"),
        ({"proposal": 0.5}, "proposal"),
        ({"proposal": "stretch", "chains": 4}, "at least 6 chains"),
        ({"proposal": "stretch", "burn_in": 0}, "spread"),
        ({"proposal": mcmc.Gaussian([1, 2, 3])}, "3 coordinates"),
        ({"proposal": mcx.sampling.Normal()}, "1 coordinates"),
        ({"proposal": mcx.sampling.Ball(2), "x0": [2, 2]}, "never leave"),
        ({"proposal": mcmc.Hastings(lambda x, rng: x[:1], lambda a, b: 0)}, "shape"),
        ({"proposal": mcmc.Hastings(lambda x, rng: x, lambda a, b: np.nan)}, "NaN"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises((TypeError, ValueError), match=message):
        run(bowl, **change)


def test_quantiles_and_credible_intervals():
    chains = mcx.metropolis(lambda x: -0.5 * ((x / [1, 10]) ** 2).sum(axis=1), [0, 0], 20_000, rng=1)
    upper = chains.quantile(0.975)
    truth = np.array([1.96, 19.6])
    assert np.all(abs(upper.value - truth) < 4 * upper.error)
    assert np.all(upper.error < 0.02 * truth)
    assert np.array(chains.credible_interval()) == pytest.approx(np.array([-truth, truth]), rel=0.05)
    median = mcx.metropolis(lambda x: -abs(x - 3), 0.0, 20_000, rng=1).quantile(0.5)
    assert abs(float(median) - 3) < 4 * median.error


def test_chains_must_agree_with_the_rows_of_x0():
    with pytest.raises(ValueError, match=r"shape \(d,\) or \(4, d\)"):
        mcx.metropolis(bowl, np.zeros((8, 2)), 9, chains=4)
