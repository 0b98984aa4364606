"""Parallel tempering (Geyer 1991), which can find modes that no climb did, and weighs them without any fit.

Each chain has a ladder of replicas. The one at inverse temperature b samples q^(1 - b) p^b, which leads from a broad
reference q at b = 0 to the target p at b = 1. In a step, the first replica is drawn afresh from q, and the others take
a step of a random walk. Then neighbours offer to swap: the even pairs, and then the odd. That order keeps a replica
moving the same way along the ladder, and the ladder is best when all pairs reject equally often (Syed, Bouchard-Côté,
Deligiannidis and Doucet 2022).
"""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from mcx._approximation.students import Mixture
from mcx._arguments import Floats
from mcx.generator import Generator
from mcx.mcmc._kernels.kernel import Kernel, Outcome, accepts
from mcx.mcmc._kernels.state import GIVEN, State, take, where
from mcx.mcmc._target import Target

# The keys of `State.extras` for all the replicas but the last, which is the chain itself. They have the rungs on axis
# 1.
HOT_POSITION = "hot position"
HOT_LOG_DENSITY = "hot log density"
HOT_GIVEN = "hot given"

# These are choices.
ACCEPTANCE = 0.3
STEP_JITTER = (-1.2, 0.4)  # of a step's logarithm, since modes differ in width
REJECTION = 0.4  # of swaps, which sets the number of rungs; the paper finds about a half best
MIN_RUNGS = 4
MAX_RUNGS = 64


