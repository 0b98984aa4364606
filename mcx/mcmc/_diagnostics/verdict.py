"""What is wrong with a run of `sample`, if anything, and whether more draws would put it right."""

import math
from typing import NamedTuple

import numpy as np

from mcx._arguments import Floats
from mcx._runtime.calling.traits import log_rounding_warning
from mcx.mcmc._diagnostics.convergence import (
    MAX_CHAIN_RHAT,
    MAX_RHAT,
    MIN_ESS,
    REPARAMETRISE,
    checked_draws,
    each_chain_mixes,
    label_of,
    sticking_warning,
)
from mcx.mcmc._diagnostics.mixing import MIN_DRAWS, Mixing, mixing_of
from mcx.mcmc._kernels.cycle import Cycle
from mcx.mcmc._kernels.hamiltonian import Hamiltonian
from mcx.mcmc._kernels.kernel import DIVERGED, LOG_DENSITY, MOVED, UNDEFINED
from mcx.mcmc._running.trace import Trace

# These are choices. `python -m bench posteriors` shows how many wrong runs they let pass, and right ones they warn of.
TAIL_SHARE = 0.4  # of the effective size that is asked for, which the tails and the log density must have
STICKING_PATIENCE = 4.0  # chains that stick run this many times longer, in case that was one unlucky stay
# Chains miss a region in proportion to how often they diverge on its edge. This share moves a mean by little.
MAX_DIVERGENT_SHARE = 0.005
MAX_LONE_DIVERGENT_SHARE = 0.001  # if no other move could take the chains there
CHANCE_DIVERGENCES = 2  # so few tell nothing
MAX_UNDEFINED_SHARE = 0.001  # of offers; fewer are probably overflow, far out where there is no mass
FAR = 1e15  # chains that go beyond this and do not converge are probably running away

MAY_LACK_MODES = (
    "the density has many modes, and the search was still finding new ones when it stopped, so some with mass may be "
    "missing. Narrow the bounds, give an x0 with a row near each mode, or try method='tempering'"
)


class Verdict(NamedTuple):
    """On the first n draws of each chain. They should be about `shortfall` times as many; 1 or less will do."""

    n: int
    shortfall: float
    warnings: tuple[str, ...]


def judge(trace: Trace, n: int, ess: int | None, names: tuple[str, ...] | None) -> Verdict:
    """Return the verdict on the first n draws, which should be worth `ess`, or by default enough to trust."""
    if n < MIN_DRAWS:
        return Verdict(n, MIN_DRAWS, (f"{n} draws a chain are too few to tell whether the run has converged; raise n",))
    kernel = trace.kernel
    assert isinstance(kernel, Cycle)
    statistics = {key: values[:, :n] for key, values in trace.statistics.items()}
    quantities = [*np.moveaxis(trace.draws[:, :n], 2, 0), statistics[LOG_DENSITY]]
    labels = [*(label_of(j, names) for j in range(len(quantities) - 1)), "the log density"]
    steps = statistics[MOVED].size * trace.settings.thin

    checked = checked_draws(len(trace.draws), n)
    sticking = sticking_warning([x[:, checked] for x in quantities], statistics[MOVED][:, 1:][:, checked], labels)
    faults = [_divergence_warning(statistics[DIVERGED].sum(), steps, kernel.share_of(Hamiltonian)), sticking]
    doubts = [
        next((fault for fault in faults if fault), None),
        _undefined_warning(statistics[UNDEFINED].sum(), steps),
        *log_rounding_warning("log_density", statistics[LOG_DENSITY][:, checked]),
        MAY_LACK_MODES if kernel.forecast.may_lack_modes else None,
    ]
    warnings = tuple(doubt for doubt in doubts if doubt)

    shortfalls = [_shortfall(mixing_of(x), ess or MIN_ESS, is_coordinate=x is not quantities[-1]) for x in quantities]
    worst = int(np.argmax([shortfall for shortfall, _ in shortfalls]))
    shortfall, reason = shortfalls[worst]
    if shortfall > 1:
        advice = "" if any(faults) else _advice(quantities[worst], shortfall, kernel)
        warnings += (f"the chains have not converged: {labels[worst]} has {reason}{advice}",)
    if warnings:
        warnings = _runaway_warnings(quantities[:-1], labels) + warnings
    return Verdict(n, shortfall * (STICKING_PATIENCE if sticking else 1), warnings)


def _shortfall(mixing: Mixing, ess: int, is_coordinate: bool) -> tuple[float, str]:
    """Return how many times longer the run should be for one quantity, and why. R-hat^2 - 1 falls as 1 / n."""
    if mixing.is_constant:
        return (math.inf, "never changed") if is_coordinate else (0.0, "")
    bulk = ess if is_coordinate else TAIL_SHARE * ess
    tail = TAIL_SHARE * ess if is_coordinate else 0
    return max(
        (bulk / mixing.bulk_ess, f"an effective size of {mixing.bulk_ess:.0f}, where {bulk:.0f} is wanted"),
        (
            tail / mixing.tail_ess,
            f"an effective size of {mixing.tail_ess:.0f} in its tails, where {tail:.0f} is wanted",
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


def _advice(x: Floats, shortfall: float, kernel: Cycle) -> str:
    n = x.shape[1]
    if kernel.forecast.modes > 1 and each_chain_mixes(x):
        return ". Each chain mixes well alone, so they are in separate modes. Try method='auto' or method='tempering'"
    if math.isinf(shortfall):
        return ". Check that the density is positive on a region, and not only on a point or a surface"
    remedies = "coordinates that make the density more Gaussian"
    if not kernel.share_of(Hamiltonian):
        remedies = f"a gradient, or {remedies}"
    return f". Try extend({math.ceil(1.5 * shortfall * n) - n}); or, to go faster, {remedies}"


def _runaway_warnings(coordinates: list[Floats], labels: list[str]) -> tuple[str, ...]:
    extents = [np.abs(x).max() for x in coordinates]
    farthest = int(np.argmax(extents))
    if extents[farthest] < FAR:
        return ()
    return (
        f"{labels[farthest]} reaches {extents[farthest]:.0e}. If that is beyond its scale, check the sign of "
        "log_density, or add bounds or a prior: it must fall off in every direction",
    )


def _divergence_warning(divergences: int, steps: int, hamiltonian_share: float) -> str | None:
    trajectories = steps * hamiltonian_share
    limit = MAX_LONE_DIVERGENT_SHARE if hamiltonian_share == 1 else MAX_DIVERGENT_SHARE
    if divergences <= max(limit * trajectories, CHANCE_DIVERGENCES):
        return None
    return (
        f"{divergences} of {trajectories:.0f} trajectories diverged, so the chains may miss part of the density. If it "
        "drops to zero at an edge, give that edge in bounds, or leave out the gradient. If not, it has a narrow "
        f"region, such as the neck of a funnel. {REPARAMETRISE}"
    )


def _undefined_warning(undefined: int, steps: int) -> str | None:
    if undefined <= MAX_UNDEFINED_SHARE * steps:
        return None
    return (
        f"log_density was NaN, or its arithmetic failed, at {undefined} of {steps} offers, where the density was "
        "taken to be zero. If that is right, give bounds, or return -inf there"
    )
