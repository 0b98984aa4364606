"""SciPy's distributions, of every kind, through the one adapter."""

import copyreg
import math
import pickle
import warnings

import numpy as np
import pytest
from scipy import special, stats
from scipy.stats import sampling
from scipy.stats._distr_params import distcont, distdiscrete

import mcx
from mcx._runtime.sharing import remote
from mcx.integration import Importance
from mcx.integration._domains.distribution import Distribution
from mcx.sampling import Beta, Binomial, Discrete, Inversion, Normal, Poisson, Rejection, Triangular, TruncatedNormal
from mcx.sampling._foreign import as_sampler
from mcx.simulation import propagate

STANDARD = stats.Normal()
CONTINUOUS = {f"{name}{tuple(shapes)}": getattr(stats, name)(*shapes) for name, shapes in distcont}
DISCRETE = {
    f"{name}{tuple(shapes)}": getattr(stats, name)(*shapes) for name, shapes in distdiscrete if isinstance(name, str)
}
DISCRETE["values"] = stats.rv_discrete(values=([-2, 0, 7], [0.2, 0.3, 0.5]))(loc=1)
VARIABLES = {
    "affine": 2 * STANDARD + 1,
    "reflected": -2 * stats.exp(STANDARD),
    "truncated": stats.truncate(STANDARD, 5),
    "folded": abs(STANDARD),
    "order statistic": stats.order_statistic(STANDARD, r=2, n=5),
    "far mode": stats.Mixture([STANDARD, stats.Normal(mu=1000, sigma=0.1)], weights=[0.99, 0.01]),
    "gap": stats.Mixture([stats.Uniform(a=0, b=1), stats.Uniform(a=3, b=5)], weights=[0.4, 0.6]),
    "made": stats.make_distribution(stats.exponnorm)(K=1.5),
}
SLOW_DENSITIES = ("ksone", "kstwo", "levy_stable", "studentized_range")
needs_discrete_variables = pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="it came in SciPy 1.16")


def scipys(method, *arguments):
    with warnings.catch_warnings(action="ignore"):
        return np.asarray(method(*arguments), float)[()]


def assert_near(result, truth, slack=1e-9):
    assert np.all(np.abs(result.value - truth) <= 4.5 * result.error + slack * np.abs(truth)), (result, truth)


def finite_only(f):
    def checked(x):
        assert np.isfinite(x).all()
        return f(x)

    return checked


@pytest.mark.parametrize("name", CONTINUOUS | VARIABLES)
def test_every_continuous_distribution(name):
    """Each verb finds the chance of an interval, or of the upper tail, that SciPy's cdf gives."""
    given = (CONTINUOUS | VARIABLES)[name]
    low, high, far = scipys(getattr(given, "ppf", None) or given.icdf, [0.2, 0.7, 0.9999])
    inside = finite_only(lambda x: (x > low) & (x <= high))
    few = name.startswith(SLOW_DENSITIES)

    assert_near(mcx.expect(inside, given, n=2**12, rng=1), 0.5, slack=1e-7)
    assert_near(mcx.expect(inside, given, method="qmc", n=2**12, rng=1), 0.5)
    assert_near(mcx.probability(finite_only(lambda x: far - x), given, n=2**13, rng=1), 1e-4, slack=1e-4)
    assert_near(propagate(inside, given, 2**12, rng=1).mean, 0.5)

    # The weights are the density itself, so these hold only if it is that of the draws.
    pdf = as_sampler("given", given).pdf
    if name != "gap":
        width = mcx.integrate(np.ones_like, (low, high), method=Importance(given), n=200 if few else 2**12, rng=1)
        assert_near(width, high - low)
    if not few:
        draws = Rejection(pdf, (low, high), 1.001, given).sample(4000, 1)
        assert_near(mcx.Tally().add(draws <= scipys(getattr(given, "ppf", None) or given.icdf, 0.45)).estimate(), 0.5)


