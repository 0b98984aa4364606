"""`integrate` and `expect`, which turn their arguments into a problem for `_solve`."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcx._arguments import flag
from mcx._runtime.driving.context import RunOptions
from mcx.generator._coerce import RngLike
from mcx.integration._domains.bounds import corners_warning, domain_of
from mcx.integration._domains.domain import Domain
from mcx.integration._domains.marks import checked_points
from mcx.integration._logarithm import Exponential
from mcx.integration._methods.registry import MethodLike
from mcx.integration._problem.integrand import Problem
from mcx.integration._solve import Request, solve
from mcx.stats import Estimate
from mcx.stats._warnings import issue_warnings


def integrate(
    f: Any,
    bounds: Any,
    *,
    method: MethodLike = "auto",
    n: int | float | None = None,
    rtol: float | None = None,
    atol: ArrayLike | None = None,
    confidence: float | None = None,
    log: bool = False,
    points: ArrayLike | None = None,
    where: Any = None,
    histograms: Mapping[str, Any] | None = None,
    args: tuple[Any, ...] = (),
    vectorized: bool = True,
    rng: RngLike = None,
    workers: Any = 1,
    checkpoint: str | PathLike[str] | None = None,
    progress: bool | None = None,
) -> Estimate:
    """Integrate a function over a box or a shape.

    Parameters
    ----------
    f : callable or compiled function
        Takes ``x`` of shape ``(n, d)``, or ``(n,)`` if `bounds` is one pair, and returns shape ``(n,)``, or
        ``(n, k)`` for several outputs, real or complex.
        A `scipy.LowLevelCallable`, a ctypes or cffi pointer or a Numba ``cfunc``
        is called in a compiled loop; it has a signature of `scipy.integrate.quad`, or
        ``void (int n, int d, double *x, double *out)`` with coordinate j of point i at ``x[j * n + i]``.
    bounds : (a, b), sequence of (a, b), or shape
        Limits for each coordinate, which may be infinite; reversing a pair changes the sign. Or a ``Ball``, ``Sphere``
        or ``Simplex`` of `mcx.sampling`, or a ``PhaseSpace`` of `mcx.simulation`. A limit after the first pair may be a
        function of the coordinates before it, which it gets as ``x`` of shape ``(n, j)``.
    method : str, method object, or list of those, optional
        A name such as ``"plain"`` or ``"qmc"``, or an object of `mcx.integration`. A list composes them.
    n : int, optional
        The most points to evaluate, pilots included: by default a million, or a billion if there is a tolerance.
    rtol, atol : float, optional
        Stop once ``error <= max(atol, rtol * abs(value))`` for every output. `atol` may have an entry for each.
    confidence : float, optional
        Such as 0.95: the tolerance then bounds the half-width of that interval. By default it bounds one standard
        error, which the truth exceeds a third of the time.
    log : bool, optional
        If true, `f` returns the logarithm of a function, which may be ``-inf``, and the estimate is the logarithm of
        its integral. Either tolerance bounds the error of that, which is the relative error of the integral. `n` must
        be at least 128.
    points : array_like, shape (k, d), or (k,) in one dimension, optional
        Known peaks, jumps or poles, up to 256. The methods that adapt start from them.
    where : callable, optional
        Takes ``x`` as `f` does, and says which points are in the region. `f` is not called at the others.
    histograms : dict, optional
        The edges of each, by name, as for `Histogram`. `f` then returns ``(values, quantities)``, where the latter is a
        dict that holds, for each, an entry or a row of entries for every point. Each bin of the result's ``histograms``
        holds its part of the integral. A pair ``(entries, weights)`` puts those weights in place of the values.
    args : tuple, optional
        Passed to `f` after ``x``.
    vectorized : bool, optional
        If false, `f` gets one point at a time.
    rng : None, int, SeedSequence, BitGenerator, Generator or RandomState, optional
        The seed, or a source of one.
    workers : int, Executor or dask.distributed.Client, optional
        A number is of threads, and -1 is every core. They do not change the result, provided that f is
        deterministic, and that every worker has the same mcx and the same libraries.
    checkpoint : path, optional
        A file to save progress in. The same call carries on from it, as does one with a larger `n` or a tighter
        tolerance.
    progress : bool, optional
        Whether to show a bar. By default a long run does, in a terminal or a notebook, if tqdm is installed.

    Returns
    -------
    Estimate

    Raises
    ------
    ValueError
        If `f` returns NaN or infinity where it matters. The message names the point. Any exception that ends a run,
        Ctrl-C's too, has the `Estimate` so far, or None, as its ``partial``.

    Warns
    -----
    ReliabilityWarning
        If the tolerance was not reached, or the error bar is in doubt.

    Examples
    --------
    >>> result = mcx.integrate(np.cos, (0, 1), method="plain", rtol=1e-3, rng=1)
    >>> result.stop_reason, bool(abs(result.value - np.sin(1)) < 3 * result.error)
    ('tolerance', True)
    """
    problem = _problem(f, domain_of(bounds, vectorized), log, points, where, histograms, args, vectorized)
    request = Request(n, rtol, atol, confidence, bool(log))
    estimate = solve(problem, method, request, RunOptions(rng, workers, checkpoint, progress))
    return issue_warnings(estimate._replace(warnings=estimate.warnings + corners_warning(bounds, problem.domain)))


def expect(
    f: Any,
    distribution: Any,
    *,
    method: MethodLike = "auto",
    n: int | float | None = None,
    rtol: float | None = None,
    atol: ArrayLike | None = None,
    confidence: float | None = None,
    log: bool = False,
    points: ArrayLike | None = None,
    where: Any = None,
    histograms: Mapping[str, Any] | None = None,
    args: tuple[Any, ...] = (),
    vectorized: bool = True,
    rng: RngLike = None,
    workers: Any = 1,
    checkpoint: str | PathLike[str] | None = None,
    progress: bool | None = None,
) -> Estimate:
    """Estimate the mean of a function of a random variable.

    Parameters
    ----------
    f : callable or compiled function
        As for `integrate`. ``x`` is float64, of shape ``(n,)`` for one distribution of numbers, and otherwise
        ``(n, d)``. If `distribution` is a dict, `f` and `where` take an array for each entry, by name, after any
        `args`.
    distribution : mcx sampler or SciPy distribution, or a list or dict of independent ones
        A number among them is exact. Methods that arrange their points, such as ``"qmc"``, need each to have a ``ppf``.
        A ``PhaseSpace`` of `mcx.simulation` gives the mean over it.
    where : callable, optional
        `f` counts as zero where this is false. The result is not divided by the region's probability.
    method, n, rtol, atol, confidence, log, points, histograms, args, vectorized, rng, workers, checkpoint, progress
        As for `integrate`.

    Returns
    -------
    Estimate

    Examples
    --------
    >>> round(mcx.expect(np.cos, mcx.sampling.Normal(), rtol=1e-4, rng=1).value, 3)
    0.607
    """
    from mcx.integration._domains.inputs import Inputs

    has_own_domain = hasattr(distribution, "_mean_domain")  # a phase space, whose points have weights
    inputs = distribution._mean_domain() if has_own_domain else Inputs("distribution", distribution)
    problem = _problem(f, inputs, log, points, where, histograms, args, vectorized)
    request = Request(n, rtol, atol, confidence, bool(log))
    estimate = solve(problem, method, request, RunOptions(rng, workers, checkpoint, progress))
    return issue_warnings(estimate)


def _problem(
    f: Any, domain: Domain, log: Any, points: Any, where: Any, histograms: Any, args: Any, vectorized: bool
) -> Problem:
    kind = {"infinity": -np.inf, "real": True} if flag("log", log) else {}
    problem = Problem.of(f, domain, where, args, vectorized, **kind).with_points(checked_points(points, domain))
    has_histograms = histograms is not None and not (isinstance(histograms, Mapping) and not histograms)
    if not log:
        return problem.with_histograms(histograms) if has_histograms else problem
    if has_histograms:
        raise ValueError("histograms hold parts of the integral itself, so they cannot go with log=True")
    return problem.with_function(Exponential(problem.callback, np.zeros(1)))
