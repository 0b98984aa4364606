"""Tunes a local move, jumps from a fitted mixture, or both, and finds how to divide the work between them."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from mcx._approximation.modes import MIN_MASS, Modes, groups_of
from mcx._approximation.patches import missed_share, with_misses_patched, with_tails_followed, with_waypoints
from mcx._approximation.student_fit import EVEN_SHARE, refit
from mcx._approximation.students import MAX_FINE_DIMENSIONS, Mixture
from mcx._arguments import Floats, Integers
from mcx.generator import Generator
from mcx.mcmc._adaptation.rounds import GROWTH, Round, evaluation_limit, first_state, first_steps, run_round
from mcx.mcmc._kernels.crank_nicolson import CrankNicolson
from mcx.mcmc._kernels.cycle import Cycle, Turn
from mcx.mcmc._kernels.hamiltonian import Hamiltonian
from mcx.mcmc._kernels.jump import Jump
from mcx.mcmc._kernels.kernel import Forecast, Kernel
from mcx.mcmc._kernels.state import State, take
from mcx.mcmc._running.burn_in import BurnIn

LocalMove = CrankNicolson | Hamiltonian

# These are choices. `python -m bench posteriors` would show better ones.
MAX_JUMPS = 11  # for each local step, which is what lets a chain leave a place that the mixture misses
MIN_JUMP_ACCEPTANCE = 0.03  # below which jumps are dropped, if there is only one mode
GOOD_JUMP_ACCEPTANCE = 0.6  # from which the mixture needs no more components
# While the mixture misses more than a few draws, the chains may not have reached all of a tail. So warm-up goes on, in
# rounds that grow slowly, unless a round has an ample effective size.
MAX_MISSED_SHARE = 0.002
PATCHING_GROWTH = 1.25
MAX_WALKS = 2  # along the tails, which are taken only if a mode needed more than one component
MIN_WALKED_SHARE = 0.01  # of the draws, for a separate mode to have walks of its own
AMPLE_ESS = 500
POOLED = 2  # earlier rounds, whose draws the mixture is fitted to as well
UNTILTING = 10  # accepted jumps of each chain
# A straggler's best weight in a round is below the chains' median by this much, and three times their spread.
STRAGGLER_GAP = 10.0


def warm_up(burn_in: BurnIn, modes: Modes, chains: int, *, hamiltonian: bool, jumps: bool) -> tuple[Kernel, State]:
    """Return the tuned kernel, and chains that have mixed under it; or the best that the limit allows."""
    target = plain = burn_in.target
    tilt = None
    groups = np.zeros(len(modes.gaussians), np.int64)
    if jumps and modes.with_mass() > 1:
        groups = groups_of(plain, modes.gaussians)
    if len(set(groups)) > 1:
        tilt, modes = _favouring_light_modes(modes, groups)
        target = plain.tilted(tilt)
        burn_in.aim_at(target)
    rng = burn_in.rng
    mixture = _first_mixture(modes)
    d = mixture.d
    local: LocalMove = Hamiltonian(mixture, d**-0.25) if hamiltonian else CrankNicolson(mixture, d**-0.25)
    is_patched = jumps and d <= MAX_FINE_DIMENSIONS
    if is_patched:
        mixture = with_waypoints(mixture, modes.gaussians[modes.shares.argmax()], modes.waypoints)
    limit = evaluation_limit(burn_in, d)
    state = first_state(target, modes, chains, rng)
    jumps_per_cycle = int(jumps)
    steps = float(first_steps(chains))
    walks = 0
    previous = None
    recent: list[Round] = []
    while True:
        latest = run_round(burn_in, state, _turns(local, mixture, jumps_per_cycle), steps)
        state = _without_stragglers(latest, mixture, rng)
        has_misses = is_patched and missed_share(mixture, *latest.some_draws()) > MAX_MISSED_SHARE
        is_settled = state is latest.state and latest.has_mixed() and not latest.has_spread_since(previous)
        is_covered = not has_misses or latest.effective_size() >= AMPLE_ESS
        is_last = is_settled and is_covered

        jump_acceptance = latest.acceptance[1] if jumps else 0.0
        if jumps or not hamiltonian:
            recent = [*recent[-POOLED:], latest] if state is latest.state else [latest]
            positions = np.hstack([each.positions for each in recent])
            log_density = np.hstack([each.log_density for each in recent])
            mixture = refit(mixture, positions, log_density, rng, jump_acceptance < GOOD_JUMP_ACCEPTANCE)
        if is_patched:
            mixture = with_misses_patched(mixture, target, *latest.some_draws())
        if is_patched and is_last and walks < MAX_WALKS and mixture.count > len(modes.gaussians):
            walks += 1
            count = mixture.count
            for points, heights in _draws_by_mode(latest, modes, groups):
                mixture = with_tails_followed(mixture, target, points, heights)
            is_last = mixture.count == count
        is_last |= target.evaluations > limit
        local = _refitted(latest, mixture, is_last)
        jumps_per_cycle = _jumps_per_cycle(local, jump_acceptance) if jumps else 0
        if is_last:
            break
        steps = latest.steps * (PATCHING_GROWTH if has_misses else GROWTH)
        previous = latest

    if tilt is not None:  # a few jumps take the chains to the true masses
        burn_in.aim_at(plain)
        state = state._replace(log_density=state.log_density - tilt(state.position))
        state = run_round(
            burn_in,
            state,
            _turns(local, mixture, jumps_per_cycle),
            UNTILTING / max(jump_acceptance, MIN_JUMP_ACCEPTANCE),
        ).state
    if jump_acceptance < MIN_JUMP_ACCEPTANCE and modes.with_mass() == 1 and not target.has_evidence:
        jumps_per_cycle = 0
    forecast = Forecast(latest.efficiency(), modes.with_mass(), modes.may_lack_some)
    return Cycle(_turns(local, mixture, jumps_per_cycle), forecast), state


def _turns(local: LocalMove, mixture: Mixture, jumps: int) -> tuple[Turn, ...]:
    return (Turn(local, 1), Turn(Jump(mixture), jumps)) if jumps else (Turn(local, 1),)


def _first_mixture(modes: Modes) -> Mixture:
    """The degrees of freedom grow with d, since a t's random length is what sets it apart from a Gaussian there."""
    centres = np.array([each.centre for each in modes.gaussians])
    frames = np.array([each.frame for each in modes.gaussians])
    shares = (1 - EVEN_SHARE) * modes.shares + EVEN_SHARE / len(centres)
    return Mixture(shares, centres, frames, dof=5.0 + 2 * centres.shape[1])


