"""`metropolis`: it checks the arguments, and hands the runner its preset."""

from functools import partial
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcx._approximation.bounds import box_of
from mcx._arguments import Floats, choice, count
from mcx._runtime.driving.context import RunOptions
from mcx._runtime.saving.identity import ProblemIdentity
from mcx.generator import default_rng
from mcx.generator._coerce import RngLike
from mcx.mcmc._adaptation.random_walk import adapt
from mcx.mcmc._chains import Chains
from mcx.mcmc._diagnostics.probes import support_warning, values_around
from mcx.mcmc._kernels.metropolis import MetropolisKernel
from mcx.mcmc._kernels.state import State
from mcx.mcmc._proposals.ensemble import DifferentialEvolution, Stretch
from mcx.mcmc._proposals.independent import Independent
from mcx.mcmc._proposals.proposal import PredrawnProposal, Proposal
from mcx.mcmc._proposals.random_walk import Gaussian, Uniform
from mcx.mcmc._running.runner import Preset, check_room, run_chains
from mcx.mcmc._running.stopping import Goal, StoppingRule
from mcx.mcmc._start import starting_position
from mcx.mcmc._target import Target, density_of
from mcx.sampling._foreign import is_distribution
from mcx.stats._warnings import issue_warnings

PROBLEM_KIND = "Markov chains"  # checkpoints store this

PROPOSALS = {"gaussian": Gaussian, "uniform": Uniform, "stretch": Stretch, "differential": DifferentialEvolution}


def metropolis(
    log_density: Any,
    x0: ArrayLike,
    n: int | float,
    *,
    chains: int | None = None,
    burn_in: int | None = None,
    thin: int = 1,
    proposal: Any = None,
    args: tuple[Any, ...] = (),
    vectorized: bool = True,
    rng: RngLike = None,
    workers: Any = 1,
    checkpoint: str | PathLike[str] | None = None,
    progress: bool | None = None,
) -> Chains:
    """Draw Markov chains from a density that is known up to a factor.

    Parameters
    ----------
    log_density : callable or compiled function
        Takes ``x`` of shape ``(chains, d)``, or ``(chains,)`` if `x0` is a number, and returns a value for each
        row; ``-inf`` where the density is zero. A compiled one is as for `integrate`.
    x0 : float, or array_like of shape (d,) or (chains, d)
        Where to start, in up to 2,000 dimensions. Starts that are far apart make a failure to converge easier to see.
    n : int
        The draws to keep from each chain.
    chains : int, optional
        By default 4, or one for each row of `x0`.
    burn_in : int, optional
        Steps to tune with and discard. By default ``1000 + 100 d + 160 d**2 / chains``, and more if the chains are
        then still on their way.
    thin : int, optional
        Keep every so many steps.
    proposal : str, Proposal or sampler, optional
        ``"gaussian"``, the default, ``"uniform"``, ``"stretch"`` or ``"differential"``; an object of `mcx.mcmc`; or a
        sampler to draw independent offers from.
    args : tuple, optional
        Passed to `log_density` after ``x``.
    vectorized : bool, optional
        If false, `log_density` gets one point at a time.
    rng : None, int, SeedSequence, BitGenerator, Generator or RandomState, optional
    workers : int, Executor or dask.distributed.Client, optional
        They share the chains; threads do so only if the density is compiled or takes one point. Moves across chains
        and your own proposals run in this process. They do not change the result, provided that the density's
        value at a point is the same, to the last bit, in any batch.
    checkpoint, progress : optional
        As for `integrate`. Any exception that ends a run has the `Chains` so far, or None, as its ``partial``.

    Returns
    -------
    Chains

    Raises
    ------
    DensityError
        If `log_density` returns NaN or +inf. It carries the point, and the draws so far.

    Warns
    -----
    ReliabilityWarning
        If the chains have not converged.

    Examples
    --------
    >>> chains = mcx.metropolis(lambda x: -0.5 * ((x - [1, 20]) ** 2).sum(axis=1), [0, 0], 10_000, rng=1)
    >>> chains.mean().value.round().tolist()
    [1.0, 20.0]
    """
    position, scalar = starting_position(x0, chains)
    chains, d = position.shape
    n = count("n", n)
    thin = count("thin", thin)
    if burn_in is not None:
        burn_in = count("burn_in", burn_in, 0)
    proposal = _as_proposal(proposal)
    if isinstance(proposal, PredrawnProposal):
        proposal._check(chains, d)
    check_room(chains, n, d)
    target = Target(density_of(log_density, d, scalar, args, vectorized), box_of(None, d), position[0])
    state = State(position, target.at_start(position))

    problem = {"x0": (position.shape, position), "burn_in": burn_in, "thin": thin, "proposal": proposal, "args": args}
    identity = ProblemIdentity(
        PROBLEM_KIND,
        problem,
        lambda: state.log_density,
        {"arguments": args},
        lambda *_: _probes(target, proposal, position),
    )
    adaptation = partial(adapt, MetropolisKernel(proposal), state, burn_in)
    preset = Preset(identity, adaptation, partial(MetropolisKernel.from_tuning, proposal=proposal))
    rule = StoppingRule(Goal(n, thin=thin), names=None)
    options = RunOptions(rng, workers, checkpoint, progress)
    result = run_chains(target, preset, rule, options, partial(Chains._of, target, None, None))
    if isinstance(proposal, Independent):
        result.warnings += support_warning(partial(_or_nan, target), proposal._source, result.draws[:, -1])
    return issue_warnings(result)


def _or_nan(target: Target, rows: Floats) -> Floats:
    """Return the log density at points that no chain was offered, where it may be NaN."""
    return target.function.unchecked(rows.T)[0]


def _probes(target: Target, proposal: Proposal, position: Floats) -> dict[str, Any]:
    """Return what a checkpoint knows the proposal by, and the density away from the start, which is often one point."""
    if not isinstance(proposal, PredrawnProposal):
        # The user's own may keep to a lattice or a surface, so the density is not tried anywhere else.
        x = position[:, 0] if target.function.scalar else position
        offers, log_ratios = proposal.propose(x.copy(), default_rng(0))
        return {"proposal": np.append(offers, log_ratios)}
    probes: dict[str, Any] = values_around(partial(_or_nan, target), position[0])
    return {"proposal": proposal._source._signature()} | probes if isinstance(proposal, Independent) else probes


def _as_proposal(proposal: Any) -> Proposal:
    if proposal is None:
        return Gaussian()
    if isinstance(proposal, str):
        return PROPOSALS[choice("proposal", proposal, PROPOSALS)]()
    if is_distribution(proposal):
        return Independent(proposal)
    if not isinstance(proposal, Proposal):
        raise TypeError(
            f"proposal must be a name, a sampler, or an object such as mcx.mcmc.Gaussian(0.5), not {proposal!r}"
        )
    return proposal