@pytest.mark.parametrize("name", DISCRETE)
def test_every_discrete_distribution(name):
    given = DISCRETE[name]
    middle = scipys(given.ppf, 0.3)
    below = finite_only(lambda x: x <= middle)
    assert_near(mcx.expect(below, given, n=2**12, rng=1), scipys(given.cdf, middle))
    assert_near(mcx.expect(below, given, method="qmc", n=2**12, rng=1), scipys(given.cdf, middle))
    assert_near(propagate(below, given, 2**12, rng=1).mean, scipys(given.cdf, middle))
    far = scipys(given.ppf, 1 - 1e-5)
    assert_near(mcx.probability(lambda x: far - 0.5 - x, given, n=2**13, rng=1), scipys(given.sf, far - 1), slack=1e-6)
    with pytest.raises(TypeError, match="discrete"):
        Importance(given)
    with pytest.raises(TypeError, match="discrete"):
        Rejection(np.ones_like, (0, 1), proposal=given)


@needs_discrete_variables
def test_a_newer_discrete_class_is_known_to_be_discrete():
    given = stats.Binomial(n=10, p=0.5)
    assert_near(mcx.expect(np.square, given, n=10**4, rng=1), 27.5)
    for use in (Importance, mcx.mcmc.Independent, lambda q: Rejection(np.ones_like, (0, 10), proposal=q)):
        with pytest.raises(TypeError, match="discrete"):
            use(given)


class DensityOnly(stats.rv_continuous):
    def _pdf(self, x):
        return np.exp(-x * x / 2) / math.sqrt(2 * math.pi)


class CdfOnly(stats.rv_continuous):
    def _cdf(self, x):
        return special.ndtr(x)


class QuantilesOnly(stats.rv_continuous):
    def _ppf(self, u):
        return special.ndtri(u)


class LosesItsUpperTail(DensityOnly, CdfOnly, QuantilesOnly):
    pass


class ForOneNumber(stats.rv_continuous):
    def _pdf(self, x):
        return math.exp(-x) if x > 0 else 0.0


class FarFromZero(stats.rv_continuous):
    def _pdf(self, x):
        return (stats.norm.pdf(x, 125, 2) + stats.norm.pdf(x, 75, 1)) / 2


class ZeroInflated(stats.rv_discrete):
    def _pmf(self, k):
        return 0.7 * (k == 0) + 0.3 * stats.poisson.pmf(k, 1200)


class PmfOnly(stats.rv_discrete):
    def _pmf(self, k):
        return 0.5 ** (k + 1)


SCORES = np.linspace(-36, 36, 289)


@pytest.mark.parametrize("kind", [DensityOnly, LosesItsUpperTail])
def test_both_tails_keep_their_precision(kind):
    x = as_sampler("given", kind()(3, 2))._at_scores(SCORES)
    assert np.allclose((x - 3) / 2, SCORES, rtol=0, atol=1e-7)
    assert np.allclose((x[np.abs(SCORES) < 3] - 3) / 2, SCORES[np.abs(SCORES) < 3], rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    ("given", "threshold", "truth"),
    [
        (stats.halfnorm(), 10, 2 * special.ndtr(-10)),
        (stats.foldnorm(2), 14, special.ndtr(-12)),
        (stats.exponnorm(1.5), 100, math.exp(1 / 4.5 - 100 / 1.5)),
        (stats.skewcauchy(0), 1e20, 1e-20 / math.pi),
        (stats.binom(1000, 0.01), 60, stats.binom.sf(59, 1000, 0.01)),
        (stats.zipf(2.5), 1e12, special.zeta(2.5, 1e12) / special.zeta(2.5)),
        (stats.geom(1e-8), 5e9, math.exp((5e9 - 1) * math.log1p(-1e-8))),
        (stats.bernoulli(1e-20), 1, 1e-20),
        (PmfOnly()(), 80, 2.0**-80),
        (Poisson(4), 45, stats.poisson.sf(44, 4)),
        (Poisson(4e6), 4.02e6, stats.poisson.pmf(4.02e6 + np.arange(10**4), 4e6).sum()),
        (Binomial(1000, 0.01), 60, stats.binom.sf(59, 1000, 0.01)),
        (Discrete([1, 1e-20]), 1, 1e-20),
        (TruncatedNormal(0, np.inf), 10, 2 * special.ndtr(-10)),
        (Beta(1, 50), 0.75, 0.25**50),
        (Triangular(0, 0, 1), 1 - 2.0**-30, 2.0**-60),
    ],
)
def test_a_rare_event_in_an_upper_tail(given, threshold, truth):
    result = mcx.probability(lambda x: threshold - x, given, n=2**14, rng=1)
    assert_near(result, truth, slack=1e-3)
    assert result.relative_error < 0.02


