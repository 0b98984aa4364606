import numpy as np
import pytest
from scipy import stats

import mcx


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.8414709, 0.000139, "0.84147(14)"),
        (-12.3456, 0.0996, "-12.35(10)"),
        (1234.5, 23, "1234(23)"),
        (123456.0, 2345, "1.235(23)e+05"),
        (3.14159e-6, 5.6e-8, "3.142(56)e-06"),
        (0.001, 0.52, "0.00(52)"),
        (7.0, 0, "7.0(0)"),
        (1e60, 0, "1(0)e+60"),
        (2.5, np.nan, "2.5 ± nan"),
        (np.array([1.0, 2.0]), np.array([0.1, 0.02]), "[1.00(10), 2.000(20)]"),
    ],
)
def test_notation(value, error, text):
    assert str(mcx.Estimate(value, error)) == f"{mcx.Estimate(value, error)}" == text


def test_conversions():
    result = mcx.Estimate(-2.0, 0.5)
    assert (float(result), result.relative_error, f"{result:.2f}") == (-2, 0.25, "-2.00 ± 0.50")
    assert mcx.Estimate(0.0, 0.0).relative_error == 0
    with pytest.raises(TypeError, match="2 outputs"):
        float(mcx.Estimate(np.ones(2), np.ones(2)))


def test_intervals():
    assert mcx.Estimate(1.0, 2.0).interval() == pytest.approx(stats.norm(1, 2).interval(0.95))
    assert mcx.Estimate(1.0, 2.0, dof=7).interval(0.9) == pytest.approx(stats.t(7, 1, 2).interval(0.9))
    with pytest.raises(ValueError, match="between 0 and 1"):
        mcx.Estimate(1.0, 2.0).interval(95)


def test_summary_shows_doubts():
    text = mcx.Estimate(1.0, 0.1, n_eval=12345, converged=False, warnings=("too few",)).summary()
    assert all(part in text for part in ("1.00(10)", "12,345", "not converged", "too few"))


def test_planning_figures():
    estimate = mcx.Estimate(2.0, 0.125, n_eval=1000, seconds=4.0)
    assert estimate.samples_needed(rtol=1 / 64) == 16_000
    assert estimate.samples_needed(atol=1 / 16) == 4000
    assert estimate.figure_of_merit == 64
    assert estimate.interval(0.75, "chebyshev") == (1.75, 2.25)
    with pytest.raises(ValueError, match="no such n"):
        estimate.samples_needed()
