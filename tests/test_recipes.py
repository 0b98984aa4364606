"""The manual's recipes, as its pages have them, against answers that are found another way."""

import doctest
import re

import numpy as np
import pytest
from scipy import stats

import mcx
from support import ROOT


def run(page, *headings):
    """Run the code under these headings of a page, and return its variables."""
    sections = re.split(r"^#+ ", (ROOT / "docs" / page).read_text("utf-8"), flags=re.MULTILINE)
    text = "".join(section for section in sections if section.partition("\n")[0] in headings)
    names = {"np": np, "mcx": mcx}
    for example in doctest.DocTestParser().get_examples(text):
        exec(example.source, names)
    return names


def put_on_a_tree(steps_a_month=200):
    """The value of the manual's put on the binomial tree of Cox, Ross and Rubinstein."""
    steps = 12 * steps_a_month
    up, growth = np.exp(0.2 / steps**0.5), np.exp(0.06 / steps)
    chance = (growth - 1 / up) / (up - 1 / up)
    value = np.zeros(steps + 1)
    for step in range(steps, 0, -1):
        if step % steps_a_month == 0:
            value = np.maximum(value, 40 - 36 * up ** np.arange(-step, step + 1, 2))
        value = (chance * value[1:] + (1 - chance) * value[:-1]) / growth
    return value[0]


def test_an_american_option_needs_two_passes():
    found, truth = run("finance.md", "American options"), put_on_a_tree()
    assert truth == pytest.approx(4.450, abs=0.001)
    assert abs(found["price"].value - truth) < 4 * found["price"].error

    one_pass = [mcx.simulate(found["put"], 4000, args=({}, True), rng=seed) for seed in range(20)]
    assert np.mean([each.value for each in one_pass]) == pytest.approx(4.53, abs=0.04)  # four errors
    assert sum(bool(each.warnings) for each in one_pass) <= 2


def test_a_scan_and_its_differences():
    found = run("integration.md", "A scan over a parameter")
    truth = ((1 - np.exp(-found["slopes"])) / found["slopes"]) ** 4
    for estimate, exact in [(found["scan"], truth), (found["steps"], np.diff(truth))]:
        assert np.all(abs(estimate.value - exact) < 5 * estimate.error)


def test_predictive_bands_agree_with_a_grid():
    """Each end of a band has 5% beyond it. An effective size of 1,000 makes the error of that 0.007."""
    found = run("fits.md", "Fits", "A predictive band")
    axes = np.linspace(60, 140, 40), np.linspace(0.3, 0.9, 40), np.linspace(0.1, 11.9, 60)
    grid = dict(zip(found["priors"], (each.ravel() for each in np.meshgrid(*axes)), strict=True))
    weights = np.exp(found["log_likelihood"](**grid) + sum(found["priors"][name].logpdf(grid[name]) for name in grid))
    weights /= weights.sum()
    means = found["means"](**grid)
    for end, probability in [("low", 0.05), ("high", 0.95)]:
        assert weights @ (means < found[end]) == pytest.approx(probability, abs=0.03)
        count = found[f"new_{end}"]
        assert np.all(weights @ stats.poisson.cdf(np.floor(count) - 1, means) < probability + 0.03)
        assert np.all(weights @ stats.poisson.cdf(np.ceil(count), means) > probability - 0.03)
