"""The estimator for randomised quasi-Monte Carlo.

Each replicate is an independent randomisation of the same evenly spread points, so its mean is unbiased, and the
scatter of those means gives the error (Cranley and Patterson 1976; Owen 1995).
"""

import itertools
import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mcx import _stored
from mcx._arguments import Floats
from mcx._doubts import Doubt
from mcx._points.base import Points
from mcx._runtime.blocks import LARGE_BLOCK, MANY_BLOCKS, batch_size, power_of_two
from mcx._runtime.buffers import aligned
from mcx._runtime.driving.context import RunContext, StageStreams
from mcx._runtime.driving.estimator import Estimator
from mcx.integration._problem.integrand import Integrand
from mcx.stats import Estimate, Tally
from mcx.stats._bin_sums import add_replicates, close_replicates, replicated_histograms
from mcx.stats._monitor import MonitoredTally
from mcx.stats._outputs import real_rows
from mcx.stats._record import Stage

MAX_CACHED_COORDINATES = 4096  # of the sets that stay built from one job to the next; it bounds their memory
MIN_PREFIX = 8  # points of each replicate, at which the history begins
USUAL_REPLICATES = 32  # at most; jobs are sized as if there were so many


class Extent(NamedTuple):
    """So many replicates, of so many points each."""

    replicates: int
    points: int

    @property
    def size(self) -> int:
        return self.replicates * self.points


