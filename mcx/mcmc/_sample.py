"""`sample`: it checks the arguments, warms up a kernel, and hands that to the runner."""

import time
from collections.abc import Callable, Sequence
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcx._approximation.bounds import box_of
from mcx._approximation.modes import find_modes
from mcx._arguments import Floats, choice, count
from mcx._runtime.driving.progress import ProgressBar
from mcx._runtime.saving.checkpoint import Checkpoint
from mcx._runtime.saving.identity import FINGERPRINT_POINTS, ProblemIdentity
from mcx._runtime.sharing.workers import Workers
from mcx.generator import default_rng
from mcx.generator._coerce import RngLike
from mcx.mcmc._adaptation.methods import METHODS, NEED_A_GRADIENT
from mcx.mcmc._chains import Chains
from mcx.mcmc._diagnostics.gradient_check import check_gradient
from mcx.mcmc._diagnostics.probes import values_around
from mcx.mcmc._kernels.cycle import Cycle
from mcx.mcmc._plan import plan_of
from mcx.mcmc._running.runner import ChainRunner, check_room
from mcx.mcmc._running.stopping import DEFAULT_ESS, MAX_NUMBERS, Goal, StoppingRule
from mcx.mcmc._running.trace import Settings, Trace
from mcx.mcmc._start import checked_names, starting_position
from mcx.mcmc._target import Target
from mcx.mcmc._user_function import UserFunction
from mcx.stats._warnings import issue_warnings

PROBLEM_KIND = "sampled chains"  # checkpoints store this

# Both are choices.
DEFAULT_CHAINS = 32  # a NumPy function costs little more for so many rows than for one, and each chain is still long
MAX_DIMENSIONS = 1000  # a frame is a dense matrix, whose eigenvalues then take a good part of a second


def sample(
    log_density: Any,
    x0: ArrayLike,
    n: int | float | None = None,
    *,
    ess: int | float | None = None,
    bounds: Any = None,
    gradient: Callable[..., Any] | bool | None = None,
    names: Sequence[str] | None = None,
    chains: int | None = None,
    method: str = "auto",
    args: tuple[Any, ...] = (),
    vectorized: bool = True,
    rng: RngLike = None,
    workers: Any = 1,
    checkpoint: str | PathLike[str] | None = None,
    progress: bool | None = None,
) -> Chains:
    """Draw from a density that is known up to a factor, until the draws are enough, or warn.

    Parameters
    ----------
    log_density : callable or compiled function
        Takes ``x`` of shape ``(rows, d)``, or ``(rows,)`` if `x0` is a number, and returns a value for each row;
        ``-inf`` where the density is zero. The number of rows varies. A compiled one is as for `integrate`.
    x0 : float, or array_like of shape (d,) or (chains, d)
        A guess, in up to 1,000 dimensions. The search for modes starts from each row, and from points about the first.
    n : int, optional
        The draws of each chain; with `ess`, the most.
    ess : int, optional
        Run until each coordinate has this effective size and the chains agree; 1,000 unless `n` is given. Without `n`,
        the run stops with a warning after 1,000 evaluations for each effective draw that was asked for, or a million
        if that is more, times d / 30 above 30 dimensions, not counting warm-up; or at 1 GiB of draws.
    bounds : sequence of (low, high), optional
        A pair for each coordinate, or one for all. An end may be infinite or None. The function is only called strictly
        inside them, and needs no Jacobian.
    gradient : callable or True, optional
        Takes what `log_density` takes, and returns its gradient, with the shape of ``x``. True says that `log_density`
        returns both, as a pair. It is checked against differences once.
    names : sequence of str, optional
        Of the coordinates, for summaries, plots, warnings and ArviZ.
    chains : int, optional
        By default 32, or one for each row of `x0`.
    method : str, optional
        ``"auto"``, ``"hamiltonian"``, ``"mixture"``, ``"crank-nicolson"`` or ``"tempering"``.
    args : tuple, optional
        Passed to both functions after ``x``.
    vectorized : bool, optional
        If false, they get one point at a time.
    rng : None, int, SeedSequence, BitGenerator, Generator or RandomState, optional
    workers : int, Executor or dask.distributed.Client, optional
        They share the points of a function that is compiled or takes one point. They do not change the
        result, provided that the function's value at a point is the same, to the last bit, in any batch.
    checkpoint, progress : optional
        As for `integrate`. Any exception that ends a run has the `Chains` so far, or None, as its ``partial``.

    Returns
    -------
    Chains

    Warns
    -----
    ReliabilityWarning
        If the chains have not converged, diverge or stick; if modes may be missing; or if the function is often NaN.

    Examples
    --------
    >>> chains = mcx.sample(lambda rate: 3 * np.log(rate) - rate, 1.0, bounds=(0, None), rng=1)
    >>> round(chains.mean().value)
    4
    """
    began = time.perf_counter()
    starts, scalar = starting_position(x0, chains, DEFAULT_CHAINS, MAX_DIMENSIONS)
    chains, d = starts.shape
    goal = _goal_of(n, ess, chains, d)
    names = checked_names(names, d)
    box = box_of(bounds, d)
    function = UserFunction(log_density, gradient, args, vectorized, scalar)
    if choice("method", method, METHODS) in NEED_A_GRADIENT and function.gradient is None:
        raise ValueError(f"method={method!r} needs a gradient")
    pool = Workers(workers)
    bar = ProgressBar(progress, "steps")

    starts = box.inside(starts[np.sort(np.unique(starts, axis=0, return_index=True)[1])])
    target = Target(function, box, starts[0], pool)
    free_starts = box.unconstrain(starts)
    target.at_start(free_starts)
    problem = {
        "x0": (starts.shape, starts),
        "bounds": tuple(box),
        "chains": chains,
        "method": method,
        "gradient": target.has_gradient,
        "args": function.args,
    }
    identity = ProblemIdentity(
        PROBLEM_KIND,
        problem,
        lambda: _fingerprint(Target(function, box, starts[0], pool), free_starts[0]),
        details={"arguments": function.args},
        probe=lambda _: values_around(Target(function, box, starts[0], pool).log_density, free_starts[0]),
    )
    saved = Checkpoint.open(checkpoint, identity, rng)
    runner = ChainRunner(target, pool, bar, saved)
    if saved.found is None:  # otherwise the first run has done this, and counted it
        function.check_rows()

    trace = runner.resume(Cycle(), goal.n)
    if trace is None:
        trace = _warmed_up(runner, target, free_starts, chains, method, goal, names)
        trace = trace._replace(seconds=time.perf_counter() - began)
    rule = StoppingRule(goal, names)

    def result_of(trace: Trace, is_finished: bool) -> Chains:
        messages = rule.warnings(trace) if is_finished else None
        return Chains._of_sample(trace, function, plan_of(trace, target, goal.ess), names, messages)

    return issue_warnings(runner.sample(trace, rule, result_of))


