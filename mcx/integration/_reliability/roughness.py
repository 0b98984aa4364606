"""Tells a margin that is rounded or noisy from one that is smooth, by its differences along a very short line.

A smooth function's second differences there are far smaller than its first (Hamming 1971).
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from mcx.generator import default_rng
from mcx.integration._problem.integrand import Problem
from mcx.integration._reliability.margin import Failure, margins_at

POINTS = 7
STEP = 1e-5  # in normal scores
MAX_SMOOTH_RATIO = 0.1  # of the second differences to the first


def roughness(problem: Problem) -> str | None:
    """Return a sentence that says how the margin is rough, if it is. The evaluations are on top of the run's."""
    assert isinstance(problem.function, Failure)
    if problem.domain.obstacle:
        return None
    start, direction = default_rng(0).standard_normal((2, problem.d))
    line = start + np.outer(STEP * np.arange(POINTS), direction)
    probed = problem.with_function(replace(problem.function, callback=problem.callback.for_probes()))
    with suppress(Exception), np.errstate(all="ignore"):  # the function need not work where the run never called it
        margins = margins_at(probed, line)
        first, second = (np.median(np.abs(np.diff(margins, order))) for order in (1, 2))
        if first == 0:
            return "The margin is rounded, or flat in places, which hides its slope: return it with all its digits"
        if second > MAX_SMOOTH_RATIO * first:
            return f"The margin is noisy, by about {second / 2:.1g}, which hides its slope: tighten its solver"
    return None
