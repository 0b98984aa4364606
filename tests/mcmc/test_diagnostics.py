import warnings

import numpy as np
import pytest
from scipy import signal

import mcx
from mcx import mcmc

with warnings.catch_warnings(action="ignore"):
    import arviz

if hasattr(arviz, "Numba"):
    arviz.Numba.disable_numba()  # its compiled path fails under NumPy 2.4


def autoregressive(rho, chains, n, seed=1):
    return signal.lfilter([1], [1, -rho], np.random.default_rng(seed).normal(size=(chains, n)))


DRAWS = {
    "slow": autoregressive(0.95, 4, 1001),
    "alternating": autoregressive(-0.7, 2, 500),
    "short": autoregressive(0.3, 3, 9),
    "apart": autoregressive(0.5, 4, 300) + np.arange(4)[:, None],
    "uneven": autoregressive(0.5, 4, 300) * np.arange(1, 5)[:, None],
    "tied": autoregressive(0.8, 4, 400).round(),
    "heavy": 1 / autoregressive(0.8, 4, 400),
}


@pytest.mark.parametrize("name", DRAWS)
def test_they_agree_with_arviz(name):
    x = DRAWS[name]
    ours = [
        mcmc.rhat(x),
        *(mcmc.ess(x, kind) for kind in ("bulk", "tail", "mean")),
        *(mcmc.mcse(x, of) for of in ("mean", "sd", 0.3)),
    ]
    theirs = [
        arviz.rhat(x),
        *(
            arviz.ess(x, method=kind, **({"prob": (0.05, 0.95)} if kind == "tail" else {}))
            for kind in ("bulk", "tail", "mean")
        ),
        *(arviz.mcse(x, method=of) for of in ("mean", "sd")),
        arviz.mcse(x, method="quantile", prob=0.3),
    ]
    assert ours == pytest.approx([np.ravel(each)[0] for each in theirs], rel=1e-6)


def test_autocorrelation():
    x = autoregressive(0.8, 4, 10**5)
    gaps = x[0] - x[0].mean()
    assert mcmc.autocorrelation(x, 10) == pytest.approx(0.8 ** np.arange(10), abs=0.01)
    assert mcmc.autocorrelation(x[:1])[7] == pytest.approx(gaps[7:] @ gaps[:-7] / (gaps @ gaps))
    assert mcmc.autocorrelation_time(x) == pytest.approx(9, rel=0.05)


def test_coordinates_and_magnitudes():
    x = DRAWS["slow"][..., None] * [1, 1e-200, 1e200]
    assert mcmc.ess(x, "mean") == pytest.approx([mcmc.ess(x[..., 0], "mean")] * 3)
    assert mcmc.autocorrelation(x).shape == (1001, 3)
    assert mcmc.running_mean(x)[:, 9] == pytest.approx(x[:, :10].mean(axis=1))


@pytest.mark.parametrize("function", [mcmc.ess, mcmc.rhat, mcmc.mcse, mcmc.autocorrelation, mcmc.autocorrelation_time])
def test_equal_values_and_bad_ones(function):
    with pytest.warns(mcx.ReliabilityWarning, match="are equal"):
        assert np.isnan(function(np.full((1, 2000), 0.1))).all()
    for bad in ([[1, 2, 3]], [[1, 2, 3, np.nan]], np.ones((2, 9, 2, 2))):
        with pytest.raises(ValueError, match="draws"):
            function(bad)


def test_to_arviz():
    chains = mcx.metropolis(lambda x: -(x * x).sum(axis=1), [0, 0], 3000, rng=1)
    assert arviz.ess(chains.to_arviz())["x"].values == pytest.approx(chains.ess(), rel=1e-6)
    assert np.array_equal(chains.to_arviz(["a", "b"]).posterior["b"], chains.draws[..., 1])
