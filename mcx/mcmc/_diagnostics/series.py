"""The means of a user's own correlated series, with a covariance that arithmetic can rely on.

A susceptibility or a cumulant is a small difference of means. Its error is right only if every entry of the covariance
comes from one linear estimator. This is that of overlapping batch means (Meketon and Schmeiser 1984), with one length
of batch for all the quantities.
"""

import numpy as np
from numpy.typing import ArrayLike

from mcx._doubts import Code, Doubt
from mcx.mcmc._diagnostics import mixing
from mcx.stats import Estimate
from mcx.stats._outputs import OutputSpec
from mcx.stats._warnings import issue_warnings

MIN_BATCH = 10  # autocorrelation times. The error is then at most about 2.5% too small
OVERLAP = 4  # batches begin within the length of one
DOF_PER_BATCH = 1.4  # for each that would fit without overlap
MIN_ESS_OF_MEAN = 100  # a choice; an error that rests on so many has some 15 to 25 degrees of freedom

ROUGH = Doubt(
    Code.ROUGH_ERROR, "the values are worth under 100 independent ones, so the error is rough; extend the run"
)
NO_SPREAD = Doubt(
    Code.NO_SPREAD,
    "the values never changed, so their error is unknown, and the result is not exact unless they are a constant. The "
    "chains may be stuck, or have missed a rare event; extend the run",
)


def mean(draws: ArrayLike) -> Estimate:
    """Estimate the means of correlated series, such as a Markov chain's measurements, with their covariance.

    Arithmetic on the result's entries then has the right errors, as a blocked jackknife would give them.

    Parameters
    ----------
    draws : array_like, shape (n,), (chains, n) or (chains, n, d)
        Several quantities of one chain have shape ``(1, n, d)``.

    Returns
    -------
    Estimate

    Examples
    --------
    >>> m = np.repeat(mcx.default_rng(1).normal(size=5000), 4)  # each value is measured four times
    >>> moments = mcx.mcmc.mean(np.stack([m**2, m**4], axis=-1)[None])
    >>> binder = 1 - moments[1] / (3 * moments[0] ** 2)
    >>> bool(abs(binder.value) < 3 * binder.error)
    True
    """
    given = mixing.doubted(draws)
    x = np.atleast_3d(given)
    chains, n, d = x.shape
    scales = np.array([mixing.binary_scale(x[..., j]) for j in range(d)])
    x = x / scales
    means = x.mean(axis=(0, 1))
    x = x - x[0, 0]  # so that a constant leaves exactly 0
    x -= x.mean(axis=(0, 1))
    sizes = [mixing.ess_of_mean(x[..., j]) for j in range(d) if x[..., j].any()]
    time = max(chains * n / min(sizes, default=chains * n), 1)

    # The second length balances the bias against the noise (Flegal and Jones 2010).
    length = int(min(max(MIN_BATCH * time, np.cbrt(chains * n * time**2)), n if chains > 1 else n // 2))
    sums = np.concatenate([np.zeros((chains, 1, d)), x.cumsum(axis=1)], axis=1)
    starts = np.arange(0, n - length + 1, max(length // OVERLAP, 1))
    batch_means = ((sums[:, starts + length] - sums[:, starts]) / length).reshape(-1, d)
    batches = chains * n / length
    covariance = batch_means.T @ batch_means / (len(batch_means) * (batches - 1))

    doubts = (ROUGH,) if chains * n < MIN_ESS_OF_MEAN * time else ()
    with np.errstate(over="ignore"):
        estimate = Estimate(
            means * scales,
            np.sqrt(covariance.diagonal()) * scales,
            x.var(axis=(0, 1)) * scales**2,
            covariance=covariance * scales * scales[:, None],
            n_eval=chains * n,
            method="batch means",
            dof=DOF_PER_BATCH * (batches - 1),
            warnings=doubts + ((NO_SPREAD,) if len(sizes) < d else ()),
        )
    return issue_warnings(OutputSpec(given.shape[2:], is_complex=False).shape_estimate(estimate))