@pytest.mark.parametrize(
    ("f", "given", "truth"),
    [
        (lambda x: np.maximum(x - 2, 0), stats.halfnorm(), 2 * (stats.norm.pdf(2) - 2 * stats.norm.sf(2))),
        (np.square, stats.exponnorm(1.5), 1 + 2 * 1.5**2),
        (np.cos, stats.vonmises(2), special.i1(2) / special.i0(2)),
        (np.positive, stats.vonmises(2, loc=3), 3),
        (np.positive, stats.poisson(3, loc=0.1), 3.1),
        (np.positive, stats.yulesimon(3), 1.5),
        (np.positive, stats.betabinom(10**6, 2, 3), 4e5),
        (np.square, DensityOnly()(), 1),
        (np.square, CdfOnly()(), 1),
        (np.positive, ForOneNumber()(), 1),
        (np.positive, FarFromZero()(), 100),
        (np.positive, ZeroInflated()(), 360),
        (np.positive, stats.invgauss(1e-3), 1e-3),
        (np.positive, stats.truncate(STANDARD, 8), stats.norm.pdf(8) / stats.norm.sf(8)),
        (np.positive, stats.truncate(STANDARD, 10, 11), stats.truncnorm(10, 11).mean()),
        (np.positive, stats.Mixture([STANDARD, stats.Normal(mu=1e4, sigma=0.01)], weights=[1 - 1e-4, 1e-4]), 1),
        (
            np.positive,
            stats.Mixture([stats.Uniform(a=0, b=1), stats.Uniform(a=100, b=101)], weights=[1 - 5e-5, 5e-5]),
            0.505,
        ),
        (np.square, QuantilesOnly()(), 1),
        (np.positive, stats.rv_histogram(([1, 0, 3], [0, 1, 2, 3])), 2),
    ],
)
def test_expectations_to_their_own_small_errors(f, given, truth):
    result = mcx.expect(finite_only(f), given, n=2**15, rng=1)
    assert_near(result, truth, slack=0)
    assert result.relative_error < 1e-4


def test_a_searched_ppf_gives_way_to_a_table():
    points = []

    class Counted(type(stats.exponnorm)):
        def _cdf(self, x, k):
            points.append(np.size(x))
            return super()._cdf(x, k)

    assert_near(mcx.expect(np.positive, Counted(shapes="k")(2.5), n=10**5, rng=1), 2.5)
    assert sum(points) < 100


def test_a_newer_normal_keeps_its_parameters_in_a_pickle():
    method = pickle.loads(pickle.dumps(Importance(stats.Normal(mu=5, sigma=2))))
    assert method.sampler.mean() == 5
    assert pickle.loads(remote._pickled([stats.Normal(mu=5, sigma=2)]))[0].mean() == 5
    assert stats.Normal not in copyreg.dispatch_table  # what others pickle is left alone
    spoilt = object.__new__(type(STANDARD))  # as an earlier pickle gives it
    vars(spoilt).update(vars(stats.Normal(mu=5, sigma=2)))
    assert_near(mcx.expect(np.positive, spoilt, n=10**4, rng=1), 5)


