"""Whether a run has converged, and what to try if not."""

import math
from collections.abc import Sequence

import numpy as np

from mcx._arguments import Floats, Values
from mcx.mcmc._diagnostics.mixing import MIN_DRAWS, SUPERCHAINS, ess_of_mean, mixing_of

# The limits that Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021) advise.
MAX_RHAT = 1.01  # here for the nested R-hat, which for up to four chains is the plain one
MIN_ESS = 400
# Many chains that are each stuck would pool to a large effective size. Gelman and Rubin's older limit rules that out.
MAX_CHAIN_RHAT = 1.1
ESS_PER_CHAIN = 20  # which is ample for that limit

# Chains *stick* in a tail if they move far less often there than elsewhere. They then also enter it too seldom, and
# their effective size can look ample while they miss what lies beyond. These are choices; `python -m bench posteriors`
# shows how many wrong runs they let pass, and right ones they warn of.
TAIL = 0.02  # of the draws
MIN_TAIL_MOBILITY = 0.15  # moves from a draw in the tail, over those from any draw
MIN_EXPECTED_MOVES = 30  # for that to be judged
STEPS_CHECKED = 2**15
REPARAMETRISE = (
    "A longer run will not cure that. Use coordinates in which the density has a similar width everywhere: in a "
    "hierarchy, write each effect as mean + scale * z, and sample z"
)

# The check runs unasked, so it looks at evenly spaced draws only: about ten times `MIN_ESS` of each coordinate.
DRAWS_CHECKED = 4096
MIN_DRAWS_CHECKED = 128  # of each chain

# These choose the advice, and never decide whether there is a warning. They are choices.
SEPARATE_MODES_RHAT = 1.2
MIXING_ESS = 20  # of one chain alone
FAIR_ACCEPTANCE = (0.05, 0.9)


def label_of(coordinate: int, names: Sequence[str] | None) -> str:
    return f"coordinate {coordinate}" if names is None else repr(names[coordinate])


def checked_draws(chains: int, n: int) -> slice:
    """Return evenly spaced draws for `sticking_warning` to look at. Each has another after it."""
    return slice(0, n - 1, 1 + chains * n // STEPS_CHECKED)


def sticking_warning(quantities: Sequence[Floats], moves: Values, labels: Sequence[str]) -> str | None:
    """Return a message if the chains stick in a tail of any quantity. `moves` counts those up to the next draw."""
    moves = moves.ravel()
    count = int(TAIL * len(moves))
    expected = count * moves.mean()
    if expected < MIN_EXPECTED_MOVES:
        return None
    found = []
    for x, label in zip(quantities, labels, strict=True):
        order = np.argpartition(x.ravel(), [count, -count])
        found.append((moves[order[:count]].sum() / expected, label, "low"))
        found.append((moves[order[-count:]].sum() / expected, label, "high"))
    mobility, label, side = min(found)
    if mobility >= MIN_TAIL_MOBILITY:
        return None
    return (
        f"the chains stick where {label} is {side}, moving only {mobility:.0%} as often as elsewhere, so they may "
        f"miss a narrow region there. {REPARAMETRISE}"
    )


def convergence_warnings(draws: Floats, acceptance: Floats) -> tuple[str, ...]:
    """Return the message for the first check that the run fails, if it fails any."""
    chains, n = draws.shape[:2]
    if n < MIN_DRAWS:
        return (f"{n} draws a chain are too few to tell whether the run has converged; raise n",)
    if not acceptance.all():
        return (
            f"chains {np.flatnonzero(acceptance == 0).tolist()} never moved, so their draws are all equal. Let burn-in "
            "tune the step, or give a smaller one; or start them where the density is higher",
        )

    checked_per_chain = max(DRAWS_CHECKED // chains, MIN_DRAWS_CHECKED)
    stride = max(n // checked_per_chain, 1)
    coordinates = draws[:, ::stride].transpose(2, 0, 1)
    mixings = [mixing_of(np.ascontiguousarray(x)) for x in coordinates]
    constant = [j for j, each in enumerate(mixings) if each.is_constant]
    if constant:
        return (
            f"the draws of coordinates {constant} are all equal, though offers were accepted. Check that the proposal "
            "moves every coordinate, and by more than its rounding",
        )
    sizes = np.array([each.bulk_ess for each in mixings])
    rhats = np.array([each.rhat for each in mixings])
    nested_rhat = max(each.nested_rhat for each in mixings)
    labels = [label_of(j, None) for j in range(len(mixings))]
    if nested_rhat <= MAX_RHAT and rhats.max() <= MAX_CHAIN_RHAT and sizes.min() >= MIN_ESS:
        checked = checked_draws(chains, n)
        has_moved = (draws[:, 1:][:, checked] != draws[:, checked]).any(axis=2)
        sticking = sticking_warning(list(np.moveaxis(draws[:, checked], 2, 0)), has_moved, labels)
        return () if sticking is None else (sticking,)

    worst = rhats.argmax()
    if rhats[worst] > SEPARATE_MODES_RHAT and each_chain_mixes(coordinates[worst]):
        return (
            f"the chains have not converged: R-hat of coordinate {worst} is {rhats[worst]:.2f}, though each mixes well "
            "alone, so they are probably in separate modes. Try proposal='differential' with many chains, or an "
            "Independent proposal that covers every mode",
        )

    wanted_ess = 2 * max(MIN_ESS, ESS_PER_CHAIN * chains)  # twice over, since the present size is only rough
    more_draws = math.ceil(max(wanted_ess / sizes.min(), 1)) * n
    rate = acceptance.mean()
    low, high = FAIR_ACCEPTANCE
    limit = MAX_CHAIN_RHAT if chains > SUPERCHAINS else MAX_RHAT
    nested = f"; the nested R-hat is {nested_rhat:.3f}, and should be at most {MAX_RHAT}" if limit > MAX_RHAT else ""
    remark = "" if low < rate < high else f"; the acceptance of {rate:.2g} is poor"
    return (
        f"the chains have not converged: the largest R-hat is {rhats[worst]:.3f} (coordinate {worst}), and "
        f"the least effective size {sizes.min():.0f}, where at most {limit} and at least {MIN_ESS} are "
        f"wanted{nested}{remark}. Try extend({more_draws}), a longer burn_in, or coordinates that make the density "
        "more Gaussian",
    )


def each_chain_mixes(x: Floats) -> bool:
    """Return whether the typical chain mixes well alone. Of very many chains, the worst would fail by chance."""
    return bool(np.median([ess_of_mean(chain[None]) for chain in x]) > MIXING_ESS)
