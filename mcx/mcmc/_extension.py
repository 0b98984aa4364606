"""`Chains.extend`: finds the density and the kernel to go on with, and runs them."""

from typing import TYPE_CHECKING, Any

import numpy as np

from mcx._runtime.sharing.workers import Workers
from mcx.mcmc._density import BaseDensity, Density
from mcx.mcmc._diagnostics.verdict import judge
from mcx.mcmc._kernels.kernel import Kernel
from mcx.mcmc._kernels.metropolis import MetropolisKernel
from mcx.mcmc._plan import plan_of
from mcx.mcmc._proposals.proposal import Proposal
from mcx.mcmc._running.runner import extend_chains
from mcx.mcmc._running.trace import Trace
from mcx.mcmc._user_function import UserFunction

if TYPE_CHECKING:
    from mcx.mcmc._chains import Chains

SAME_DENSITY_TOLERANCE = 1e-6  # loose enough for a density in float32, on another machine

GIVE_AGAIN = (
    "With log_density, extend needs the run's args, vectorized and gradient again, which a pickle does not keep: "
    "extend(n, log_density, args=...)"
)


def extended(
    chains: "Chains", n: int, given: UserFunction | None, proposal: Proposal | None, workers: Workers, progress: Any
) -> "Chains":
    """Return the chains with n more draws each. `given` is the function, if the caller gave it again."""
    plan = chains._plan
    if given is None and chains._density is None:
        raise ValueError("these chains were pickled, so give their log_density again, with any args")
    density: Any
    if plan is None:
        density = chains._density if given is None else _plain_density(given, chains.draws.shape[2])
    else:
        density = plan.target(given or chains._density, chains.draws[0, -1], workers)
    if given is not None:
        _check_same(density, chains)
    kernel = _kernel_of(chains, proposal)

    evaluations = 0 if plan is None else plan.evaluations
    parts = chains._state, chains.draws, chains._accepted, chains._statistics
    trace = Trace(chains._settings, kernel, *parts, chains.seconds, evaluations)

    def result_of(longer: Trace, is_finished: bool) -> "Chains":
        if longer is trace:  # the run was interrupted before it had added anything
            return chains
        if plan is None:
            return chains._of(longer, density, is_finished)
        messages = judge(longer, longer.n, plan.ess, chains.names).warnings if is_finished else None
        return chains._of_sample(longer, density.function, plan_of(longer, density, plan.ess), chains.names, messages)

    return extend_chains(density, trace, n, workers=workers, progress=progress, result_of=result_of)


def _plain_density(given: UserFunction, d: int) -> Density:
    if given.gradient is not None:
        raise ValueError("chains from metropolis take no gradient")
    return Density(given.log_density, d, given.scalar, given.args, given.vectorized)


def _check_same(density: BaseDensity, chains: "Chains") -> None:
    try:
        values = density.at_start(chains._state.position)
    except TypeError as error:
        raise TypeError(f"log_density failed where the chains stopped: {error}. {GIVE_AGAIN}") from error
    if not np.allclose(values, chains._state.log_density, rtol=SAME_DENSITY_TOLERANCE, atol=SAME_DENSITY_TOLERANCE):
        raise ValueError(
            f"log_density is not the one that these chains were run on. {GIVE_AGAIN}; or start a new run instead"
        )


def _kernel_of(chains: "Chains", proposal: Proposal | None) -> Kernel:
    if chains._plan is not None:
        if proposal is not None:
            raise ValueError("chains from sample take no proposal")
        return chains._plan.kernel()
    if chains._kernel is not None and proposal is None:
        return chains._kernel
    if chains._kernel is None and "_kernel" in vars(chains):
        raise ValueError("these chains were pickled without their kernel, so they cannot go on; start a new run")
    proposal = proposal or chains.proposal
    if proposal is None:
        raise ValueError("these chains were pickled, so give their proposal again")
    if chains._kernel is not None or chains.proposal not in (None, proposal):
        raise ValueError("these chains have their proposal still; to change it, start a new run")
    return MetropolisKernel(proposal)
