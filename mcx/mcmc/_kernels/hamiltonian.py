"""Hamiltonian Monte Carlo (Duane, Kennedy, Pendleton and Roweth 1987; Neal 2011), with all the chains in step.

The chains share a number of leapfrog steps, which is drawn afresh for each trajectory, so that one call of the density
serves them all. In a frame that makes the target standard normal, the motion has period 2 pi. A duration that is
uniform up to half of that leaves successive points uncorrelated on average.

The metric has a frame for each mode. A chain draws which to use from the mode's probability r given its point, and
r enters the acceptance.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from mcx._approximation.students import Mixture, pick
from mcx._arguments import Floats
from mcx.generator import Generator
from mcx.mcmc._kernels.kernel import Kernel, Outcome, accepts
from mcx.mcmc._kernels.metrics import SlimMetric, fitted_frame
from mcx.mcmc._kernels.state import GIVEN, GRADIENT, State, where
from mcx.mcmc._target import Target

DIVERGENCE = 1000.0  # the gain in energy from which a trajectory has diverged, as in Stan

# These are choices. `python -m bench posteriors` would show better ones.
ACCEPTANCE = 0.8
MAX_LEAPFROGS = 256
# Each chain's step is a share of the tuned one from this range, so that none resonates or is always too long.
STEP_JITTER = (0.6, 1.0)
# A step is shortened further until few trajectories gain much energy. They mark a stiff region that the mean misses.
LARGE_GAIN = 8.0
LARGE_GAIN_PENALTY = 12.0  # times their share, which is taken from the acceptance
MIN_STEP_SIZE = 1e-8
MAX_STEP_SIZE = 2.0  # beyond which the leapfrog is unstable on a standard normal


@dataclass(frozen=True)
class Hamiltonian(Kernel):
    name = "hamiltonian"
    trajectories = 1.0
    metric: Mixture | SlimMetric
    step_size: float
    half_period: float = math.pi

    def tuning(self) -> tuple[Any, ...]:
        return self.metric.tuning(), self.step_size, self.half_period

    @classmethod
    def from_tuning(cls, tuning: tuple[Any, ...]) -> Self:
        metric, step_size, half_period = tuning
        return cls(
            SlimMetric(*metric) if len(metric) == len(SlimMetric._fields) else Mixture(*metric), step_size, half_period
        )

    def step(self, target: Target, state: State, rng: Generator) -> tuple[State, Outcome]:
        chains, d = state.position.shape
        log_shares = self._log_shares(state.position)
        modes = pick(log_shares, rng) if self.metric.count > 1 else np.zeros(chains, np.int64)
        leapfrogs = self.leapfrogs(1 - rng.random())
        sizes = self.step_size * rng.uniform(*STEP_JITTER, (chains, 1))
        momentum = rng.standard_normal((chains, d))
        energy = 0.5 * np.square(momentum).sum(axis=1) - state.log_density

        end = state
        kick = sizes * self.metric.pull(modes, end.extras[GRADIENT])
        momentum -= 0.5 * kick  # so that the first kick, like the last, is half a one
        for _ in range(leapfrogs):
            momentum += kick
            end = target.at(end.position + sizes * self.metric.stretch(modes, momentum), may_be_infinite=True)
            kick = sizes * self.metric.pull(modes, end.extras[GRADIENT])
        momentum += 0.5 * kick

        gain = 0.5 * np.square(momentum).sum(axis=1) - end.log_density - energy
        diverged = ~(gain < DIVERGENCE)
        log_share_ratio = (self._log_shares(end.position) - log_shares)[modes, np.arange(chains)]
        log_ratio = np.where(diverged, -np.inf, log_share_ratio - gain)
        accepted = accepts(log_ratio, rng)
        return where(accepted, end, state), Outcome(accepted, log_ratio, end.extras[GIVEN], diverged=diverged)

    def leapfrogs(self, share: float) -> int:
        """Return the number of steps in a trajectory that lasts this share of the longest."""
        longest = min(self.half_period / (self.step_size * sum(STEP_JITTER) / 2), MAX_LEAPFROGS)
        return math.ceil(share * longest)

    def cost(self) -> float:
        return (self.leapfrogs(1) + 1) / 2

    def max_cost(self) -> float:
        return self.leapfrogs(1)

    def effective_draws(self) -> float:
        """Return what a step is worth: as for an independent offer that is accepted at the tuned rate."""
        return ACCEPTANCE / (2 - ACCEPTANCE)

    def _log_shares(self, position: Floats) -> Floats:
        if isinstance(self.metric, SlimMetric) or self.metric.count == 1:
            return np.zeros((1, len(position)))
        return self.metric.log_responsibilities(self.metric.locate(position))

    def adapted(self, outcome: Outcome, gain: float) -> Self:
        """A step of Robbins and Monro (1951), in the logarithm of the step size."""
        penalty = LARGE_GAIN_PENALTY * np.mean(outcome.log_ratio < -LARGE_GAIN)
        excess = max(outcome.probability().mean() - penalty - ACCEPTANCE, -ACCEPTANCE)
        return replace(self, step_size=min(max(self.step_size * math.exp(gain * excess), MIN_STEP_SIZE), MAX_STEP_SIZE))

    def refitted(self, positions: Floats, gradients: Floats) -> Self:
        """Return the move with each mode's frame fitted to the draws there, and with the duration that suits them."""
        metric = self.metric
        if isinstance(metric, SlimMetric):
            metric, widest = metric.refitted(positions, gradients)
            return replace(self, metric=metric, half_period=math.pi * max(widest, 1))
        modes = self._log_shares(positions).argmax(axis=0)
        centres = metric.centres.copy()
        frames = metric.frames.copy()
        widest = 1.0
        for k in np.unique(modes):
            is_in_mode = modes == k
            centres[k] = positions[is_in_mode].mean(axis=0)
            frames[k], width = fitted_frame(frames[k], positions[is_in_mode] - centres[k], gradients[is_in_mode])
            widest = max(widest, width)
        return replace(self, metric=Mixture(metric.shares, centres, frames, metric.dof), half_period=math.pi * widest)