def _favouring_light_modes(modes: Modes, groups: Integers) -> tuple[Callable[[Floats], Floats], Modes]:
    """Return what to add to the log density for each mode to have the root of its mass, and the modes as they then are.

    Few chains would visit a light mode. The fit would then know little of it, and they would visit it less still.
    The tilt has steps, so it is the same for those of a group, which no valley parts.
    """
    masses = np.bincount(groups, modes.shares)[groups]
    gains = np.where(masses >= MIN_MASS, masses / masses.max(), 1) ** -0.5
    shares = gains * modes.shares
    modes = modes._replace(shares=shares / shares.sum())
    return partial(_gain_of_nearest, _first_mixture(modes), np.log(gains)), modes


def _gain_of_nearest(mixture: Mixture, log_gains: Floats, u: Floats) -> Floats:
    return log_gains[_nearest(mixture, u)]


def _nearest(mixture: Mixture, u: Floats) -> Integers:
    """Return the component whose skirt is highest at each row."""
    return mixture.locate(u).log_parts[mixture.count :].argmax(axis=0)


def _draws_by_mode(latest: Round, modes: Modes, groups: Integers) -> list[tuple[Floats, Floats]]:
    """Return some draws of each separate mode, and their log densities.

    A light mode's tails need walks of their own, since the furthest of all the draws are nearly all a heavy mode's.
    """
    points, heights = latest.some_draws()
    homes = groups[_nearest(_first_mixture(modes), points)]
    visited = np.flatnonzero(np.bincount(homes) >= MIN_WALKED_SHARE * len(homes))
    return [(points[homes == home], heights[homes == home]) for home in visited]


def _refitted(latest: Round, mixture: Mixture, is_last: bool) -> LocalMove:
    """Return the round's local move, fitted to its draws. A last metric stays, since the step size was tuned to it."""
    local = latest.turns[0].kernel
    if isinstance(local, CrankNicolson):
        return replace(local, mixture=mixture)
    assert isinstance(local, Hamiltonian)
    assert latest.gradients is not None
    if is_last:
        return local
    return local.refitted(latest.positions.reshape(-1, mixture.d), latest.gradients.reshape(-1, mixture.d))


def _jumps_per_cycle(local: LocalMove, acceptance: float) -> int:
    """Return how many jumps to take for each local step: evaluations go to each move by the square of its yield.

    Jumps that are accepted at a rate a, wherever the chain is, give a / (2 - a) effective draws each.
    """
    advantage = acceptance / (2 - acceptance) / (local.effective_draws() / local.cost())
    return min(max(math.ceil(advantage**2 * local.cost()), 1), MAX_JUMPS)


def _without_stragglers(latest: Round, mixture: Mixture, rng: Generator) -> State:
    """Return the round's last state, with each straggler moved to where another chain is.

    A straggler is judged by its weight, the target over the mixture, and not by its density. So a chain in a broad, low
    mode that has mass stays there.
    """
    chains, n = latest.log_density.shape
    late = slice(n // 2, None, max(n // 16, 1))
    log_q = mixture.locate(latest.positions[:, late].reshape(-1, mixture.d)).log_density.reshape(chains, -1)
    best_weights = (latest.log_density[:, late] - log_q).max(axis=1)
    median, upper_quartile = np.quantile(best_weights, [0.5, 0.75])
    is_straggler = best_weights < median - STRAGGLER_GAP - 6 * (upper_quartile - median)
    if not is_straggler.any():
        return latest.state
    rows = np.arange(chains)
    rows[is_straggler] = rng.choice(rows[~is_straggler], np.count_nonzero(is_straggler))
    return take(latest.state, rows)
