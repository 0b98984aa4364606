"""One object of each stored format. ``python tests/stored.py NAME`` pickles those that have no fixture yet."""

import pickle
import sys
import warnings

import numpy as np

import mcx
from catalogue import METHODS, POINT_SETS, PROPOSALS, SAMPLERS, absorb, bowl, first_energy, jiggle, symmetric
from support import FIXTURES


def used(rng):
    rng.random(3, np.float32)
    rng.spawn(1)
    return rng


def holding_a_normal(rng):
    rng.randn(3)
    return rng


def bowl_gradient(x):
    return -2 * x


def sampled(method):
    """Chains with every kind of move between them, on a normal distribution of variance 1/2, above -1."""
    gradient = bowl_gradient if method == "auto" else None
    with warnings.catch_warnings(action="ignore", category=mcx.ReliabilityWarning):
        return mcx.sample(
            bowl, 0.0, 24, bounds=(-1, None), gradient=gradient, names="z", chains=4, method=method, rng=1
        )


def negative_root(x):
    return -np.sqrt(x)


def skipping(verb, *arguments):
    with warnings.catch_warnings(action="ignore", category=mcx.ReliabilityWarning):
        return verb(negative_root, *arguments, on_error="skip", rng=1)


def wide_bowl(x):
    return -(x * x).sum(axis=1), -2 * x


def sampled_wide():
    with warnings.catch_warnings(action="ignore", category=mcx.ReliabilityWarning):
        return mcx.sample(wide_bowl, np.zeros(201), 4, gradient=True, chains=2, rng=1)


def fitted(checkpoint=None, ess=400):
    return mcx.fit(np.cos, mcx.sampling.Uniform(0, 2 * np.pi), periodic=0, ess=ess, rng=1, checkpoint=checkpoint)


def learnt(method):
    return mcx.integrate(np.exp, (0, 9), method=method, n=2**13, rng=1).learnt


RESONANT = mcx.simulation.PhaseSpace(10, [1, 2, 3], resonances=[((0, 1), 4, 0.1)], peripheral=[((2,), 1, 0.5)])


def rotated():
    return mcx.expect(lambda x: np.exp(x.mean(axis=1)), [mcx.sampling.Normal()] * 8, n=2**13, rng=1).learnt


# Results that warn, with the code of the last warning.
DOUBTED = {
    "zero Estimate": ("all-zero", lambda: mcx.integrate(np.zeros_like, (0, 1), n=1000, rng=1)),
    "rough Estimate": (
        "tolerance-not-reached",
        lambda: mcx.integrate(np.cos, (0, 1), method="plain", n=999, rtol=1e-9, rng=1),
    ),
    "derived Estimate": ("not-linear", lambda: 1 / mcx.Estimate(0.1, 1.0)),
    "short Chains": ("not-converged", lambda: mcx.metropolis(bowl, 0.0, 20, rng=1)),
    "heavy Propagation": (
        "infinite-variance",
        lambda: mcx.simulation.propagate(np.reciprocal, mcx.sampling.Uniform(0, 1), 999, rng=1),
    ),
}


def objects():
    pair = mcx.integrate(lambda x: np.column_stack([x, x * x]), (0, 1), method="plain", n=1000, rng=1)
    values = np.arange(12.0).reshape(6, 2) ** 2
    engines = mcx.engines.ENGINES
    return {
        **{name: used(mcx.Generator(kind(1))) for name, kind in engines.items()},
        **{f"{name}.state": used(mcx.Generator(kind(1))).bit_generator.state for name, kind in engines.items()},
        "Generator with workers": used(mcx.default_rng(1, workers=3)),
        "RandomState": holding_a_normal(mcx.RandomState(1)),
        **SAMPLERS,
        "Tally": mcx.Tally().add(values, np.arange(6)),
        "Estimate": mcx.integrate(np.abs, (0, 1), method="plain", n=1000, rng=1),
        "Histogram": mcx.Histogram([[0, 10, 200], [0, 50, 100]]).add(values, np.arange(6)),
        **{f"method {name}": method for name, method in METHODS.items() if not isinstance(method, str)},
        **{f"learnt {name}": learnt(name) for name in ("vegas", "divonne", "peaks", "tails", "auto")},
        "learnt gaussians": learnt("peaks"),
        "learnt partition": learnt("auto"),
        "open learnt": mcx.integrate(np.exp, (-np.inf, 9), n=2**13, rng=1).learnt,
        "probability": mcx.probability(np.negative, mcx.sampling.Normal(-5), n=2000, rng=1),
        "Chains, version 2": [mcx.metropolis(bowl, 0.0, 3000, rng=1, chains=1), sampled("auto")],
        "Chains": mcx.metropolis(bowl, 0.0, 1200, proposal=mcx.mcmc.Uniform(2, tune=False), rng=1),
        **{f"sampled {method}": sampled(method) for method in ("auto", "mixture", "tempering")},
        **{f"proposal {name}": proposal for name, proposal in PROPOSALS.items()},
        "proposal Hastings": mcx.mcmc.Hastings(jiggle, symmetric),
        "PhaseSpace": mcx.simulation.PhaseSpace(10, [1, 2, 3]),
        "simulated": mcx.simulate(np.random.Generator.random, 999, histograms={"score": [0, 0.5, 1]}, rng=1),
        "Propagation": mcx.simulation.propagate(np.abs, mcx.sampling.Uniform(0, 1), 99, rng=1),
        "ToyStudy": mcx.simulation.toy_study(np.random.Generator.random, lambda x: (x, 1), 0.5, 9, rng=1),
        "Transport": mcx.simulation.Transport(np.random.Generator.random, absorb, (0.5, 2)),
        "derived Estimates": [pair, pair[1] / pair[0]],
        "replicated Propagation": mcx.simulation.propagate(
            np.abs, mcx.sampling.Uniform(0, 1), 99, method="latin", rng=1
        ),
        "resonant PhaseSpace": RESONANT,
        "channels learnt": mcx.integrate(first_energy, RESONANT, n=2**13, rng=1).learnt,
        "rotation learnt": rotated(),
        "Events of phase space": mcx.integration.Events(first_energy, RESONANT, n=2**13),
        "Propagation with failures": skipping(mcx.simulation.propagate, mcx.sampling.Uniform(-0.1, 1), 99),
        "Chains with failures": skipping(mcx.sample, 0.5, 24),
        "Fit": fitted(),
        "Chains in many dimensions": sampled_wide(),
        "Sensitivity": mcx.simulation.propagate(np.exp, mcx.sampling.Uniform(0, 1), 64, rng=1).sensitivity(),
        "Discrepancy": mcx.qmc.star_discrepancy([0.1, 0.4]),
        "Report": mcx.quality.battery(mcx.PCG64(1), 10**4),
        "Report on dice": mcx.quality.battery(mcx.default_rng(1).integers(1, 7, 10**4)),
        "Events": mcx.integration.Events(np.exp, (0, 9), n=2**13),
        **{f"points {name}": make(rng=1).fast_forward(5) for name, make in POINT_SETS.items()},
    }


def fixtures():
    return {name: item for path in FIXTURES.glob("*.pickle") for name, item in pickle.loads(path.read_bytes()).items()}


if __name__ == "__main__":
    known = fixtures()
    with open(FIXTURES / f"{sys.argv[1]}.pickle", "xb") as file:
        pickle.dump({name: item for name, item in objects().items() if name not in known}, file, protocol=4)