def _goal_of(n: Any, ess: Any, chains: int, d: int) -> Goal:
    if n is None and ess is None:
        ess = DEFAULT_ESS
    goal = Goal(None if n is None else count("n", n), None if ess is None else count("ess", ess))
    if goal.ess is None:
        check_room(chains, goal.n or 0, d)
    elif goal.n is None and goal.ess * d > MAX_NUMBERS:
        raise ValueError(
            f"ess={ess} in {d} dimensions needs more than the cap of 1 GiB of draws; give n as well, to lift it"
        )
    return goal


def _fingerprint(target: Target, start: Floats) -> Floats:
    """Return the log density at some fixed points near the start."""
    offsets = 0.1 * default_rng(0).standard_normal((FINGERPRINT_POINTS, len(start)))
    with np.errstate(all="ignore"):
        return target.log_density(np.vstack([start, start + offsets * np.maximum(np.abs(start), 1)]))


def _warmed_up(
    runner: ChainRunner,
    target: Target,
    starts: Floats,
    chains: int,
    method: str,
    goal: Goal,
    names: tuple[str, ...] | None,
) -> Trace:
    """Return a trace that has no draws yet. Its kernel does not depend on the goal, so a run can be made longer."""
    evaluate = target.evaluate
    target.evaluate = runner.recording(evaluate, chains)
    with runner.warming_up() as rng, np.errstate(all="ignore"):
        if target.has_gradient:
            check_gradient(target, starts[0], rng, names)
        try:
            kernel, state, steps = METHODS[method](target, find_modes(target, starts, rng), chains, rng)
        except np.linalg.LinAlgError as error:  # from a singular frame, since the user's own count as NaN
            raise ValueError(
                "log_density is level along some combination of the coordinates, or over 10^15 times wider along one "
                "than another. If the data fix only a sum or a difference of parameters, drop one, or add a prior"
            ) from error
    target.evaluate = evaluate
    thin = goal.thin(kernel, state.position.shape)
    settings = Settings(runner.entropy, steps, thin, target.scalar, is_ensemble=False)
    draws = np.empty((chains, 0, starts.shape[1]))
    return Trace(settings, kernel, state, draws, np.zeros(chains), {}, 0.0, target.evaluations)
