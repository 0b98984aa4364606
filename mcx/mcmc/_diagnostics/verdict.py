"""What is wrong with a run of chains, if anything, and whether more draws would put it right."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mcx._approximation.climb import IMPROPER
from mcx._arguments import Floats, Values
from mcx._doubts import Code, Doubt
from mcx._runtime.calling.failed import Failed, failed_warning
from mcx._runtime.calling.traits import log_rounding_warning
from mcx.mcmc._diagnostics.mixing import MIN_DRAWS, Mixing, ess_of_mean, mixing_of
from mcx.mcmc._diagnostics.tails import FAR
from mcx.mcmc._kernels.kernel import DIVERGED, LOG_DENSITY, MOVED, UNDEFINED, Kernel
from mcx.mcmc._kernels.state import GIVEN
from mcx.mcmc._running.trace import Trace

# The limits that Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021) advise.
MAX_RHAT = 1.01  # here for the nested R-hat, which for up to four chains is the plain one
MIN_ESS = 400
# Many chains that are each stuck would pool to a large effective size. Gelman and Rubin's older limit rules that out.
MAX_CHAIN_RHAT = 1.1

# The rest are choices. `python -m bench posteriors` shows how many wrong runs they let pass, and right ones they warn
# of.
TAIL_SHARE = 0.4  # of the effective size that is asked for, which the tails and the log density must have

# Chains *stick* in a tail if they move far less often there than elsewhere. They then also enter it too seldom, and
# their effective size can look ample while they miss what lies beyond.
TAIL = 0.02  # of the draws
MIN_TAIL_MOBILITY = 0.15  # moves from a draw in the tail, over those from any draw
MIN_EXPECTED_MOVES = 30  # for that to be judged
STEPS_CHECKED = 2**15
STICKING_PATIENCE = 4.0  # chains that stick run this many times longer, in case that was one unlucky stay

# Chains miss a region in proportion to how often they diverge on its edge. This share moves a mean by little.
MAX_DIVERGENT_SHARE = 0.005
MAX_LONE_DIVERGENT_SHARE = 0.001  # if no other kernel could take the chains there
CHANCE_DIVERGENCES = 2  # so few tell nothing
MAX_UNDEFINED_SHARE = 0.001  # of offers; fewer are probably overflow, far out where there is no mass

# A brief check looks at evenly spaced draws only: about ten times `MIN_ESS` of each coordinate.
DRAWS_CHECKED = 4096
MIN_DRAWS_CHECKED = 128  # of each chain

# These choose the advice, and never decide whether there is a warning.
SEPARATE_MODES_RHAT = 1.2
MIXING_ESS = 20  # of one chain alone
MIN_FAIR_ACCEPTANCE = 0.05

REPARAMETRISE = (
    "A longer run will not cure that. Use coordinates in which the density has a similar width everywhere: in a "
    "hierarchy, write each effect as mean + scale * z, and sample z"
)
MAY_LACK_MODES = Doubt(
    Code.UNSEEN_MODES,
    "the density has many modes, and the search was still finding new ones when it stopped, so some with mass may be "
    "missing. Narrow the bounds, give an x0 with a row near each mode, or try method='tempering'",
)


class Verdict(NamedTuple):
    """On the first n draws of each chain. They should be about `shortfall` times as many; 1 or less will do."""

    n: int
    shortfall: float
    warnings: tuple[Doubt, ...]


class _Quantity(NamedTuple):
    """A coordinate or the log density at each draw, and how many times longer the run should be for it, and why."""

    label: str
    draws: Floats
    mixing: Mixing
    shortfall: float
    reason: str


def judge(trace: Trace, n: int, ess: int | None, names: Sequence[str] | None) -> Verdict:
    """Return the verdict on the first n draws, which should be worth `ess`, or by default enough to trust."""
    if n < MIN_DRAWS:
        sentence = f"{n} draws a chain are too few to tell whether the run has converged; raise n"
        return Verdict(n, MIN_DRAWS, (Doubt(Code.TOO_FEW_DRAWS, sentence),))
    chains, _, d = trace.draws.shape
    steps = chains * n * trace.settings.thin
    counts = {key: trace.statistics[key][:, :n].sum() for key in (DIVERGED, UNDEFINED) if key in trace.statistics}
    quantities = _quantities(trace, n, ess or MIN_ESS, names)
    worst = max(quantities, key=lambda each: each.shortfall)

    stillness = _stillness_warning(trace, quantities[:d])
    sticking = _sticking_warning(trace, n, quantities)
    fault = _divergence_warning(counts.get(DIVERGED, 0), steps, trace.kernel) or ([] if stillness else sticking)
    rounding = log_rounding_warning("log_density", trace.state.extras.get(GIVEN, trace.state.log_density))
    warnings = [
        *fault,
        *(_failed_warning(trace) or _undefined_warning(counts.get(UNDEFINED, 0), steps)),
        *rounding,
        *([MAY_LACK_MODES] if trace.kernel.forecast.may_lack_modes else []),
        *(stillness or _shortfall_warning(trace, worst, may_advise=not fault)),
    ]
    if (axis := trace.kernel.forecast.endless_axis) is not None:  # a longer run would not help
        return Verdict(n, 1, (_endless_warning(quantities[axis].label), *warnings))
    if warnings and (rounding or not stillness):  # chains that stand still at a sound density were started so far out
        warnings = _runaway_warning(quantities[:d]) + warnings
    return Verdict(n, worst.shortfall * (STICKING_PATIENCE if sticking else 1), tuple(warnings))


def _quantities(trace: Trace, n: int, ess: int, names: Sequence[str] | None) -> list[_Quantity]:
    """Return each coordinate, and unless the check is brief, the log density."""
    is_brief = trace.kernel.reporting.is_brief
    stride = max(n // max(DRAWS_CHECKED // len(trace.draws), MIN_DRAWS_CHECKED), 1) if is_brief else 1

    def quantity(label: str, x: Floats, bulk: float, tail: float, if_constant: float) -> _Quantity:
        mixing = mixing_of(np.ascontiguousarray(x[:, ::stride]))
        return _Quantity(
            label, x, mixing, *((if_constant, "") if mixing.is_constant else _shortfall(mixing, bulk, tail))
        )

    labels = [f"coordinate {j}" if names is None else repr(names[j]) for j in range(trace.draws.shape[2])]
    tail = 0 if is_brief else TAIL_SHARE * ess
    quantities = [quantity(label, trace.draws[:, :n, j], ess, tail, math.inf) for j, label in enumerate(labels)]
    if not is_brief:
        quantities.append(quantity("the log density", trace.statistics[LOG_DENSITY][:, :n], TAIL_SHARE * ess, 0, 0))
    return quantities


def _shortfall(mixing: Mixing, bulk: float, tail: float) -> tuple[float, str]:
    """Return how many times longer the run should be for these effective sizes, and why. R-hat^2 - 1 falls as 1 / n."""
    return max(
        (bulk / mixing.bulk_ess, f"an effective size of {mixing.bulk_ess:.0f}, where {bulk:.0f} is wanted"),
        (
            tail and tail / mixing.tail_ess,
            f"an effective size of {mixing.tail_ess if tail else 0:.0f} in its tails, where {tail:.0f} is wanted",
        ),
        (
            (mixing.nested_rhat**2 - 1) / (MAX_RHAT**2 - 1),
            f"a nested R-hat of {mixing.nested_rhat:.3f}, where at most {MAX_RHAT} is wanted",
        ),
        (
            (mixing.rhat**2 - 1) / (MAX_CHAIN_RHAT**2 - 1),
            f"an R-hat of {mixing.rhat:.2f} between single chains, where at most {MAX_CHAIN_RHAT} is wanted",
        ),
    )


def _stillness_warning(trace: Trace, coordinates: list[_Quantity]) -> list[Doubt]:
    if len(still := np.flatnonzero(trace.accepted == 0)):
        sentence = (
            f"chains {still.tolist()} never moved, so their draws are all equal. {trace.kernel.reporting.to_move}"
        )
    elif constant := [j for j, each in enumerate(coordinates) if each.mixing.is_constant]:
        sentence = (
            f"the draws of coordinates {constant} are all equal, though offers were accepted. Check that the proposal "
            "moves every coordinate, and by more than its rounding"
        )
    else:
        return []
    return [Doubt(Code.NEVER_MOVED, sentence)]


def _shortfall_warning(trace: Trace, worst: _Quantity, may_advise: bool) -> list[Doubt]:
    if worst.shortfall <= 1:
        return []
    sentence = f"the chains have not converged: {worst.label} has {worst.reason}"
    if not may_advise:
        return [Doubt(Code.NOT_CONVERGED, sentence)]
    reporting = trace.kernel.reporting
    may_be_apart = trace.kernel.forecast.modes > 1 or worst.mixing.rhat > SEPARATE_MODES_RHAT
    # Of very many chains, the worst would fail by chance.
    if may_be_apart and np.median([ess_of_mean(chain[None]) for chain in worst.draws]) > MIXING_ESS:
        advice = f"Each chain mixes well alone, so they are probably in separate modes. Try {reporting.to_cross}"
        return [Doubt(Code.SEPARATE_MODES, f"{sentence}. {advice}")]
    if math.isinf(worst.shortfall):
        return [Doubt(Code.NOT_CONVERGED, f"{sentence}. {reporting.to_move}")]
    if (rate := trace.mean_acceptance()) < MIN_FAIR_ACCEPTANCE:
        sentence += f"; the acceptance of {rate:.2g} is poor"
    more_draws = math.ceil(2 * worst.shortfall * worst.draws.shape[1])  # twice over, since the shortfall is only rough
    return [Doubt(Code.NOT_CONVERGED, f"{sentence}. Try extend({more_draws}); or, to go faster, {reporting.to_hasten}")]


def _sticking_warning(trace: Trace, n: int, quantities: list[_Quantity]) -> list[Doubt]:
    checked = slice(0, n - 1, 1 + len(trace.draws) * n // STEPS_CHECKED)  # each has another draw after it
    moves: Values
    if MOVED in trace.statistics:
        moves = trace.statistics[MOVED][:, 1:][:, checked].ravel()
    else:
        moves = (trace.draws[:, 1:][:, checked] != trace.draws[:, checked]).any(axis=2).ravel()
    count = int(TAIL * len(moves))
    expected = count * moves.mean()
    if expected < MIN_EXPECTED_MOVES:
        return []
    found = []
    for each in quantities:
        order = np.argpartition(each.draws[:, checked].ravel(), [count, -count])
        found.append((moves[order[:count]].sum() / expected, each.label, "low"))
        found.append((moves[order[-count:]].sum() / expected, each.label, "high"))
    mobility, label, side = min(found)
    if mobility >= MIN_TAIL_MOBILITY:
        return []
    sentence = (
        f"the chains stick where {label} is {side}, moving only {mobility:.0%} as often as elsewhere, so they may "
        f"miss a narrow region there. {REPARAMETRISE}"
    )
    return [Doubt(Code.STICKING, sentence)]


def _runaway_warning(coordinates: list[_Quantity]) -> list[Doubt]:
    extent, label = max((np.abs(each.draws).max(), each.label) for each in coordinates)
    if extent < FAR:
        return []
    return [Doubt(Code.RUNAWAY, f"{label} reaches {extent:.0e}. If that is beyond its scale, {IMPROPER}")]


def _endless_warning(label: str) -> Doubt:
    sentence = f"the mass along {label} does not fall away, beyond the draws or where floats end, so {IMPROPER}"
    return Doubt(Code.RUNAWAY, sentence)


def _divergence_warning(divergences: int, steps: int, kernel: Kernel) -> list[Doubt]:
    trajectories = steps * kernel.trajectories
    limit = MAX_LONE_DIVERGENT_SHARE if kernel.trajectories == 1 else MAX_DIVERGENT_SHARE
    if divergences <= max(limit * trajectories, CHANCE_DIVERGENCES):
        return []
    sentence = (
        f"{divergences} of {trajectories:.0f} trajectories diverged, so the chains may miss part of the density. If it "
        "drops to zero at an edge, give that edge in bounds, or leave out the gradient. If not, it has a narrow "
        f"region, such as the neck of a funnel. {REPARAMETRISE}"
    )
    return [Doubt(Code.DIVERGED, sentence)]


def _failed_warning(trace: Trace) -> tuple[Doubt, ...]:
    total, _, first_exception = trace.failed or Failed()
    return failed_warning("log_density", total, trace.evaluations, first_exception, "which were given zero density")


def _undefined_warning(undefined: int, steps: int) -> list[Doubt]:
    if undefined <= MAX_UNDEFINED_SHARE * steps:
        return []
    sentence = (
        f"log_density was NaN, or its arithmetic failed, at {undefined} of {steps} offers, where the density was "
        "taken to be zero. If that is right, give bounds, or return -inf there"
    )
    return [Doubt(Code.UNDEFINED_DENSITY, sentence)]
