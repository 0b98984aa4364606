"""`mcx.mcmc.mean`, on autoregressive series whose moments are known."""

import numpy as np
import pytest
from scipy.signal import lfilter

import mcx


def series(rng, chains, n, correlation=0.9):
    noise = rng.standard_normal((chains, n + 100))
    return lfilter([(1 - correlation**2) ** 0.5], [1, -correlation], noise)[:, 100:]


@pytest.mark.parametrize(("chains", "n"), [(1, 20_000), (40, 500)])
def test_a_small_difference_of_means_has_the_error_that_it_claims(chains, n):
    rng = mcx.default_rng(1)
    pulls, naive = [], []
    for _ in range(300):
        m = 5 + series(rng, chains, n)
        moments = mcx.mcmc.mean(np.stack([m, m * m], axis=-1))
        variance = moments[1] - moments[0] ** 2
        pulls.append((variance.value - 1) / variance.error)
        naive.append((variance.value - 1) / np.hypot(moments.error[1], 10 * moments.error[0]))
    assert 0.87 < np.std(pulls) < 1.2
    assert np.std(naive) < 0.3


def test_one_quantity_at_any_scale():
    x = series(mcx.default_rng(1), 4, 20_000)
    estimate = mcx.mcmc.mean(x)
    assert estimate.value == pytest.approx(x.mean())
    assert estimate.error == pytest.approx((19 / x.size) ** 0.5, rel=0.15)
    assert mcx.mcmc.mean(1e200 * x).error == pytest.approx(1e200 * estimate.error)
    assert mcx.mcmc.mean(1e9 + x).error == pytest.approx(estimate.error, rel=0.01)


def test_doubts_and_advice():
    x = series(mcx.default_rng(1), 1, 300)[0]
    with pytest.warns(mcx.ReliabilityWarning, match="rough"):
        mcx.mcmc.mean(x)
    with pytest.warns(mcx.ReliabilityWarning, match="never"):
        assert mcx.mcmc.mean(np.ones(500)).error == 0
    for function in (mcx.mcmc.mean, mcx.mcmc.mcse):
        with pytest.raises(ValueError, match=r"draws\[None\]"):
            function(x.reshape(-1, 3))
