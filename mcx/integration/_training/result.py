"""All that training hands on to measuring."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from mcx import _stored
from mcx._arguments import Floats
from mcx._legacy.sentences import with_code
from mcx._runtime.driving.context import RunContext
from mcx._runtime.driving.findings import Bias
from mcx.integration._maps.base import Identity, Map, MappedIntegrand
from mcx.integration._problem.integrand import Integrand
from mcx.integration._training.boundary import boundary_bias
from mcx.integration._training.budget import USEFUL_PILOT, TrainingBudget
from mcx.integration._training.pilot import PilotRun
from mcx.stats import Estimate

# The pilot run through a finished map need only give scales and rough sizes.
LAST_PILOT_FRACTION = 1 / 128
MAX_LAST_PILOT = 2**12


class TrainingResult(NamedTuple):
    """A map, how to measure through it, and what its last pilot run saw. It is plain data, which a checkpoint keeps.

    Attributes
    ----------
    map_kind, map_parameters
        For `rebuild_map`.
    scheme
        A key of `measuring.schemes.SCHEMES`.
    expected_size
        About how many points the run will take.
    scales, relative_variance
        As `PilotRun` has them.
    pilot_estimates, biases
        As `Findings` has them.
    rules
        For the cubature scheme: its `Rules`, as they are stored.
    open_axes
        The `OpenAxis` of each infinite axis that was surveyed, as it is stored.
    design_points
        For a margin: the fields of each `DesignPoint`.
    control
        For a margin that has a model, its `Control`; or for the sparse scheme, its `SmoothRule`; as they are stored.
    reason
        Why the default method chose it.
    """

    map_kind: str
    map_parameters: tuple[Any, ...]
    scheme: str
    expected_size: int
    scales: Floats
    relative_variance: float
    pilot_estimates: list[Estimate]
    biases: list[Bias]
    rules: tuple[Any, ...] | None = None
    open_axes: dict[int, tuple[float, ...]] | None = None
    design_points: Sequence[tuple[Any, float, float]] = ()
    control: tuple[Any, ...] | None = None
    reason: str = ""

    @classmethod
    def of(cls, pilot: PilotRun, scheme: str, expected_size: int) -> Self:
        """Return the result whose map is this pilot's."""
        # Sobol's points give a single pass, which has only the pilot to be checked against. On a line, a pilot's
        # scatter comes mostly from rare scramblings that it has not met, so it would raise false alarms.
        is_compared = scheme == _stored.SOBOL_SCHEME and pilot.is_reliable and pilot.map.d > 1
        # A short pilot may have met none of the rare points where the map is poor. It is no surer than its one point.
        error = pilot.error if pilot.size >= USEFUL_PILOT else np.maximum(pilot.error, np.abs(pilot.mean) / pilot.size)
        return cls(
            pilot.map.kind,
            pilot.map.parameters(),
            scheme,
            expected_size,
            pilot.scales,
            pilot.relative_variance,
            pilot_estimates=[pilot.estimate(error)] if is_compared else [],
            biases=[] if isinstance(pilot.map, Identity) else boundary_bias(pilot),
        )

    def to_stored(self) -> tuple[Any, ...]:
        plain_biases: Any = [_stored.BIAS.pack(bias) for bias in self.biases]
        return _stored.TRAINING_RESULT.pack(self._replace(biases=plain_biases))

    @classmethod
    def from_stored(cls, stored: tuple[Any, ...]) -> Self:
        result = cls(**_stored.TRAINING_RESULT.unpack(stored))
        biases = [Bias(**_stored.BIAS.unpack(bias)) for bias in result.biases]
        return result._replace(biases=[Bias(size, with_code(doubt)) for size, doubt in biases])


def train_map(
    context: RunContext,
    fit: Callable[[Integrand, TrainingBudget], Map],
    share: float,
    scheme: str,
    integrand: Integrand,
) -> TrainingResult:
    """Return the map that `fit` finds within a share of the run, after one more pilot run through it."""
    budget = TrainingBudget(context, integrand.cost, share, is_for_sobol=scheme == _stored.SOBOL_SCHEME)
    mapped = MappedIntegrand(integrand, fit(integrand, budget))
    pilot = budget.pilot(mapped, budget.pilot_size(LAST_PILOT_FRACTION, max_size=MAX_LAST_PILOT))
    return TrainingResult.of(pilot, scheme, budget.expected_size)
