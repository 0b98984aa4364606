"""How many evaluations training may spend."""

import copy
import math
from typing import Self

from mcx._runtime.blocks import power_of_two
from mcx._runtime.driving.context import RunContext
from mcx._runtime.driving.stopping import MONTE_CARLO_RATE
from mcx.integration._maps.base import MappedIntegrand
from mcx.integration._training.pilot import PilotRun, run_pilot

# Limits on memory, and on what workers send back.
MAX_PILOT = 2**18  # points
MAX_PILOT_VALUES = 2**22  # points times rows of outputs
MAX_TRAINING = 2**22  # points in all

# The rest are tuning choices, whose effect `python -m bench adaptive` shows.
MIN_PILOT = 2**6
USEFUL_PILOT = 2**9  # the least that is worth fitting to, or comparing by
MAX_FORCED_FRACTION = 1 / 16  # of the run, that a pilot may take to reach such a size
FIRST_FRACTION = 1 / 256
MAX_FIRST = 2**12
MAX_FIRST_TO_TOLERANCE = 2**10  # the budget then says nothing of how long the run will be
SOBOL_RATE = 0.75  # between that of independent points, and the 1 or more of Sobol's on a smooth function
PLAN_GROWTH = 24  # times what training has spent: the least run to expect, until a pilot is reliable
MAX_ERROR_RATIO = 1e9  # keeps a projection finite
MIN_HITS = 4  # to have somewhere to start a search from


class TrainingBudget:
    """Training's share of a run, and the pilot runs that spend it. Sizes are in points, of `cost` evaluations each.

    The share is of the run's expected size. That is its budget; or with a tolerance, what the latest pilot says that it
    will take, by Sobol's points if `is_for_sobol`, and otherwise by independent ones. A share never changes: a later
    stage of training takes a budget of its own.
    """

    def __init__(self, context: RunContext, cost: int, share: float, is_for_sobol: bool) -> None:
        self.context = context
        self._cost = cost
        self.share = share
        self._is_for_sobol = is_for_sobol
        self._training_began = context.spent
        self._spent_before = context.spent
        self.run_size = context.remaining // cost  # the most points for training and measuring
        self._expected_size = self.run_size
        self._max_pilot = MAX_PILOT

    @property
    def expected_size(self) -> int:
        """About how many points the whole run will take."""
        return self._expected_size

    @property
    def used(self) -> int:
        return (self.context.spent - self._spent_before) // self._cost

    @property
    def left(self) -> int:
        """The points left to train with. It may be negative, since some pilots are run whatever is left."""
        return int(min(self.share * self._expected_size, MAX_TRAINING)) - self.used

    def with_share(self, share: float) -> Self:
        """Return a budget that goes on until it has spent this share, counting what this one has."""
        other = copy.copy(self)
        other.share = share
        return other

    def part(self, share: float, guide: PilotRun | None = None) -> Self:
        """Return a budget with this share from now on, of the run that a pilot leads it to expect."""
        other = self.with_share(share)
        other._spent_before = self.context.spent
        if guide is not None:
            other.expect_from(guide)
        return other

    def after_waste(self) -> Self:
        """Return a budget for what is left of the run, once a costly attempt has come to nothing."""
        other = self.part(self.share)
        other.run_size = self.context.remaining // self._cost
        other.expect(self._expected_size)
        return other

    def allows(self, size: int) -> bool:
        """Return whether there is room for a pilot run of this size."""
        return size <= min(self.left, self._max_pilot)

    def pilot_size(self, fraction: float, min_size: int = MIN_PILOT, max_size: int = MAX_PILOT) -> int:
        """Return the power of two for a pilot of about this fraction of the run. A short run may not get `min_size`."""
        affordable_min = min(min_size, MAX_FORCED_FRACTION * self.run_size)
        size = max(fraction * self._expected_size, affordable_min, MIN_PILOT)
        return power_of_two(min(size, max_size, self._max_pilot))

    def first_size(self) -> int:
        max_size = MAX_FIRST_TO_TOLERANCE if self.context.goal.has_tolerance else MAX_FIRST
        return self.pilot_size(FIRST_FRACTION, USEFUL_PILOT, max_size)

    def first_pilot(self, integrand: MappedIntegrand) -> PilotRun:
        """Return a first look at the function."""
        return self.pilot(integrand, self.first_size())

    def pilot(self, integrand: MappedIntegrand, size: int) -> PilotRun:
        """Return a pilot run, and take from it the run's expected size and its result so far."""
        pilot = run_pilot(integrand, size, self.context)
        self._max_pilot = min(MAX_PILOT, MAX_PILOT_VALUES // len(pilot.mean))
        self.expect_from(pilot)
        if pilot.is_reliable:
            self.context.report_training(pilot.estimate, pilot.shorter_estimates())
        return pilot

    def pilot_with_hits(self, pilot: PilotRun) -> PilotRun:
        """Return this pilot; or while it has little but zeros, one of twice the size that leaves as much again."""
        while pilot.hits < MIN_HITS and self.allows(2 * pilot.size) and self.left > 4 * pilot.size:
            larger = self.pilot(pilot.integrand, 2 * pilot.size)
            if pilot.hits and not larger.hits:
                break
            pilot = larger
        return pilot

    def expect(self, size: float) -> None:
        """Expect the run to take so many points, or all that it may."""
        self._expected_size = int(min(size, self.run_size))

    def expect_from(self, pilot: PilotRun) -> None:
        """If there is a tolerance, expect the run to take what it would through this pilot's map."""
        if self.context.goal.has_tolerance:
            self.expect(self._projected_size(pilot))

    def _projected_size(self, pilot: PilotRun) -> float:
        if pilot.hits < MIN_HITS and not pilot.is_reliable:
            return math.inf
        is_by_sobol = self._is_for_sobol and pilot.is_reliable
        error = pilot.error if is_by_sobol else pilot.independent_error
        ratio = self.context.goal.error_ratio(pilot.estimate(error))
        size = pilot.size * min(ratio, MAX_ERROR_RATIO) ** (1 / (SOBOL_RATE if is_by_sobol else MONTE_CARLO_RATE))
        # An unreliable pilot may have met only the edge of what matters, so training must be able to go on.
        trained = (self.context.spent - self._training_began) // self._cost
        return size if pilot.is_reliable else max(size, PLAN_GROWTH * trained)
