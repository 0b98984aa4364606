"""How long chains run. The lengths at which it looks at the draws follow from the draws alone, never the clock."""

import math
from typing import NamedTuple

from mcx._doubts import Doubt
from mcx.mcmc._diagnostics.verdict import Verdict, judge
from mcx.mcmc._kernels.kernel import Kernel
from mcx.mcmc._running.trace import Trace

DEFAULT_ESS = 1000  # a mean is then known to 3% of a standard deviation, and a 5% quantile to under a tenth

# The cap on a run, unless n is given. Both are choices.
EVALUATIONS_PER_EFFECTIVE_DRAW = 1000  # for each 30 dimensions or fewer, and each replica of tempering
MAX_NUMBERS = 2**27  # in the draws: 1 GiB

# These are choices too. `python -m bench posteriors` shows what they cost.
DRAWS_PER_EFFECTIVE_DRAW = 6  # that thinning leaves, which loses a few percent of the effective size
MIN_DRAWS = 24  # of each chain, before the first look
FIRST_LOOK = 0.7  # of the length that warm-up suggests, whose least rough effective size errs low
MARGIN = 1.1  # over the length that is expected to do
MIN_GROWTH = 1.15
MAX_GROWTH = 3.0
HOPELESS = 4.0  # a run gives up if it would need this many times the cap, once it is an eighth of the way there


class Goal(NamedTuple):
    """Run until `ess`, or for n draws of each chain, whichever comes first. Either may be None, but not both.

    If it `is_fixed`, the run has n draws whatever they are worth, and `ess` only sets the verdict's standard.
    """

    n: int | None
    ess: int | None = None
    thin: int = 1
    is_fixed: bool = False

    def thinning(self, kernel: Kernel, shape: tuple[int, ...]) -> int:
        """Return the steps for each draw; so few that the first look is within the cap. A given n counts steps."""
        if self.n is not None:
            return self.thin
        wanted = 1 / (DRAWS_PER_EFFECTIVE_DRAW * kernel.forecast.efficiency)
        affordable = _most_steps(DEFAULT_ESS, kernel, shape) / MIN_DRAWS
        return max(int(min(wanted, affordable)), 1)


def _most_steps(ess: int, kernel: Kernel, shape: tuple[int, ...]) -> float:
    chains, d = shape
    evaluations = EVALUATIONS_PER_EFFECTIVE_DRAW * max(ess, DEFAULT_ESS) * max(d / 30, 1) * kernel.replicas
    return evaluations / (chains * kernel.cost())


def longest_run(ess: int, kernel: Kernel, shape: tuple[int, ...], thin: int) -> int:
    """Return the cap, in draws of each chain. `shape` is that of the chains' position."""
    by_evaluations = _most_steps(ess, kernel, shape) / thin
    return max(int(min(by_evaluations, MAX_NUMBERS / math.prod(shape))), MIN_DRAWS)


def next_length(n: int, shortfall: float, cap: int, may_give_up: bool) -> int:
    """Return the length at which to look again, or n to stop. The run is `shortfall` times too short, roughly."""
    if shortfall <= 1 or (may_give_up and 8 * n >= cap and n * shortfall > HOPELESS * cap):
        return n
    return min(math.ceil(n * min(max(MARGIN * shortfall, MIN_GROWTH), MAX_GROWTH)), cap)


class StoppingRule:
    """Tells the runner how long to go on, and keeps its last verdict. It reads a resumed run from the start."""

    def __init__(self, goal: Goal, names: tuple[str, ...] | None) -> None:
        self.goal = goal
        self._names = names
        self._look_at = 0
        self._verdict: Verdict | None = None

    def length(self, trace: Trace) -> int:
        """Return how many draws each chain should have before the next look; no more than it has, to stop."""
        n = self.goal.n
        ess = self.goal.ess
        kernel = trace.kernel
        if ess is None or self.goal.is_fixed:
            return n or 0
        cap = n or longest_run(ess, kernel, trace.state.position.shape, trace.settings.thin)
        if not self._look_at:
            expected = FIRST_LOOK * ess / (len(trace.draws) * kernel.forecast.efficiency * trace.settings.thin)
            self._look_at = min(_whole_cycles(max(min(expected, cap / 8), MIN_DRAWS), kernel), cap)
        while self._look_at <= trace.n:
            self._verdict = judge(trace, self._look_at, ess, self._names)
            longer = next_length(self._look_at, self._verdict.shortfall, cap, may_give_up=n is None)
            if longer == self._look_at:
                break
            self._look_at = min(_whole_cycles(longer, kernel), cap)
        return self._look_at

    def warnings(self, trace: Trace) -> tuple[Doubt, ...]:
        """Return the warnings about a run that has ended."""
        if self._verdict is None or self._verdict.n != trace.n:
            self._verdict = judge(trace, trace.n, self.goal.ess, self._names)
        return self._verdict.warnings


def _whole_cycles(n: float, kernel: Kernel) -> int:
    return math.ceil(n / kernel.period) * kernel.period