def growing_extents(first: Extent, last: Extent) -> list[Extent]:
    """Return the steps from `first` to `last`: twice the points each time, and then a quarter more replicates."""
    extents = [first]
    while extents[-1].points < last.points:
        extents.append(Extent(first.replicates, min(2 * extents[-1].points, last.points)))
    while extents[-1].replicates < last.replicates:
        extents.append(Extent(min(extents[-1].replicates * 5 // 4 + 1, last.replicates), last.points))
    return extents


class _Job(NamedTuple):
    """These points of these replicates."""

    replicates: range
    points: range
    before: int  # points of the run
    completes_extent: bool

    @property
    def size(self) -> int:
        return len(self.replicates) * len(self.points)


@dataclass(frozen=True)
class _Task:
    """Evaluates jobs on sets of `set_size` points, which are not randomised if there are no streams."""

    integrand: Integrand
    kind: type[Points]
    set_size: int
    streams: StageStreams | None
    cache: dict[int, Points] = field(default_factory=dict)

    def __call__(self, job: _Job) -> tuple[_Job, Floats, Floats | None, MonitoredTally]:
        """Return the job; the sums of its values, with a column for each replicate; any `_prefix_sums`; and a tally."""
        d = self.integrand.d
        sets = [self._point_set(replicate) for replicate in job.replicates]
        samples = MonitoredTally(job.size, job.before)
        sums = np.zeros(1)
        prefix_sums = None
        step = power_of_two(batch_size(d))
        for start in job.points[::step]:
            count = min(step, job.points.stop - start)
            u = aligned(d, len(sets) * count).reshape(d, len(sets), count)
            for r, points in enumerate(sets):
                points.fill(start, u[:, r])
            batch = self.integrand(self._adjusted(u.reshape(d, -1), sets[0]))
            add_replicates(samples.bin_sums, batch, job.replicates)
            samples.add(batch.values)
            by_replicate = real_rows(batch.values).reshape(-1, len(sets), count)
            with np.errstate(over="ignore", invalid="ignore"):
                sums = sums + by_replicate.sum(axis=2)
                if start == 0 and self.kind.extensible:
                    prefix_sums = _prefix_sums(by_replicate)
        if not self.kind.extensible:
            close_replicates(samples.bin_sums)
        return job, sums, prefix_sums, samples.flush()

    def _point_set(self, replicate: int) -> Points:
        if replicate in self.cache:
            return self.cache[replicate]
        rng = None if self.streams is None else self.streams.generator(replicate)
        points = self.kind(self.integrand.d, self.set_size, rng)
        if self.kind.extensible and (replicate + 1) * self.integrand.d <= MAX_CACHED_COORDINATES:
            self.cache[replicate] = points
        return points

    def _adjusted(self, u: Floats, points: Points) -> Floats:
        """Return the points, changed in place to suit integration."""
        if self.streams is None:
            # Points that are not randomised begin in a corner, where a function is often infinite. Move them by half a
            # cell on each axis where the first is 0, but for any that this would take out of the last cell.
            first = np.empty((len(u), 1))
            points.fill(0, first)
            has_room = u < 1 - 1 / self.set_size + 1e-15
            u += np.where(first == 0, 0.5 / self.set_size, 0) * has_room
        if points.periodic:  # the baker's transformation makes any function periodic (Hickernell 2002)
            np.minimum(u, 1 - u, out=u)
            u *= 2
        return u


def _prefix_sums(by_replicate: Floats) -> Floats:
    """Return the sums of each replicate's first `MIN_PREFIX` points, and of twice as many and so on, short of all."""
    lengths = MIN_PREFIX << np.arange(((by_replicate.shape[2] - 1) // MIN_PREFIX).bit_length())
    if not len(lengths):
        return by_replicate[..., :0]
    return np.add.reduceat(by_replicate, np.append(0, lengths), axis=2)[..., :-1].cumsum(axis=2)


class ReplicatesEstimator(Estimator):
    """Grows through a series of extents, and yields an estimate at each.

    `schedule` returns them, given the points that the budget allows and whether there is a tolerance. Only an
    extensible kind of points may have more points in one extent than in the one before.
    """

    rate = None
    state_layout = _stored.REPLICATES_STATE

    def __init__(
        self,
        integrand: Integrand,
        kind: type[Points],
        schedule: Callable[[int, bool], list[Extent]],
        is_randomised: bool = True,
    ) -> None:
        self._integrand = integrand
        self._kind = kind
        self._schedule = schedule
        self._is_randomised = is_randomised
        self._samples = MonitoredTally()  # every value, for the warnings
        self._sums: dict[int, Floats] = {}  # of each replicate, if they are extensible
        self._prefix_sums: dict[int, Floats] = {}  # of the first extent's, for the history
        self._means = Tally()  # of the replicates, if they are not
        self._begun: list[Extent] = []
        self._extents_done = 0
        self._jobs_done = 0
        self._set_size = 0  # the points of a replicate in the last extent

    def advance(self, context: RunContext) -> Generator[bool, None, None]:
        cost = self._integrand.cost
        set_up_cost = context.spent - self._samples.count * cost
        extents = self._extents((context.goal.budget - set_up_cost) // cost, context.goal.has_tolerance)
        self._set_size = extents[-1].points
        streams = context.new_stage() if self._is_randomised else None
        task = _Task(self._integrand, self._kind, self._set_size, streams)
        jobs = itertools.islice(self._jobs(extents), self._jobs_done, None)
        with context.map_incrementally(task, jobs, lambda job: job.size * cost) as results:
            for job, sums, prefix_sums, samples in results:
                self._samples.merge(samples)
                self._add_sums(job, sums)
                if prefix_sums is not None and not self._extents_done:
                    self._prefix_sums |= zip(job.replicates, prefix_sums.swapaxes(0, 1), strict=True)
                self._jobs_done += 1
                self._begun = extents[: self._extents_done + 1]
                self.committed = set_up_cost + self._begun[-1].size * cost
                if job.completes_extent:
                    self._extents_done += 1
                    yield self._extents_done == len(extents)

    def _extents(self, n: int, has_tolerance: bool) -> list[Extent]:
        """Return the extents for n points in all. Those that a checkpoint began for another goal still stand."""
        extents = self._schedule(n, has_tolerance)
        if not self._is_randomised and self._set_size not in (0, extents[-1].points):
            raise ValueError("points that are not scrambled cannot go on from a checkpoint with another n")
        if extents[: len(self._begun)] == self._begun:
            return extents
        latest = self._begun[-1]
        points = latest.points
        if self._kind.extensible:
            points *= power_of_two(n // latest.size)
        return self._begun[:-1] + growing_extents(latest, Extent(n // points, points))

    def _jobs(self, extents: list[Extent]) -> Iterator[_Job]:
        """Yield the jobs that fill each extent in turn: more points for the old replicates, and then the new ones."""
        before = 0
        for old, new in itertools.pairwise([Extent(0, 0), *extents]):
            longer = (range(old.replicates), range(old.points, new.points))
            added = (range(old.replicates, new.replicates), range(new.points))
            for replicates, points in itertools.chain(self._cut(*longer, new), self._cut(*added, new)):
                size = len(replicates) * len(points)
                yield _Job(replicates, points, before, before + size == new.size)
                before += size

    def _cut(self, replicates: range, points: range, extent: Extent) -> Iterator[tuple[range, range]]:
        """Yield the replicates and points of each job. Short replicates share a batch, and long ones are cut up."""
        if self._kind.extensible:
            max_points = max(LARGE_BLOCK // 4, USUAL_REPLICATES * extent.points // MANY_BLOCKS)
        else:
            max_points = self._set_size
        together = max(batch_size(self._integrand.d) // max(len(points), 1), 1)
        for r in range(0, len(replicates), together):
            for start in range(0, len(points), max_points):
                yield replicates[r : r + together], points[start : start + max_points]

    def _add_sums(self, job: _Job, sums: Floats) -> None:
        if not self._kind.extensible:
            self._means._add_rows(sums / self._set_size, (len(sums),))
            return
        with np.errstate(over="ignore", invalid="ignore"):
            for replicate, column in zip(job.replicates, sums.T, strict=True):
                self._sums[replicate] = self._sums.get(replicate, 0) + column

    @property
    def _extent(self) -> Extent:
        """The latest that is complete."""
        return self._begun[self._extents_done - 1]

    def estimate(self) -> Estimate:
        estimate = self._real_estimate()
        assert estimate.covariance is not None
        # Errors that were raised keep their correlation, or the small error of a difference would be lost.
        with np.errstate(all="ignore"):
            growth = np.nan_to_num(estimate.error / np.sqrt(estimate.covariance.diagonal()), posinf=0)
            covariance = estimate.covariance * growth * growth[:, None]
            np.fill_diagonal(covariance, estimate.error * estimate.error)
        estimate = estimate._replace(covariance=covariance)
        if sums := self._samples.bin_sums:
            estimate = estimate._replace(histograms=replicated_histograms(sums, *self._extent, self._integrand.factor))
        return self._samples.spec.shape_estimate(estimate)

    def early_stages(self) -> list[Stage]:
        """The start of a sequence is evenly spread too, so it shows what a shorter run would have given."""
        if len(self._prefix_sums) < 2:
            return []
        set_up_cost = self.committed - self._begun[-1].size * self._integrand.cost
        stages = []
        for k, sums in enumerate(np.stack(list(self._prefix_sums.values()), axis=2).swapaxes(0, 1)):
            points = MIN_PREFIX << k
            means = Tally()._add_rows(np.ascontiguousarray(sums / points), (len(sums),))
            estimate = self._samples.spec.shape_estimate(means._estimate(self._integrand.factor))
            stages.append(
                Stage(set_up_cost + means.count * points * self._integrand.cost, estimate.value, estimate.error)
            )
        return stages

    def _real_estimate(self) -> Estimate:
        """Return the estimate of each real output."""
        extent = self._extent
        means = self._means
        if self._sums:
            rows = np.stack(list(self._sums.values()), axis=1) / extent.points
            means = Tally()._add_rows(rows, (len(rows),))
        estimate = means._estimate(self._integrand.factor)
        # Replicates of a step function can all agree by chance, when each could have been one point off.
        one_point = abs(self._integrand.factor) * self._samples.ranges() / extent.size
        rounding = np.where(one_point > 0, np.spacing(np.abs(estimate.value)), 0)
        error = np.where(estimate.error == 0, one_point, np.maximum(estimate.error, rounding))
        return estimate._replace(error=error, variance=math.nan)

    def warnings(self) -> list[Doubt]:
        return self._samples.warnings() if self._integrand.factor else []

    @property
    def _stored_extents(self) -> list[tuple[Any, ...]]:
        """`_begun`, as a checkpoint holds it."""
        return [_stored.EXTENT.pack(extent) for extent in self._begun]

    @_stored_extents.setter
    def _stored_extents(self, stored: list[tuple[Any, ...]]) -> None:
        self._begun = [Extent(**_stored.EXTENT.unpack(each)) for each in stored]
