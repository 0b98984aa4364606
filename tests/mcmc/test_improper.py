"""An improper density is named, however slowly it diverges; a proper one with long tails is not."""

import pickle
import warnings

import numpy as np
import pytest

import mcx

POSITIVE = (0, None)
DOSES = np.array([0.5, 1, 2, 4, 8, 16])
RATES = np.array([0.9, 1.3, 3.1, 4.1, 5.2, 7.6])


def michaelis_menten(x):
    return -0.5 * np.square(x[:, :1] * DOSES / (x[:, 1:] + DOSES) - RATES).sum(axis=1)


IMPROPER = {
    "rising": (lambda x: x[:, 0], [0, 0], None),
    "level": (lambda x: -(x[:, 0] ** 2), [0, 0], None),
    "level far out": (lambda x: -1 / x, 1, POSITIVE),
    "flat, below a bound": (np.zeros_like, -1, (None, 0)),
    "an ignored parameter": (lambda x: -(x[:, 0] ** 2), [0, 1], [(None, None), POSITIVE]),
    "Michaelis and Menten": (michaelis_menten, [10, 5], POSITIVE),
    "as a logarithm": (lambda x: -0.5 * np.log1p(x * x), 0, None),
    "up to an overflow": (lambda x: -0.25 * np.log1p(x**4), 1, POSITIVE),
    "at zero": (lambda x: -np.log(x) - x, 1, POSITIVE),
    "at a bound": (lambda x: -np.log1p(-x), 0.5, (0, 1)),
    "along a hyperbola": (lambda x: -50 * (x[:, 0] * x[:, 1] - 1) ** 2, [1, 1], None),
}
PROPER = {
    "Student, half a degree": (lambda x: -0.75 * np.log1p(x * x), 0, None),
    "half Cauchy": (lambda x: -np.log1p(x * x), 1, POSITIVE),
    "Cauchy in three dimensions": (lambda x: -2 * np.log1p((x * x).sum(axis=1)), [0, 0, 0], None),
    "lognormal over 80 decades": (lambda x: -np.log(x) - 0.5 * (np.log(x) / 30) ** 2, 1, POSITIVE),
    "far from the start": (lambda x: -0.5 * (np.log(x) - 100) ** 2, 1, POSITIVE),
    "gamma of shape 0.1": (lambda x: -0.9 * np.log(x) - x, 1, POSITIVE),
    "beta of shapes 0.3": (lambda x: -0.7 * np.log(x * (1 - x)), 0.5, (0, 1)),
    "log uniform": (lambda x: -np.log(x), 1, (1e-10, 1e30)),
    "a cliff in large units": (lambda x: np.where(x < 1e46, 0.0, -np.inf), 1e45, POSITIVE),
}


def sampled(log_density, x0, bounds):
    with warnings.catch_warnings(action="ignore", category=mcx.ReliabilityWarning), np.errstate(all="ignore"):
        return mcx.sample(log_density, x0, bounds=bounds, max_eval=60_000, rng=1)


@pytest.mark.parametrize("name", IMPROPER)
def test_an_improper_density_is_named(name):
    chains = sampled(*IMPROPER[name])
    assert not chains.converged
    assert chains.warnings[0].code == "runaway"
    assert "improper" in chains.warnings[0]


@pytest.mark.parametrize("name", PROPER)
def test_a_proper_density_with_long_tails_is_not(name):
    assert "runaway" not in [doubt.code for doubt in sampled(*PROPER[name]).warnings]


def test_a_longer_run_is_no_cure():
    log_density, x0, bounds = IMPROPER["at zero"]
    chains = pickle.loads(pickle.dumps(sampled(log_density, x0, bounds)))
    with pytest.warns(mcx.ReliabilityWarning) as caught:
        chains.extend(500, log_density)
    assert "coordinate 0" in str(caught[0].message)