def test_von_mises_draws_stay_where_its_density_is():
    method = Importance(stats.vonmises(2, loc=np.pi))
    for methods in (method, [method, "qmc"]):
        assert_near(mcx.integrate(np.ones_like, (0, 2 * np.pi), method=methods, n=10**5, rng=1), 2 * np.pi)


def test_a_generator_of_scipys_that_fails_is_passed_over():
    """NumPy's Zipf draws end at 2**63, which leaves out a ninth of this distribution."""
    beyond = propagate(lambda x: x > 2.0**63, stats.zipf(1.05), 10**4, rng=1).mean
    assert_near(beyond, special.zeta(1.05, 2.0**63) / special.zeta(1.05))


def test_draws_are_scipys_own():
    for given in (stats.gamma(2, loc=1, scale=3), stats.norm(1, 2), stats.poisson(4, loc=2), stats.fisk(3)):
        assert np.array_equal(as_sampler("given", given).sample(9, 1), given.rvs(9, np.random.default_rng(1)))


@pytest.mark.parametrize(
    "given",
    [
        stats.norm([0, 1, 2], [1, 1, 2]),
        stats.poisson(mu=np.array([0.5, 0.5, 2])),
        stats.gamma([1, 2, 3], scale=0.5),
        stats.norm([0, 1, 2], [1, 0, 2]),
        stats.Normal(mu=[0, 1, 2], sigma=2),
        2 * stats.Uniform(a=0, b=[0.5, 1, 1.5]),
        stats.poisson_binom([[0.5, 0.5]] * 3),
    ],
)
def test_arrays_of_parameters_are_independent_inputs(given):
    assert_near(mcx.expect(lambda x: x.sum(axis=1), given, n=10**4, rng=1), 3)
    assert_near(mcx.expect(lambda a, b: a * b.sum(axis=1), {"a": 2, "b": given}, method="plain", n=10**4, rng=1), 6)
    samples = propagate(lambda x: x[:, ::2], given, 10**4, rng=1).samples
    assert abs(np.corrcoef(samples.T)[0, 1]) < 0.04


def test_an_array_of_parameters_as_a_proposal():
    method = Importance(stats.norm([0, 1], 1.5))
    result = mcx.integrate(
        lambda x: np.exp(-(x**2).sum(axis=1)), [(-np.inf, np.inf)] * 2, method=method, rng=1, n=10**5
    )
    assert_near(result, np.pi)


@pytest.mark.parametrize(
    ("given", "mean"),
    [
        (stats.multivariate_normal([1, 2], [[1, 0.5], [0.5, 2]]), [1, 2]),
        (stats.multivariate_normal([1, 2], np.ones((2, 2)), allow_singular=True), [1, 2]),
        (stats.multivariate_t([1, 2], df=9), [1, 2]),
        (stats.dirichlet([1, 2, 5]), [1 / 8, 2 / 8, 5 / 8]),
        (stats.multinomial(10, [0.2, 0.3, 0.5]), [2, 3, 5]),
        (stats.multivariate_hypergeom([4, 6], 5), [2, 3]),
        (stats.vonmises_fisher([0, 0, 1], 2), [0, 0, 1 / math.tanh(2) - 0.5]),
        (stats.uniform_direction(3), [0, 0, 0]),
        (stats.normal_inverse_gamma(1, 2, 9, 16), [1, 2]),
    ],
    ids=lambda each: type(each).__name__,
)
def test_multivariate_distributions(given, mean):
    assert_near(mcx.expect(np.positive, given, n=10**4, rng=1), mean)
    assert_near(propagate(np.positive, given, 10**4, rng=1).mean, mean)


