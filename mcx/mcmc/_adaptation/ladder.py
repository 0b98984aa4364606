"""The warm-up of tempering: a reference that is broad enough, and a ladder from it to the target."""

import math

import numpy as np

from mcx._approximation.modes import Modes
from mcx._approximation.starts import start_scales
from mcx._approximation.students import Mixture
from mcx.mcmc._adaptation.rounds import GROWTH, evaluation_limit, first_state, first_steps, run_round
from mcx.mcmc._kernels.cycle import Cycle, Turn
from mcx.mcmc._kernels.kernel import Forecast, Kernel
from mcx.mcmc._kernels.state import State
from mcx.mcmc._kernels.tempering import MAX_RUNGS, MIN_RUNGS, REJECTION, Tempering
from mcx.mcmc._running.burn_in import BurnIn
from mcx.mcmc._target import Target

# These are choices.
REFERENCE_DOF = 5.0
INTERVAL_WIDTH = 1.5  # of the reference in u, which is then about uniform on an interval
REFERENCE_WIDTH = 3.0  # on other coordinates, times the size of the coordinate or the spread of the modes
MIN_STEPS = 2000  # of warm-up, in which the hot replicas may find other modes
EXTRA_EVALUATIONS = 10  # times those that other methods' warm-up may take


def warm_up_ladder(burn_in: BurnIn, modes: Modes, chains: int) -> tuple[Kernel, State]:
    target = burn_in.target
    move = _first_ladder(target, modes)
    limit = evaluation_limit(burn_in, move.reference.d, EXTRA_EVALUATIONS)
    state = move.with_replicas(first_state(target, modes, chains, burn_in.rng))
    steps = float(first_steps(chains))
    while True:
        latest = run_round(burn_in, state, [Turn(move, 1)], steps)
        steps = latest.steps * GROWTH
        if (burn_in.steps >= MIN_STEPS and latest.has_mixed()) or target.evaluations > limit:
            return Cycle(latest.turns, Forecast(latest.efficiency())), latest.state
        adapted = latest.turns[0].kernel
        assert isinstance(adapted, Tempering)
        move, state = adapted.respaced(latest.state)


def _first_ladder(target: Target, modes: Modes) -> Tempering:
    """Return a ladder for a Gaussian like the heaviest mode: geometric, down to where the reference rules."""
    box = target.box
    centres = np.array([each.centre for each in modes.gaussians])
    heaviest = modes.gaussians[modes.shares.argmax()]
    middle = np.where(box.is_interval, 0, centres.mean(axis=0))
    spreads = np.maximum(np.ptp(centres, axis=0), np.linalg.norm(heaviest.frame, axis=1))
    widths = np.where(box.is_interval, INTERVAL_WIDTH, REFERENCE_WIDTH * np.maximum(spreads, start_scales(box, middle)))

    axes, deviations, _ = np.linalg.svd(heaviest.frame / widths[:, np.newaxis])
    stiffnesses = np.maximum(deviations, 1e-100) ** -2
    reference = Mixture(np.ones(1), middle[np.newaxis], (widths[:, np.newaxis] * axes)[np.newaxis], REFERENCE_DOF)
    lowest = min(1 / stiffnesses.max(), 0.1)
    rungs = min(max(math.ceil(-math.log(lowest) * len(middle) ** 0.5 / 1.5), MIN_RUNGS), MAX_RUNGS)
    betas = np.concatenate([[0], np.geomspace(lowest, 1, rungs - 1)])
    return Tempering(reference, stiffnesses, betas, np.zeros(rungs), np.full(rungs - 1, REJECTION))
