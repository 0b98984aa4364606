"""Markov chains: `sample`; `metropolis` and its proposals; and diagnostics for any draws."""

from mcx._immutable import publish as _publish
from mcx.mcmc._chains import Chains
from mcx.mcmc._diagnostics.mixing import autocorrelation, autocorrelation_time, ess, mcse, rhat, running_mean
from mcx.mcmc._diagnostics.series import mean
from mcx.mcmc._metropolis import metropolis
from mcx.mcmc._proposals.ensemble import DifferentialEvolution, Stretch
from mcx.mcmc._proposals.independent import Independent
from mcx.mcmc._proposals.proposal import Hastings, Proposal
from mcx.mcmc._proposals.random_walk import Gaussian, Uniform
from mcx.mcmc._sample import sample
from mcx.mcmc._target import DensityError

__all__ = [
    "Chains",
    "DensityError",
    "DifferentialEvolution",
    "Gaussian",
    "Hastings",
    "Independent",
    "Proposal",
    "Stretch",
    "Uniform",
    "autocorrelation",
    "autocorrelation_time",
    "ess",
    "mcse",
    "mean",
    "metropolis",
    "rhat",
    "running_mean",
    "sample",
]
_publish(globals())
