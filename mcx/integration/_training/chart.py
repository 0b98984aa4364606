"""An integrand as a surface, for the search for its peaks."""

import numpy as np

from mcx._approximation import _transform
from mcx._approximation.modes import Modes, affordable_starts, modes_among, with_modes_from
from mcx._approximation.starts import far_apart, least_explained
from mcx._approximation.surface import Surface
from mcx._arguments import Floats
from mcx.integration._training.budget import TrainingBudget
from mcx.integration._training.evaluator import LogEvaluator
from mcx.integration._training.pilot import PilotRun
from mcx.sampling._functions import log, normal_quantiles
from mcx.sampling._scores import EDGE, MIN_TAIL

# These are tuning choices, whose effect `python -m bench adaptive` shows.
DEFAULT_STARTS = 16
MAX_CANDIDATES = 512  # of a pilot's points, to choose the starts from
MAX_SPARE = 2**16  # points; a run to a tolerance may take them to complete its search, however short it is
SUSPECTS = 6  # points of a look, to climb from
START_MARGIN = 1e-9  # from the faces, for a user's hint


class BudgetedSurface(Surface):
    """One that spends from a training's budget, in coordinates whose scale is about 1."""

    max_width = 2.0  # a constant has a standard deviation of 1.8 in logit coordinates

    def __init__(self, budget: TrainingBudget) -> None:
        self._budget = budget

    @property
    def evaluations(self) -> int:
        return self._budget.used


class Chart(BudgetedSurface):
    """log |f| with the Jacobian of normal scores or of logit coordinates. So even a peak on a face has a mode."""

    is_rough = True

    def __init__(self, evaluate: LogEvaluator, budget: TrainingBudget, in_scores: bool) -> None:
        super().__init__(budget)
        self._evaluate = evaluate
        self._in_scores = in_scores

    def log_density(self, u: Floats) -> Floats:
        if self._in_scores:
            return self._evaluate(u, in_scores=True) - np.square(u).sum(axis=-1) / 2
        x, log_jacobian, _ = from_logits(u.reshape(-1, u.shape[-1]))
        return (self._evaluate(x, in_scores=False) + log_jacobian).reshape(u.shape[:-1])

    def heights(self, u: Floats) -> Floats:
        return self.log_density(u) if self._in_scores else self._evaluate(from_logits(u)[0], in_scores=False)

    def from_cube(self, x: Floats) -> Floats:
        x = np.clip(x, MIN_TAIL, 1 - EDGE, order="C")
        return normal_quantiles(x) if self._in_scores else log(x / (1 - x))


def from_logits(u: Floats) -> tuple[Floats, Floats, Floats]:
    """Return rows of the cube, the log Jacobian of each, and dx / du."""
    d = u.shape[1]
    return _transform.constrain(u, np.zeros(d), np.ones(d), np.full(d, 0.5))[:3]


def find_modes(
    pilot: PilotRun,
    budget: TrainingBudget,
    hints: Floats,
    min_starts: int,
    max_starts: int,
    max_points: int,
    in_scores: bool = False,
) -> Modes:
    """Return the modes that are found in about `max_points`, from the hints and from the pilot's heaviest points."""
    chart = Chart(LogEvaluator(pilot.integrand.inner, budget.context, log(pilot.scales.copy())), budget, in_scores)
    tried = affordable_starts(chart, pilot.integrand.inner.d, min_starts, max_points)
    heaviest = pilot.heaviest_points(max(min(pilot.size // 3, MAX_CANDIDATES), 4 * tried, 2 * max_starts))
    spare = 0
    if max_starts > min_starts and budget.context.goal.has_tolerance:
        spare = max(min(budget.run_size // 8, MAX_SPARE) - budget.used - max_points, 0)
    hints = chart.from_cube(np.clip(hints, START_MARGIN, 1 - START_MARGIN))
    return modes_among(chart, hints, chart.from_cube(far_apart(heaviest, max_starts)), min_starts, max_points, spare)


def follow_unexplained(look: PilotRun, modes: Modes, budget: TrainingBudget, max_points: int) -> Modes:
    """Return the modes with any more that the points of a pilot run through no map lead to."""
    integrand = look.integrand.inner
    in_scores = integrand.problem.domain.is_unbounded
    chart = Chart(LogEvaluator(integrand, budget.context, log(look.scales.copy())), budget, in_scores)
    hits = np.flatnonzero(look.weights)
    u = chart.from_cube(look.all_uniforms().take(hits, axis=1).T)
    heights = log(np.abs(look.values.take(hits, axis=1) / look.scales[:, None]).max(axis=0))
    if in_scores:
        heights -= np.square(u).sum(axis=1) / 2
    count = affordable_starts(chart, integrand.d, SUSPECTS, max_points)
    suspects = least_explained(chart, u, heights, modes.gaussians, not in_scores, count)
    return with_modes_from(chart, modes, suspects, max_points) if len(suspects) else modes
