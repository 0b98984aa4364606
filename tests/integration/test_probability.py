"""`probability`, against closed forms."""

import math
import shutil

import numpy as np
import pytest
from scipy import special, stats

import mcx
from mcx.integration._reliability import guided
from mcx.integration._reliability.model import fit_model
from mcx.sampling import Exponential, Normal
from support import FIXTURES, fields, same

beyond = stats.norm.sf


def plane(beta):
    return lambda x: beta - x.sum(axis=1) / math.sqrt(x.shape[1])


# The margin, the inputs, the probability, and the greatest relative error at 5,000 evaluations.
EVENTS = {
    "a plane": (plane(5), [Normal()] * 10, beyond(5), 0.02),
    "1e-20": (plane(-special.ndtri(1e-20)), [Normal()] * 5, 1e-20, 0.02),
    "100 dimensions": (plane(4.5), [stats.norm()] * 100, beyond(4.5), 0.03),
    "two sides": (lambda x: 4 - abs(x[:, 0] - 0.2), [Normal()] * 3, beyond(4.2) + beyond(3.8), 0.03),
    "a corner": (lambda x: 2 - x.min(axis=1), [Normal()] * 3, beyond(2) ** 3, 0.08),
    "exponentials": (lambda x: x.sum(axis=1) - 0.1, [Exponential()] * 4, stats.gamma.cdf(0.1, 4), 0.05),
    "lognormals": (
        lambda x: x[:, 0] - x[:, 1] / 9,
        [stats.lognorm(0.3), stats.lognorm(0.4)],
        beyond(2 * math.log(9)),
        0.02,
    ),
    "a staircase": (lambda x: np.floor(5 - x[:, 0]) + 0.5, [Normal()] * 2, beyond(5), 0.1),
    "not rare": (plane(0.5), [Normal()] * 4, beyond(0.5), 0.02),
    "likely": (plane(-2), [Normal()] * 4, beyond(-2), 0.01),
}


@pytest.mark.parametrize("name", EVENTS)
def test_five_thousand_evaluations(name):
    margin, inputs, truth, max_error = EVENTS[name]
    result = mcx.probability(margin, inputs, n=5000, rng=1)
    assert abs(result.value - truth) < 4 * result.error < 4 * max_error * truth
    assert result.n_eval <= 5000


@pytest.mark.filterwarnings("ignore::mcx.ReliabilityWarning")
def test_it_has_no_bias_and_would_show_one_of_a_hundredth():
    margin, inputs, truth, _ = EVENTS["two sides"]
    results = [mcx.probability(margin, inputs, n=10_000, rng=seed) for seed in range(100)]
    values = [each.value for each in results]
    assert stats.ttest_1samp(values, truth).pvalue > 0.001 > stats.ttest_1samp(values, 1.01 * truth).pvalue
    assert np.mean([low < truth < high for low, high in (each.interval(0.95) for each in results)]) > 0.88


def test_each_design_point_has_its_place_and_its_share():
    margin, inputs, truth, _ = EVENTS["two sides"]
    likelier, other = mcx.probability(margin, inputs, n=5000, rng=1).design_points
    assert [*likelier.x, *other.x] == pytest.approx([-3.8, 0, 0, 4.2, 0, 0], abs=0.01)
    assert [likelier.beta, other.beta] == pytest.approx([3.8, 4.2], abs=0.01)
    assert [likelier.share, other.share] == pytest.approx(beyond([3.8, 4.2]) / truth, abs=0.04)


def test_a_tolerance_named_inputs_and_a_logarithm():
    inputs = {"strength": Normal(10, 0.6), "load": Normal(4, 0.8), "factor": 1.0}
    result = mcx.probability(
        lambda strength, load, factor: strength - factor * load, inputs, rtol=0.01, log=True, rng=1
    )
    assert abs(result.value - stats.norm.logsf(6)) < 4 * result.error < 0.04
    assert result.n_eval < 20_000


def test_workers_and_a_checkpoint_change_nothing(tmp_path):
    def run(**options):
        return mcx.probability(*EVENTS["a plane"][:2], n=20_000, rng=1, **options)

    expected = run()
    for options in ({"workers": 2}, {"checkpoint": tmp_path / "run"}, {"checkpoint": tmp_path / "run"}):
        assert same(fields(run(**options)), fields(expected))


def test_another_method_sees_the_indicator():
    margin, inputs, *_ = EVENTS["not rare"]
    options = {"method": "plain", "n": 5000, "rng": 1}
    assert (
        mcx.probability(margin, inputs, **options).value
        == mcx.expect(lambda x: margin(x) <= 0, inputs, **options).value
    )


