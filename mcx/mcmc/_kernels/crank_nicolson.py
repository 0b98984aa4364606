"""A local step that leaves the mixture invariant, so that only the mixture's misfit can cause a rejection.

For a standard normal z, the preconditioned Crank-Nicolson step is z cos a + n sin a, with fresh normal noise n (Cotter,
Roberts, Stuart and White 2013). A t vector is a normal one of random variance; drawing that variance given z extends
the step to it (Grumitt, Karamanis and Seljak 2024). Drawing the part of the mixture given the point extends it again.
The step is then accepted as a jump is, by the ratio of the weights p / q.

A small angle a gives a random walk in the component's own frame. A large one, which a good fit allows in any number of
dimensions, is nearly a jump.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from mcx._approximation.students import Mixture, pick
from mcx.generator import Generator
from mcx.mcmc._kernels.kernel import Kernel, Outcome, accepts
from mcx.mcmc._kernels.state import GIVEN, State, where
from mcx.mcmc._target import Target

# These are choices. `python -m bench posteriors` would show better ones.
ACCEPTANCE = 0.28  # a little above the 0.234 that is best for a random walk in many dimensions
MAX_ANGLE = 1.0  # so that the step stays local, and can leave a place where the weight is high
MIN_ANGLE = 1e-8
# Some steps are shorter, by a factor that is uniform in its logarithm. Chains can then enter and leave a narrow neck.
SHORT_SHARES = (0.15, 0.5)  # at the least angle, and at the greatest, where the tuned step is hardly local
MAX_SHORTENING = 30.0


@dataclass(frozen=True)
class CrankNicolson(Kernel):
    name = "crank-nicolson"
    mixture: Mixture
    angle: float

    def tuning(self) -> tuple[Any, ...]:
        return self.mixture.tuning(), self.angle

    @classmethod
    def from_tuning(cls, tuning: tuple[Any, ...]) -> Self:
        mixture, angle = tuning
        return cls(Mixture(*mixture), angle)

    def step(self, target: Target, state: State, rng: Generator) -> tuple[State, Outcome]:
        mixture = self.mixture
        chains, d = state.position.shape
        rows = np.arange(chains)
        here = mixture.locate(state.position)
        parts = pick(here.log_parts, rng)
        components = parts % mixture.count
        dofs = mixture.part_dofs[parts]
        variances = (dofs * mixture.part_widths[parts] ** 2 + here.squares[components, rows]) / rng.chisquare(dofs + d)

        short_share = SHORT_SHARES[0] + (SHORT_SHARES[1] - SHORT_SHARES[0]) * (self.angle / MAX_ANGLE) ** 2
        shortening = np.maximum(1 - rng.random(chains) / short_share, 0)
        angles = self.angle * MAX_SHORTENING**-shortening
        noise = (np.sin(angles) * np.sqrt(variances))[:, np.newaxis] * rng.standard_normal((chains, d))
        change = noise + (np.cos(angles) - 1)[:, np.newaxis] * here.scores[components, rows]
        proposed = target.at(state.position + mixture.stretch(components, change))

        log_ratio = proposed.log_density - state.log_density
        log_ratio += here.log_density - mixture.locate(proposed.position).log_density
        accepted = accepts(log_ratio, rng)
        return where(accepted, proposed, state), Outcome(accepted, log_ratio, proposed.extras[GIVEN], shortening > 0)

    def effective_draws(self) -> float:
        """Return what a step is worth. If successive draws correlate by r, that is (1 - r) / (1 + r)."""
        correlation = 1 - ACCEPTANCE * (1 - math.cos(self.angle))
        return max((1 - correlation) / (1 + correlation), 1e-12)

    def adapted(self, outcome: Outcome, gain: float) -> Self:
        """A step of Robbins and Monro (1951), in the logarithm of the angle."""
        probabilities = outcome.probability()[np.logical_not(outcome.is_short)]
        excess = probabilities.mean() - ACCEPTANCE if len(probabilities) else 0
        return replace(self, angle=min(max(self.angle * math.exp(3 * gain * excess), MIN_ANGLE), MAX_ANGLE))
