"""The warm-up of Hamiltonian chains in many dimensions, whose time and memory are linear in d.

A search for modes would take dense Hessians, so there is none. The chains fall from their starts in short rounds,
after each of which a `SlimMetric` is fitted again.
"""

import math
from dataclasses import replace

import numpy as np

from mcx._arguments import Flags, Floats
from mcx.mcmc._adaptation.rounds import GROWTH, LAST_ROUND, MIN_CYCLES, Round, run_round
from mcx.mcmc._kernels.cycle import Cycle, Landmarks, Turn
from mcx.mcmc._kernels.hamiltonian import Hamiltonian
from mcx.mcmc._kernels.kernel import Forecast, Kernel
from mcx.mcmc._kernels.metrics import SlimMetric
from mcx.mcmc._kernels.state import GRADIENT, State, take, where
from mcx.mcmc._running.burn_in import BurnIn
from mcx.mcmc._target import Target

WIDE_METHODS = ("auto", "hamiltonian")
MAX_DENSE_DIMENSIONS = 1000  # a dense frame's eigenvalues then take a good part of a second

# These are choices. `python -m bench posteriors` would show better ones.
MIN_DIMENSIONS = 200
JITTER = 1e-3  # of the starts, times each coordinate's size; their gradients give the first metric
FALLING_LEAPFROGS = 12  # at most, while the chains are still falling
MAX_FALL = 2.0  # of the log density over a round, in its standard deviations
MAX_LAG = 4.0  # of a chain's log density, in the chains' interquartile ranges
ENOUGH_ESS_PER_CHAIN = 3
MAX_STEPS = 400  # of each chain
DENSE_STEPS = 150  # after which a dense metric is tried instead, if it can be
DENSE_LEAPFROGS = 100  # and likewise if trajectories need so many


def is_wide(target: Target, method: str, d: int) -> bool:
    return target.has_gradient and method in WIDE_METHODS and d > MIN_DIMENSIONS


def warm_up_wide(burn_in: BurnIn, starts: Floats, chains: int) -> tuple[Kernel, State] | None:
    """Return the tuned kernel and the chains; or None, if a dense metric is both needed and affordable."""
    target = burn_in.target
    d = starts.shape[1]
    if target.periodic:  # each is cut opposite to the first start
        cuts = (target.to_unit(starts[0, list(target.periodic)]) + 0.5) % 1
        starts = target.moved_round(starts, -cuts)
        burn_in.aim_at(target.cut_at(cuts))
    move, state = _first_move(burn_in, starts[np.arange(chains) % len(starts)])
    steps: float = MIN_CYCLES
    is_falling = True
    while True:
        # Draws that still drift look wide, and ask for long trajectories. So those grow only as the rounds do.
        leapfrogs = FALLING_LEAPFROGS * (steps / MIN_CYCLES) ** 2
        move = replace(move, half_period=min(move.half_period, leapfrogs * move.step_size))
        latest = run_round(burn_in, state, [Turn(move, 1)], steps)
        is_sound = _is_keeping_up(latest)
        state = take(latest.state, np.resize(np.flatnonzero(is_sound), chains))
        tuned = latest.turns[0].kernel
        assert isinstance(tuned, Hamiltonian) and latest.gradients is not None
        has_mixed = not is_falling and is_sound.all() and latest.effective_size() >= ENOUGH_ESS_PER_CHAIN * chains
        needs_dense = not is_falling and (burn_in.steps > DENSE_STEPS or tuned.max_cost() > DENSE_LEAPFROGS)
        if needs_dense and not has_mixed and d <= MAX_DENSE_DIMENSIONS and burn_in.max_eval == math.inf:
            burn_in.aim_at(target)
            return None
        if has_mixed or burn_in.steps > MAX_STEPS or target.evaluations > LAST_ROUND * burn_in.max_eval:
            break
        move = tuned.refitted(latest.positions[is_sound].reshape(-1, d), latest.gradients[is_sound].reshape(-1, d))
        is_falling = _is_falling(latest)
        steps = MIN_CYCLES if is_falling else GROWTH * steps
    nowhere = np.empty(0)
    landmarks = Landmarks(burn_in.target.cuts, nowhere, nowhere, nowhere.astype(np.int64)) if target.periodic else None
    return Cycle([Turn(tuned, 1)], Forecast(latest.efficiency()), landmarks), state


def _first_move(burn_in: BurnIn, starts: Floats) -> tuple[Hamiltonian, State]:
    chains, d = starts.shape
    sizes = np.maximum(np.abs(starts[0]), 1)
    jitter = JITTER * sizes * burn_in.rng.standard_normal((chains, d))
    here = burn_in.target.at(starts)
    beside = burn_in.target.at(starts + jitter, may_be_infinite=True)
    changes = beside.extras[GRADIENT] - here.extras[GRADIENT]
    scales = np.sqrt(np.linalg.norm(jitter, axis=0) / np.linalg.norm(changes, axis=0))
    metric = SlimMetric(np.where(scales < np.inf, scales, sizes), np.empty((d, 0)), np.empty(0))
    return Hamiltonian(metric, d**-0.25), where(beside.log_density > -np.inf, beside, here)


def _is_keeping_up(latest: Round) -> Flags:
    """Return which chains go on. One that has fallen into a stiff region stands still there, or lags far behind."""
    has_moved = (latest.positions[:, -1] != latest.positions[:, 0]).any(axis=1)
    heights = latest.log_density[:, -1]
    low, high = np.quantile(heights, [0.25, 0.75])
    is_sound = has_moved & (np.abs(heights - np.median(heights)) <= MAX_LAG * (high - low))
    return is_sound if is_sound.any() else ~is_sound


def _is_falling(latest: Round) -> bool:
    """Return whether the chains are still on their way to where the mass is, or have not left their starts."""
    first, last = latest.log_density[:, 0], latest.log_density[:, -1]
    spread = math.sqrt(latest.positions.shape[2] / 2)  # as for a Gaussian
    return bool(abs(np.median(last - first)) > MAX_FALL * spread or latest.acceptance[0] < 0.1)
