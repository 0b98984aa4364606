"""A mixture of channels as the bounds of an integral."""

import copy
from typing import Any, Self

from mcx._arguments import Floats
from mcx._runtime.driving.context import RunContext
from mcx.integration._domains.domain import Domain
from mcx.integration._problem.integrand import Problem
from mcx.simulation._channels.adaptation import ROUNDS, adapted_parameters, initial_parameters
from mcx.simulation._channels.mixture import Mixture, Parameters

# These are choices.
TRAINING_FRACTION = 1 / 16  # of the run, at most
MIN_ROUND = 64  # events; a run too short for so many does not adapt
MAX_ROUND = 2**12


class ChannelDomain(Domain):
    """Of 3n - 3 uniform numbers, the first picks a channel, and the channel makes an event of the rest.

    Its `tuning` is the mixture's `Parameters`, as one array. The mean weight is 1.
    """

    scalar = False
    tuning: Floats

    def __init__(self, space: Any, mixture: Mixture, factor: float) -> None:
        self._space = space
        self._mixture = mixture
        self.factor = factor
        self.d = 3 * len(space.masses) - 3
        self.coordinates = 4 * len(space.masses)
        self.tuning = initial_parameters(mixture).to_array()

    @property
    def parameters(self) -> Parameters:
        return Parameters.from_array(self.tuning, len(self._mixture.channels))

    def place(self, u: Floats) -> tuple[Floats, Floats]:
        x, features = self._mixture.place(self.parameters, u)
        return x, 1 / self._mixture.terms(self.parameters, features).sum(axis=0)

    def density(self, x: Floats) -> Any:
        raise TypeError("phase space is a surface, so no sampler has a density on it; use an adaptive method")

    def samplers(self) -> list[Any]:
        return [self._space]

    def tuned(self, problem: Problem, context: RunContext) -> Self:
        size = min(int(TRAINING_FRACTION * context.remaining) // ROUNDS, MAX_ROUND)
        if size < MIN_ROUND:
            return self
        tuning = context.train_once(lambda: adapted_parameters(self._mixture, problem, context, size).to_array())
        return self.with_tuning(tuning)

    def with_tuning(self, tuning: Floats | None) -> Self:
        if tuning is None:
            return self
        tuned = copy.copy(self)
        tuned.tuning = tuning
        # Weights that add up to 1 exactly show that the number of channels is the same too.
        if len(tuning) != len(self.tuning) or tuned.parameters.weights.sum() != 1:
            raise ValueError("this map was learnt on a phase space with other channels; learn one on this phase space")
        return tuned
