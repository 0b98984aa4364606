"""The figures of `propagate` and their errors under each method, and the worked examples of JCGM 101."""

import itertools
import math
import pickle
import runpy

import numpy as np
import pytest
from scipy import optimize, special, stats

import mcx
from bench.coverage_inputs import shortest_ends
from mcx.integration import QuasiRandom, Stratified
from mcx.sampling import Conditional, Discrete, Exponential, Joint, Normal, Rejection, Uniform
from mcx.simulation import Propagation, propagate
from support import ROOT, same

METHODS = ("plain", "sobol", "latin")


def total(x):
    return x.sum(axis=1)


def agrees(estimate, truth, rounding=0.0):
    return bool(np.all(np.abs(estimate.value - truth) <= 4 * estimate.error + rounding))


@pytest.mark.parametrize("method", METHODS)
def test_errors_are_the_scatter_of_the_figures(method):
    gamma = stats.gamma(3)
    quantiles = gamma.ppf([0.05, 0.5, 0.95])
    shortfall = 3 * stats.gamma(4).sf(quantiles[2]) / 0.05
    truths = np.hstack([3, math.sqrt(3), quantiles, shortfall, shortest_ends(gamma, 0.8), quantiles[2] - quantiles[1]])
    pulls = []
    for seed in range(60):
        result = propagate(total, [Exponential()] * 3, 2**13, method=method, rng=seed)
        q = result.quantile([0.05, 0.5, 0.95])
        ends = result.interval(0.8, shortest=True)
        figures = [result.mean, result.sd, *q, result.expected_shortfall(0.95), *ends, q[2] - q[1]]
        pulls.append([(each.value - truth) / each.error for each, truth in zip(figures, truths, strict=True)])
    rms = np.sqrt(np.square(pulls).mean(axis=0))
    assert ((rms > 0.7) & (rms < 1.4)).all()


def test_even_points_gain_enough_to_see_a_small_difference():
    plain, sobol = (propagate(total, [Normal()] * 2, 2**16, method=each, rng=1) for each in ("plain", "sobol"))
    assert sobol.mean.error < plain.mean.error / 20
    assert agrees(sobol.sd, math.sqrt(2)) and not agrees(sobol.sd, 1.003 * math.sqrt(2))
    assert agrees(sobol.quantile(0.9), 2**0.5 * stats.norm.ppf(0.9))
    assert not agrees(sobol.quantile(0.9), 2**0.5 * stats.norm.ppf(0.902))


@pytest.mark.parametrize("method", METHODS)
def test_several_outputs_are_each_as_alone(method):
    def figures(result):
        rows = [result.quantile([0.1, 0.7]), result.interval(), result.interval(shortest=True)]
        return [result.mean, result.sd, result.expected_shortfall(0.9), *itertools.chain(*rows)]

    def outputs(x):
        return np.column_stack([total(x), 2 * total(x), np.ones(len(x))])

    several = propagate(outputs, [Normal()] * 2, 5000, method=method, rng=1)
    alone = propagate(total, [Normal()] * 2, 5000, method=method, rng=1)
    for row, one in zip(figures(several), figures(alone), strict=True):
        np.testing.assert_allclose(row.value[:2], [one.value, 2 * one.value], rtol=1e-9)
        np.testing.assert_allclose(row.error, [one.error, 2 * one.error, 0], rtol=1e-9)
        assert (2 * row[0] + 1 - row[1]).error < 1e-6 * one.error


@pytest.mark.parametrize("method", METHODS)
def test_a_discrete_output(method):
    result = propagate(np.positive, Discrete([0.02, 0.48, 0.47, 0.03], [0, 10, 11, 30]), 2**15, method=method, rng=1)
    assert result.quantile(0.7).value == 11 and result.quantile(0.7).error == 0
    assert result.quantile(0.5).error > 0.1  # it could be either of two values
    assert result.interval(0.9, shortest=True).value.tolist() == [10, 11]
    assert agrees(result.expected_shortfall(0.9), 0.7 * 11 + 0.3 * 30)


def test_errors_are_nan_with_too_few_samples():
    for method, n in itertools.product(METHODS, (16, 99)):
        result = propagate(np.positive, Normal(), n, method=method, rng=1)
        for figure in (result.quantile([0, 1]), result.expected_shortfall(0.99), result.interval(shortest=True)):
            assert np.isfinite(figure.value).all() and np.isnan(figure.error).all()
    assert propagate(np.positive, Normal(), 2, rng=1).interval(shortest=True).value.shape == (2,)


