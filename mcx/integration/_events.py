"""Unweighted events: von Neumann's rejection, with a trained map as the proposal and a ceiling that may rise."""

import copy
import math
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcx._arguments import Floats
from mcx._runtime.blocks import batch_size
from mcx._runtime.calling.function import UserFunction
from mcx._runtime.driving.context import RunOptions
from mcx._runtime.sharing.sharer import Sharer
from mcx._runtime.sharing.workers import Workers
from mcx.generator import Generator, default_rng
from mcx.integration._auto.auto import AutoMap
from mcx.integration._domains.box import Box
from mcx.integration._domains.domain import Domain
from mcx.integration._methods.learnt import Learnt
from mcx.integration._methods.registry import MethodLike
from mcx.integration._problem.integrand import Problem
from mcx.integration._solve import Request, solve
from mcx.sampling._blocks import fill_in_blocks
from mcx.sampling._domain import box
from mcx.sampling._sampler import HasDensity, Size
from mcx.sampling._user_density import NEGATIVE_RTOL, SIZE_POINTS, UserDensity
from mcx.stats import Estimate
from mcx.stats._warnings import issue_warnings

SCAN_POINTS = 2**17
HEADROOM = 1.1  # of the ceiling over the largest weight seen, so that it seldom has to rise
MIN_EFFICIENCY = 1e-5  # below it a call would seem to hang

# A batch has more candidates than the events still wanted should need, so that another batch seldom follows.
SPARE_FACTOR = 1.2
SPARE_CANDIDATES = 8


class Events(HasDensity):
    """A sampler for a density in many dimensions: rejection through the map that an adaptive method learns.

    The ceiling starts at the largest weight in a scan of 131,072 points. A draw above it raises it, and thins out the
    events before that one to match. What can go unseen is a part of the density that none of those points met.

    Parameters
    ----------
    pdf : callable or compiled function
        As the `f` of `integrate`, and not negative. It need not be normalised.
    bounds : (a, b), sequence of (a, b), or PhaseSpace
        Limits may be infinite. On a phase space an event has shape ``(particles, 4)``, while `pdf` gets shape
        ``(n, 4 * particles)``, as from `integrate`. The density is then with respect to the phase space's measure.
    method : str or method object, optional
        An adaptive method, or the ``learnt`` of an earlier result.
    n : int, optional
        The evaluations to train and to normalise with.
    where, args, vectorized : optional
        As for `integrate`.
    workers : int, Executor or dask.distributed.Client, optional
        They share the training and the scan, and are not kept. Give them to `sample` too.

    Attributes
    ----------
    integral : Estimate
        Of `pdf` as it was given.
    efficiency : float
        About how many events an evaluation gives. Below 1e-5 it is refused.

    Examples
    --------
    >>> events = mcx.integration.Events(lambda x: np.exp(-20 * x.sum(axis=1)), [(0, 1)] * 6)
    >>> events.sample(10_000, rng=1).mean(axis=0).round(2).tolist()
    [0.05, 0.05, 0.05, 0.05, 0.05, 0.05]
    """

    bounds: Any  # an array of limits, or a phase space
    integral: Estimate
    _given: tuple[Any, tuple[Any, ...], bool]  # pdf, args and vectorized
    _ceiling: float
    _where: Any = None  # a pickle may have none

    def __init__(
        self,
        pdf: Any,
        bounds: Any,
        method: MethodLike = "auto",
        *,
        n: int | float = 2**18,
        where: Any = None,
        args: tuple[Any, ...] = (),
        vectorized: bool = True,
        workers: Any = 1,
    ) -> None:
        if not _is_phase_space(bounds):
            pairs, scalar = box(bounds)
            bounds = pairs[0] if scalar else pairs
        problem = _density_problem(bounds, where, pdf, args, vectorized)
        integral = solve(
            problem, AutoMap() if method == "auto" else method, Request(n), RunOptions(rng=0, workers=workers)
        )
        if not isinstance(integral.learnt, Learnt):
            raise ValueError(f"method must be an adaptive one, with n of at least 512, not {method!r} with n={n}")
        if integral.value == 0:
            raise ValueError("pdf is zero wherever it was evaluated; narrow the bounds, or give PeakMixture the peaks")
        ceiling = HEADROOM * _largest_weight(problem, integral.learnt, workers)
        if method == "auto" and integral.learnt._tuning is not None and integral.learnt._kind != "identity":
            # A map is chosen for its variance. On top of channels that already fit, it may raise the largest weight.
            unmapped = integral.learnt._without_map()
            unmapped_ceiling = HEADROOM * _largest_weight(problem, unmapped, workers)
            if 0 < unmapped_ceiling < ceiling:
                ceiling = unmapped_ceiling
                integral = integral._replace(learnt=unmapped)
        self._keep(bounds=bounds, integral=integral, _given=(pdf, args, vectorized), _where=where, _ceiling=ceiling)
        self._check_efficiency(ceiling)
        issue_warnings(integral)

    def _prepare(self) -> None:
        self._problem = _density_problem(self.bounds, self._where, *self._given)
        if _is_phase_space(self.bounds):
            self._shape = self.bounds._shape
        else:
            self._shape = self.bounds.shape[:-1]
            self._support = (self.bounds[..., 0], self.bounds[..., 1])
        self._pdf_error = self.integral.relative_error

    @property
    def efficiency(self) -> float:
        return float(self.integral.value / self._problem.factor / self._ceiling)

    def _check_efficiency(self, ceiling: float) -> None:
        efficiency = self.efficiency * self._ceiling / ceiling
        if not efficiency >= MIN_EFFICIENCY:
            raise ValueError(f"only {efficiency:.1g} of the points would be kept; raise n, or try another method")

    def _sample(self, fill: Any, size: Size, rng: Any, dtype: Any, out: Any, whole: bool = True) -> Any:
        """Fill the whole array in one call, since a ceiling that rises must thin out all the events before it."""
        return super()._sample(fill, size, rng, dtype, out, whole)

    def _fill_in_blocks(self, draws: NDArray[Any], entropy: int, workers: Workers) -> None:
        own = copy.copy(self)  # with a caller of its own, so that other threads may draw meanwhile
        with Sharer(own._problem.callback.caller, workers, remembers=False).serving() as sharer:
            fill_in_blocks(own.sample, draws, entropy, sharer)

    def _fill(self, rng: Generator, out: NDArray[Any]) -> None:
        """Fill `out` with events.

        A candidate is accepted if its key, which is its weight over a uniform number, is above the ceiling. Keeping the
        keys lets a higher ceiling be applied to the earlier events, as if it had stood from the start.
        """
        events = out.reshape(len(out), -1)
        keys = np.empty(len(out))
        ceiling = self._ceiling
        done = 0
        while done < len(out):
            enough = math.ceil(SPARE_FACTOR * (len(out) - done) / self.efficiency) + SPARE_CANDIDATES
            n = min(enough, batch_size(events.shape[1]))
            x, weights = _candidates(self._problem, self.integral.learnt, rng, n)
            if weights.max() > ceiling:
                ceiling = HEADROOM * weights.max()
                self._check_efficiency(ceiling)
                survivors = np.flatnonzero(keys[:done] > ceiling)
                done = len(survivors)
                events[:done] = events[survivors]
                keys[:done] = keys[survivors]
            with np.errstate(over="ignore"):
                new_keys = weights / (1 - rng.random(n))
            accepted = np.flatnonzero(new_keys > ceiling)[: len(out) - done]
            events[done : done + len(accepted)] = x.T[accepted]
            keys[done : done + len(accepted)] = new_keys[accepted]
            done += len(accepted)

    def _pdf(self, x: Floats) -> Floats:
        if not len(x):
            return np.empty(0)
        points = np.ascontiguousarray(x.reshape(len(x), -1).T)
        if _is_phase_space(self.bounds):
            inside = self.bounds._contains(x).astype(np.float64)
        else:
            inside = self._problem.domain.density(points) * np.isfinite(points).all(axis=0)
        return self._problem.at(points, inside).values / self.integral.value


