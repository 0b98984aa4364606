"""The table of the maps that are worth training, each with when it is, and its share of the run.

`python -m bench ablation` takes out each row, and `python -m bench.ablation mcx.integration._auto.strategies` varies
the constants.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from mcx._runtime.driving.findings import Bias
from mcx.integration._auto.diagnosis import MAX_LOOKS, PEAKED, Diagnosis, Evidence, look_size
from mcx.integration._maps.base import Map
from mcx.integration._maps.separable import SeparableMap
from mcx.integration._methods import peaks, vegas
from mcx.integration._methods.tails import MIN_ROUNDS
from mcx.integration._training import mixture
from mcx.integration._training.budget import USEFUL_PILOT, TrainingBudget
from mcx.integration._training.chart import DEFAULT_STARTS, follow_unexplained
from mcx.integration._training.marginals import fit_marginals
from mcx.integration._training.pilot import PilotRun
from mcx.integration._training.ridge import fit_ridge
from mcx.integration._training.unseen import unseen_by, unseen_error

SEPARABLE = 1.0  # a relative variance through the VEGAS map, under which it has flattened the function
PARTLY_ALIGNED = 0.5  # of the gradients' squares, along one direction
FEW_HITS = 12  # that may well have missed a region with a fifth of the volume
MAX_STARTS = 96  # of a search for peaks that keeps finding new ones


class Trial(NamedTuple):
    """A map, or None if training came to nothing; its last pilot run, if that may guide another; and any doubts."""

    map: Map | None
    guide: PilotRun | None = None
    biases: Sequence[Bias] = ()


class Strategy(NamedTuple):
    """`fit` also gets the pilot run that has had the most even weights so far."""

    name: str
    suits: Callable[[Diagnosis], bool]
    share: float
    fit: Callable[[Diagnosis, Evidence, PilotRun, TrainingBudget], Trial]


def _axes(diagnosis: Diagnosis, evidence: Evidence, guide: PilotRun, budget: TrainingBudget) -> Trial:
    separable, last = vegas.fit_separable(evidence.even, budget)
    if evidence.pool is not None and diagnosis.is_event and diagnosis.is_peaked and last is not evidence.even:
        last.add_to(evidence.pool)
    # It is the identity if no axis showed any structure.
    return Trial(SeparableMap(separable.edges, smooth=True) if isinstance(separable, SeparableMap) else None, last)


def _marginals(diagnosis: Diagnosis, evidence: Evidence, guide: PilotRun, budget: TrainingBudget) -> Trial:
    assert evidence.pool is not None
    if guide.relative_variance < PEAKED:  # the mixture has done well
        return Trial(None)
    return Trial(*fit_marginals(guide.integrand.inner, evidence.pool, budget))


def _peaks(diagnosis: Diagnosis, evidence: Evidence, guide: PilotRun, budget: TrainingBudget) -> Trial:
    """Climb from the heaviest even points, and from any that the peaks so far do not explain."""
    look, pool, marks, _ = evidence
    assert pool is not None
    modes = peaks.find_peaks(look, budget, marks, DEFAULT_STARTS, MAX_STARTS)
    if not modes.gaussians:
        return Trial(None)
    modes = follow_unexplained(look, modes, budget, look_size(budget))
    looks = 1
    while looks < min(len(modes.gaussians), MAX_LOOKS) and not modes.may_lack_some:
        look = budget.pilot(look.integrand, look_size(budget))
        modes = follow_unexplained(look, modes, budget, look.size)
        looks += 1
    start = mixture.laplace_mixture(modes, pool.in_scores)
    budget = budget.part(budget.share / 2)
    fitted, last = mixture.refine_mixture(start, look.integrand.inner, pool, budget, MIN_ROUNDS)
    is_look_short = len(modes.gaussians) > 1 and look.size < USEFUL_PILOT  # where there are several, more are likely
    may_lack_some = (modes.may_lack_some or is_look_short) and not len(marks)
    return Trial(fitted, last, unseen_by(fitted, pool, budget.expected_size) if may_lack_some else ())


def _hits(diagnosis: Diagnosis, evidence: Evidence, guide: PilotRun, budget: TrainingBudget) -> Trial:
    """Start a mixture on clusters of the hits. In scores it also turns the direction that matters onto Sobol's best."""
    pool = evidence.pool
    assert pool is not None
    axes_may_do = guide.relative_variance < SEPARABLE and not diagnosis.has_scores
    if not pool.size or (axes_may_do and not unseen_error(guide, pool)):
        return Trial(None)
    may_lack_some = pool.size < FEW_HITS and not diagnosis.is_in_tails
    start = mixture.start_at_hits(pool, budget, max_components=None if diagnosis.is_peaked else 1)
    fitted, last = mixture.refine_mixture(start, guide.integrand.inner, pool, budget, MIN_ROUNDS)
    return Trial(fitted, last, unseen_by(fitted, pool, budget.expected_size) if may_lack_some else ())


def _rotation(diagnosis: Diagnosis, evidence: Evidence, guide: PilotRun, budget: TrainingBudget) -> Trial:
    ridge = evidence.ridge
    if diagnosis.is_peaked and guide.is_reliable:  # only now is it known where to look
        ridge = fit_ridge(guide, budget)
    return Trial(ridge.map if ridge is not None and ridge.alignment > PARTLY_ALIGNED else None)


STRATEGIES = (
    Strategy("peaks", lambda it: it.affords_mixture and it.can_be_climbed, 0.2, _peaks),
    Strategy("axes", lambda it: not (it.is_flat or it.is_in_tails), 0.1, _axes),
    Strategy("hits", lambda it: it.affords_mixture and not (it.is_flat or it.can_be_climbed), 0.2, _hits),
    Strategy("marginals", lambda it: it.is_in_tails, 0.1, _marginals),
    Strategy("rotation", lambda it: it.may_rotate, 0.0, _rotation),
)


def trials(diagnosis: Diagnosis, evidence: Evidence, budget: TrainingBudget) -> list[Trial]:
    """Return what each strategy that suits has found."""
    found = []
    guide = evidence.even
    for strategy in STRATEGIES:
        if strategy.suits(diagnosis):
            trial = strategy.fit(diagnosis, evidence, guide, budget.part(strategy.share, guide))
            found.append(trial)
            if trial.guide is not None and trial.guide.relative_variance <= guide.relative_variance:
                guide = trial.guide
    return found