def test_names_objects_and_workers():
    def samples(method, **options):
        return propagate(total, [Normal()] * 2, 5000, method=method, rng=1, **options).samples

    assert same(samples("qmc"), samples("sobol", workers=3)) and same(samples("qmc"), samples(QuasiRandom()))
    assert same(samples("latin"), samples(Stratified(latin=True), workers=3))
    assert same(samples("plain"), samples(mcx.integration.Plain()))
    for sequence in ("halton", "korobov"):
        result = propagate(total, [Uniform()] * 2, 5000, method=QuasiRandom(sequence, 10), rng=1)
        assert result.replicates == 10 and agrees(result.mean, 1) and result.mean.error < 1e-3


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: propagate(np.exp, Normal(), method="vegas"), "method must be"),
        (lambda r: propagate(np.exp, Normal(), method=Stratified(4)), "method must be"),
        (lambda r: propagate(np.exp, Normal(), method=QuasiRandom(scramble=False)), "no errors"),
        (lambda r: propagate(np.exp, Normal(), 9, method="sobol"), "at least 16"),
        (lambda r: propagate(np.exp, Rejection(np.cos, (0, 1), 1), method="latin"), "no ppf"),
        (lambda r: r.quantile([0.5, 95]), "from 0 to 1"),
        (lambda r: r.quantile([]), "list of 1"),
        (lambda r: r.interval(95), "between 0 and 1"),
        (lambda r: r.interval(shortest="yes"), "True or False"),
        (lambda r: r.expected_shortfall(1), "below 1"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(propagate(np.exp, Uniform(), 99, rng=1))


def test_ctrl_c_keeps_whole_replicates():
    calls = itertools.count()

    def stopping(x):
        if next(calls) == 12:
            raise KeyboardInterrupt
        return x

    with pytest.raises(KeyboardInterrupt) as caught:
        propagate(stopping, Normal(), 2**18, method="sobol", rng=1)
    partial = caught.value.partial
    whole = propagate(np.positive, Normal(), 2**18, method="sobol", rng=1)
    assert partial.replicates >= 2 and same(partial.samples, whole.samples[: partial.replicates * 2**14])


def test_memory_and_heavy_tails_under_even_points():
    with pytest.raises((MemoryError, ValueError), match="keeping"):
        propagate(np.exp, Normal(), 10**14, method="sobol")
    with pytest.warns(mcx.ReliabilityWarning, match="infinite"):
        propagate(np.positive, stats.cauchy(), method="sobol", rng=1)


def test_pickles():
    result = propagate(np.exp, Uniform(), 999, method="latin", rng=1)
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
    old = object.__new__(Propagation)
    old.__setstate__({"samples": result.samples, "entropy": 1, "warnings": (), "version": 1})
    assert old.replicates is None and old.mean.error > 5 * result.mean.error


# JCGM 101:2008, clause 9. Its figures are rounded, and most have Monte Carlo errors of their own.

UNIT = Uniform(-math.sqrt(3), math.sqrt(3))


@pytest.mark.parametrize(
    ("inputs", "sd", "end", "rounding"),
    [
        ([Normal()] * 4, 2, 2 * stats.norm.ppf(0.975), 0),
        ([UNIT] * 4, 2, 2 * math.sqrt(3) * (2 - 0.6**0.25), 0),
        ([UNIT] * 3 + [Uniform(-10 * math.sqrt(3), 10 * math.sqrt(3))], math.sqrt(103), 17.0, 0.05),
    ],
)
def test_the_additive_model(inputs, sd, end, rounding):
    result = propagate(total, inputs, 2**18, method="sobol", rng=1)
    assert agrees(result.mean, 0) and agrees(result.sd, sd)
    assert agrees(result.interval(), [-end, end], rounding)
    assert agrees(result.interval(shortest=True), [-end, end], rounding)


def comparison_loss_interval(x1, u, correlation):
    """The shortest 95% interval of X1^2 + X2^2, by quadrature.

    That is also A^2 + B^2, where A, B = (X1 -+ X2) / sqrt(2) are independent. So its cdf at r^2 is the integral, over
    A = r sin(t), of the chance that |B| < r cos(t).
    """
    centre = x1 / math.sqrt(2)
    sd_a, sd_b = u * np.sqrt([1 - correlation, 1 + correlation])
    t, weights = np.pi / 2 * np.array(special.roots_legendre(400))

    def cdf(r):
        a, b = r * np.sin(t), r * np.cos(t)
        chances = special.ndtr((b - centre) / sd_b) - special.ndtr((-b - centre) / sd_b)
        return weights @ (np.exp(-(((a - centre) / sd_a) ** 2) / 2) * chances * b) / (sd_a * math.sqrt(2 * np.pi))

    def ends(below):
        return np.square([optimize.brentq(lambda r, p=p: cdf(r) - p, 0, x1 + 12 * u) for p in (below, below + 0.95)])

    best = optimize.minimize_scalar(lambda below: np.ptp(ends(below)), bounds=(0, 0.0499), options={"xatol": 1e-7})
    return ends(best.x)


@pytest.mark.parametrize("correlation", [0, 0.9])
@pytest.mark.parametrize("x1", [0, 10, 50])
def test_comparison_loss(x1, correlation):
    """The model and its inputs, in thousandths, are the document's. The figures are derived here."""
    u = 5
    inputs = Joint([Normal(x1, u), Normal(0, u)], correlation)
    result = propagate(lambda x: total(x * x), inputs, 2**18, method="sobol", rng=1)
    variance = 4 * u**2 * (x1**2 + (1 + correlation**2) * u**2)  # of a quadratic form: 2 tr(C^2) + 4 m' C m
    assert agrees(result.mean, x1**2 + 2 * u**2) and agrees(result.sd, math.sqrt(variance))
    assert agrees(result.interval(shortest=True), comparison_loss_interval(x1, u, correlation), 0.01)


def test_gauge_block():
    def inexact_rectangle(half_width, doubt):
        limit = Uniform(half_width - doubt, half_width + doubt)
        return Conditional([limit, lambda x: stats.uniform(-x[:, 0], 2 * x[:, 0])])

    inputs = {
        "standard": stats.t(18, 50_000_623, 25),
        "differences": stats.t([24, 5, 8], [215, 0, 0], [6, 4, 7]),
        "alpha": Uniform(9.5e-6, 13.5e-6),
        "theta": Normal(-0.1, 0.2),
        "cycle": stats.arcsine(-0.5, 1),
        "d_alpha": inexact_rectangle(1e-6, 0.1e-6),
        "d_theta": inexact_rectangle(0.05, 0.025),
    }

    def deviation(standard, differences, alpha, theta, cycle, d_alpha, d_theta):
        expansion = d_alpha[:, 1] * (theta + cycle) + alpha * d_theta[:, 1]
        return standard * (1 - expansion) + total(differences) - 50_000_000

    result = propagate(deviation, inputs, 2**17, method="sobol", rng=1)
    assert agrees(result.mean, 838) and agrees(result.sd, 36, 0.5)
    assert agrees(result.interval(0.99, shortest=True), [745, 932], 1)


def test_the_example():
    found = runpy.run_path(str(ROOT / "examples" / "uncertainty.py"))
    assert agrees(found["mass"].mean, 1.234) and agrees(found["mass"].sd, 0.0754, 2e-4)
    assert agrees(found["low"], 1.0834, 1.5e-3) and agrees(found["high"], 1.3825, 1.5e-3)

    # Given the rod and the wind, the chance of failure is a tail of Gumbel's distribution.
    z, wind = np.random.default_rng(1).normal(size=(2, 4000, 1)), np.arange(0.25, 90, 0.5)
    r = 2 * math.sin(-0.4 * math.pi / 6)
    capacity = 0.4 * np.exp(0.08 * z[0]) * (500 + 15 * (r * z[0] + math.sqrt(1 - r * r) * z[1]))
    with np.errstate(over="ignore"):
        chances = stats.gumbel_r.sf(capacity, 2 * wind, wind / 4) @ stats.weibull_min.pdf(wind, 2, scale=10) / 2
    assert agrees(found["failure"], chances.mean(), 4 * stats.sem(chances))
    assert found["failure"].relative_error < 0.02


def test_a_heavy_tail_puts_the_shortfall_in_doubt_and_not_the_quantile():
    with pytest.warns(mcx.ReliabilityWarning, match="variance looks infinite"):
        result = propagate(lambda x: x, mcx.sampling.Cauchy(), 10**4, rng=1)
    assert result.expected_shortfall(0.9).warnings == result.expected_shortfall([0.9, 0.95]).warnings == result.warnings
    assert result.quantile(0.9).warnings == ()
