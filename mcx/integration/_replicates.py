"""The plan for evenly spread points: independent randomisations of a set, whose scatter is the error."""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mcx._arguments import Floats
from mcx._points.base import Points
from mcx._runtime.blocks import LARGEST, batch_size
from mcx._runtime.buffers import aligned
from mcx._runtime.run import Plan
from mcx._runtime.session import Session, Stream
from mcx.integration._integrand import Integrand
from mcx.stats import Estimate, Tally
from mcx.stats._form import real_rows
from mcx.stats._watch import Watch

KEPT_COORDINATES = 4096  # of the sets that stay built from one job to the next


class Extent(NamedTuple):
    """So many replicates, of so many points each."""

    replicates: int
    points: int


class _Job(NamedTuple):
    replicates: range
    points: range
    before: int
    completes: Extent | None


@dataclass(frozen=True)
class _Task:
    integrand: Integrand
    kind: type[Points]
    size: int
    stream: Stream | None
    built: dict[int, Points] = field(default_factory=dict)

    def _set(self, replicate: int) -> Points:
        points = self.built.get(replicate) or self.kind(
            self.integrand.d, self.size, self.stream and self.stream(replicate)
        )
        if self.kind.extensible and (replicate + 1) * self.integrand.d <= KEPT_COORDINATES:
            self.built[replicate] = points
        return points

    def __call__(self, job: _Job) -> tuple[_Job, Floats, Watch]:
        """The sums have a column for each replicate."""
        d, count = self.integrand.d, len(job.replicates)
        sets = [self._set(r) for r in job.replicates]
        watch, sums = Watch(count * len(job.points), job.before), np.zeros(1)
        step = 1 << batch_size(d).bit_length() - 1
        for start in job.points[::step]:
            u = aligned(d, count * min(step, job.points.stop - start)).reshape(d, count, -1)
            for r, points in enumerate(sets):
                points.fill(start, u[:, r])
            values = self.integrand(self._adjusted(u.reshape(d, -1), sets[0]))
            watch.add(values)
            with np.errstate(over="ignore", invalid="ignore"):
                sums = sums + real_rows(values).reshape(-1, *u.shape[1:]).sum(axis=2)
        return job, sums, watch.flushed()

    def _adjusted(self, u: Floats, points: Points) -> Floats:
        if self.stream is None:  # unrandomised points begin in a corner, where a function is often infinite
            first = np.empty((len(u), 1))
            points.fill(0, first)
            u += np.where(first == 0, 0.5 / self.size, 0) * (u < 1 - 1 / self.size + 1e-15)
        if points.periodic:  # folding makes any function periodic (Hickernell, 2002)
            np.minimum(u, 1 - u, out=u)
            u *= 2
        return u


class Replicates(Plan):
    """Grows through the extents. The last has the most points, and only an extensible kind may have had fewer."""

    rate = None

    def __init__(self, integrand: Integrand, kind: type[Points], extents: list[Extent], random: bool = True) -> None:
        self._integrand, self._kind, self._extents, self._random = integrand, kind, extents, random
        self.watch = Watch()
        self._sums: dict[int, Floats] = {}  # of the replicates that may yet grow
        self._finished = Tally()  # the means of the others
        self._extent = Extent(0, 0)

    def _jobs(self) -> Iterator[_Job]:
        old, before, batch = Extent(0, 0), 0, batch_size(self._integrand.d)
        longest = max(LARGEST // 4, 1) if self._kind.extensible else self._extents[-1].points
        for new in self._extents:
            for replicates, points in (
                (range(old.replicates), range(old.points, new.points)),
                (range(old.replicates, new.replicates), range(new.points)),
            ):
                group = max(batch // max(len(points), 1), 1)
                for r in range(0, len(replicates), group):
                    for start in range(0, len(points), longest):
                        some, span = replicates[r : r + group], points[start : start + longest]
                        size = len(some) * len(span)
                        yield _Job(some, span, before, new if before + size == math.prod(new) else None)
                        before += size
            old = new

    def advance(self, session: Session) -> Generator[bool, None, None]:
        full = self._extents[-1].points
        task = _Task(self._integrand, self._kind, full, session.stream() if self._random else None)
        with session.map(task, self._jobs()) as results:
            for job, sums, watch in results:
                self.watch.merge(watch)
                session.spent += watch.tally.count * self._integrand.cost
                with np.errstate(over="ignore", invalid="ignore"):
                    sums += np.transpose([self._sums.pop(r, np.zeros(len(sums))) for r in job.replicates])
                if job.points.stop == full:
                    self._finished._add_rows(sums / full, (len(sums),))
                else:
                    self._sums.update(zip(job.replicates, sums.T, strict=True))
                if job.completes:
                    self._extent = job.completes
                    yield job.completes == self._extents[-1]

    def estimate(self) -> Estimate:
        tally = self._finished
        if self._sums:
            means = np.stack(list(self._sums.values()), axis=1) / self._extent.points
            tally = Tally()._add_rows(means, (len(means),))
        estimate = tally._estimate(self._integrand.factor)
        # Replicates of a step function can all agree by chance, when each could have been one point off.
        step = abs(self._integrand.factor) * self.watch.spans() / math.prod(self._extent)
        rounding = np.where(step > 0, np.spacing(np.abs(estimate.value)), 0)
        error = np.where(estimate.error == 0, step, np.maximum(estimate.error, rounding))
        assert estimate.covariance is not None
        with np.errstate(over="ignore"):
            np.fill_diagonal(estimate.covariance, error * error)
        return self.watch.form.restored(estimate._but(error=error, variance=math.nan))

    def doubts(self) -> list[str]:
        return self.watch.doubts() if self._integrand.factor else []


def doubling(first: Extent, last: Extent) -> list[Extent]:
    """From `first`, twice the points each time, and then more replicates."""
    extents = [first]
    while extents[-1].points < last.points:
        extents.append(Extent(first.replicates, min(2 * extents[-1].points, last.points)))
    while extents[-1].replicates < last.replicates:
        extents.append(Extent(min(extents[-1].replicates * 5 // 4 + 1, last.replicates), last.points))
    return extents