@dataclass(frozen=True)
class Tempering(Kernel):
    """In the reference's frame, the heaviest mode's precision is diagonal, and is `stiffnesses`.

    `log_scales` tune each rung's step. `rejections` are running means for each pair, which only warm-up reads.
    """

    name = "tempering"
    reference: Mixture
    stiffnesses: Floats
    betas: Floats
    log_scales: Floats
    rejections: Floats

    def tuning(self) -> tuple[Any, ...]:
        return self.reference.tuning(), self.stiffnesses, self.betas, self.log_scales, self.rejections

    @classmethod
    def from_tuning(cls, tuning: tuple[Any, ...]) -> Self:
        return cls(Mixture(*tuning[0]), *tuning[1:])

    @property
    def replicas(self) -> int:  # type: ignore[override]
        return len(self.betas)

    def step(self, target: Target, state: State, rng: Generator) -> tuple[State, Outcome]:
        chains, d = state.position.shape
        rungs = len(self.betas)
        replicas = _replicas_of(state)
        proposed = target.at(self._proposals(replicas.position.reshape(chains, rungs, d), rng).reshape(-1, d))
        proposed = proposed._replace(extras={GIVEN: proposed.extras[GIVEN]})

        log_q = self.reference.locate(np.concatenate([replicas.position, proposed.position])).log_density
        old_q, new_q = log_q.reshape(2, chains, rungs)
        new_p = proposed.log_density.reshape(chains, rungs)
        log_ratios = self.betas * (new_p - replicas.log_density.reshape(chains, rungs)) + (1 - self.betas) * (
            new_q - old_q
        )
        log_ratios[:, 0] = np.where(new_p[:, 0] > -np.inf, 0, -np.inf)  # a fresh draw, wherever p is not zero
        accepted = accepts(log_ratios, rng)
        replicas = where(accepted.ravel(), proposed, replicas)

        log_weights = replicas.log_density - np.where(accepted, new_q, old_q).ravel()
        order, swap_ratios = self._swapped(log_weights, rng)
        has_moved = accepted[:, -1] | (order[:, -1] % rungs != rungs - 1)
        offered = proposed.extras[GIVEN][rungs - 1 :: rungs]
        outcome = Outcome(has_moved, log_ratios[:, -1], offered, details=(log_ratios, swap_ratios))
        return _state_of(take(replicas, order.ravel()), rungs), outcome

    def _proposals(self, positions: Floats, rng: Generator) -> Floats:
        """A rung's step suits the Gaussian whose precision is that of the reference and of the mode, mixed by b."""
        chains, rungs, d = positions.shape
        betas = self.betas[:, np.newaxis]
        widths = 2.38 / np.sqrt(d * (1 - betas + betas * self.stiffnesses))  # Gelman, Roberts and Gilks (1996)
        scales = np.exp(self.log_scales + rng.uniform(*STEP_JITTER, (chains, rungs)))[..., np.newaxis]
        proposals = positions + (scales * widths * rng.standard_normal(positions.shape)) @ self.reference.frames[0].T
        proposals[:, 0] = self.reference.draw(chains, rng)
        return proposals

    def _swapped(self, log_weights: Floats, rng: Generator) -> tuple[np.ndarray, Floats]:
        """Return the replica that each rung holds after the swaps, and each swap's log ratio. The weights are p / q."""
        order = np.arange(len(log_weights)).reshape(-1, len(self.betas))
        log_ratios = np.empty((len(order), len(self.betas) - 1))
        for parity in (0, 1):
            hotter = order[:, parity:-1:2]
            colder = order[:, parity + 1 :: 2]
            log_ratios[:, parity::2] = np.diff(self.betas)[parity::2] * (log_weights[hotter] - log_weights[colder])
            swaps = accepts(log_ratios[:, parity::2], rng)
            hotter[:], colder[:] = np.where(swaps, colder, hotter), np.where(swaps, hotter, colder)
        return order, log_ratios

    def adapted(self, outcome: Outcome, gain: float) -> Self:
        acceptance, swapping = (np.exp(np.minimum(each, 0)).mean(axis=0) for each in outcome.details)
        log_scales = self.log_scales + 2 * gain * (acceptance - ACCEPTANCE) * (self.betas > 0)
        return replace(
            self, log_scales=log_scales, rejections=self.rejections + gain * (1 - swapping - self.rejections)
        )

    def respaced(self, state: State) -> tuple[Self, State]:
        """Return the move with rungs that should reject equally, and the state with the nearest replica on each."""
        barrier = np.concatenate([[0], np.cumsum(self.rejections + 1e-3)])  # the constant keeps it rising
        rungs = min(max(math.ceil(barrier[-1] / REJECTION) + 1, MIN_RUNGS), MAX_RUNGS)
        places = np.interp(np.linspace(0, barrier[-1], rungs), barrier, np.arange(len(barrier)))
        nearest = places.round().astype(np.int64)
        betas = np.interp(places, np.arange(len(barrier)), self.betas)
        move = replace(self, betas=betas, log_scales=self.log_scales[nearest], rejections=np.full(rungs - 1, REJECTION))
        rows = np.arange(len(state.position))[:, np.newaxis] * len(self.betas) + nearest
        return move, _state_of(take(_replicas_of(state), rows.ravel()), rungs)

    def with_replicas(self, state: State) -> State:
        """Return the state with a copy of each chain on every rung."""
        rungs = len(self.betas)
        return _state_of(take(state, np.repeat(np.arange(len(state.position)), rungs)), rungs)


def _replicas_of(state: State) -> State:
    """Return a state with a row for each replica, chain after chain."""

    def joined(key: str, cold: Floats) -> Floats:
        return np.concatenate([state.extras[key], cold[:, np.newaxis]], axis=1).reshape(-1, *cold.shape[1:])

    given = joined(HOT_GIVEN, state.extras[GIVEN])
    return State(joined(HOT_POSITION, state.position), joined(HOT_LOG_DENSITY, state.log_density), {GIVEN: given})


def _state_of(replicas: State, rungs: int) -> State:
    """The inverse of `_replicas_of`."""
    position = replicas.position.reshape(-1, rungs, replicas.position.shape[1])
    log_density = replicas.log_density.reshape(-1, rungs)
    given = replicas.extras[GIVEN].reshape(-1, rungs)
    hot = {HOT_POSITION: position[:, :-1], HOT_LOG_DENSITY: log_density[:, :-1], HOT_GIVEN: given[:, :-1]}
    return State(position[:, -1], log_density[:, -1], {GIVEN: given[:, -1], **hot})
