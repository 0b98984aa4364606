"""The independence sampler (Tierney 1994): offers come from the mixture q, wherever the chain is.

With weights w = p / q, an offer y is taken from x with probability min(1, w(y) / w(x)). It is the only move, but for
tempering, that crosses between separated modes. Since offers do not depend on the chains, one call of the density
serves a whole turn of steps.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mcx._approximation.students import Mixture
from mcx.generator import Generator
from mcx.mcmc._kernels.kernel import Kernel, Outcome
from mcx.mcmc._kernels.state import GIVEN, State, stack, take
from mcx.mcmc._target import Target


@dataclass(frozen=True)
class Jump(Kernel):
    name = "mixture"
    mixture: Mixture

    def tuning(self) -> tuple[Any, ...]:
        return self.mixture.tuning()

    @classmethod
    def from_tuning(cls, tuning: tuple[Any, ...]) -> Self:
        return cls(Mixture(*tuning))

    def step(self, target: Target, state: State, rng: Generator) -> tuple[State, Outcome]:
        return next(self.steps(target, state, range(1), range(1), lambda _: rng))

    def steps(
        self, target: Target, state: State, turn: range, wanted: range, rng_of: Callable[[int], Generator]
    ) -> Iterator[tuple[State, Outcome]]:
        chains = len(state.position)
        rng = rng_of(turn.start)
        offers = self.mixture.draw(len(turn) * chains, rng)
        log_thresholds = -rng.standard_exponential((len(turn), chains))
        log_q = self.mixture.locate(np.concatenate([state.position, offers])).log_density

        # The pool has the chains' own points, and then the offers of the wanted steps.
        skipped = wanted.start - turn.start
        rows = slice(skipped * chains, (skipped + len(wanted)) * chains)
        pool = stack(state, target.at(offers[rows]))
        log_weights = pool.log_density - np.concatenate([log_q[:chains], log_q[chains:][rows]])
        offered = held = np.arange(chains)
        for log_threshold in log_thresholds[skipped : skipped + len(wanted)]:
            offered = offered + chains
            pair = log_weights[held], log_weights[offered]
            log_ratio = pair[1] - pair[0]
            accepted = log_ratio > log_threshold
            held = np.where(accepted, offered, held)
            yield take(pool, held), Outcome(accepted, log_ratio, pool.extras[GIVEN][offered], log_weights=pair)