def test_a_density_on_a_surface_weights_only_its_own_kind():
    target = stats.dirichlet([2, 3, 5])
    result = mcx.expect(np.positive, target, method=Importance(stats.dirichlet([1, 1, 1])), n=10**4, rng=1)
    assert_near(result, [0.2, 0.3, 0.5])
    with pytest.raises(ValueError, match="surface"):
        mcx.integrate(lambda x: x[:, 0], [(0, 1)] * 3, method=Importance(target))


def test_a_scale_of_zero_is_a_constant():
    with pytest.warns(mcx.ReliabilityWarning, match="all samples were equal"):
        result = mcx.expect(lambda x: (x > 0).any(axis=1), [stats.norm(1, 0), stats.norm()], rng=1)
    assert result.value == pytest.approx(1, abs=1e-15)


@pytest.mark.parametrize(
    "bad", [stats.norm(0, -1), stats.norm(np.nan), stats.gamma(-1), stats.binom(5, 1.5), stats.Normal(mu=0, sigma=-1)]
)
def test_parameters_that_are_not_valid_are_refused_by_name(bad):
    with pytest.raises(ValueError, match=r"inputs\['load'\].*not valid"):
        propagate(lambda load, width: load, {"width": Normal(), "load": bad})


class WrongDraws(LosesItsUpperTail):
    def _rvs(self, size=None, random_state=None):
        return random_state.normal(0.25, 1, size)


class WrongDensity(CdfOnly, QuantilesOnly):
    def _pdf(self, x):
        return 1.01 * stats.norm.pdf(x)


class WrongQuantiles(DensityOnly, CdfOnly):
    def _ppf(self, u):
        return 1.05 * special.ndtri(u)


class NotNormalised(stats.rv_continuous):
    def _pdf(self, x):
        return np.exp(-x * x)

    def _rvs(self, size=None, random_state=None):
        return random_state.normal(0, 0.5**0.5, size)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (WrongDraws()(), "rvs and its other methods disagree"),
        (WrongDraws(a=0)(), "outside its support"),
        (WrongDensity()(), "pdf and its quantiles disagree"),
        (WrongQuantiles()(), "not the inverse of its cdf"),
        (NotNormalised()(), "integrates to 1.77"),
    ],
)
def test_methods_that_disagree_are_refused(given, message):
    with pytest.raises(ValueError, match=message):
        Importance(given)


@pytest.mark.parametrize("given", [stats.pareto(0.02), stats.lognorm(40), mcx.sampling.Cauchy(0, 1e20)])
def test_a_tail_that_passes_float64_gives_no_infinity(given):
    x, _ = Distribution("given", given).place_scores(np.array([[-38.0, 38.0]]))
    assert np.isfinite(x).all()
    assert x[0, 1] > 1e300


def test_the_limit_of_a_table_goes_into_the_error():
    table = Inversion(lambda x: np.exp(-x * x / 2), (-np.inf, np.inf), tolerance=1e-6)
    assert_near(mcx.expect(np.square, table, n=10**4, rng=1), 1, slack=0)
    with pytest.warns(mcx.ReliabilityWarning, match="quantiles of an input give out"):
        assert_near(mcx.probability(lambda x: 6 - x, table, n=10**4, rng=1), special.ndtr(-6), slack=0)


def test_a_table_travels_with_its_sampler():
    sampler = as_sampler("given", DensityOnly()())
    assert np.array_equal(pickle.loads(pickle.dumps(sampler))._at_scores(SCORES), sampler._at_scores(SCORES))


def test_a_proposal_that_leaves_out_part_of_the_target_is_noticed():
    with pytest.raises(ValueError, match="never draws there"):
        Rejection(lambda x: np.exp(-x * x), (-5, 5), proposal=stats.expon())
    with pytest.warns(mcx.ReliabilityWarning, match="never offers"):
        mcx.metropolis(lambda x: -x * x / 2, 1.0, 3000, proposal=stats.expon(), rng=1)
    assert not mcx.metropolis(lambda x: np.log(x) - 2 * x, 1.0, 3000, proposal=stats.expon(), rng=1).warnings


