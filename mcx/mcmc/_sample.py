"""`sample`: it checks the arguments, and hands the runner its preset."""

from collections.abc import Callable, Sequence
from functools import partial
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcx._approximation.bounds import box_of
from mcx._arguments import Floats, choice
from mcx._runtime.calling.failures import skips_failures
from mcx._runtime.driving.context import RunOptions
from mcx._runtime.saving.identity import FINGERPRINT_POINTS, ProblemIdentity
from mcx.generator import default_rng
from mcx.generator._coerce import RngLike
from mcx.mcmc._adaptation.methods import METHODS, NEED_A_GRADIENT, adapt, search_about
from mcx.mcmc._adaptation.wide import MAX_DENSE_DIMENSIONS, WIDE_METHODS
from mcx.mcmc._chains import Chains
from mcx.mcmc._diagnostics.probes import values_around
from mcx.mcmc._kernels.cycle import Cycle
from mcx.mcmc._running.runner import Preset, run_chains
from mcx.mcmc._running.stopping import StoppingRule
from mcx.mcmc._start import checked_names, checked_periodic, goal_of, starting_position
from mcx.mcmc._target import Target, density_of
from mcx.stats._warnings import issue_warnings

PROBLEM_KIND = "sampled chains"  # checkpoints store this

DEFAULT_CHAINS = 32  # a NumPy function costs little more for so many rows than for one, and each chain is still long
MAX_DIMENSIONS = 100_000  # the draws for an effective size of 1,000 then take about 1 GiB


def sample(
    log_density: Any,
    x0: ArrayLike,
    n: int | float | None = None,
    *,
    ess: int | float | None = None,
    max_eval: int | float | None = None,
    bounds: Any = None,
    periodic: Sequence[int | str] = (),
    gradient: Callable[..., Any] | bool | None = None,
    names: Sequence[str] | None = None,
    chains: int | None = None,
    method: str = "auto",
    on_error: str = "raise",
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
        A guess, in up to 1,000 dimensions, or 100,000 with a gradient. The search for modes starts from each row, and
        from points about the first. With a gradient in over 200 dimensions there is no search.
    n : int, optional
        The draws of each chain; with `ess`, the most.
    ess : int, optional
        Run until each coordinate has this effective size and the chains agree; 1,000 unless `n` is given. Without `n`,
        the run stops with a warning after 1,000 evaluations for each effective draw that was asked for, or a million
        if that is more, times d / 30 above 30 dimensions, not counting warm-up; or at 1 GiB of draws.
    max_eval : int, optional
        The most points to evaluate, warm-up included; at least 2,000. The run plans for it, and warns if its draws are
        then worth under 400.
    bounds : sequence of (low, high), optional
        A pair for each coordinate, or one for all. An end may be infinite or None. The function is only called strictly
        inside them, and needs no Jacobian.
    periodic : sequence of int or str, optional
        The positions or names of coordinates whose two bounds are one place, as an angle's are.
    gradient : callable or True, optional
        Takes what `log_density` takes, and returns its gradient, with the shape of ``x``. True says that `log_density`
        returns both, as a pair. It is checked against differences once.
    names : sequence of str, optional
        Of the coordinates, for summaries, plots, warnings and ArviZ.
    chains : int, optional
        By default 32, or one for each row of `x0`.
    method : str, optional
        ``"auto"``, ``"hamiltonian"``, ``"mixture"``, ``"crank-nicolson"`` or ``"tempering"``.
    on_error : {"raise", "skip"}, optional
        NaN, and an exception of arithmetic such as overflow, always count as zero density. With ``"skip"`` any
        exception does, but at `x0`; and the result has ``failed`` and ``failed_inputs``, and warns.
    args : tuple, optional
        Passed to both functions after ``x``.
    vectorized : bool, optional
        If false, they get one point at a time.
    rng : None, int, SeedSequence, BitGenerator, Generator or RandomState, optional
    workers : int, Executor or dask.distributed.Client, optional
        They share the points of a function that is slow, compiled or takes one point. They do not change the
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
    starts, scalar = starting_position(x0, chains, DEFAULT_CHAINS, MAX_DIMENSIONS)
    chains, d = starts.shape
    if d > MAX_DENSE_DIMENSIONS and (gradient in (None, False) or method not in WIDE_METHODS):
        raise ValueError(
            f"the limit is {MAX_DENSE_DIMENSIONS} dimensions, not {d}; "
            f"or {MAX_DIMENSIONS} with a gradient, by method='auto' or 'hamiltonian'"
        )
    goal = goal_of(n, ess, max_eval, chains, d)
    names = checked_names(names, d)
    box = box_of(bounds, d)
    starts = box.inside(np.array(list({(row + 0.0).tobytes(): row for row in starts}.values())))
    free_starts = box.unconstrain(starts)
    function = density_of(log_density, d, scalar, args, vectorized, gradient)
    periodic_axes = checked_periodic(periodic, names or (), box.is_interval)
    target = Target(function, box, starts[0], skips_failures(on_error), periodic_axes)
    if choice("method", method, METHODS) in NEED_A_GRADIENT and not target.has_gradient:
        raise ValueError(f"method={method!r} needs a gradient")
    target.at_start(free_starts)
    problem = {
        "x0": (starts.shape, starts),
        "bounds": tuple(box),
        "chains": chains,
        "method": method,
        "gradient": target.has_gradient,
        "args": target.function.args,
    }
    if periodic_axes:
        problem["periodic"] = periodic_axes
    identity = ProblemIdentity(
        PROBLEM_KIND,
        problem,
        lambda: _fingerprint(target.for_probes(), free_starts[0]),
        details={"arguments": target.function.args},
        probe=lambda *_: values_around(target.for_probes().log_density, free_starts[0]),
    )
    preset = Preset(identity, partial(adapt, search_about, method, free_starts, chains, names), Cycle.from_tuning)
    options = RunOptions(rng, workers, checkpoint, progress)
    present = partial(Chains._of, target, names, goal.ess)
    return issue_warnings(run_chains(target, preset, StoppingRule(goal, names), options, present))


def _fingerprint(target: Target, start: Floats) -> Floats:
    """Return the log density at some fixed points near the start."""
    offsets = 0.1 * default_rng(0).standard_normal((FINGERPRINT_POINTS, len(start)))
    with np.errstate(all="ignore"):
        return target.log_density(np.vstack([start, start + offsets * np.maximum(np.abs(start), 1)]))
