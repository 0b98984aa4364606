"""A limit state: the margin, and the indicator of its being at most 0."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from mcx._arguments import Floats
from mcx._runtime.calling.function import UserFunction
from mcx._runtime.driving.context import RunContext
from mcx.integration._problem.integrand import Problem
from mcx.integration._training.evaluator import in_batches


@dataclass(frozen=True)
class Failure:
    """1 where the margin is at most 0, and 0 elsewhere. The margin may be infinite."""

    callback: UserFunction
    bound: ClassVar[float] = 1.0  # on what a NaN could stand for

    def margins(self, x: Floats) -> Floats:
        margins = np.atleast_2d(self.callback.unchecked(x))
        if self.callback.traits.is_boolean:  # False <= 0 would turn the event into its opposite
            raise TypeError(
                "margin must return numbers, such as limit - x, not True or False; for those, use mcx.expect"
            )
        if len(margins) != 1:
            raise ValueError(
                f"margin must return one number for each point, not {len(margins)}; for a system that fails "
                "when any part does, return the least of their margins, and for one that needs all to, the greatest"
            )
        return margins[0]

    def __call__(self, x: Floats) -> Floats:
        margins = self.margins(x)
        is_nan = np.isnan(margins)
        if is_nan.any():
            raise self.callback.refusal(x, margins, is_nan.argmax(), "it must be a number wherever it is evaluated")
        return (margins <= 0).astype(float)

    def unchecked(self, x: Floats) -> Floats:
        margins = self.margins(x)
        return np.where(np.isnan(margins), np.nan, margins <= 0)


class Margin:
    """G at scores z, in an array of any shape whose last axis holds the coordinates.

    It is +inf outside the problem's region, and where the margin is NaN. Only the final sample judges such points.
    """

    def __init__(self, problem: Problem, context: RunContext) -> None:
        self.problem = problem
        self.d = problem.d
        self.context = context
        self._task = partial(margins_at, problem)

    def __call__(self, z: Floats) -> Floats:
        return in_batches(self._task, z, 1, self.context)


def margins_at(problem: Problem, z: Floats) -> Floats:
    assert isinstance(problem.function, Failure)
    margins = problem.within_region(problem.function.margins, *problem.domain.place_scores(z.T.copy()), np.inf)
    return np.where(np.isnan(margins), np.inf, margins)