@pytest.mark.parametrize("kind", [stats.beta, Beta])
def test_draws_that_round_onto_a_pole_go_into_the_error(kind):
    result = mcx.integrate(lambda x: (1 - x) ** -0.9, (0, 1), method=Importance(kind(1, 0.1)), n=10**4, rng=1)
    assert abs(result.value - 10) < 2 * result.error < 1


class WithoutDensity:
    """A normal distribution's cdf, with a ppf that gives out at a probability of `limit` from either end."""

    cdf = staticmethod(special.ndtr)

    def __init__(self, limit):
        self.limit = limit

    def ppf(self, u):
        return special.ndtri(np.clip(u, self.limit, 1 - self.limit))

    def rvs(self, size, random_state):
        return self.ppf(random_state.random(size))


@pytest.mark.parametrize(
    ("make", "u_error"),
    [
        (lambda: sampling.NumericalInversePolynomial(stats.norm()), 1e-10),
        (lambda: sampling.NumericalInversePolynomial(stats.norm(), u_resolution=1e-11), 1e-11),
        (lambda: sampling.NumericalInversePolynomial(stats.norm(), u_resolution=1e-6), 1e-6),
        (lambda: sampling.NumericalInverseHermite(stats.norm()), 1e-12),
        (lambda: sampling.FastGeneratorInversion(stats.norm()), 1e-10),
        (lambda: WithoutDensity(0), 1e-14),
        (lambda: WithoutDensity(1e-3), 1e-14),  # whose cdf must be inverted instead
    ],
)
def test_an_inverse_with_no_density_serves_down_to_its_absolute_error(make, u_error):
    sampler = as_sampler("x", make())
    z = np.linspace(-8, 8, 161)
    misfits = special.ndtr(-np.abs(sampler._at_scores(z))) - special.ndtr(-np.abs(z))
    assert np.abs(misfits).max() < 3 * u_error and sampler._reach < 5 * u_error
    quantile = propagate(lambda x: x, sampler, 2**14, method="sobol", rng=1).quantile(0.998)
    assert 0 < quantile.error < 0.05 and abs(quantile.value - special.ndtri(0.998)) < 4 * quantile.error


DIAGONAL = np.ones((2, 2))
ON_DIAGONAL = stats.multivariate_t([0, 0], DIAGONAL, df=3, allow_singular=True)


@pytest.mark.parametrize(
    "target",
    [
        stats.multivariate_normal([0, 0]),
        stats.multivariate_normal([0, 1], DIAGONAL, allow_singular=True),
        stats.multivariate_t([0, 0], [[1, -1], [-1, 1]], df=5, allow_singular=True),
    ],
)
def test_a_singular_proposal_is_refused_off_its_own_plane(target):
    with pytest.raises(ValueError, match="singular matrix fills only its own plane"):
        mcx.expect(lambda x: x[:, 0], target, method=Importance(ON_DIAGONAL), n=999)


def test_a_singular_t_has_no_density_for_a_box_or_even_for_its_own_plane():
    with pytest.raises(ValueError, match="must both fill space"):
        mcx.integrate(lambda x: x[:, 0], [(0, 1)] * 2, method=Importance(ON_DIAGONAL), n=999)
    with pytest.raises(ValueError, match="so it has no density"):
        mcx.expect(lambda x: x[:, 0], ON_DIAGONAL, method=Importance(ON_DIAGONAL), n=999)
    assert_near(mcx.expect(lambda x: x[:, 0] > 0, ON_DIAGONAL, n=999, rng=1), 0.5)


def test_a_singular_normal_serves_on_its_own_plane():
    target = stats.multivariate_normal([1, 1], DIAGONAL / 2, allow_singular=True)
    proposal = stats.multivariate_normal([0, 0], 2 * DIAGONAL, allow_singular=True)
    assert_near(mcx.expect(lambda x: x[:, 0], target, method=Importance(proposal), n=10**4, rng=1), 1)
