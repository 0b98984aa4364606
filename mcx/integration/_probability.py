"""`probability`, which turns a margin into a problem for `_solve`."""

import math
from os import PathLike
from typing import Any

from numpy.typing import ArrayLike

from mcx._arguments import flag
from mcx._doubts import Code, Doubt
from mcx._runtime.driving.context import RunOptions
from mcx.generator._coerce import RngLike
from mcx.integration._domains.marks import checked_points
from mcx.integration._methods.registry import MethodLike
from mcx.integration._problem.integrand import Problem
from mcx.integration._reliability.margin import Failure
from mcx.integration._reliability.method import MarginSearch
from mcx.integration._reliability.roughness import roughness
from mcx.integration._solve import Request, solve
from mcx.stats import Estimate
from mcx.stats._warnings import issue_warnings

SMALLEST = 1e-280  # weights that are a little below it count as 0
LOST = (Code.UNSEEN_FAILURES, Code.FEW_SAMPLES, Code.INFINITE_VARIANCE, Code.ALL_ZERO, Code.PASSES_DISAGREE)
TOO_SMALL = Doubt(
    Code.PROBABILITY_TOO_SMALL,
    f"the probability is under {SMALLEST}, where float64 gives out, and no more than that is known of it",
)
ALL_FAILED = Doubt(
    Code.ALL_FAILED,
    "all samples were failures, so their scatter of 0 proves nothing. Failure is margin <= 0, so check the margin's "
    "sign; if that is right, negate the margin to estimate the small chance of not failing",
)


def probability(
    margin: Any,
    inputs: Any,
    *,
    method: MethodLike = "auto",
    n: int | float | None = None,
    rtol: float | None = None,
    atol: ArrayLike | None = None,
    confidence: float | None = None,
    log: bool = False,
    points: ArrayLike | None = None,
    where: Any = None,
    args: tuple[Any, ...] = (),
    vectorized: bool = True,
    rng: RngLike = None,
    workers: Any = 1,
    checkpoint: str | PathLike[str] | None = None,
    progress: bool | None = None,
) -> Estimate:
    """Estimate the chance that ``margin(x) <= 0``, down to 1e-280.

    The margin's value leads the way to the likeliest points of failure. A mixture is fitted around them, and the
    estimate is an unbiased importance sample from it.

    Parameters
    ----------
    margin : callable or compiled function
        Takes ``x`` as the function of `expect` does, and returns one real number for each point, such as strength less
        load. It need not be smooth, and may be infinite.
    inputs : mcx sampler or SciPy distribution, or a list or dict of independent ones
        As the distribution of `expect`. The search needs each to have a ``ppf``, and serves up to 1,000 of them.
    method : str, method object, or list of those, optional
        Any but ``"auto"`` sees only whether each point fails.
    log : bool, optional
        If true, the estimate is the logarithm of the probability. The margin is as ever.
    points : array_like, shape (k, d), optional
        Inputs at or near which it is known to fail. The search starts there too.
    n, rtol, atol, confidence, where, args, vectorized, rng, workers, checkpoint, progress : optional
        As for `expect`.

    Returns
    -------
    Estimate
        Its ``design_points`` are the likeliest points of failure.

    Examples
    --------
    >>> inputs = {"strength": mcx.sampling.Normal(10, 0.6), "load": mcx.sampling.Normal(4, 0.8)}
    >>> chance = mcx.probability(lambda strength, load: strength - load, inputs, n=5000, rng=1)
    >>> f"{chance.value:.0e}"
    '1e-09'
    >>> x, share, beta = chance.design_points[0]
    >>> x.round(2).tolist(), round(share, 2), round(beta, 2)
    ([7.84, 7.84], 1.0, 6.0)
    """
    from mcx.integration._domains.inputs import Inputs

    domain = Inputs("inputs", inputs)
    problem = Problem.of(margin, domain, where, args, vectorized, name="margin", real=True)
    problem = problem.with_function(Failure(problem.callback))
    problem = problem.with_points(checked_points(points, domain))
    chosen = MarginSearch() if isinstance(method, str) and method == "auto" else method
    request = Request(n, rtol, atol, confidence, flag("log", log))
    estimate = solve(problem, chosen, request, RunOptions(rng, workers, checkpoint, progress))
    if isinstance(chosen, MarginSearch):
        estimate = _with_cause(estimate, problem)
    chance = math.exp(estimate.value) if log else estimate.value
    if chance < SMALLEST and (chance > 0 or estimate.design_points):  # if it has those, the event can happen
        estimate = estimate._replace(warnings=(*estimate.warnings, TOO_SMALL))
    if chance > 0.5:
        doubts = [ALL_FAILED if doubt.code == Code.ALL_EQUAL else doubt for doubt in estimate.warnings]
        estimate = estimate._replace(warnings=tuple(doubts))
    return issue_warnings(estimate)


def _with_cause(estimate: Estimate, problem: Problem) -> Estimate:
    """Return the estimate; and if it is in doubt because the search lost its way, with the margin's part in that."""
    if not (estimate.warnings and estimate.warnings[0].code in LOST and (cause := roughness(problem))):
        return estimate
    first, *others = estimate.warnings
    return estimate._replace(warnings=(Doubt(first.code, f"{first}. {cause}"), *others))
