"""`integrate`: points in the unit cube, a map to the domain, the callback, a tally."""

import dataclasses
from typing import Any

from numpy.typing import ArrayLike

from mcx._runtime.blocks import Block, batches
from mcx._runtime.callbacks import Callback
from mcx._runtime.run import announce, run
from mcx._runtime.stopping import Goal
from mcx._runtime.streams import Streams
from mcx._runtime.workers import thread_count
from mcx.generator._coerce import RngLike, entropy_of
from mcx.integration._domain import Box
from mcx.integration._method import Method
from mcx.integration._registry import resolve
from mcx.stats import Estimate, Tally


@dataclasses.dataclass(frozen=True)
class _Task:
    """The work on one block."""

    method: Method
    domain: Box
    callback: Callback
    streams: Streams

    def __call__(self, block: Block) -> Tally:
        rng = self.streams.generator(block.number)
        tally = Tally()
        for n in batches(block.size, self.domain.d):
            points = self.method._points(rng, self.domain.d, n)
            self.domain.place(points)
            tally._add_rows(*self.callback(points))
        return tally


def integrate(
    f: Any,
    bounds: ArrayLike,
    *,
    method: str | Method = "auto",
    n: int | float | None = None,
    rtol: float | None = None,
    atol: float | None = None,
    args: tuple[Any, ...] = (),
    vectorized: bool = True,
    rng: RngLike = None,
    workers: int = 1,
) -> Estimate:
    """Integrate a function over a box.

    Parameters
    ----------
    f : callable or compiled function
        Takes ``x`` of shape ``(n, d)``, or ``(n,)`` if `bounds` is one pair, and returns shape ``(n,)``, or
        ``(n, k)`` for several outputs. A `scipy.LowLevelCallable`, a ctypes or cffi pointer or a Numba ``cfunc``
        runs without the GIL; it has a signature of `scipy.integrate.quad`, or
        ``void (int n, int d, double *x, double *out)`` with coordinate j of point i at ``x[j * n + i]``.
    bounds : (a, b) or sequence of (a, b)
        Finite limits for each coordinate. Reversing a pair changes the sign.
    method : str or method object, optional
        ``"plain"`` or `Plain`, which is also what ``"auto"`` picks.
    n : int, optional
        The most points to evaluate: by default a million, or a billion if there is a tolerance.
    rtol, atol : float, optional
        Stop once ``error <= max(atol, rtol * abs(value))`` for every output.
    args : tuple, optional
        Passed to `f` after ``x``.
    vectorized : bool, optional
        If false, `f` gets one point at a time.
    rng : None, int, SeedSequence, BitGenerator, Generator or RandomState, optional
        The seed, or a source of one.
    workers : int, optional
        The number of threads, or -1 for every core. It does not change the result.

    Returns
    -------
    Estimate

    Raises
    ------
    ValueError
        If `f` returns NaN or infinity. The message names the point.

    Warns
    -----
    ReliabilityWarning
        If the tolerance was not reached, or every sample was zero.

    Examples
    --------
    >>> result = mcx.integrate(np.cos, (0, 1), method="plain", rtol=1e-3, rng=1)
    >>> result.stop_reason, bool(abs(result.value - np.sin(1)) < 3 * result.error)
    ('tolerance', True)
    """
    domain, chosen, threads = Box(bounds), resolve(method), thread_count(workers)
    goal = Goal.of(n, rtol, atol, chosen._fewest_evaluations)
    callback = Callback(f, domain.d, scalar=domain.scalar, args=args, vectorized=vectorized)
    streams = Streams(entropy_of(rng))
    estimate = run(_Task(chosen, domain, callback, streams), goal, threads, domain.volume)
    return announce(dataclasses.replace(estimate, method=chosen.name, entropy=streams.entropy))
