"""What tells one integral from another, for a checkpoint."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from mcx._arguments import Values
from mcx._runtime.calling.traits import has_ties
from mcx._runtime.saving.identity import FINGERPRINT_POINTS, FUNCTION, MORE_POINTS, ProblemIdentity
from mcx.generator import default_rng
from mcx.integration._domains.domain import Domain, Placed
from mcx.integration._logarithm import Exponential
from mcx.integration._methods.method import Method
from mcx.integration._problem.integrand import Problem
from mcx.integration._reliability.margin import Failure

MAX_SCORE = 8  # of the points that look for a rare event


def identity_of(problem: Problem, methods: list[Method]) -> ProblemIdentity:
    """Return the identity of a problem and of the methods that are to solve it."""
    kind = "an integral"
    if isinstance(problem.function, Exponential):
        kind = "the logarithm of an integral"
    if isinstance(problem.function, Failure):
        kind = "a probability"
    settings = {"bounds": (problem.d, getattr(problem.domain, "pairs", None)), "method": methods, "args": problem.args}
    if problem.points is not None:
        settings["points"] = problem.points
    details = {
        "arguments": problem.args,
        "marked points": problem.points,
        "histograms": None if problem.binning is None else problem.binning.edges,
        "inputs": problem.domain.samplers(),
    }
    if problem.binning is not None:  # a file that has no digest of them has no sums for them either
        kind += " with histograms"
    probe = partial(_probes, problem, methods)
    others = {"where, or a function in the bounds, the inputs or the method,": partial(_surroundings, problem, methods)}
    return ProblemIdentity(kind, settings, partial(_first_values, problem), details, probe, others)


def _surroundings(problem: Problem, methods: list[Method], n: int) -> Values:
    """Return some values of all the code that a job runs, but for the function itself."""
    is_inside = problem.is_inside(*problem.domain.draw(default_rng(0), n))
    return np.concatenate([is_inside, problem.domain.signature(), *(method._signature(problem) for method in methods)])


def _first_values(problem: Problem) -> Values:
    """Return the function at a few fixed points; its logarithm or its margin, if it is known by that."""
    return np.nan_to_num(problem.known_values(*_first_points(problem.domain)))


def _first_points(domain: Domain) -> Placed:
    rng = default_rng(0)
    if not domain.has_tails or not hasattr(domain, "parts"):
        return domain.draw(rng, FINGERPRINT_POINTS)
    draws = [part._first_draws(FINGERPRINT_POINTS, rng) for part in domain.parts]
    return np.column_stack(draws).T.astype(np.float64, order="C"), None


def _probes(
    problem: Problem, methods: list[Method], first_values: Values, can_afford: Callable[[int], bool]
) -> dict[str, Values]:
    """Return the signatures of the domain and the methods; and more values, many if the first tell little."""
    probes = {
        "inputs" if problem.domain.has_tails else "bounds": problem.domain.signature(),
        "method": np.concatenate([method._signature(problem) for method in methods]),
    }
    if problem.binning is not None and can_afford(MORE_POINTS // 8):
        batch = problem.for_measuring().batch(*problem.domain.draw(default_rng(0), MORE_POINTS // 8), is_checked=False)
        probes["quantities to bin"] = np.hstack([np.append(each.bins, each.weights) for each in batch.entries.values()])
    needs_many = has_ties(first_values) or problem.where is not None
    if needs_many and not can_afford(MORE_POINTS):
        return probes
    rng = default_rng(1)
    probes[FUNCTION] = problem.known_values(*problem.domain.draw(rng, MORE_POINTS // 4)) if needs_many else np.zeros(1)
    if problem.domain.obstacle:
        return probes
    # A Latin hypercube of scores looks for a rare event or a cap. A small region more likely lies near the middle.
    scores = np.linspace(-MAX_SCORE, MAX_SCORE, MORE_POINTS // 2 if needs_many else FINGERPRINT_POINTS)
    z = rng.permuted(np.tile(scores, (problem.d, 1)), axis=1)
    if needs_many:
        z = np.hstack([z, rng.standard_normal((problem.d, MORE_POINTS // 4)) * np.linspace(0, 1, MORE_POINTS // 4)])
    with suppress(Exception):  # the run need not go so far
        probes[f"{FUNCTION}, far out"] = problem.known_values(*problem.domain.place_scores(z))
    return probes