@dataclass(frozen=True)
class _SurfaceDensity:
    """A user's density that may be called only at a domain's own points, unlike a `UserDensity`."""

    callback: UserFunction
    domain: Domain

    def __call__(self, points: Floats) -> Floats:
        values = self.callback.single(points)
        if values.min() < 0 and values.min() < -NEGATIVE_RTOL * self._typical_size:  # less is taken for rounding
            raise self.callback.refusal(points, values, values.argmin(), "it must not be negative")
        return np.maximum(values, 0)

    @cached_property
    def _typical_size(self) -> float:
        x, _ = self.domain.draw(default_rng(0), SIZE_POINTS)
        values = self.callback.only_output(self.callback.unchecked(x))
        return float(values[np.isfinite(values)].max(initial=0))


def _is_phase_space(bounds: Any) -> bool:
    return hasattr(bounds, "_domain")


def _density_problem(bounds: Any, where: Any, pdf: Any, args: tuple[Any, ...], vectorized: bool) -> Problem:
    """Return the integral of a function that must have one output, which is not negative."""
    domain = bounds._domain() if _is_phase_space(bounds) else Box(bounds)
    problem = Problem.of(pdf, domain, where, args, vectorized, name="pdf", real=True)
    if _is_phase_space(bounds):
        return problem.with_function(_SurfaceDensity(problem.callback, domain))
    return problem.with_function(UserDensity(problem.callback, bounds.reshape(-1, 2)))


def _candidates(problem: Problem, learnt: Learnt, rng: Generator, n: int) -> tuple[Floats, Floats]:
    """Return n points from the map, as columns, and at each the density over the map's."""
    x, weights = learnt._draw(problem.domain, rng, n)
    return x, problem.at(x, weights).values


def _largest_weight(problem: Problem, learnt: Learnt, workers: Any) -> float:
    """Return the largest in a scan. Its points come from one stream, so they are all drawn here."""
    rng = default_rng(1)
    size = batch_size(problem.d)
    batches = (learnt._draw(problem.domain, rng, size) for _ in range(SCAN_POINTS // size))
    with (
        Sharer(problem.callback.caller, Workers(workers), remembers=False).serving() as sharer,
        closing(sharer.map(partial(_largest_at, problem), batches)) as largest,
    ):
        return max(largest)


def _largest_at(problem: Problem, placed: tuple[Floats, Floats]) -> float:
    return problem.at(*placed).values.max()