@pytest.mark.parametrize(
    ("margin", "inputs", "n", "message"),
    [
        (lambda x: 1e6 - x.sum(axis=1), [stats.cauchy()] * 5, 1024, "several ways to fail"),
        (lambda x: 37 - x[:, 0], [Normal()] * 2, 10**5, "under 1e-280"),
        (lambda x: 37.5 - x[:, 0], [Normal()] * 2, 10**5, "all samples were zero"),  # no design point is found
        (lambda x: 1.0 * (x > 1), Normal(), 5000, "indicator"),
    ],
)
def test_a_doubtful_search_says_so(margin, inputs, n, message):
    with pytest.warns(mcx.ReliabilityWarning):
        results = [mcx.probability(margin, inputs, n=n, rng=seed) for seed in (15, 16, 17)]
    assert sum(message in " ".join(result.warnings) for result in results) >= 2


def test_an_event_that_cannot_happen_is_not_passed_off_as_known():
    with pytest.warns(mcx.ReliabilityWarning, match="all samples were zero"):
        assert mcx.probability(lambda x: 1 + x * x, Normal(), n=5000, rng=1).value == 0


@pytest.mark.parametrize(
    ("margin", "message"),
    [(lambda x: x[:, 0] > 3, "True or False"), (lambda x: x, "margin"), (lambda x: np.nan * x[:, 0], "NaN")],
)
def test_a_wrong_margin_is_refused(margin, message):
    with pytest.raises((TypeError, ValueError), match=message):
        mcx.probability(margin, [Normal()] * 2, n=5000, rng=1)


# Small budgets


def lognormal_ratio(digits=None):
    """A load on nine lognormal factors, as a solver would print it. Failure is 3.7 deviations out."""
    sigmas = np.linspace(0.05, 0.2, 9)
    limit = math.exp(3.7 * math.hypot(*sigmas))

    def margin(x):
        load = x.prod(axis=1) / limit
        return 1 - (load if digits is None else load.round(digits))

    return margin, [stats.lognorm(s) for s in sigmas], beyond(3.7)


@pytest.mark.filterwarnings("ignore::mcx.ReliabilityWarning")
@pytest.mark.parametrize("digits", [None, 3])
@pytest.mark.parametrize(("n", "max_error"), [(100, 0.25), (1000, 0.03)])
def test_a_small_budget_rounded_or_not(n, max_error, digits):
    margin, inputs, truth = lognormal_ratio(digits)
    results = [mcx.probability(margin, inputs, n=n, rng=seed) for seed in range(8)]
    assert math.sqrt(np.mean([(each.value / truth - 1) ** 2 for each in results])) < max_error
    assert sum(abs(each.value - truth) < 3 * each.error for each in results) >= 7
    assert sum(bool(each.warnings) for each in results) <= 3
    assert max(each.n_eval for each in results) <= n


@pytest.mark.filterwarnings("ignore::mcx.ReliabilityWarning")
def test_a_wrong_model_leaves_no_bias(monkeypatch):
    def shifted(*arguments):
        fit = fit_model(*arguments)
        trend = fit.model.trend
        return fit._replace(model=fit.model._replace(trend=trend + 0.1 * np.linalg.norm(trend[1:]) * np.eye(3)[0]))

    monkeypatch.setattr(guided, "fit_model", shifted)  # which alone would lose 28% of the probability
    values = [mcx.probability(plane(3), [Normal()] * 2, n=400, rng=seed).value for seed in range(30)]
    assert stats.ttest_1samp(values, beyond(3)).pvalue > 0.001 > stats.ttest_1samp(values, 0.9 * beyond(3)).pvalue


def test_the_model_predicts_points_that_it_has_not_seen_as_well_as_it_says():
    def margin(z):
        return 3 - z[:, 0] - np.cos(z[:, 1]) + 0.1 * z[:, 0] * z[:, 2]

    z, others = np.random.default_rng(1).standard_normal((2, 150, 3))
    fit = fit_model(z, margin(z), None)
    warped = np.interp(margin(others), np.sort(margin(z)), np.sort(fit.values))
    assert np.median(np.abs(fit.model(others) - warped)) < 3 * np.median(np.abs(fit.errors)) < 0.03
    differences = [(fit.model(others + step) - fit.model(others - step)) / 2e-3 for step in 1e-3 * np.eye(3)]
    assert fit.model.gradients(others) == pytest.approx(np.transpose(differences), abs=1e-4)


def test_a_stored_model_goes_on(tmp_path):
    """The file is of the same call with n=200."""
    path = shutil.copy(FIXTURES / "model-3.mcx", tmp_path)
    result = mcx.probability(plane(3), [Normal()] * 2, n=2000, checkpoint=path)
    assert abs(result.value - beyond(3)) < 4 * result.error < 0.04 * beyond(3)


@pytest.mark.parametrize(
    ("spoil", "cause"), [(np.round, "rounded"), (lambda m: m + 0.1 * np.sin(1e9 * m), "noisy"), (np.positive, None)]
)
def test_a_warning_names_what_is_wrong_with_the_margin(spoil, cause):
    with pytest.warns(mcx.ReliabilityWarning):  # in so many dimensions, so few points find nothing
        result = mcx.probability(lambda x: spoil(6 - x.sum(axis=1) / 10), [Normal()] * 100, n=100, rng=1)
    assert f"The margin is {cause}" in result.warnings[0] if cause else "margin" not in result.warnings[0]
