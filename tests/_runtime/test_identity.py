"""A checkpoint is refused by any other problem, even one whose function agrees at most points."""

import dataclasses
import shutil
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mcx
from mcx._runtime.saving import identity
from mcx.integration import Control, Importance
from mcx.sampling import Ball, Discrete, Inversion, Normal, Uniform
from mcx.simulation import PhaseSpace, Transport
from support import FIXTURES

pytestmark = pytest.mark.filterwarnings("ignore::mcx.ReliabilityWarning")


@dataclasses.dataclass
class Model:
    limit: float


def rare(x, *ignored):
    return x > 3


def nothing(x):
    return np.zeros(len(x))


def bowl(x):
    return -x * x


def step(rng, particles, weights):
    return particles, 0 * weights, particles > 0.999


class Shift(mcx.mcmc.Proposal):
    def __init__(self, size):
        self.size = size

    def propose(self, x, rng):
        return x + self.size * rng.normal(size=x.shape), 0


expect = partial(mcx.expect, n=2000)
integrate = partial(mcx.integrate, n=2000)
simulate = partial(mcx.simulate, n=2000)
metropolis = partial(mcx.metropolis, x0=0.0, n=100)

# Each takes a number, and gives a call that is another problem for 1 than for 0.
PROBLEMS = {
    "SciPy's parameter": lambda k: partial(expect, rare, stats.norm(k, 1)),
    "a small change in it": lambda k: partial(expect, rare, stats.gamma(0.5 + 1e-6 * k)),
    "one with a large offset": lambda k: partial(expect, nothing, stats.norm(1e9 + k)),
    "SciPy's family": lambda k: partial(expect, nothing, (stats.norm(), stats.t(30))[k]),
    "a newer class": lambda k: partial(expect, rare, stats.Normal(mu=k / 9, sigma=1)),
    "an array of parameters": lambda k: partial(expect, nothing, stats.norm([0, k])),
    "a covariance": lambda k: partial(expect, nothing, stats.multivariate_normal([0, 0], [[1, k / 2], [k / 2, 1]])),
    "a rare outcome's chance": lambda k: partial(expect, np.positive, stats.bernoulli(1e-4 + 1e-6 * k)),
    "a rare outcome": lambda k: partial(
        expect, np.positive, stats.rv_discrete(values=([0, 9 + k], [1 - 1e-12, 1e-12]))
    ),
    "a sampler": lambda k: partial(expect, rare, Normal(k / 9)),
    "a sampler's rare weight": lambda k: partial(expect, np.positive, Discrete([1, 1e-4 + 1e-6 * k])),
    "a sampler's density": lambda k: partial(expect, nothing, Inversion(lambda x: 1 + k * x, (0, 1))),
    "an exact input": lambda k: partial(expect, lambda a, b: a > 3 + b / 9, {"a": Normal(), "b": k}),
    "a margin's inputs": lambda k: partial(mcx.probability, lambda x: np.minimum(4 - x, 1), Normal(k / 9), n=2000),
    "a threshold": lambda k: partial(expect, lambda x: x > 5 + k / 2, Normal()),
    "a region": lambda k: partial(integrate, np.exp, (0, 1), where=lambda x: x < 0.99 + k / 200),
    "having a region": lambda k: partial(integrate, np.exp, (0, 1), where=(lambda x: x < 0.999) if k else None),
    "a shape": lambda k: partial(integrate, nothing, Ball(2, 1, [k, 0])),
    "a limit": lambda k: partial(integrate, nothing, [(0, 1), (0, lambda x: x[:, 0] + k)]),
    "a phase space": lambda k: partial(integrate, nothing, PhaseSpace(10, [k, 1, 1])),
    "marked points": lambda k: partial(integrate, np.exp, (0, 1), points=[0.5] * k),
    "a proposal": lambda k: partial(integrate, np.exp, (0, 1), method=Importance(stats.norm(0.5, 1 + k))),
    "a control": lambda k: partial(integrate, np.exp, (0, 1), method=Control(lambda x: np.abs(k - x), 0.5)),
    "a table in args": lambda k: partial(expect, rare, Uniform(), args=(pd.DataFrame({"a": [k], "b": ["text"]}),)),
    "a record in args": lambda k: partial(expect, rare, Uniform(), args=(Model(k),)),
    "a shape in args": lambda k: partial(expect, rare, Uniform(), args=(np.ones((2 + k, 3 - k)),)),
    "a distribution in args": lambda k: partial(expect, rare, Uniform(), args=(stats.norm(k),)),
    "a rare score": lambda k: partial(simulate, lambda rng, n: rng.random(n) < 0.002 + 0.002 * k),
    "a quantity": lambda k: partial(
        simulate, lambda rng, n: (x := rng.random(n), {"y": x + k}), histograms={"y": [0, 1, 2]}
    ),
    "a window": lambda k: partial(simulate, Transport(np.random.Generator.random, step, (0.5, 2 + k))),
    "a chain's sampler": lambda k: partial(metropolis, bowl, proposal=stats.norm(0, 2 + k)),
    "a chain's own proposal": lambda k: partial(metropolis, bowl, proposal=Shift(1 + k)),
    "a density that agrees at the start": lambda k: partial(metropolis, lambda x: (1 + k) * bowl(x)),
    "a cap": lambda k: partial(expect, lambda x: np.minimum(x, 10 + 10 * k), stats.lognorm(1)),
    "a small region": lambda k: partial(
        integrate, lambda x: 1, [(-1, 1)] * 8, where=lambda x: (x * x).sum(1) < 0.5 + k / 10
    ),
    "a rare class": lambda k: partial(expect, np.positive, stats.multinomial(1, [1 - 1e-3 * (1 + k), 1e-3 * (1 + k)])),
    "a prior's wall": lambda k: partial(metropolis, lambda x: np.where(x < 1 + k, bowl(x), -np.inf)),
    "a far one": lambda k: partial(
        mcx.sample, lambda x: np.where(abs(x) < 50 + 50 * k, bowl(x / 99), -np.inf), 0.0, 20
    ),
    "sample's args": lambda k: partial(mcx.sample, lambda x, model: bowl(x), 0.0, 20, args=(Model(k),)),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_another_problem_is_refused_and_the_same_one_is_not(name, tmp_path):
    path = tmp_path / "run.mcx"
    for first in (0, 1):
        path.unlink(missing_ok=True)
        result = PROBLEMS[name](first)(rng=1, checkpoint=path)
        with pytest.raises(ValueError, match="another problem"):
            PROBLEMS[name](1 - first)(rng=1, checkpoint=path)
        assert str(PROBLEMS[name](first)(rng=1, checkpoint=path)) == str(result)


def test_another_spelling_of_the_same_distribution_is_not_refused(tmp_path):
    run = partial(expect, rare, rng=1, checkpoint=tmp_path / "run.mcx")
    assert run(stats.norm(1, 2)).value == run(stats.norm(scale=2.0, loc=1.0)).value


def test_a_stored_identity_holds(tmp_path):
    """The file is of `expect(rare, stats.norm(), n=2000, rng=1)`."""
    run = partial(mcx.expect, rare, n=10**4, checkpoint=shutil.copy(FIXTURES / "identity-2.mcx", tmp_path))
    with pytest.raises(ValueError, match="different inputs"):
        run(stats.norm(1))
    result = run(stats.norm())
    assert abs(result.value - stats.norm.sf(3)) < 4 * result.error


def test_a_file_of_version_1_carries_on_and_learns_the_rest_of_its_identity(tmp_path):
    """The file is of `expect(rare, stats.norm(), method="plain", n=10**5, rng=1)`."""
    run = partial(mcx.expect, rare, method="plain", n=10**6, rng=1)
    path = shutil.copy(FIXTURES / "identity-1.mcx", tmp_path)
    with pytest.raises(ValueError, match="different values"):
        run(stats.norm(4), checkpoint=path)
    assert run(stats.norm(), checkpoint=path).value == run(stats.norm()).value
    with pytest.raises(ValueError, match="different inputs"):
        run(stats.norm(1), checkpoint=path)


def test_a_file_of_version_1_knows_a_function_by_scipys_own_draws(tmp_path):
    """The file is of `expect(np.positive, stats.vonmises(2, loc=3), method="qmc", n=512, rng=1)`."""
    path = shutil.copy(FIXTURES / "wrapped-1.mcx", tmp_path)
    result = mcx.expect(np.positive, stats.vonmises(2, loc=3), method="qmc", n=4096, checkpoint=path)
    assert abs(result.value - 3) < 4 * result.error


def test_args_may_hold_themselves(tmp_path):
    loop = {}
    loop["self"] = loop
    assert expect(rare, Normal(), args=(loop,), rng=1, checkpoint=tmp_path / "run.mcx").value > 0


@pytest.mark.parametrize("as_stored_before", [False, True])
@pytest.mark.parametrize("shape", [(500,), (250, 2)])
def test_a_long_list_is_digested_at_once_and_still_known(shape, as_stored_before, tmp_path, monkeypatch):
    def run(table):
        return mcx.simulate(lambda rng, n, _: rng.random(n), 999, args=(table.tolist(),), checkpoint=tmp_path / "run")

    table = np.arange(500.0).reshape(shape)
    if as_stored_before:
        monkeypatch.setattr(identity, "LONG_LIST", np.inf)
    digested = []
    sha256 = identity._sha256
    monkeypatch.setattr(identity, "_sha256", lambda data: digested.append(data) or sha256(data))
    first = run(table)
    assert (len(digested) > table.size) if as_stored_before else (len(digested) < 20)
    monkeypatch.undo()
    assert run(table).value == run(table).value == first.value
    table[-1] += 1
    with pytest.raises(ValueError, match="different arg"):
        run(table)
