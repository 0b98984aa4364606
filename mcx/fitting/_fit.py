"""`fit`: it checks the arguments, and hands the runner of chains its preset."""

from collections.abc import Sequence
from functools import partial
from os import PathLike
from typing import Any

import numpy as np

from mcx._arguments import Floats
from mcx._runtime.calling.failures import skips_failures
from mcx._runtime.driving.context import RunOptions
from mcx._runtime.saving.identity import FINGERPRINT_POINTS, ProblemIdentity
from mcx.fitting._posterior import Posterior, likelihood_of, search_from_prior
from mcx.fitting._priors import Priors
from mcx.fitting._result import Fit
from mcx.generator import default_rng
from mcx.generator._coerce import RngLike
from mcx.mcmc._adaptation.methods import adapt
from mcx.mcmc._kernels.cycle import Cycle
from mcx.mcmc._running.runner import Preset, run_chains
from mcx.mcmc._running.stopping import StoppingRule
from mcx.mcmc._sample import DEFAULT_CHAINS
from mcx.mcmc._start import goal_of
from mcx.stats._warnings import issue_warnings

PROBLEM_KIND = "a fit"  # checkpoints store this
MAX_DIMENSIONS = 200  # without a gradient, each step of a climb takes d**2 / 2 evaluations


def fit(
    log_likelihood: Any,
    priors: Any,
    *,
    ess: int | float | None = None,
    max_eval: int | float | None = None,
    periodic: Sequence[int | str] = (),
    on_error: str = "raise",
    args: tuple[Any, ...] = (),
    vectorized: bool = True,
    rng: RngLike = None,
    workers: Any = 1,
    checkpoint: str | PathLike[str] | None = None,
    progress: bool | None = None,
) -> Fit:
    """Draw from the posterior of a model, and estimate its evidence.

    Parameters
    ----------
    log_likelihood : callable or compiled function
        Takes the parameters as the function of `expect` does: ``x`` of shape ``(rows, d)``, or if `priors` is a dict,
        an array for each by name, after any `args`. It returns a value for each row, which may be ``-inf``.
    priors : distribution, or a list or dict of independent ones
        As for `expect`; each needs a ``ppf``. A number fixes its parameter. Up to 200 may be free.
    ess : int, optional
        Run until each parameter has this effective size, by default 1,000, and the chains agree.
    max_eval : int, optional
        The most points to evaluate, search and warm-up included; at least 2,000. The run plans for it, and warns if its
        draws are then worth under 400.
    periodic : sequence of int or str, optional
        The names or positions of parameters whose prior's two ends are one place, as an angle's are.
    on_error, args, vectorized, rng, workers, checkpoint, progress : optional
        As for `sample`.

    Returns
    -------
    Fit

    Warns
    -----
    ReliabilityWarning
        As `sample` does.

    Examples
    --------
    >>> def log_likelihood(rate):  # seven counts in unit time
    ...     return 7 * np.log(rate) - rate - np.log(5040)
    >>> result = mcx.fit(log_likelihood, {"rate": mcx.sampling.Exponential(1)}, rng=1)
    >>> round(float(result["rate"].mean())), round(result.log_evidence.value, 1)
    (4, -5.5)
    """
    chart = Priors(priors)
    if chart.d > MAX_DIMENSIONS:
        raise ValueError(f"fit serves up to {MAX_DIMENSIONS} parameters, not {chart.d}; give sample a gradient instead")
    goal = goal_of(None, ess, max_eval, DEFAULT_CHAINS, chart.d)
    function = likelihood_of(log_likelihood, chart, args, vectorized)
    target = Posterior(function, chart, skips_failures(on_error), chart.periodic_scores(periodic))
    scores = default_rng(0).standard_normal((FINGERPRINT_POINTS, chart.d))
    identity = ProblemIdentity(
        PROBLEM_KIND,
        {"periodic": target.periodic, "names": chart.names, "args": function.args},
        partial(_fingerprint, target, scores),
        details={"arguments": function.args, "priors": chart.inputs.samplers()},
        probe=lambda *_: {"priors": chart.inputs.signature()},
    )
    no_starts = np.empty((0, chart.d))
    preset = Preset(
        identity, partial(adapt, search_from_prior, "mixture", no_starts, DEFAULT_CHAINS, None), Cycle.from_tuning
    )
    options = RunOptions(rng, workers, checkpoint, progress)
    names = chart.names if chart.d == len(chart.free) else None  # a shape may have more coordinates than scores
    return issue_warnings(
        run_chains(target, preset, StoppingRule(goal, names), options, partial(Fit._of, target, names, goal.ess))
    )


def _fingerprint(target: Posterior, scores: Floats) -> Floats:
    return target.for_probes().log_density(scores)
