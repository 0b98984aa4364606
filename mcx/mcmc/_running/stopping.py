"""How long chains run. The lengths at which it looks at the draws follow from the draws alone, never the clock."""

import math
from typing import Any, NamedTuple

from mcx._arguments import count
from mcx._doubts import Code, Doubt
from mcx.mcmc._diagnostics.verdict import MIN_ESS, Verdict, judge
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

MIN_MAX_EVAL = 2000
UNCOUNTED = 160  # evaluations that `max_eval` leaves for a checkpoint to recognise the function by
TOO_FEW_EVALUATIONS = "max_eval leaves nothing for the chains after the least warm-up; raise it, or run fewer chains"
OUT_OF_EVALUATIONS = Doubt(
    Code.OUT_OF_EVALUATIONS, "max_eval ended the run before it had converged; raise it, or extend the run"
)


def checked_max_eval(max_eval: Any) -> float:
    """Return the evaluations that the run itself may count."""
    return math.inf if max_eval is None else count("max_eval", max_eval, MIN_MAX_EVAL) - UNCOUNTED


class Goal(NamedTuple):
    """Run until `ess`, or for n draws of each chain, whichever comes first. Either may be None, but not both.

    If it `is_fixed`, the run has n draws whatever they are worth, and `ess` only sets the verdict's standard.
    In any case it makes at most `max_eval` evaluations.
    """

    n: int | None
    ess: int | None = None
    thin: int = 1
    is_fixed: bool = False
    max_eval: float = math.inf

    def steps_left(self, kernel: Kernel, shape: tuple[int, ...], evaluations: int) -> float:
        """Return how many more steps are sure to keep within `max_eval`. A batch that would be square gains a row."""
        chains, d = shape
        return (self.max_eval - evaluations) / ((chains + (d % chains == 0)) * kernel.max_cost())

    def thinning(self, kernel: Kernel, shape: tuple[int, ...], evaluations: int) -> int:
        """Return the steps for each draw; so few that the first look is within the cap. A given n counts steps."""
        if self.n is not None:
            return self.thin
        wanted = 1 / (DRAWS_PER_EFFECTIVE_DRAW * kernel.forecast.efficiency)
        affordable = (
            min(_most_steps(DEFAULT_ESS, kernel, shape), self.steps_left(kernel, shape, evaluations)) / MIN_DRAWS
        )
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
        steps = self.goal.steps_left(trace.kernel, trace.state.position.shape, trace.evaluations)
        if not trace.n and steps < trace.settings.thin:
            raise ValueError(TOO_FEW_EVALUATIONS)
        return int(min(self._wanted_length(trace), trace.n + steps / trace.settings.thin))

    def _wanted_length(self, trace: Trace) -> int:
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
        is_cut_short = self.goal.max_eval < math.inf and self._wanted_length(trace) > trace.n
        if self._verdict is None or self._verdict.n != trace.n:
            # A run that `max_eval` cut short is judged by what can be trusted, and not by what was hoped for.
            ess = min(self.goal.ess or MIN_ESS, MIN_ESS) if is_cut_short else self.goal.ess
            self._verdict = judge(trace, trace.n, ess, self._names)
        if is_cut_short and any(
            doubt.code in (Code.NOT_CONVERGED, Code.TOO_FEW_DRAWS) for doubt in self._verdict.warnings
        ):
            return (*self._verdict.warnings, OUT_OF_EVALUATIONS)
        return self._verdict.warnings


def _whole_cycles(n: float, kernel: Kernel) -> int:
    return math.ceil(n / kernel.period) * kernel.period
