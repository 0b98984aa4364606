"""The adaptation of `sample` and `fit`: a search for modes, and then the warm-up that `method=` names."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from mcx._approximation.levels import modes_from_prior
from mcx._approximation.modes import Modes, groups_of, modes_about
from mcx._approximation.starts import scattered
from mcx._arguments import Floats
from mcx.generator import Generator
from mcx.mcmc._adaptation.ladder import warm_up_ladder
from mcx.mcmc._adaptation.rounds import WARM_UP_SHARE
from mcx.mcmc._adaptation.warm_up import warm_up
from mcx.mcmc._adaptation.wide import is_wide, warm_up_wide
from mcx.mcmc._diagnostics.gradient_check import check_gradient
from mcx.mcmc._diagnostics.tails import endless_axis
from mcx.mcmc._kernels.cycle import Cycle, Landmarks
from mcx.mcmc._kernels.kernel import Kernel
from mcx.mcmc._kernels.state import State
from mcx.mcmc._running.burn_in import BurnIn
from mcx.mcmc._running.stopping import TOO_FEW_EVALUATIONS
from mcx.mcmc._target import Target


def _auto(burn_in: BurnIn, modes: Modes, chains: int) -> tuple[Kernel, State]:
    return warm_up(burn_in, modes, chains, hamiltonian=burn_in.target.has_gradient, jumps=True)


METHODS: dict[str, Callable[[BurnIn, Modes, int], tuple[Kernel, State]]] = {
    "auto": _auto,
    "hamiltonian": partial(warm_up, hamiltonian=True, jumps=False),
    "mixture": partial(warm_up, hamiltonian=False, jumps=True),
    "crank-nicolson": partial(warm_up, hamiltonian=False, jumps=False),
    "tempering": warm_up_ladder,
}
NEED_A_GRADIENT = ("hamiltonian",)


RUGGED = 3  # separate modes
SEARCH_SHARE = 0.3  # of `max_eval`
TAILS_SHARE = 0.05
CUT_PLACES = np.arange(64) / 64
CUT_REACH = 4.0  # the concentration of the von Mises bump that each mode is taken for

# It takes a target, rows of u to start from, a generator, and whether a rough answer will do.
ModeSearch: TypeAlias = Callable[[Target, Floats, Generator, bool], Modes]


def search_about(target: Target, starts: Floats, rng: Generator, is_brief: bool) -> Modes:
    """The search of `sample`. A rugged density gets that of `fit` too, with scattered points for a prior."""
    modes = modes_about(target, target.box, starts, rng)
    if is_brief or len(modes.gaussians) < RUGGED or len(set(groups_of(target, modes.gaussians))) < RUGGED:
        return modes

    def draw(count: int) -> Floats:
        return rng.permutation(scattered(target.box, starts[0], count, rng))

    centres = np.array([each.centre for each in modes.gaussians])
    more = modes_from_prior(target, draw, centres, lambda rows: rows[:0], rng, target.left)
    return more._replace(may_lack_some=more.may_lack_some or modes.may_lack_some) if more.gaussians else modes


def adapt(
    search: ModeSearch, method: str, starts: Floats, chains: int, names: tuple[str, ...] | None, burn_in: BurnIn
) -> tuple[Kernel, State]:
    """The `Adaptation` for these distinct starts, which are rows of u."""
    with np.errstate(all="ignore"):
        kernel, state = _warmed_up(search, method, starts, chains, names, burn_in)
        assert isinstance(kernel, Cycle)
        if not burn_in.target.has_evidence:  # a fit's priors are proper
            axis = endless_axis(burn_in.target.within((WARM_UP_SHARE + TAILS_SHARE) * burn_in.max_eval), burn_in.draws)
            kernel = Cycle(kernel.turns, kernel.forecast._replace(endless_axis=axis), kernel.landmarks)
    return kernel, state


def _warmed_up(
    search: ModeSearch, method: str, starts: Floats, chains: int, names: tuple[str, ...] | None, burn_in: BurnIn
) -> tuple[Kernel, State]:
    target = burn_in.target
    if target.has_gradient:
        check_gradient(target.within(SEARCH_SHARE / 2 * burn_in.max_eval), starts[0], burn_in.rng, names)
    if is_wide(target, method, starts.shape[1]) and (tuned := warm_up_wide(burn_in, starts, chains)):
        return tuned
    try:
        target, modes = _searched(search, target, starts, burn_in)
        target = target.within(WARM_UP_SHARE * burn_in.max_eval)
        landmarks = None
        if target.periodic or target.has_evidence:
            centres, frames, _, _ = map(np.array, zip(*modes.gaussians, strict=True))
            landmarks = Landmarks(target.cuts, centres, frames, groups_of(target, modes.gaussians))
        burn_in.aim_at(target)
        kernel, state = METHODS[method](burn_in, modes, chains)
    except np.linalg.LinAlgError as error:  # from a singular frame, since the user's own count as NaN
        raise ValueError(
            f"{target.function.name} is level along some combination of the coordinates, and so improper; or over "
            "10^15 times wider along one than another. If the data fix only a sum or a difference of parameters, drop "
            "one, or add a prior"
        ) from error
    assert isinstance(kernel, Cycle)
    return Cycle(kernel.turns, kernel.forecast, landmarks), state


def _searched(search: ModeSearch, target: Target, starts: Floats, burn_in: BurnIn) -> tuple[Target, Modes]:
    """Return the target, with each periodic coordinate cut where there is least mass; and its modes."""
    allowance = SEARCH_SHARE * burn_in.max_eval
    if target.periodic:
        rough = search(target.within(allowance / 2), starts, burn_in.rng, True)
        centres = np.array([each.centre for each in rough.gaussians])
        offsets = target.to_unit(centres[:, target.periodic])[..., np.newaxis] - CUT_PLACES
        cuts = CUT_PLACES[np.tensordot(rough.shares, np.exp(CUT_REACH * np.cos(2 * np.pi * offsets)), 1).argmin(axis=1)]
        starts = target.moved_round(np.vstack([centres[: rough.with_mass()], starts]), -cuts)
        target = target.cut_at(cuts)
    modes = search(target.within(allowance), starts, burn_in.rng, False)
    if not modes.gaussians:
        raise ValueError(TOO_FEW_EVALUATIONS)
    return target, modes
