"""Whether a function whose samples were all equal is really constant, as far as can be told."""

from contextlib import suppress
from functools import cached_property

import numpy as np

from mcx._arguments import Flags, Floats, Values
from mcx._runtime.calling.traits import has_ties
from mcx.generator import default_rng
from mcx.integration._domains.domain import Placed
from mcx.integration._problem.integrand import Problem

TYPICAL_POINTS = 32
EXTREME_SCORES = (8.0, 30.0)  # the first is next to a bound, and the second as far into a tail as most quantiles go
MAX_EXTREME_AXES = 64  # that are pushed to each end alone; the corners stand for the others


class Constancy:
    """Evaluates the problem's function at a few fixed points, and only when it is first asked."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def _values(self, placed: Placed) -> Values:
        return np.atleast_2d(self._problem.unweighted(*placed))

    @cached_property
    def _typical_points(self) -> Placed:
        return self._problem.domain.draw(default_rng(0), TYPICAL_POINTS)

    @cached_property
    def integral_if_constant(self) -> Values | None:
        """What each output would come to if it were everywhere as at one point; None if the points have weights."""
        x, weights = self._typical_points
        if weights is not None and np.ptp(weights):
            return None
        weight = 1 if weights is None else weights[0]
        return self._values((x[:, :1].copy(), None))[:, 0] * weight * self._problem.factor

    @cached_property
    def _typical_values(self) -> Values:
        return self._values(self._typical_points)

    @property
    def is_level(self) -> Flags:
        """Whether each output is the same at all of some random points."""
        return (self._typical_values == self._typical_values[:, :1]).all(axis=1)

    @property
    def has_steps(self) -> Flags:
        """Whether each output repeats some of its values at those points, and not others."""
        return np.array([has_ties(row) for row in self._typical_values]) & ~self.is_level

    @cached_property
    def may_vary(self) -> Flags:
        """Whether there is a sign that each output varies: it is an indicator, or differs at the domain's extremes.

        A single output also counts if it is computed from the coordinates. Of several, that could be any one.
        """
        problem = self._problem
        x, _ = self._typical_points
        level = self._typical_values[:, :1]
        if (x == x[:, :1]).all():  # every input is exact
            return np.zeros(len(level), bool)
        if problem.is_indicator or (len(level) == 1 and problem.callback.reads_its_argument(x)):
            return np.ones(len(level), bool)
        differs = np.zeros(len(level), bool)
        for score in () if problem.domain.obstacle else EXTREME_SCORES:
            with suppress(Exception):  # no sample would go there, so the function need not work there
                values = self._values(problem.domain.place_scores(score * _extreme_directions(problem.d)))
                differs |= (np.isfinite(values) & (values != level)).any(axis=1)
        return differs


def _extreme_directions(d: int) -> Floats:
    """Return columns that go to each end of each axis, to the two main corners, and to some others."""
    axes = np.eye(d, min(d, MAX_EXTREME_AXES))
    corners = np.sign(default_rng(0).standard_normal((d, min(2**d, 16) if d < 4 else 16)))
    half = np.hstack([axes, np.ones((d, 1)), corners])
    return np.hstack([half, -half])
